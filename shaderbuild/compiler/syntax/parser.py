"""Parses one declaration at a time, so that only those that are reached or changed cost anything."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from shaderbuild.compiler.syntax.automaton import Stuck, run
from shaderbuild.compiler.syntax.expectations import explain
from shaderbuild.compiler.syntax.terminals import terminals_of
from shaderbuild.compiler.syntax.tokens import tokenize
from shaderbuild.compiler.syntax.tree import Declaration, Expr


def parse_declaration(header: str, body: str = "", lenient: bool = False) -> Declaration:
    """Parse an `Entry`'s text, or raise `ParseError` with indices counted from its first token.

    With no `body`, a function's header is parsed alone. The declaration's own condition and visibility are dropped.
    """
    tokens = header.split(" ") + (body.split(" ") if body else [])
    declaration: Declaration = _parse("declaration", tokens if header else [], "declaration", lenient)
    return declaration


@lru_cache(maxsize=1024)  # Every variant has options, and most are those of another.
def parse_arguments(text: str) -> tuple[Expr, ...]:
    """Parse a user's comma-separated expressions and types, of which there may be none, or raise `ParseError`."""
    arguments: tuple[Expr, ...] = _parse("arguments", tokenize(text), "text")
    return arguments


def _parse(start: str, tokens: list[str], whole: str, lenient: bool = False) -> Any:
    try:
        return run(start, terminals_of(tokens), lenient)
    except Stuck as stuck:
        raise explain(tokens, stuck.index, stuck.expected, whole) from None
