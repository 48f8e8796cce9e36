"""Numbers as the shortest literals that read back exactly."""

from __future__ import annotations

import math
import struct
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_UP, Context, Decimal
from functools import lru_cache

from shaderbuild.compiler.ir.types import F16, F32, Type

_FORMATS: dict[Type, tuple[struct.Struct, float]] = {
    F32: (struct.Struct("<f"), float.fromhex("0x1.fffffep127")),
    F16: (struct.Struct("<e"), 65504.0),
}
_DOUBLE_DIGITS = 17


def float_digits(value: float, type: Type) -> str:
    """A finite value of the type, without a suffix."""
    if value == 0 or type not in _FORMATS:
        return repr(float(value))
    return f"{'-' if value < 0 else ''}{_shortest(abs(value), type)!r}"


@lru_cache(maxsize=8192)
def _shortest(value: float, type: Type) -> float:
    format, largest = _FORMATS[type]
    bits = format.pack(value)
    # Tint rounds an f16 literal towards zero, so those must not fall short. It refuses any above the largest value.
    rounding = ROUND_UP if type is F16 else ROUND_DOWN if value == largest else ROUND_HALF_EVEN
    exact = Decimal(value)
    for digits in range(1, _DOUBLE_DIGITS):
        candidate = float(Context(digits, rounding).create_decimal(exact))
        # On a tie between two values, readers that go through a double and readers that do not can differ.
        around = (math.nextafter(candidate, 0), math.nextafter(candidate, math.inf))
        if candidate <= largest and all(format.pack(each) == bits for each in around):
            return candidate
    return float(value)
