"""Reads backwards from the cursor, through text that need not parse."""

from __future__ import annotations

from typing import NamedTuple

from shaderbuild.compiler.insight.texts import Text
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.outline import ParseError
from shaderbuild.compiler.syntax.parser import parse_arguments
from shaderbuild.compiler.syntax.words import is_name

_OPENERS = {")": "(", "]": "[", ">": "<", ">>": "<"}
_BOUNDARIES = ("", ";", "{", "}")
_CONTEXTUAL = ("each", "expand", "open")


class Arguments(NamedTuple):
    opening: int
    position: int
    """Of the argument that the cursor is in."""


def _opening(text: Text, closing: int) -> int | None:
    closer, depth = text.token(closing), 0
    for index in range(closing, -1, -1):
        token = text.token(index)
        if token in _BOUNDARIES or (closer[0] == ">" and token in ("&&", "||", "=")):
            return None
        depth += len(token) if token[0] == closer[0] and token in _OPENERS else -(token == _OPENERS[closer])
        if depth <= 0:
            return index
    return None


def operand_before(text: Text, end: int) -> tree.Expr | None:
    """The names, members, calls and indices that end before this token."""
    start = end
    while True:
        last = text.token(start - 1)
        if last in _OPENERS and (last[0] != ">" or start == end or text.token(start) in ("(", "::", ".")):
            opening = _opening(text, start - 1)
            if opening is None or (last[0] == ">" and not is_name(text.token(opening - 1))):
                break
            start = opening
        elif last[:1].isdigit() or (is_name(last) and (last not in _CONTEXTUAL or text.token(start) == ".")):
            start -= 1
            if text.token(start - 1) not in (".", "::"):
                break
            start -= 1
        else:
            break
    # A statement that is still being typed may stand before a `(` or a name, on a line of its own.
    while start < end:
        try:
            return next(iter(parse_arguments(" ".join(text.tokens[start:end]))), None)
        except ParseError:
            start = next((index for index in range(start + 1, end) if "\n" in text.gap(index)), end)
    return None


def arguments_around(text: Text, end: int) -> Arguments | None:
    """The nearest `(` before this token that is still open."""
    index, position = end - 1, 0
    while (token := text.token(index)) not in _BOUNDARIES:
        if token == "(":
            return Arguments(index, position)
        if token in (")", "]") or (token in _OPENERS and text.token(index + 1) in ("(", "::") and index + 1 < end):
            index = _opening(text, index) or index
        position = 0 if token == "[" else position + (token == ",")
        index -= 1
    return None
