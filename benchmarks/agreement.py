"""Runs a corpus as optimized SPIR-V, HLSL and GLSL, compares the results with the plain SPIR-V's, and sums the sizes.

The corpus is xz-packed JSON Lines. Each has a `name` and a `text`, and `run` if it computes into buffers and ends.
"""

import argparse
import json
import lzma
import random
import statistics
import struct
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.measuring import scratch
from benchmarks.translation import build, lay_out
from shaderbuild.runtime import Library, Shader
from tests.support import judges, translated

_WORDS = random.Random(7)
DATA = struct.pack("4096e", *(_WORDS.uniform(1, 2) for _ in range(4096)))
"""Ordinary numbers, whether read as `f32` or as pairs of `f16`."""


def alike(left: bytes, right: bytes) -> bool:
    """Word for word equal, or close as an `f32` or as two `f16`. Small integers must be equal."""

    def close(type: str, tolerance: float, smallest: float) -> np.ndarray:
        a, b = (np.frombuffer(each, type).astype(float) for each in (left, right))
        near = (np.minimum(abs(a), abs(b)) >= smallest) & np.isclose(a, b, rtol=tolerance, atol=0)
        return (near | (a == b) & (type == "f2")).reshape(len(left) // 4, -1).all(axis=1)

    with np.errstate(invalid="ignore"):
        equal = np.frombuffer(left, "u4") == np.frombuffer(right, "u4")
        return bool((equal | close("f4", 1e-3, 1e-30) | close("f2", 1e-2, 1e-4)).all())


def run_spirv(shader: Shader) -> dict[str, bytes]:
    (entry,), bindings = shader.reflection["entry_points"], shader.reflection["bindings"]
    buffers = {(each["group"], each["binding"]): (each["layout"]["buffer"]["type"], DATA) for each in bindings}
    results = judges.run_spirv(shader.spirv, entry["name"], buffers)
    return {each["name"]: results[slot] for each in bindings if (slot := (each["group"], each["binding"])) in results}


def verdicts(plain: Shader, other: Shader) -> dict[str, str]:
    entry, wanted = plain.reflection["entry_points"][0]["name"], run_spirv(plain)
    given = {each["name"]: DATA for each in plain.reflection["bindings"]} | {
        "num_workgroups": struct.pack("4I", *[1] * 4)
    }
    found = {}
    for target in ("optimized", "hlsl", "glsl"):
        try:
            got = run_spirv(other) if target == "optimized" else translated.run(other, target, entry, given)
            found[target] = (
                "same" if all(alike(wanted[name], got[name]) for name in wanted if name in got) else "DIFFERS"
            )
        except Exception as error:  # Each driver has its own.
            is_lacking = "#error" in str(error) or "unsupported" in str(error)
            found[target] = "needs what the driver lacks" if is_lacking else f"FAILS: {error!r:.200}"
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--sample", type=int, default=300, help="this many of the files that run")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with lzma.open(args.corpus, "rt") as lines:
        files = [each for each in map(json.loads, lines) if each.get("run")]
    chosen = random.Random(args.seed).sample(files, min(args.sample, len(files)))
    counts, sizes = Counter[str](), []
    with scratch() as folder:
        entries = lay_out(folder, {each["name"]: each["text"] for each in chosen})
        build(folder, "plain", "--target=spirv")
        failed = build(folder, "other", "--optimize", "--target=spirv", "--target=hlsl", "--target=glsl")
        with Library.open(folder / "plain") as plains, Library.open(folder / "other") as others:
            for name, (file, entry) in entries.items():
                if name in failed:
                    counts[f"not built: {failed[name]['message']}"] += 1
                    continue
                plain, other = plains.get(name), others.get(name)
                sizes.append((len(plain.spirv), len(other.spirv)))
                if entry["stage"] == "compute" and entry["bindings"]:
                    for target, verdict in verdicts(plain, other).items():
                        counts[f"{target}: {verdict}" + f" in {file}" * verdict[0].isupper()] += 1
    for what, count in sorted(counts.items()):
        print(f"{count:5} {what}")
    total, ratios = sum(after for _, after in sizes) / sum(before for before, _ in sizes), [b / a for a, b in sizes]
    print(f"optimized size: total {total:.2f}, median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}")
    sys.exit(any("DIFFERS" in what or "FAILS" in what for what in counts))


if __name__ == "__main__":
    main()
