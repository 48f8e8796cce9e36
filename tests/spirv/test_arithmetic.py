"""Operators, conversions and numeric built-ins give WGSL's results, also where Vulkan's are undefined."""

import numpy as np
import pytest

from tests.support import judges
from tests.support.spirv import build, definitions, disassemble, program, run, uses

LEAST = -(2**31)


@pytest.mark.parametrize(
    ("expression", "given", "wanted"),
    [
        ("a / b", (-7, 2), -3),
        ("a / b", (-7, 0), -7),
        ("a / b", (LEAST, -1), LEAST),
        ("a / -1", (LEAST, 0), LEAST),
        ("a % b", (-7, 2), -1),
        ("a % b", (7, -2), 1),
        ("a % b", (7, 0), 0),
        ("a % b", (LEAST, -1), 0),
        ("(vec2(a, 9) / b).y", (1, 0), 9),
        ("(a % vec2(b, 4)).y", (-7, 0), -3),
        ("i32(u32(a) / u32(b))", (7, 0), 7),
        ("i32(u32(a) % u32(b))", (7, 0), 0),
        ("a << u32(b)", (1, 33), 2),
        ("a >> u32(b)", (-8, 33), -4),
        ("i32(u32(a) >> u32(b))", (-8, 60), 15),
        ("clamp(a, b, 3)", (0, 5), 3),
        ("abs(a)", (LEAST, 0), LEAST),
        ("countLeadingZeros(a)", (0, 0), 32),
        ("countLeadingZeros(a)", (-1, 0), 0),
        ("countTrailingZeros(a)", (0, 0), 32),
        ("countTrailingZeros(a)", (8, 0), 3),
        ("firstLeadingBit(a)", (-2, 0), 0),
        ("extractBits(a, u32(b), 8)", (LEAST, 28), -8),
        ("extractBits(a, u32(b), 8)", (-1, 40), 0),
        ("insertBits(a, -1, u32(b), 8)", (1, 30), 1 - 2**30),
        ("dot(vec3(a, b, 2), vec3(3, 4, 5))", (1, -2), 5),
        ("dot4I8Packed(u32(a), u32(b))", (0x01FF0280, 0x02030401), 2 - 3 + 8 - 128),
        ("i32(dot4U8Packed(u32(a), u32(b)))", (0x01FF0280, 0x02030401), 2 + 765 + 8 + 128),
        ("i32(pack4xI8(vec4(a, b, 1, 2)))", (-1, 0x134), 0x020134FF),
        ("i32(pack4xI8Clamp(vec4(a, b, 1, 2)))", (-300, 300), 0x02017F80),
        ("i32(pack4xU8Clamp(vec4(u32(a), u32(b), 1, 2)))", (-1, 7), 0x020107FF),
        ("unpack4xI8(u32(a)).y", (0x8000, 0), -128),
        ("i32(unpack4xU8(u32(a)).y)", (0x8000, 0), 128),
        ("select(vec2(1, 2), vec2(3, 4), a < b).y", (0, 1), 4),
        ("i32(bool(a)) + i32(bool(b))", (5, 0), 1),
    ],
)
def test_integers(expression, given, wanted):
    assert run(f"let a = inp[0]; let b = inp[1]; out[0] = {expression};", given=given) == [wanted]


@pytest.mark.parametrize(
    ("expression", "given", "wanted"),
    [
        ("f32(i32(a))", (1e20, 0), 2147483520),
        ("f32(i32(a))", (-1e20, 0), LEAST),
        ("f32(u32(a))", (1e20, 0), 4294967040),
        ("f32(u32(a))", (-1, 0), 0),
        ("f32(u32(f16(a)))", (-3, 0), 0),
        ("round(a) + round(b)", (2.5, 4.5), 6),
        ("a % b", (-7.5, 2), -1.5),
        ("smoothstep(a, b, 0.25)", (1, 0), 0.84375),
        ("clamp(0.0, a, b)", (5, 3), 3),
        ("mix(vec2(a), vec2(b), 0.25).y", (0, 8), 2),
        ("frexp(a).fract + f32(frexp(a).exp)", (12, 0), 4.75),
        ("modf(vec2(a, b)).whole.y", (0, -2.5), -2),
        ("(mat2x2(a, 1, 2, b) - mat2x2f(1, 1, 1, 1))[1].y", (3, 4), 3),
        ("(vec2(a, b) * mat3x2f(1, 2, 3, 4, 5, 6)).z", (1, 10), 65),
        ("(a * mat2x2f(1, 2, 3, 4) * vec2(1, b)).y", (2, 10), 84),
        ("f32(mat2x2h(mat2x2(a, 1, 2, b))[1].y)", (3, 4), 4),
    ],
)
def test_floats(expression, given, wanted):
    body = f"let a = inp[0]; let b = inp[1]; out[0] = {expression};"
    assert run(body, "enable f16;", given=given, inp="f32", out="f32") == [wanted]


