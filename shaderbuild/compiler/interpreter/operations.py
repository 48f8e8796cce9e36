"""Operators and built-in functions. They are those of const-expressions, except that shifts are as on a GPU."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from shaderbuild.compiler.interpreter.values import Value, Values
from shaderbuild.compiler.intrinsics import evaluate
from shaderbuild.compiler.intrinsics.arithmetic import ARITHMETIC, INTEGER_RANGES, cast_scalar
from shaderbuild.compiler.intrinsics.componentwise import COMPONENTWISE
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.types import Type

_EXACT: dict[str, Callable[..., Value]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "!": operator.not_,
}
_WRAPPING: dict[str, Callable[..., Value]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_SLOW, _SLOWEST = 3, 16


class Operation(NamedTuple):
    function: Callable[..., Value]
    steps: int
    """In proportion to the time that it takes."""


def _on_integers(name: str, scalar: Type) -> Callable[[int, int], int] | None:
    low, high = INTEGER_RANGES[scalar]
    mask, bits = high - low, ty.bits_in(scalar)
    if name == "<<":  # Bits fall off, where a const-expression would be refused.
        return lambda value, count: ((value << count % bits) - low & mask) + low
    if name == ">>":
        return lambda value, count: value >> count % bits
    function = _WRAPPING.get(name)
    return function and (lambda left, right: (function(left, right) - low & mask) + low)


def _on_scalars(name: str, scalar: Type, arity: int) -> Operation | None:
    if name in _EXACT:
        return Operation(_EXACT[name], 1)
    if arity == 2 and scalar in INTEGER_RANGES and (function := _on_integers(name, scalar)):
        return Operation(function, 1)
    return None if name.isidentifier() else Operation(partial(COMPONENTWISE[name], ARITHMETIC[scalar]), _SLOW)


def _on_vectors(function: Callable[..., Value], size: int, *operands: Value) -> Value:
    return list(map(function, *[each if type(each) is list else [each] * size for each in operands]))


def operation(values: Values, name: str, operands: Sequence[Type], result: Type) -> Operation:
    if not any(isinstance(each, ty.Matrix) for each in operands) and (
        found := _on_scalars(name, ty.scalar_of(operands[0]), len(operands))
    ):
        if not isinstance(result, ty.Vector):
            return found
        return Operation(partial(_on_vectors, found.function, result.size), (found.steps + 1) * result.size)

    def folded(*given: Value) -> Value:
        return values.of(evaluate.fold(name, list(map(values.constant, given, operands)), result))

    return Operation(folded, _SLOWEST + _SLOW * sum(map(values.size, operands)))


def construction(values: Values, operands: Sequence[Type], result: Type) -> Operation:
    if isinstance(result, ty.Array | ty.Struct):
        return Operation(lambda *given: list(given), len(operands))
    if isinstance(result, ty.Scalar):
        return Operation(partial(cast_scalar, source=operands[0], target=result), _SLOW)

    def constructed(*given: Value) -> Value:
        return values.of(evaluate.construct(result, list(map(values.constant, given, operands))))

    return Operation(constructed, _SLOWEST + values.size(result))
