"""Valid SPIR-V that some drivers get wrong is not written."""

import numpy as np

from tests.support.spirv import disassemble, program, run, uses


def test_quantizing_takes_scalars():
    body = "let q = quantizeToF16(vec3f(inp[0], inp[1], 3)); out[0] = q.x; out[1] = q.y; out[2] = quantizeToF16(q.z);"
    assert run(body, given=(1.0001, 2.5), count=3, inp="f32", out="f32") == [1, 2.5, 3]
    quantized = uses(disassemble(program(body, inp="f32", out="f32")), "OpQuantizeToF16")
    assert [each[0] for each in quantized] == ["%float"] * 4


def test_a_vector_in_a_uniform_buffer_is_loaded_whole():
    declarations = "struct U { v: vec4f, m: mat2x2f, w: mat2x4f } @group(0) @binding(2) var<uniform> u: U;"
    body = "let p = &u.v; out[0] = u.v.y; out[1] = p[inp[0]]; out[2] = u.m[1].x; out[3] = u.w[1][inp[0]];"
    uniform = np.arange(16, dtype="<f4").tobytes()
    assert run(body, declarations, given=(9,), count=4, out="f32", uniform=uniform) == [1, 3, 6, 15]
    assert "%_ptr_Uniform_float " not in disassemble(program(body, declarations, out="f32"))
