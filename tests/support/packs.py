"""Helpers for the tests of packs."""

import functools
import json
import subprocess
import tempfile
from pathlib import Path

import shaderbuild
from shaderbuild.publish.pack_writer import PackWriter

HERE = Path(__file__).parent.parent / "pack"
INCLUDE = Path(shaderbuild.__file__).with_name("include")
VERSION_1 = HERE / "version1.shaderpack"
PART_NUMBERS = {"name": 0, "wgsl": 1, "spirv": 2, "reflection": 3}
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
    done = run_c_reader(pack, PART_NUMBERS[part], pipeline, *choices, **options)
    return done.stderr.decode().strip() if done.returncode else done.stdout


def written(path, axes, variants):
    """Writes a pack of the pipeline `p`, from pairs of a select and the bytes by target."""
    writer = PackWriter()
    for number, (select, targets) in enumerate(variants):
        writer.add("p", axes, f"v{number}", select, targets)
    path.write_bytes(writer.finish())
    return path