def test_float_built_ins_agree_with_wgpu():
    one = "abs acos asin asinh atan atanh ceil cos cosh degrees exp exp2 floor fract inverseSqrt log log2 normalize"
    one += " quantizeToF16 radians round saturate sign sin sinh sqrt tan tanh trunc length"
    calls = [f"{name}(a)" for name in one.split()]
    calls += [f"{name}(a, b)" for name in ("atan2", "cross", "distance", "dot", "max", "min", "pow", "reflect", "step")]
    calls += [f"{name}(a, b, c)" for name in ("clamp", "faceForward", "fma", "mix", "smoothstep")]
    calls += ["acosh(c)", "refract(a, b, 0.5)", "ldexp(a, vec3(1, 2, 3))", "determinant(mat3x3(a, b, c))"]
    calls += ["transpose(mat3x3(a, b, c))[1]"]
    calls += [f"unpack2x16{kind}(pack2x16{kind}(a.xy)).xyx" for kind in ("snorm", "unorm", "float")]
    calls += [f"unpack4x8{kind}(pack4x8{kind}(a.xyzx)).xyz" for kind in ("snorm", "unorm")]
    body = "".join(f"out[{index}] = vec3f({call});" for index, call in enumerate(calls))
    text = program(f"let a = inp[0]; let b = inp[1]; let c = inp[2]; {body}", inp="vec3f", out="vec3f")
    given = np.array([0.3, 0.6, 0.85, 0, 0.4, 0.2, 0.9, 0, 1.5, 2.25, 1.125, 0], "<f4")
    buffers = {(0, 0): ("storage", bytes(16 * len(calls))), (0, 1): ("read-only-storage", given.tobytes())}
    ours, theirs = judges.run_spirv(build(text).spirv, "main", buffers), judges.run_wgsl(text, "main", buffers)
    np.testing.assert_allclose(np.frombuffer(ours[0, 0], "<f4"), np.frombuffer(theirs[0, 0], "<f4"), rtol=1e-4)


def test_negative_zero_is_not_merged_with_zero():
    body = "var a = 0.0f; var b = -0.0f; out[0] = bitcast<u32>(a); out[1] = bitcast<u32>(b);"
    assert run(body, out="u32", count=2) == [0, 2**31]


def test_no_signed_remainder_and_every_divisor_is_guarded():
    assembly = disassemble(program("out[0] = inp[0] % inp[1] + inp[2] / inp[3] + i32(u32(inp[4]) % u32(inp[5]));"))
    assert not uses(assembly, "OpSRem") and not uses(assembly, "OpSMod")
    divisors = [operands[-1] for opcode in ("OpSDiv", "OpUMod") for operands in uses(assembly, opcode)]
    assert [definitions(assembly)[divisor][0] for divisor in divisors] == ["OpSelect"] * 3


def test_a_safe_constant_divisor_is_not_guarded():
    assert not uses(disassemble(program("out[0] = inp[0] / 3;")), "OpSelect")


def test_shifts_are_masked():
    assembly = disassemble(program("let far = 35u; out[0] = (inp[0] << u32(inp[1])) >> far;"))
    ((*_, amount),) = uses(assembly, "OpShiftLeftLogical")
    assert definitions(assembly)[amount][::3] == ["OpBitwiseAnd", "%uint_31"]
    assert uses(assembly, "OpShiftRightArithmetic")[0][-1] == "%uint_3"
