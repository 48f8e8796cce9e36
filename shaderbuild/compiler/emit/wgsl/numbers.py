"""Numbers as the shortest literals that read back exactly."""

from __future__ import annotations

import math
import struct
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
    return f"-{_shortest(-value, type)}" if value < 0 else _shortest(value, type)


@lru_cache(maxsize=8192)
def _shortest(value: float, type: Type) -> str:
    format, largest = _FORMATS[type]
    bits = format.pack(value)
    # Tint rounds an f16 literal towards zero, so those must not fall short. It refuses any above the largest value.
    rounding = "ROUND_UP" if type is F16 else "ROUND_DOWN" if value == largest else None
    for digits in range(1, _DOUBLE_DIGITS):
        candidate = _rounded(value, digits, rounding) if rounding else float(f"{value:.{digits}g}")
        # On a tie between two values, readers that go through a double and readers that do not can differ.
        if (
            candidate <= largest
            and format.pack(math.nextafter(candidate, 0)) == bits
            and format.pack(math.nextafter(candidate, math.inf)) == bits
        ):
            return repr(candidate)
    return repr(float(value))


def _rounded(value: float, digits: int, rounding: str) -> float:
    from decimal import Context, Decimal

    return float(Context(digits, rounding).create_decimal(Decimal(value)))
