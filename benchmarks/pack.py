"""Measures a pack: its size, the time to write it, and the time to open it and read one whole variant.

Every look-up opens the pack anew and verifies its checksums. The exit status is 1 if a figure misses its limit.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import shaderbuild as package
from benchmarks import workload
from benchmarks.measuring import MEGABYTE, scratch, shaderbuild, timed
from shaderbuild.runtime import Library

LARGEST_SHARE = 0.05
"""Of the engine's loose files. Materials share less: each has code of its own."""
PYTHON_SECONDS = 0.010
C_SECONDS = 0.001


def python_seconds(pack: Path, select: dict[str, object]) -> float:
    def look_up() -> object:
        with Library.open(pack) as library:
            shader = library.get("main", select)
            return shader.wgsl, shader.spirv, shader.reflection

    return timed(look_up, 51)


def c_seconds(pack: Path, select: dict[str, object]) -> float:
    program, include = pack.with_name("look_up"), Path(package.__file__).with_name("include")
    source = Path(__file__).with_name("look_up.c")
    subprocess.run([os.environ.get("CC", "cc"), "-O2", "-I", include, source, "-o", program], check=True)
    spelled = {axis: str(value).lower() if isinstance(value, bool) else str(value) for axis, value in select.items()}
    choices = [word for choice in spelled.items() for word in choice]
    return float(subprocess.run([program, pack, "main", *choices], check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["engine", "materials"], nargs="?", default="engine")
    parser.add_argument("--variants", type=int, default=256, help="a power of two, 8 or more")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with scratch() as folder:
        workload.write(args.kind, folder, args.seed, args.variants)
        shaderbuild(folder, "build")
        packing = timed(lambda: shaderbuild(folder, "pack", "-o", "game.shaderpack"))
        pack = folder / "game.shaderpack"
        size, loose = pack.stat().st_size, sum(path.stat().st_size for path in folder.glob("out/main/*"))
        with Library.open(pack) as library:
            last = dict(library.variants("main")[-1])  # On the engine, the largest: every feature is on.
        in_python, in_c = python_seconds(pack, last), c_seconds(pack, last)
    limited = args.kind == "engine"
    print(f"size       {size / MEGABYTE:.2f} MB of {loose / MEGABYTE:.1f} MB loose, {size / loose:.1%}", end="")
    print(f"  (at most {LARGEST_SHARE:.0%})" if limited else "")
    print(f"packing    {packing:.2f} s on a warm cache")
    print(f"in Python  {in_python * 1000:.2f} ms  (under {PYTHON_SECONDS * 1000:.0f})")
    print(f"in C       {in_c * 1000:.2f} ms  (under {C_SECONDS * 1000:.0f})")
    sys.exit((limited and size > LARGEST_SHARE * loose) or in_python >= PYTHON_SECONDS or in_c >= C_SECONDS)


if __name__ == "__main__":
    main()
