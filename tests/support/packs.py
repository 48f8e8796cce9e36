"""Helpers for the tests of packs."""

import functools
import io
import json
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import shaderbuild
from shaderbuild.compiler.diagrams import Diagrams, any_of
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.packing import build_pack
from shaderbuild.publish.pack_writer import PackWriter
from shaderbuild.runtime import Library
from shaderbuild.runtime.axes import position_of
from shaderbuild.runtime.pack import Pack

HERE = Path(__file__).parent.parent / "pack"
INCLUDE = Path(shaderbuild.__file__).with_name("include")
VERSION_1 = HERE / "version1.shaderpack"
VERSION_2 = HERE / "version2.shaderpack"
PARTS = ("name", "wgsl", "spirv", "reflection")
WARNINGS = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wcast-align", "-Wcast-qual", "-pedantic", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

_programs = tempfile.TemporaryDirectory()


@functools.cache
def compiled(source, *command):
    """A C file in tests/pack, built once with each command."""
    program = Path(tempfile.mkdtemp(dir=_programs.name)) / "program"
    subprocess.run([*command, *WARNINGS, "-I", INCLUDE, HERE / source, "-o", program], check=True)
    return program


def run_c_reader(*arguments, compiler=("cc", "-std=c99")):
    return subprocess.run([compiled("read_pack.c", *compiler), *map(str, arguments)], capture_output=True)


def read_in_c(pack, part, pipeline, select, **options):
    """The part's bytes, or the reader's message as a string."""
    spelled = {axis: json.dumps(value) if isinstance(value, bool) else value for axis, value in select.items()}
    choices = [word for choice in spelled.items() for word in choice]
    done = run_c_reader(pack, part, pipeline, *choices, **options)
    return done.stderr.decode().strip() if done.returncode else done.stdout


def read_all_in_c(pack, pipeline):
    """The parts that each variant has, in order."""
    done = run_c_reader(pack, "all", pipeline)
    assert done.returncode == 0, done.stderr
    output, found = io.BytesIO(done.stdout), []
    while output.tell() < len(done.stdout):
        found.append({part: content for part in PARTS if (content := output.read(int(output.readline())))})
    return found


def written(path, axes, variants, order=None):
    """Writes a pack of the pipeline `p`, from pairs of a select and the bytes by part."""
    diagrams, writer = Diagrams(list(map(len, axes.values())), order), PackWriter()
    cubes = [
        diagrams.cube({at: position_of(axes[axis], select.get(axis, axes[axis][0])) for at, axis in enumerate(axes)})
        for select, _ in variants
    ]
    pipeline = writer.pipeline("p", axes, diagrams, any_of(cubes))
    for cube, (_, parts) in zip(cubes, variants, strict=True):
        pipeline.add(cube, parts)
    path.write_bytes(writer.finish([pipeline.finish()]))
    return path


def packed(bench, name="game.shaderpack", **options):
    """Packs a project in this process, and gives the file and the report."""
    engine = Engine(str(bench.folder / "shaderbuild.toml"), str(bench.folder / ".shaderbuild/cache.db"))
    with closing(engine.workspace):
        return bench.folder / name, build_pack(engine, bench.folder / name, BuildOptions(**options))


def assert_holds_the_loose_files(bench, pack):
    """Every variant, byte for byte, from Python and from C."""
    pipelines = bench.index()["pipelines"]
    with Library.open(pack) as library, closing(Pack(pack)) as raw:
        assert library.pipelines == tuple(pipelines)
        for name, pipeline in pipelines.items():
            assert library.variants(name) == [variant["select"] for variant in pipeline["variants"]]
            in_python = [raw.read(name, combination) for combination in raw.combinations(name)]
            for variant, (label, parts), in_c in zip(
                pipeline["variants"], in_python, read_all_in_c(pack, name), strict=True
            ):
                loose = {target: (bench.out / file).read_bytes() for target, file in variant["files"].items()}
                assert (label, parts.keys()) == (variant["name"], loose.keys())
                for target, content in loose.items():
                    text = bytes.hex if target == "spirv" else bytes.decode
                    assert text(parts[target]) == text(content), f"{target} of {variant['select']}"
                assert in_c == {"name": label.encode()} | {target: each for target, each in loose.items() if each}
