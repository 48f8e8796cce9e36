"""Times a project that is built for every target, cold and after an edit, beside slangc in the same run.

The project is the `materials` workload, and the edit reaches 8 of its variants. It is timed from the save to the
daemon's report, and the result must equal a clean build. slangc makes SPIR-V, WGSL, HLSL, GLSL and MSL in one process
for each variant. It has no GLSL ES, which favours it. The exit status is 1 if a figure misses its floor.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

from benchmarks import peers, workload
from benchmarks.measuring import Daemon, make_cold, require_clean_outputs, scratch, shaderbuild, timed
from shaderbuild.compiler.targets import CODE_TARGETS

FLOORS = {"cold": 5, "some": 2}
"""How many times faster than slangc each step must be."""


def our_seconds(folder: Path, edited: str) -> dict[str, float]:
    manifest = folder / "shaderbuild.toml"
    manifest.write_text(manifest.read_text().replace("[project]", f"[project]\ntargets = {json.dumps(CODE_TARGETS)}"))
    make_cold(folder)
    seconds = {"cold": timed(lambda: shaderbuild(folder, "build"))}
    seconds["idle build"] = timed(lambda: shaderbuild(folder, "build"), 5)
    with Daemon(folder) as daemon:
        seconds["some"] = statistics.median(daemon.edit(edited) for _ in range(5))
    require_clean_outputs(folder)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--variants", type=int, default=256, help="a power of two, 8 or more")
    parser.add_argument("--only-us", action="store_true", help="time no peer")
    parser.add_argument("--peers", type=Path, default=peers.ENVIRONMENT, help="the peers' environment")
    args = parser.parse_args()
    with scratch() as folder:
        edits = workload.write("materials", folder, variants=args.variants)
        peer = {} if args.only_us else peers.seconds(args.peers.absolute(), "targets", folder, args.variants)
        ours = our_seconds(folder, edits["some"])
    ratios = {step: peer[step] / ours[step] for step in FLOORS if peer}
    for step, seconds in ours.items():
        beside = (
            f"  slangc {peer[step]:8.3f} s  {ratios[step]:5.1f}x  (at least {FLOORS[step]}x)" if step in ratios else ""
        )
        print(f"{step:11} ours {seconds:8.3f} s{beside}")
    sys.exit(any(ratio < FLOORS[step] for step, ratio in ratios.items()))


if __name__ == "__main__":
    main()
