"""Values and messages that generated calls do not pin down."""

import math

import pytest

from shaderbuild.compiler.intrinsics.conversions import common_type, concretize, conversion_rank, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError, convert, literal, zero
from shaderbuild.compiler.intrinsics.overloads import NoOverload, resolve
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.types import ABSTRACT_FLOAT, ABSTRACT_INT, BOOL, F16, F32, I32, U32, Array, Vector
from tests.support.calls import evaluate


@pytest.mark.parametrize(
    ("value", "suffix", "expected"),
    [
        (True, "", Const(BOOL, (True,))),
        (2**63 - 1, "", Const(ABSTRACT_INT, (2**63 - 1,))),
        (2**32 - 1, "u", Const(U32, (2**32 - 1,))),
        (0.1, "f", Const(F32, (0.10000000149011612,))),
        (0.3, "h", Const(F16, (0.300048828125,))),
        (1e-50, "f", Const(F32, (0.0,))),
        (3.40282347e38, "f", Const(F32, (float.fromhex("0x1.fffffep127"),))),
        (2, "f", Const(F32, (2.0,))),
    ],
)
def test_literals_are_rounded_to_their_type(value, suffix, expected):
    assert repr(literal(value, suffix)) == repr(expected)


@pytest.mark.parametrize(
    ("value", "suffix"),
    [(2**63, ""), (2**31, "i"), (2**32, "u"), (3.5e38, "f"), (65505.0, "h"), (math.inf, ""), (10**400, "f")],
    ids=range(7),
)
def test_literals_out_of_range_are_errors(value, suffix):
    with pytest.raises(ConstError, match="cannot be represented"):
        literal(value, suffix)


def test_hexadecimal_floats_must_be_exact():
    assert literal(2.0**-149, "f", exact=True).scalars == (2.0**-149,)
    with pytest.raises(ConstError, match="exactly"):
        literal(2.0**-150, "f", exact=True)


def test_conversion_reaches_into_arrays():
    abstract = Array(Vector(2, ABSTRACT_INT), 1)
    value = Const(abstract, parts=(Const(abstract.element, (1, -2)),))
    assert is_abstract(abstract)
    assert concretize(abstract) == Array(Vector(2, I32), 1)
    assert repr(convert(value, Array(Vector(2, F32), 1)).parts) == repr((Const(Vector(2, F32), (1.0, -2.0)),))
    assert conversion_rank(abstract, Array(Vector(2, F32), 2)) is None
    with pytest.raises(ConstError, match="-2 cannot be represented as `u32`"):
        convert(value, Array(Vector(2, U32), 1))
    assert convert(zero(abstract), concretize(abstract)) == zero(concretize(abstract))


def test_conversion_reaches_into_the_result_of_frexp():
    value = evaluate("frexp", (), [literal(12.0, "")])
    assert convert(value, concretize(value.type)).parts == (Const(F32, (0.75,)), Const(I32, (4,)))
    assert conversion_rank(value.type, ty.Struct(ty.MODF_RESULT, (F32,))) is None


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ([ABSTRACT_INT, ABSTRACT_FLOAT, ABSTRACT_INT], ABSTRACT_FLOAT),
        ([ABSTRACT_INT, ABSTRACT_FLOAT, F16], F16),
        ([ABSTRACT_INT, U32, ABSTRACT_FLOAT], None),
        ([I32, U32], None),
    ],
)
def test_common_type(types, expected):
    assert common_type(types) is expected


def test_a_run_time_argument_makes_the_others_concrete():
    assert resolve("<<", (), (ABSTRACT_INT, U32), True).result is ABSTRACT_INT
    assert resolve("<<", (), (ABSTRACT_INT, U32), False).result is I32
    assert resolve("select", (), (ABSTRACT_INT, ABSTRACT_FLOAT, BOOL), False).parameters == (F32, F32, BOOL)


def test_each_step_rounds():
    big, one = literal(2.0**24, "f"), literal(1.0, "f")
    assert evaluate("fma", (), [big, one, one]) == big


@pytest.mark.parametrize(("target", "expected"), [("i32", 2147483520), ("u32", 4294967040)])
def test_a_float_clamps_to_an_integer_that_it_can_hold(target, expected):
    assert evaluate(target, (), [literal(1e20, "f")]).scalars == (expected,)


def test_negative_zero_keeps_its_sign():
    assert evaluate("bitcast", (U32,), [evaluate("-", (), [literal(0.0, "f")])]).scalars == (2**31,)


def test_the_closest_overload_comes_first():
    arguments = (ty.Texture("texture_2d_array", F32), ty.Sampler(False), Vector(2, F32))
    with pytest.raises(NoOverload) as raised:
        resolve("textureSample", (), arguments, False)
    assert raised.value.message == "no overload of `textureSample` takes (texture_2d_array<f32>, sampler, vec2<f32>)"
    assert len(raised.value.notes) == 5
    assert "texture_2d_array<f32>, s: sampler, coords: vec2<f32>, array_index: A) ->" in raised.value.notes[0]


def test_an_operator_names_its_operands():
    with pytest.raises(NoOverload) as raised:
        resolve("*", (), (ty.Matrix(4, 4, F32), Vector(3, F32)), False)
    assert raised.value.message == "the operator `*` does not apply to `mat4x4<f32>` and `vec3<f32>`"
    assert "(matCxR<T>, vecC<T>) -> vecR<T>" in raised.value.notes[0]
