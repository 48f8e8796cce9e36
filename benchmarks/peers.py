"""Installs the compilers that shaderbuild is compared with, and times them.

engine     The peer is wesl-rs linking and naga validating each variant, in processes that are already
           warm, one a core. It writes no SPIR-V and no reflection, which favours it.
materials  The peer is a warm Slang session a core, at -O0. It is timed on 16 variants and scaled up.
           It loads its modules again after an edit, since a session cannot replace one.
targets    The peer is slangc -O0 with precompiled modules, one process a variant, as Ninja would run it.
           Each writes SPIR-V, WGSL, HLSL, GLSL and MSL. It too is timed on 16 variants.

After an edit, a peer rebuilds the variants that import the changed file, as a depfile would have it.
The peers live in an environment of their own, because wesl-py needs Python 3.12 or later.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib.metadata import distribution
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks.measuring import timed

ROOT = Path(__file__).parent.parent
ENVIRONMENT = ROOT / "build" / "peers"
CORES = os.cpu_count() or 1


def python_of(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(python: str, environment: Path) -> None:
    if subprocess.run([python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]).returncode:
        sys.exit("wesl-py needs Python 3.12 or later: name one with --python")
    subprocess.run([python, "-m", "venv", environment], check=True)
    pip = [python_of(environment), "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, "wgpu==0.33.0", "wesl-py==0.2.0"], check=True)
    subprocess.run([*pip, "--no-deps", "slangtorch==1.3.22"], check=True)  # Only for the slangc inside it.


def seconds(environment: Path, kind: str, folder: Path, variants: int) -> dict[str, float]:
    """The peer's time for each step, measured in its own environment."""
    if not python_of(environment).exists():
        sys.exit(f"no peers in {environment}: run `python -m benchmarks.peers install`, or pass --only-us")
    command = [python_of(environment), "-m", "benchmarks.peers", "time", kind, folder, str(variants)]
    return json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)


@functools.cache
def _device() -> Any:
    import wgpu

    return wgpu.gpu.request_adapter_sync().request_device_sync()


def naga(wgsl: str) -> None:
    """Parses and validates."""
    _device().create_shader_module(code=wgsl)


def _link_with_wesl(folder: Path, variant: int) -> None:
    import wesl

    features = {f"FLAG_{bit}": bool(variant >> bit & 1) for bit in range(20)}
    text = wesl.compile_file(folder / "shaders/main.wesl", features=features).wgsl
    naga(text)
    (folder / f"peer-{variant}.wgsl").write_text(text)


def _time_wesl(folder: Path, variants: int) -> dict[str, float]:
    link = functools.partial(_link_with_wesl, folder)
    step = max(1, variants // 256)
    sample = [index * 2654435761 % variants for index in range(variants // step)]
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        list(pool.map(link, range(4 * CORES)))
        everything = step * timed(lambda: list(pool.map(link, sample)))
    steps = {"cold": everything, "everywhere": everything, "some": everything / 2, "comment": everything}
    return steps | {"one variant": everything * CORES / variants}


def _time_slangc(folder: Path, variants: int, more_targets: tuple[str, ...] = ()) -> dict[str, float]:
    name = "slangc.exe" if os.name == "nt" else "slangc"
    slangc = Path(str(distribution("slangtorch").locate_file(f"slangtorch/bin/{name}")))
    if not os.access(slangc, os.X_OK):
        slangc.chmod(0o755)

    def run_all(commands: list[str]) -> None:
        def run(command: str) -> None:
            subprocess.run([slangc, *command.split()], cwd=folder / "slang", check=True)

        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(run, commands))

    materials = range(min(2, variants // 8))
    modules = ["api", *(f"core{i}" for i in range(12)), "main"]
    modules += [*(f"material{i}" for i in materials), *(f"light{i}" for i in range(8))]
    run_all([f"{module}.slang -o {module}.slang-module" for module in modules])  # Not counted, which favours the peer.
    sample = [f"variant_{material}_{light}" for material in materials for light in range(8)]
    commands = [f"{each}.slang -target spirv -O0 -o {each}.spv -reflection-json {each}.json" for each in sample]
    if more_targets:
        commands = [
            command.replace(" -target", " -entry fs -target")
            + "".join(f" -target {to} -o {each}.{to}" for to in more_targets)
            for command, each in zip(commands, sample, strict=True)
        ]
    each = timed(lambda: run_all(commands)) / len(sample)
    return {"cold": each * variants, "everywhere": each * variants, "some": each * 8, "comment": each * variants}


def _time_slang_session(folder: Path, variants: int) -> dict[str, float]:
    from benchmarks import slang_session

    load, each = slang_session.seconds(folder / "slang")
    everything = load + each * variants / CORES
    return {"cold": everything, "everywhere": everything, "some": load + each * 8 / CORES, "comment": everything}


_TIMERS = {
    "engine": _time_wesl,
    "materials": _time_slang_session,
    "targets": functools.partial(_time_slangc, more_targets=("wgsl", "hlsl", "glsl", "metal")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    installing = commands.add_parser("install", help="make the peers' environment")
    installing.add_argument("--python", default=sys.executable)
    installing.add_argument("--peers", type=Path, default=ENVIRONMENT)
    timing = commands.add_parser("time", help="what benchmarks.speed runs inside that environment")
    timing.add_argument("kind", choices=list(_TIMERS))
    timing.add_argument("folder", type=Path)
    timing.add_argument("variants", type=int)
    args = parser.parse_args()
    if args.command == "install":
        install(args.python, args.peers)
    else:
        print(json.dumps(_TIMERS[args.kind](args.folder, args.variants)))


if __name__ == "__main__":
    main()
