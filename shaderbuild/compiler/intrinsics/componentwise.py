"""The const operators and built-ins that treat each component by itself, as functions of scalars."""

import math
import operator
from collections.abc import Callable

from shaderbuild.compiler.intrinsics.arithmetic import (
    INTEGER_RANGES,
    Arithmetic,
    ConstError,
    Number,
    does_not_fit,
    represent,
    round_float,
    show,
    wrap,
)
from shaderbuild.compiler.ir.types import F16, SIGNED_INTEGERS, bits_in

_Function = Callable[..., Number]
"""Takes the `Arithmetic` of the first argument's type, then one component of each argument."""


def _exact(function: _Function) -> _Function:
    return lambda _, *operands: function(*operands)


def _real(name: str, function: _Function) -> _Function:
    """A function of real numbers, rounded once. Python's `math` raises outside the domains that WGSL gives."""

    def evaluate(numbers: Arithmetic, *operands: float) -> float:
        try:
            result = round_float(function(*operands), numbers.scalar)
        except (ValueError, ZeroDivisionError):
            raise ConstError(f"`{name}` is not defined for {' and '.join(map(show, operands))}") from None
        except OverflowError:
            result = None
        if result is None:
            raise does_not_fit(f"`{name}({', '.join(map(show, operands))})`", numbers.scalar)
        return result

    return evaluate


def _power(base: float, exponent: float) -> float:
    if base < 0 or (base == 0 and exponent <= 0):  # WGSL defines it as exp2(exponent * log2(base)).
        raise ValueError
    return math.pow(base, exponent)


def _whole(rounding: Callable[[float], int]) -> _Function:
    return lambda _, value: math.copysign(rounding(value), value)


def _shift_left(numbers: Arithmetic, value: int, count: int) -> int:
    low, high = INTEGER_RANGES[numbers.scalar]
    shifted = value << min(count, 64)
    if not low <= shifted <= high:
        raise does_not_fit(f"`{value} << {count}`", numbers.scalar)
    return shifted


def _mix(numbers: Arithmetic, start: float, end: float, blend: float) -> Number:
    return numbers.dot((start, end), (numbers.subtract(1.0, blend), blend))


def _smoothstep(numbers: Arithmetic, low: float, high: float, value: float) -> Number:
    t = min(max(numbers.divide(numbers.subtract(value, low), numbers.subtract(high, low)), 0.0), 1.0)
    return numbers.multiply(numbers.multiply(t, t), numbers.subtract(3.0, numbers.multiply(2.0, t)))


def _digits(numbers: Arithmetic, value: int) -> str:
    """All the bits of an integer, the highest first."""
    width = bits_in(numbers.scalar)
    return f"{value % (1 << width):0{width}b}"


def _zeros_at_start(digits: str) -> int:
    return len(digits) - len(digits.lstrip("0"))


def _extract_bits(numbers: Arithmetic, value: int, offset: int, count: int) -> int:
    bits = (value >> offset) & ((1 << count) - 1)
    negative = numbers.scalar in SIGNED_INTEGERS and count > 0 and bits >> (count - 1)
    return bits - (1 << count) if negative else bits


def _insert_bits(numbers: Arithmetic, value: int, bits: int, offset: int, count: int) -> int:
    mask = ((1 << count) - 1) << offset
    return wrap(value & ~mask | (bits << offset) & mask, numbers.scalar)


_REAL_FUNCTIONS: dict[str, _Function] = {
    "acos": math.acos,
    "acosh": math.acosh,
    "asin": math.asin,
    "asinh": math.asinh,
    "atan": math.atan,
    "atan2": math.atan2,
    "atanh": math.atanh,
    "cos": math.cos,
    "cosh": math.cosh,
    "degrees": math.degrees,
    "exp": math.exp,
    "exp2": math.exp2,
    "fract": lambda value: value - math.floor(value),
    "inverseSqrt": lambda value: 1 / math.sqrt(value),
    "ldexp": math.ldexp,
    "log": math.log,
    "log2": math.log2,
    "pow": _power,
    "radians": math.radians,
    "sin": math.sin,
    "sinh": math.sinh,
    "sqrt": math.sqrt,
    "tan": math.tan,
    "tanh": math.tanh,
}

COMPONENTWISE: dict[str, _Function] = {
    "+": Arithmetic.add,
    "-": lambda numbers, left, right=None: numbers.negate(left) if right is None else numbers.subtract(left, right),
    "*": Arithmetic.multiply,
    "/": Arithmetic.divide,
    "%": Arithmetic.remainder,
    "!": _exact(operator.not_),
    "~": lambda numbers, value: wrap(~value, numbers.scalar),
    "&": _exact(operator.and_),
    "|": _exact(operator.or_),
    "^": _exact(operator.xor),
    "&&": _exact(operator.and_),
    "||": _exact(operator.or_),
    "<<": _shift_left,
    ">>": _exact(operator.rshift),
    "==": _exact(operator.eq),
    "!=": _exact(operator.ne),
    "<": _exact(operator.lt),
    "<=": _exact(operator.le),
    ">": _exact(operator.gt),
    ">=": _exact(operator.ge),
    **{name: _real(name, function) for name, function in _REAL_FUNCTIONS.items()},
    "ceil": _whole(math.ceil),
    "floor": _whole(math.floor),
    "round": _whole(round),
    "trunc": _whole(math.trunc),
    "abs": lambda numbers, value: numbers.negate(value) if value < 0 else abs(value),
    "sign": lambda numbers, value: numbers.fit((value > 0) - (value < 0)),
    "min": _exact(min),
    "max": _exact(max),
    "clamp": lambda _, value, low, high: min(max(value, low), high),
    "saturate": lambda _, value: min(max(value, 0.0), 1.0),
    "select": lambda _, otherwise, chosen, condition: chosen if condition else otherwise,
    "step": lambda _, edge, value: float(edge <= value),
    "fma": lambda numbers, left, right, addend: numbers.add(numbers.multiply(left, right), addend),
    "mix": _mix,
    "smoothstep": _smoothstep,
    "quantizeToF16": lambda _, value: represent(value, F16),
    "countLeadingZeros": lambda numbers, value: _zeros_at_start(_digits(numbers, value)),
    "countOneBits": lambda numbers, value: _digits(numbers, value).count("1"),
    "countTrailingZeros": lambda numbers, value: _zeros_at_start(_digits(numbers, value)[::-1]),
    "firstLeadingBit": lambda numbers, value: wrap(max(value, ~value).bit_length() - 1, numbers.scalar),
    "firstTrailingBit": lambda numbers, value: wrap((value & -value).bit_length() - 1, numbers.scalar),
    "reverseBits": lambda numbers, value: wrap(int(_digits(numbers, value)[::-1], 2), numbers.scalar),
    "extractBits": _extract_bits,
    "insertBits": _insert_bits,
}
