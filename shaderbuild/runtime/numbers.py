"""Numbers by their value, however TOML, WGSL or a program spells them. shaderbuild_pack.h does the same."""

import math
import re
from contextlib import suppress
from numbers import Number as AnyNumber
from typing import NamedTuple, SupportsFloat

_SPELLING = re.compile(
    r"(?P<sign>[-+]?)(?:(?P<based>0x[\da-f]+|0o[0-7]+|0b[01]+)"
    r"|(?P<hex>0x(?=\.?[\da-f])[\da-f]*\.?[\da-f]*(?:p[-+]?\d+)?)"
    r"|(?P<whole>\d+)|(?P<real>(?=\.?\d)\d*\.?\d*(?:e[-+]?\d+)?))(?P<suffix>[iufh]?)",
    re.ASCII,
)
_LONGEST = 1000


class Number(NamedTuple):
    value: float
    is_negative: bool
    """Also of a zero."""
    kind: str
    """Its suffix, or else `#` for an integer and `.` for a float."""


def number_of(given: object) -> Number | None:
    if isinstance(given, str):
        with suppress(OverflowError):
            return _parsed(given)
    elif isinstance(given, int):
        return None if isinstance(given, bool) else Number(given, given < 0, "#")
    elif isinstance(given, AnyNumber) and isinstance(given, SupportsFloat):
        return Number(float(given), math.copysign(1, given) < 0, ".")
    return None


def _parsed(text: str) -> Number | None:
    if (
        len(text) > _LONGEST
        or text.startswith("_")
        or not (found := _SPELLING.fullmatch(text.replace("_", "").lower()))
    ):
        return None
    if digits := found["based"] or found["whole"]:
        value: float = int(digits, 0 if found["based"] else 10)
    else:
        value = float.fromhex(found["hex"]) if found["hex"] else float(found["real"])
    is_negative = found["sign"] == "-"
    return Number(-value if is_negative else value, is_negative, found["suffix"] or ("#" if digits else "."))


def likeness(a: Number, b: Number | None) -> int:
    """0 if they differ. Else it is the greater, the more alike they are spelled."""
    if b is None or a.value != b.value:
        return 0
    return 1 + (a.is_negative == b.is_negative) + 2 * (a.kind == b.kind)
