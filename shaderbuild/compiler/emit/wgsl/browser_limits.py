"""The limits of Tint, Chrome's compiler, that a definition within our own can pass. They apply to its text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from msgspec.structs import astuple

from shaderbuild.compiler.emit.wgsl.definitions import emit_wgsl
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir.definitions import Definition, Structs
from shaderbuild.compiler.ir.types import Node

NESTING, CASES, LISTED_ELEMENTS = 127, 16383, 32767

_SURELY_SHALLOW = 64
_LISTS = frozenset({st.Switch, ex.Const, ex.Construct})
# A binary operator has a space on each side. Those with `<` or `>` are matched only to be passed over.
_BRACKET = re.compile(
    r" (?:->|[<>]{1,2}=?) |(?P<opens>(?P<unary>[-!~*&])?[(\[{<])|(?P<closes>[)\]}>])|(?P<leaf>[-!~*&]\w)"
)


def why_beyond_browsers(definition: Definition, structs: Structs) -> str | None:
    """The end of a sentence about the definition."""
    depth = 0  # The text cannot nest twice as deep as this.
    for level in _levels(definition):
        depth += 1 + max([len(each.branches) for each in level if type(each) is st.If], default=0)
        if reason := next(filter(None, map(_why_too_long, [each for each in level if type(each) in _LISTS])), None):
            return reason
    if depth < _SURELY_SHALLOW:
        return None
    text = emit_wgsl(definition, structs).text.decode()
    if max(_statement_depths(text), default=0) > NESTING:
        counting = "an `if` or a loop counts 2, a `switch` 3 and each `else if` 1"
        return f"nests statements beyond the limit of {NESTING}, where {counting}"
    if max(_bracket_depths(text), default=0) > NESTING:
        return f"nests blocks, brackets and unary operators beyond the limit of {NESTING} in all"
    return None


def _levels(definition: Definition) -> Iterator[list[Any]]:
    """Its nodes and tuples, by their distance from the top."""
    level: list[Any] = [definition]
    while level:
        yield level
        parts = [each if type(each) is tuple else astuple(each) for each in level]
        level = [part for each in parts for part in each if isinstance(part, Node | tuple)]


def _why_too_long(node: st.Switch | ex.Const | ex.Construct) -> str | None:
    if isinstance(node, st.Switch):
        count = sum([len(each.values) + each.default for each in node.cases])
        return f"has a `switch` over the limit of {CASES} cases" if count > CASES else None
    count = len(node.parts if isinstance(node, ex.Const) else node.args)
    return f"lists more than the limit of {LISTED_ELEMENTS} elements of an array" if count > LISTED_ELEMENTS else None


def _statement_depths(text: str) -> Iterator[int]:
    """A block is a statement of its own, within the one that it belongs to. Each has its braces on separate lines."""
    blocks = [0]
    for line in map(str.strip, text.splitlines()):
        if line.startswith("} else"):
            blocks[-1] += line.startswith("} else if")
        elif line.endswith("{"):
            is_two = line.startswith(("if ", "for ", "while ", "loop ", "case ", "default:"))
            blocks.append(blocks[-1] + 1 + is_two)
        elif line == "}":
            blocks.pop()
        yield blocks[-1] + line.endswith(";")


def _bracket_depths(text: str) -> Iterator[int]:
    depths = [0]
    for found in _BRACKET.finditer(text):
        if found["opens"]:
            depths.append(depths[-1] + 1 + bool(found["unary"]))
        elif found["closes"]:
            depths.pop()
        yield depths[-1] + bool(found["leaf"])
