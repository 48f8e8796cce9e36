"""Measures how time and memory grow.

variants  Time and peak memory, workers included, of a cold build of 256 and of 4,096 variants.
length    A cold compile of one module, and of one ten times as long.
edits     The daemon's memory and the cache's size over 1,000 edits.
single    One cold shader against naga.
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import peers, workload
from benchmarks.measuring import (
    COMMAND,
    MEGABYTE,
    Daemon,
    make_cold,
    require_clean_outputs,
    scratch,
    shaderbuild,
    timed,
)


def resident_bytes(pid: int) -> int:
    """Of a process and all below it. Pages that they share count once for each, which overstates."""
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def peak_bytes(folder: Path, *arguments: str) -> int:
    peak = 0
    with subprocess.Popen([*COMMAND, *arguments], cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"shaderbuild {' '.join(arguments)} failed")
    return peak


def variants(args: argparse.Namespace) -> None:
    seconds = []
    for count in (args.variants, 16 * args.variants):
        with scratch() as folder:
            workload.write(args.kind, folder, args.seed, count)
            seconds.append(timed(lambda: shaderbuild(folder, "build")))
            make_cold(folder)  # Sampling takes time from the build, so memory has a run of its own.
            peak = peak_bytes(folder, "build")
        print(f"{count:5} variants  {seconds[-1]:7.2f} s  peak {peak / MEGABYTE:5.0f} MB")
    print(f"16 times the variants take {seconds[1] / seconds[0]:.1f} times as long")


def cold_compile_seconds(folder: Path, source: str) -> float:
    def compile_cold() -> None:
        make_cold(folder)
        outputs = ("-o", "out/one.wgsl", "-o", "out/one.spv", "-o", "out/one.json")
        shaderbuild(folder, "compile", source, *outputs, "--cache", ".shaderbuild/cache.db")

    return timed(compile_cold, 3)


def length(args: argparse.Namespace) -> None:
    seconds = []
    for functions in (200, 2000):
        with scratch() as folder:
            size = (folder / "long.wesl").write_text(workload.long_module(functions, args.seed))
            seconds.append(cold_compile_seconds(folder, "long.wesl"))
        print(f"{functions:5} functions  {size / 1000:5.0f} kB  {seconds[-1]:7.2f} s")
    print(f"10 times the length takes {seconds[1] / seconds[0]:.1f} times as long")


def edits(args: argparse.Namespace) -> None:
    with scratch() as folder:
        files = list(workload.write(args.kind, folder, args.seed, args.variants).values())
        if args.cache_megabytes:
            manifest = folder / "shaderbuild.toml"
            limit = f"[project]\ncache_size = {args.cache_megabytes * MEGABYTE}\n"
            manifest.write_text(manifest.read_text().replace("[project]\n", limit))
        with Daemon(folder) as daemon:
            for count in range(1, args.edits + 1):
                seconds = daemon.edit(files[count % len(files)])
                if count == 1 or count % max(1, args.edits // 10) == 0:
                    memory = resident_bytes(daemon.process.pid) / MEGABYTE
                    cache = sum(path.stat().st_size for path in folder.glob(".shaderbuild/cache.db*")) / MEGABYTE
                    print(f"edit {count:5}  {seconds:6.3f} s  memory {memory:5.0f} MB  cache {cache:6.1f} MB")
        require_clean_outputs(folder)


def single(args: argparse.Namespace) -> None:
    text = workload.long_module(70, args.seed)
    with scratch() as folder:
        (folder / "one.wgsl").write_text(text)
        ours = cold_compile_seconds(folder, "one.wgsl")
    peers.naga(text)
    theirs = timed(lambda: peers.naga(text), 9)
    print(f"one shader of {len(text) / 1000:.0f} kB")
    print(f"ours  {ours:6.3f} s  a new process and an empty cache; writes WGSL, SPIR-V and reflection")
    print(f"naga  {theirs:6.3f} s  a warm process; parses and validates  ({ours / theirs:.0f}x faster)")


def main() -> None:
    benchmarks = {each.__name__: each for each in (variants, length, edits, single)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=list(benchmarks))
    parser.add_argument("--kind", choices=["engine", "materials"], default="engine")
    parser.add_argument("--variants", type=int, default=256, help="a power of two, 8 or more")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--edits", type=int, default=1000)
    parser.add_argument("--cache-megabytes", type=int, help="the cache's limit during the edits")
    args = parser.parse_args()
    benchmarks[args.benchmark](args)


if __name__ == "__main__":
    main()
