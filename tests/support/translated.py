"""Judges of MSL, HLSL and GLSL, and hosts that bind them from reflection alone."""

import functools
import re
import struct
import subprocess
import tempfile
from pathlib import Path

from shaderbuild import Project
from tests.support import judges

SCHEMAS = Path(__file__).parents[2] / "cache_schema"
STAGES = {"vertex": "vert", "fragment": "frag", "compute": "comp"}
TRUE_FMOD = "#define fmod(a, b) ((a) - (b) * trunc((a) / (b)))\n"
"""glslang floors where HLSL truncates."""


class Refused(AssertionError):
    pass


def glslang(text, target, stage):
    """Raises `Refused`. Of HLSL it gives SPIR-V."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.txt").write_text(TRUE_FMOD * (target == "hlsl") + text)
        flags = ["-D", "-V", "--target-env", "vulkan1.1", "-e", "main", "-o", "out.spv"] if target == "hlsl" else []
        command = ["glslangValidator", *flags, "-S", STAGES[stage], "in.txt"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise Refused(done.stdout + done.stderr)
        return Path(folder, "out.spv").read_bytes() if flags else None


def facts_of(shader, target, entry):
    return shader.reflection["targets"][target][entry]


def _spelled(value, way):
    return f"{struct.unpack('I', struct.pack('f', value))[0]}u" if way.get("as_bits") else str(value).lower()


def with_macros(shader, target, entry, overrides=None, *others):
    """The code with its overrides set, as the manual says to."""
    given = [each for each in facts_of(shader, target, entry)["overrides"] if each["name"] in (overrides or {})]
    lines = [*[f"{each['macro']} {_spelled(overrides[each['name']], each)}" for each in given], *others]
    defines, code = "".join(f"#define {line}\n" for line in lines), shader.code(target, entry)
    return defines + code if target == "hlsl" else code.replace("\n", f"\n{defines}", 1)


@functools.cache
def opengl():
    import moderngl

    return moderngl.create_context(standalone=True, backend="egl", require=450)


def _data(resource, given):
    return given[resource.get("binding") or resource["supplies"]]


def run_glsl(shader, target, entry, given, overrides=None):
    """One workgroup. `given` has bytes by name, and so has the result, for the storage buffers."""
    with opengl() as gl:
        program, buffers = gl.compute_shader(with_macros(shader, target, entry, overrides)), {}
        for each in facts_of(shader, target, entry)["resources"]:
            buffer = gl.buffer(_data(each, given).ljust(each.get("size", 0), b"\0"))
            if each["kind"] == "uniform_buffer":
                buffer.bind_to_uniform_block(each["slot"])
            else:
                buffer.bind_to_storage_buffer(each["slot"])
                buffers[each["binding"]] = buffer
        program.run()
        gl.memory_barrier()
        return {name: buffer.read() for name, buffer in buffers.items()}


def run_hlsl(shader, entry, given, overrides=None):
    """Like `run_glsl`. glslang makes a space a descriptor set, and a register a binding."""
    kinds = {"cbv": "uniform", "uav": "storage", "srv": "storage"}
    resources = facts_of(shader, "hlsl", entry)["resources"]
    spaces = {space: number for number, space in enumerate(sorted({each["space"] for each in resources}))}
    # glslang measures a buffer in words, where HLSL does in bytes.
    text = re.sub(r"\.GetDimensions\((_\d+)\);", r"\g<0> \1 *= 4;", with_macros(shader, "hlsl", entry, overrides))
    for space, number in spaces.items():
        text = text.replace(f", space{space})", f", space{number} )")
    buffers = {(spaces[each["space"]], each["slot"]): (kinds[each["kind"]], _data(each, given)) for each in resources}
    results = judges.run_spirv(glslang(text, "hlsl", "compute"), "main", buffers)
    return {
        each["binding"]: results[spaces[each["space"]], each["slot"]] for each in resources if each["kind"] != "cbv"
    }


def run(shader, target, entry, given, overrides=None):
    if target == "hlsl":
        return run_hlsl(shader, entry, given, overrides)
    return run_glsl(shader, target, entry, given, overrides)


def built(text, targets=("spirv", "msl", "hlsl", "glsl", "glsl-es"), settings=""):
    """The one variant of a project with this module. Raises `BuildError`."""
    with tempfile.TemporaryDirectory() as folder:
        manifest = f'[project]\nroot = "."\n{settings}\n[pipelines.main]\nmodule = "package::main"\n'
        Path(folder, "shaderbuild.toml").write_text(manifest)
        Path(folder, "main.wesl").write_text(text, encoding="utf-8")
        with Project.load(folder, cache=Path(folder, "cache.db")) as project:
            return project.get("main", targets=targets)
