"""Syntax trees for declarations that are being typed. The real parser gets tokens that are mended until it accepts."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.outline import Entry, ParseError
from shaderbuild.compiler.syntax.parser import parse_declaration

CURSOR = "the_cursor_0"
"""The name that stands for the statement being typed."""
CLOSERS = {"(": ")", "[": "]", "{": "}"}

_MOST_REPAIRS = 16
_BOUNDARIES = (";", "{", "}")
_STARTERS = frozenset({"let", "var", "const", "return", "if", "for", "while", "loop", "switch", "break", "continue"})


class Recovered(NamedTuple):
    node: tree.Declaration | None
    dropped: frozenset[int] = frozenset()
    """The tokens that the tree knows nothing of."""


def tokens_of(entry: Entry) -> list[str]:
    return f"{entry.header} {entry.body}".split(" ") if entry.body else entry.header.split(" ")


def recover(header: str, body: str = "") -> Recovered:
    """A statement that does not parse becomes empty ones, so that every other token keeps its index."""
    return _with_body(header, body) if body else _without_body(header, "")


def _recover(header: str, body: str) -> Recovered:
    first = header.count(" ") + 1
    tokens, dropped = body.split(" ") if body else [], set[int]()
    everything = frozenset(range(first + len(tokens)))
    tokens += "}" * (tokens.count("{") - tokens.count("}"))
    for _ in range(_MOST_REPAIRS):
        try:
            return Recovered(parse_declaration(header, " ".join(tokens), lenient=True), frozenset(dropped))
        except ParseError as error:
            if not (broken := _statement_around(tokens, error.problem.at - first)):
                break
            tokens[broken.start : broken.stop] = ";" * len(broken)
            dropped.update([first + index for index in broken])
    return Recovered(recover(header).node if body else None, everything)


_without_body, _with_body = lru_cache(maxsize=1 << 12)(_recover), lru_cache(maxsize=8)(_recover)


def _statement_around(tokens: Sequence[str], fault: int) -> range:
    if not 0 < fault < len(tokens):
        return range(0)
    start = end = fault
    while tokens[start - 1] not in _BOUNDARIES and start > 1:
        start -= 1
    if start == fault or tokens[fault] not in _STARTERS:  # Or else all that the statement before it lacks is its end.
        end += start == fault and tokens[fault] not in _BOUNDARIES
        while end < len(tokens) and tokens[end] not in _BOUNDARIES and (end == start or tokens[end] not in _STARTERS):
            end += 1
    if start == end and tokens[fault] == ";":  # An earlier repair left a head without its block.
        while start > 1 and tokens[start - 1] == ";":
            start -= 1
        return _statement_around(tokens, start) if start < fault else range(0)
    return range(start, end)


def up_to_cursor(body: Sequence[str]) -> str:
    """A whole body from its first tokens, with `CURSOR` in place of the last statement and earlier blocks emptied."""
    kept: list[str] = []
    opened: list[int] = []
    for token in body:
        if token == "}":
            while opened and kept[start := opened.pop()] != "{":
                pass
            if _is_branch(kept, start):  # What it declares outlasts it.
                kept += ";" * (kept[-1] not in _BOUNDARIES)
            else:
                kept[start + 1 :] = ["default", "{", "}"] * _is_switch(kept, start)
        elif token in CLOSERS:
            opened.append(len(kept))
        elif opened and token == CLOSERS[kept[opened[-1]]]:
            opened.pop()
        elif token in ("let", "var") and opened and kept[opened[-1]] == "{" and _lacks_its_end(kept):
            kept.append(";")
        elif token == ";":
            while opened and kept[opened[-1]] != "{" and kept[opened[-1] - 1] != "for":
                opened.pop()
        kept.append(token)
    block = max([index for index in opened if kept[index] == "{"], default=0)
    start = _statement_start(kept, len(kept))
    marker = ["_", "=", CURSOR, ";"]
    if header := next((index for index in opened if block < index < start and kept[index - 1] == "for"), None):
        ending = [*";" * (2 - kept[header:start].count(";")), ")", "{", *marker, "}"]
    elif _is_switch(kept, block):
        ending = ["default", "{", *marker, "}"]
    else:
        ending = [*_condition_at(kept, start), *marker]
    for index in reversed([index for index in opened if index <= block]):
        ending += [";", "}"] if kept[index] == "{" and not _is_switch(kept, index) else [CLOSERS[kept[index]]]
    return " ".join(kept[:start] + ending)


def _statement_start(tokens: Sequence[str], end: int) -> int:
    return next((index + 1 for index in reversed(range(end)) if tokens[index] in _BOUNDARIES), 0)


def _is_branch(tokens: Sequence[str], opening: int) -> bool:
    start = _statement_start(tokens, opening)
    return start < opening == start + len(_condition_at(tokens, start))


def _lacks_its_end(tokens: Sequence[str]) -> bool:
    start = _statement_start(tokens, len(tokens))
    return start + len(_condition_at(tokens, start)) < len(tokens) and tokens[-1] != "expand"


def _is_switch(tokens: Sequence[str], opening: int) -> bool:
    return "switch" in tokens[_statement_start(tokens, opening) : opening]


def _condition_at(tokens: Sequence[str], start: int) -> Sequence[str]:
    """The `@if` of a statement, if it has a whole one."""
    if tokens[start : start + 2] == ["@", "else"]:
        return tokens[start : start + 2]
    if tokens[start : start + 3] not in (["@", "if", "("], ["@", "elif", "("]):
        return ()
    depth = 0
    for index in range(start + 2, len(tokens)):
        if not (depth := depth + (tokens[index] == "(") - (tokens[index] == ")")):
            return tokens[start : index + 1]
    return ()
