"""Builds SPIR-V, and then runs, draws or disassembles it."""

import re
import subprocess

import numpy as np

from tests.support import judges
from tests.support.programs import compile_text

BUFFERS = """
@group(0) @binding(0) var<storage, read_write> out: array<{out}>;
@group(0) @binding(1) var<storage> inp: array<{inp}>;
"""
DTYPES = {"i32": "<i4", "u32": "<u4", "f32": "<f4"}


def build(text, **request):
    """Compile, and have spirv-val accept the result with no more flags than reflection asks for."""
    built = compile_text(text, **request)
    relaxed = "uniformBufferStandardLayout" in built.reflection["vulkan_features"]
    assert judges.spirv_val(built.spirv, *["--uniform-buffer-standard-layout"] * relaxed) is None
    return built


def program(body, declarations="", *, inp="i32", out="i32", size="1", parameters=""):
    entry = f"@compute @workgroup_size({size}) fn main({parameters}) {{ {body} }}"
    return f"{declarations}\n{BUFFERS.format(inp=inp, out=out)}\n{entry}"


def run(body, declarations="", *, given=(0,), count=1, inp="i32", out="i32", uniform=None, overrides=None, **shape):
    """What a compute shader leaves in `out`, given `inp`, the bytes of binding 2, and overrides as numpy scalars."""
    built = build(program(body, declarations, inp=inp, out=out, **shape))
    buffers = {
        (0, 0): ("storage", bytes(4 * count)),
        (0, 1): ("read-only-storage", np.array(given, DTYPES[inp]).tobytes()),
    }
    if uniform is not None:
        buffers[0, 2] = ("uniform", uniform)
    ids = {override["name"]: override["id"] for override in built.reflection["overrides"]}
    constants = {ids[name]: value.tobytes() for name, value in (overrides or {}).items()}
    return np.frombuffer(judges.run_spirv(built.spirv, "main", buffers, constants)[0, 0], DTYPES[out]).tolist()


def disassemble(text, **request):
    binary = build(text, **request).spirv
    return subprocess.run(["spirv-dis", "-"], input=binary, capture_output=True, check=True).stdout.decode()


def definitions(assembly):
    """The words of each instruction that has a result, by that result."""
    return {result: words.split() for result, words in re.findall(r"(%\w+) = (.*)", assembly)}


def uses(assembly, opcode):
    """The operands of each instruction with this opcode, its result's type included."""
    return [operands.split() for operands in re.findall(rf"\b{opcode}\b(.*)", assembly)]


def draw(code, resources=(), *, size=8, vertices=3):
    """Render `vs` and `fs` of WGSL text or SPIR-V bytes through wgpu, as rows of RGBA floats."""
    device = judges.wgpu_device()
    module = device.create_shader_module(code=code)
    pipeline = device.create_render_pipeline(
        layout="auto",
        vertex={"module": module, "entry_point": "vs"},
        fragment={"module": module, "entry_point": "fs", "targets": [{"format": "rgba32float"}]},
    )
    target = device.create_texture(size=(size, size, 1), format="rgba32float", usage="RENDER_ATTACHMENT|COPY_SRC")
    encoder = device.create_command_encoder()
    attachment = {"view": target.create_view(), "load_op": "clear", "store_op": "store", "clear_value": (0, 0, 0, 0)}
    render = encoder.begin_render_pass(color_attachments=[attachment])
    render.set_pipeline(pipeline)
    if resources:
        entries = [{"binding": binding, "resource": resource} for binding, resource in enumerate(resources)]
        render.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    render.draw(vertices)
    render.end()
    device.queue.submit([encoder.finish()])
    pixels = device.queue.read_texture({"texture": target}, {"bytes_per_row": 16 * size}, (size, size, 1))
    return np.frombuffer(pixels, "<f4").reshape(size, size, 4)
