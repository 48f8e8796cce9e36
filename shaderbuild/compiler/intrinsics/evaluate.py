"""Const evaluation. Whatever has no value in WGSL raises `ConstError`."""

import math
from collections.abc import Sequence

from shaderbuild.compiler.intrinsics.arguments import check_arguments
from shaderbuild.compiler.intrinsics.arithmetic import (
    ARITHMETIC,
    INTEGER_RANGES,
    ConstError,
    Number,
    cast_scalar,
    represent,
)
from shaderbuild.compiler.intrinsics.componentwise import COMPONENTWISE
from shaderbuild.compiler.intrinsics.linear import LINEAR, product
from shaderbuild.compiler.intrinsics.packing import PACKING, bitcast
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.types import (
    ABSTRACT_FLOAT,
    ABSTRACT_INT,
    BOOL,
    LITERAL_SUFFIXES,
    Array,
    Matrix,
    Scalar,
    Struct,
    Type,
    Vector,
    result_members,
    scalar_of,
)

__all__ = ["ConstError", "check_arguments", "construct", "convert", "fold", "literal", "zero"]

_SUFFIXES = {suffix: scalar for scalar, suffix in LITERAL_SUFFIXES.items()}


def literal(value: bool | int | float, suffix: str, exact: bool = False) -> Const:
    """The value of a literal. A hexadecimal float is `exact`: it may not be rounded."""
    if isinstance(value, bool):
        return Const(BOOL, (value,))
    scalar = _SUFFIXES[suffix] if suffix else ABSTRACT_INT if isinstance(value, int) else ABSTRACT_FLOAT
    rounded = represent(value, scalar)
    if exact and rounded != value:
        raise ConstError(f"this hexadecimal literal cannot be represented exactly as `{scalar}`")
    return Const(scalar, (rounded,))


def convert(value: Const, type: Type) -> Const:
    """An automatic conversion, which `conversion_rank` must allow."""
    if value.type == type:
        return value
    if isinstance(type, Array):
        return Const(type, parts=tuple(convert(part, type.element) for part in value.parts))
    if isinstance(type, Struct):
        members = zip(value.parts, result_members(type) or (), strict=False)
        return Const(type, parts=tuple(convert(part, member) for part, (_, member) in members))
    scalar = scalar_of(type)
    return Const(type, tuple([represent(each, scalar) for each in value.scalars]))


def zero(type: Type) -> Const:
    if not isinstance(type, Scalar | Vector | Matrix):
        return Const(type)
    scalar = scalar_of(type)
    return Const(type, (False if scalar is BOOL else 0 if scalar in INTEGER_RANGES else 0.0,) * _width(type))


def construct(type: Type, arguments: Sequence[Const]) -> Const:
    """A scalar, vector or matrix from arguments that have the types of the constructor's parameters."""
    if not arguments:
        return zero(type)
    target, source = scalar_of(type), scalar_of(arguments[0].type)
    scalars = [each for argument in arguments for each in argument.scalars]
    if source is not target:
        scalars = [cast_scalar(each, source, target) for each in scalars]
    return Const(type, tuple(scalars * _width(type) if len(scalars) == 1 else scalars))


def fold(name: str, arguments: Sequence[Const], result: Type) -> Const:
    """An operator or const built-in, applied to arguments that have the types of its overload's parameters."""
    check_arguments(name, arguments)
    if isinstance(result, Struct):
        return _split(name, arguments[0], result)
    first = arguments[0]
    numbers = ARITHMETIC[scalar_of(first.type)]
    scalars: Sequence[Number]
    if name == "*" and _is_matrix_product(first.type, arguments[1].type):
        # A vector is a row on the left of a matrix, and a column on its right.
        left = _columns(first) if isinstance(first.type, Matrix) else [(each,) for each in first.scalars]
        scalars = product(numbers, left, _columns(arguments[1]))
    elif function := COMPONENTWISE.get(name):
        width = _width(result)
        operands = [each.scalars * width if len(each.scalars) == 1 else each.scalars for each in arguments]
        scalars = [function(numbers, *components) for components in zip(*operands, strict=True)]
    elif name in LINEAR:
        scalars = LINEAR[name](numbers, *(_columns(a) if isinstance(a.type, Matrix) else a.scalars for a in arguments))
    elif name == "bitcast":
        scalars = bitcast(first.scalars, numbers.scalar, scalar_of(result))
    else:
        scalars = PACKING[name](*(argument.scalars for argument in arguments))
    return Const(result, tuple(scalars))


def _width(type: Type) -> int:
    return type.size if isinstance(type, Vector) else type.columns * type.rows if isinstance(type, Matrix) else 1


def _is_matrix_product(left: Type, right: Type) -> bool:
    if isinstance(left, Scalar) or isinstance(right, Scalar):
        return False
    return isinstance(left, Matrix) or isinstance(right, Matrix)


def _columns(value: Const) -> list[Sequence[Number]]:
    rows = value.type.rows if isinstance(value.type, Matrix) else len(value.scalars)
    return [value.scalars[start : start + rows] for start in range(0, len(value.scalars), rows)]


def _split(name: str, value: Const, result: Struct) -> Const:
    """`frexp` or `modf`. Both are exact."""
    halves = zip(*map(math.frexp if name == "frexp" else math.modf, value.scalars), strict=True)
    members = zip(result_members(result) or (), halves, strict=True)
    return Const(result, parts=tuple(Const(member, scalars) for (_, member), scalars in members))
