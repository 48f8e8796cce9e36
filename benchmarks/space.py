"""Checks and packs the engine workload with 20, 40 and 80 flags, to show that time follows the distinct code.

Times are also given in units of a cold `build` of the same engine with 256 variants. With 40 flags they have limits,
and the exit status is 1 if one is missed. Each pack is compared with `compile`, and `check` must find a collision that
one variant in 64 has.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import workload
from benchmarks.measuring import COMMAND, MEGABYTE, make_cold, scratch, shaderbuild, timed
from shaderbuild import Project
from shaderbuild.runtime import Library

LIMITED_FLAGS = 40
MOST_UNITS = {"check": 8, "pack": 10, "pack after an edit": 3, "pack with nothing to do": 0.3}
MOST_PACK_BYTES = 10 * MEGABYTE
MOST_MEMORY = 500 * MEGABYTE
MOST_GET_SECONDS = 0.010

_MEASURED = """\
import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Run(NamedTuple):
    seconds: float
    memory: int
    report: dict[str, Any]


def run(folder: Path, *arguments: str) -> Run:
    command = [sys.executable, "-S", "-c", _MEASURED, *COMMAND, *arguments, "--json"]
    start = time.perf_counter()
    report, memory = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return Run(time.perf_counter() - start, int(memory), json.loads(report))


def edit(path: Path, old: str, new: str) -> None:
    path.write_text(path.read_text().replace(old, new, 1))


def forms(flags: int) -> int:
    """Of the engine's eight stage functions. Each tests an eighth of the flags, and one of its neighbour's."""
    return sum(2 ** len({*range(stage, flags, 8), (stage + 1) % flags}) for stage in range(8))


def compare_with_compile(folder: Path, flags: int, rng: random.Random) -> None:
    outputs = ["--cache", "one.db", "-o", "one.wgsl", "-o", "one.spv", "-o", "one.json"]
    with Library.open(folder / "all.pack") as library:
        for share in (0, 1, 0.2, 0.5, 0.8):
            select = {f"FLAG_{bit}": rng.random() < share for bit in range(flags)}
            features = [f"--feature={name}" for name, is_on in select.items() if is_on]
            shaderbuild(folder, "compile", "shaders/main.wesl", *outputs, *features)
            shader, (wgsl, spirv, reflection) = library.get("main", select), map(folder.joinpath, outputs[3::2])
            if (shader.wgsl, shader.spirv) != (wgsl.read_text(), spirv.read_bytes()):
                sys.exit(f"the pack's code differs from that of `compile` for {select}")
            if shader.reflection != json.loads(reflection.read_text()):
                sys.exit(f"the pack's reflection differs from that of `compile` for {select}")


def find_a_needle(folder: Path, flags: int, rng: random.Random) -> None:
    """Two bindings collide under six flags, of which no declaration tests more than three."""
    a, b, c, d, e, f = [f"FLAG_{bit}" for bit in rng.sample(range(flags), 6)]
    halves = [f"{a} && !{b} && {c}", f"!{d} && {e} && {f}"]
    for side, condition in enumerate(halves):
        (folder / f"shaders/side{side}.wesl").write_text(
            f"@group(3) @binding(7) var<uniform> extra{side}: f32;\n"
            f"fn read() -> f32 {{ var x = 0.0; @if({condition}) x = extra{side}; return x; }}\n"
        )
        edit(
            folder / "shaders/main.wesl",
            "    return vec4f(",
            f"    color += package::side{side}::read();\n    return vec4f(",
        )
    found = [
        (each["code"], set(re.findall(r"!?\w+", each["when"]))) for each in run(folder, "check").report["diagnostics"]
    ]
    if found != [("binding_collision", set(" && ".join(halves).split(" && ")))]:
        sys.exit(f"wanted one collision when {' && '.join(halves)}, but got {found}")


def measure(folder: Path, flags: int, seed: int, unit: float) -> bool:
    """Gives whether it kept to the limits."""
    edits, runs = workload.write("engine", folder, seed, 1 << flags), dict[str, Run]()
    for step in MOST_UNITS:
        if step in ("check", "pack"):
            make_cold(folder)
        elif step == "pack after an edit":
            edit(folder / edits["everywhere"], workload.MARK, "0.7355")
        done = runs[step] = run(folder, *(["check"] if step == "check" else ["pack", "-o", "all.pack"]))
        if done.report["diagnostics"] or done.report["variants"] != 1 << flags:
            sys.exit(f"{step} gave {done.report['variants']} variants, and {done.report['diagnostics']}")
    size, memory = (folder / "all.pack").stat().st_size, max(each.memory for each in runs.values())
    print(f"2^{flags} variants, {forms(flags):,} forms of stage functions")
    for step, done in runs.items():
        limit = f"  (at most {MOST_UNITS[step]})" * (flags == LIMITED_FLAGS)
        print(f"  {step:24} {done.seconds:7.2f} s {done.seconds / unit:6.1f} units{limit}")
    print(f"  a pack of {size / MEGABYTE:.1f} MB, and at most {memory / MEGABYTE:.0f} MB of memory")
    compare_with_compile(folder, flags, rng := random.Random(seed))
    find_a_needle(folder, flags, rng)
    is_quick = all(done.seconds <= MOST_UNITS[step] * unit for step, done in runs.items())
    return flags != LIMITED_FLAGS or (is_quick and size <= MOST_PACK_BYTES and memory < MOST_MEMORY)


def seconds_to_get(folder: Path, seed: int) -> float:
    """The median for a variant that a warm `Project` has not seen."""
    numbers = random.Random(seed).sample(range(256), 151)
    with Project.load(folder) as project:

        def get() -> None:
            number = numbers.pop()
            project.get("main", {f"FLAG_{bit}": bool(number >> bit & 1) for bit in range(8)})

        timed(get, 50)
        return timed(get, 101)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--flags", type=int, nargs="+", default=[20, 40, 80])
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with scratch() as folder:
        workload.write("engine", folder / "small", args.seed)
        unit = run(folder / "small", "build").seconds
        get = seconds_to_get(folder / "small", args.seed)
        print(f"a cold build of 256 variants, the unit: {unit:.2f} s")
        print(f"Project.get of a new variant: {get * 1000:.1f} ms  (under {MOST_GET_SECONDS * 1000:.0f})")
        kept = [measure(folder / str(flags), flags, args.seed, unit) for flags in args.flags]
    sys.exit(not all(kept) or get >= MOST_GET_SECONDS)


if __name__ == "__main__":
    main()
