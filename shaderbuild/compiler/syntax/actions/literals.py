"""The values of literals."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import Any

from shaderbuild.compiler.syntax.actions.registry import action
from shaderbuild.compiler.syntax.problems import error, quoted
from shaderbuild.compiler.syntax.tree import Constant

_INTEGER = re.compile(r"(0|[1-9][0-9]*|0[xX][0-9a-fA-F]+)(l?[iu]|)")
_DECIMAL_FLOAT = re.compile(
    r"((?:[0-9]*\.[0-9]+|[0-9]+\.)(?:[eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+|0|[1-9][0-9]*)(l?f|h|)"
)
_HEX_FLOAT = re.compile(r"(0[xX](?:[0-9a-fA-F]*\.[0-9a-fA-F]+|[0-9a-fA-F]+\.?)(?:[pP][+-]?[0-9]+)?)(l?f|h|)")
_MOST_DIGITS = 100


@action
def literal(at: int, end: int, text: str) -> Constant:
    try:
        value, suffix = _value_and_suffix(text)
    except ValueError as why:
        raise error(f"invalid literal {quoted(text)}", at, end, str(why)) from None
    return Constant(at, end, value, suffix, isinstance(value, float) and text[1:2] in ("x", "X"))


@lru_cache(maxsize=4096)
def _value_and_suffix(text: str) -> tuple[bool | int | float, Any]:
    if text in ("true", "false"):
        return text == "true", ""
    if match := _INTEGER.fullmatch(text):
        if len(match[1].lstrip("0xX")) > _MOST_DIGITS:
            raise ValueError("it is too large for any integer type")
        return int(match[1], 0), match[2]
    if match := _DECIMAL_FLOAT.fullmatch(text):
        return float(match[1]), match[2]
    # Without an exponent, a hexadecimal float takes no suffix.
    if (match := _HEX_FLOAT.fullmatch(text)) and (not match[2] or "p" in text.lower()):
        try:
            return float.fromhex(match[1]), match[2]
        except OverflowError:
            return math.inf, match[2]
    if re.fullmatch(r"0[0-9]+[iufh]?", text):
        raise ValueError("a whole number cannot have a leading zero")
    raise ValueError("an integer may end in `i` or `u`, and a float in `f` or `h`")
