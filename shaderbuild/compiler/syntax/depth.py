"""Enforces the limit on the depth of expressions while they are built, since even freeing a deep tree recurses."""

from __future__ import annotations

from typing import get_args

from msgspec.structs import astuple

from shaderbuild import limits
from shaderbuild.compiler.syntax.outline import ParseError
from shaderbuild.compiler.syntax.problems import over_limit
from shaderbuild.compiler.syntax.tree import Expr, Node

_EXPRESSIONS = frozenset(get_args(Expr))


def too_deep(at: int) -> ParseError:
    return over_limit("this expression", limits.EXPRESSION_DEPTH, "expression depth", at)


class DepthGuard:
    """Only a node with more tokens than the limit needs checking. Each is measured once."""

    def __init__(self) -> None:
        self._measured: dict[int, tuple[Node, int]] = {}
        """By `id`. Holding the node keeps its `id` from being reused."""

    def check(self, value: object) -> None:
        if type(value) not in _EXPRESSIONS or id(value) in self._measured:
            return
        assert isinstance(value, Node)
        deepest = 0
        unvisited: list[tuple[object, int]] = [(value, 0)]
        while unvisited:
            part, above = unvisited.pop()
            if known := self._measured.get(id(part)):
                deepest = max(deepest, above + known[1])
            elif isinstance(part, Node):
                depth = above + (type(part) in _EXPRESSIONS)
                deepest = max(deepest, depth)
                unvisited += [(field, depth) for field in astuple(part) if isinstance(field, Node | tuple)]
            elif isinstance(part, tuple):
                unvisited += [(element, above) for element in part]
        if deepest > limits.EXPRESSION_DEPTH:
            raise too_deep(value.at)
        self._measured[id(value)] = (value, deepest)
