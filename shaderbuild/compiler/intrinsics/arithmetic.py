"""Arithmetic in each scalar type, with the rounding, wrapping and errors that WGSL gives const-expressions."""

import math
import struct
from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeAlias

from shaderbuild.compiler.ir.types import ABSTRACT_INT, BOOL, F16, F32, I32, I64, U32, U64, Scalar, Type

Number: TypeAlias = Any
"""A bool, int or float. Overload resolution has already settled which."""

INTEGER_RANGES: dict[Type, tuple[int, int]] = {
    I32: (-(2**31), 2**31 - 1),
    U32: (0, 2**32 - 1),
    I64: (-(2**63), 2**63 - 1),
    U64: (0, 2**64 - 1),
    ABSTRACT_INT: (-(2**63), 2**63 - 1),
}
_LARGEST_F16 = 65504.0
_SINGLE, _HALF = struct.Struct("<f"), struct.Struct("<e")


class ConstError(Exception):
    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message


class NotFinite(ConstError):
    """The bits given to `bitcast` are those of an infinity or NaN."""


def show(value: Number) -> str:
    """A number for a message. Python refuses to print a very long integer."""
    if isinstance(value, float):
        return f"{value:.9g}" if math.isfinite(value) else "an infinity or NaN"
    return str(value) if abs(value) < 10**40 else "this number"


def does_not_fit(what: str, scalar: Type) -> ConstError:
    return ConstError(f"{what} cannot be represented as `{scalar}`")


def round_float(value: Number, scalar: Type) -> float | None:
    """The nearest value of a floating-point type; None if that is not finite."""
    try:
        if scalar is F32:  # Takes what rounds to the largest value: `3.40282347e38` is a common way to write it.
            value = _SINGLE.unpack(_SINGLE.pack(float(value)))[0]
        elif scalar is F16:
            value = _HALF.unpack(_HALF.pack(value))[0] if abs(value) <= _LARGEST_F16 else math.inf
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def represent(value: Number, scalar: Type) -> Number:
    """The same number in a numeric type: rounded if it must be, but never wrapped or clamped."""
    if bounds := INTEGER_RANGES.get(scalar):
        if bounds[0] <= value <= bounds[1]:
            return value
    elif (rounded := round_float(value, scalar)) is not None:
        return rounded
    raise does_not_fit(show(value), scalar)


def wrap(value: int, scalar: Type) -> int:
    low, high = INTEGER_RANGES[scalar]
    return (value - low) % (high - low + 1) + low


def cast_scalar(value: Number, source: Type, target: Type) -> Number:
    """The value of `target(value)`."""
    if target is BOOL:
        return bool(value)
    if target not in INTEGER_RANGES or source is ABSTRACT_INT:
        return represent(value, target)
    if not isinstance(value, float):
        return wrap(int(value), target)
    low, high = INTEGER_RANGES[target]
    high -= high >> (24 if source in (F32, F16) else 53)  # Clamps to the largest integer that the float holds too.
    return max(low, min(high, math.trunc(value)))


class Arithmetic:
    """The basic operations of one scalar type. Built-ins are made of these, so that each step rounds and is checked."""

    def __init__(self, scalar: Scalar) -> None:
        self.scalar = scalar
        self.integral = scalar in INTEGER_RANGES

    def fit(self, value: Number) -> Number:
        return represent(value, self.scalar)

    def add(self, left: Number, right: Number) -> Number:
        return self._result(left + right, left, "+", right)

    def subtract(self, left: Number, right: Number) -> Number:
        return self._result(left - right, left, "-", right)

    def multiply(self, left: Number, right: Number) -> Number:
        return self._result(left * right, left, "*", right)

    def negate(self, value: Number) -> Number:
        return wrap(-value, self.scalar) if self.integral else -value

    def divide(self, left: Number, right: Number) -> Number:
        if right == 0:
            raise ConstError("division by zero")
        if not self.integral:
            return self._result(left / right, left, "/", right)
        quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
        if quotient > INTEGER_RANGES[self.scalar][1]:
            raise does_not_fit(f"`{left} / {right}`", self.scalar)
        return quotient

    def remainder(self, left: Number, right: Number) -> Number:
        quotient = self.divide(left, right)
        return self.subtract(left, self.multiply(right, quotient if self.integral else float(math.trunc(quotient))))

    def dot(self, left: Sequence[Number], right: Sequence[Number]) -> Number:
        return reduce(self.add, map(self.multiply, left, right))

    def _result(self, value: Number, left: Number, operator: str, right: Number) -> Number:
        if not self.integral:
            if (rounded := round_float(value, self.scalar)) is not None:
                return rounded
        elif (wrapped := wrap(value, self.scalar)) == value or self.scalar is not ABSTRACT_INT:
            return wrapped
        raise does_not_fit(f"`{show(left)} {operator} {show(right)}`", self.scalar)


ARITHMETIC: dict[Type, Arithmetic] = {scalar: Arithmetic(scalar) for scalar in Scalar}
