"""Times a cold build, three kinds of edit, one variant and a build with nothing to do, beside a peer in the same run.

Edits are timed from the save to the daemon's report, and the result must equal a clean build.
benchmarks/peers.py says what the peers do. The exit status is 1 if a figure misses its floor.
"""

import argparse
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import peers, workload
from benchmarks.measuring import Daemon, make_cold, require_clean_outputs, scratch, shaderbuild, timed

FLOORS = {
    "engine": {"cold": 8, "everywhere": 40, "some": 35, "comment": 400, "one variant": 0.5},
    "materials": {"cold": 10, "everywhere": 100, "some": 40, "comment": 1000},
}
"""How many times faster than the peer each step must be."""
IDLE_STARTS = 8
"""A run with nothing to do may cost this many bare interpreter starts."""


def our_seconds(folder: Path, edits: dict[str, str]) -> dict[str, float]:
    def cold() -> float:
        make_cold(folder)
        return timed(lambda: shaderbuild(folder, "build"))

    def edit(step: str) -> float:
        time.sleep(0.5)
        return daemon.edit(edits.get(step, edits["everywhere"]), comment=step == "comment")

    seconds = {"cold": statistics.median(cold() for _ in range(3))}
    seconds["idle build"] = timed(lambda: shaderbuild(folder, "build"), 5)
    with Daemon(folder) as daemon:
        for step in ("everywhere", "some", "comment"):
            seconds[step] = statistics.median(edit(step) for _ in range(5))
    require_clean_outputs(folder)
    return seconds


def one_variant_seconds(folder: Path, edited: str) -> float:
    """`compile --server` after an edit, the start of its process included."""
    features = [f"--feature=FLAG_{bit}" for bit in (0, 2)]
    arguments = ("compile", "shaders/main.wesl", "-o", "one.spv", "-o", "one.wgsl", *features, "--cache=one/cache.db")
    text, times, made = (folder / edited).read_text(), [], set()
    try:
        for run in range(8):
            (folder / edited).write_text(re.sub(r"0\.7\d{3,}", f"0.75{run:02}", text))
            times.append(timed(lambda: shaderbuild(folder, *arguments, "--server")))
            made.add((folder / "one.spv").read_bytes())
    finally:
        shaderbuild(folder, "server", "stop", "--cache=one/cache.db")
    if len(made) != len(times):
        sys.exit("an edit did not reach the output")
    return statistics.median(times[1:])


def cached_compile_seconds() -> float:
    with scratch() as folder:
        (folder / "one.wesl").write_text(workload.long_module(70))
        arguments = ("compile", "one.wesl", "-o", "one.spv", "--cache", ".shaderbuild/cache.db")
        shaderbuild(folder, *arguments)
        return timed(lambda: shaderbuild(folder, *arguments), 5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=list(FLOORS))
    parser.add_argument("--variants", type=int, default=256, help="a power of two, 8 or more")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only-us", action="store_true", help="time no peer")
    parser.add_argument("--peers", type=Path, default=peers.ENVIRONMENT, help="the peers' environment")
    args = parser.parse_args()
    with scratch() as folder:
        edits = workload.write(args.kind, folder, args.seed, args.variants)
        peer = {} if args.only_us else peers.seconds(args.peers.absolute(), args.kind, folder, args.variants)
        ours = our_seconds(folder, edits)
        if "one variant" in FLOORS[args.kind]:
            ours["one variant"] = one_variant_seconds(folder, edits["everywhere"])
    ours["idle compile"] = cached_compile_seconds()
    start = timed(lambda: subprocess.run([sys.executable, "-c", "pass"]), 9)

    missed = False
    for step, floor in FLOORS[args.kind].items():
        line = f"{step:13} ours {ours[step]:8.3f} s"
        if peer:
            ratio = peer[step] / ours[step]
            line += f"  peer {peer[step]:8.3f} s  {ratio:7.1f}x  (at least {floor}x)"
            missed |= ratio < floor
        print(line)
    for step in ("idle build", "idle compile"):
        print(
            f"{step:13} ours {ours[step]:8.3f} s  {ours[step] / start:.1f} interpreter starts  (at most {IDLE_STARTS})"
        )
        missed |= ours[step] > IDLE_STARTS * start
    sys.exit(missed)


if __name__ == "__main__":
    main()
