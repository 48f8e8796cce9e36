"""WGSL's template-list discovery, which tells `array<f32, 4>` from two comparisons, and the limits on nesting.

It differs from WGSL's in two ways: `::` is not two colons, and a list that must be one (`fn f<T: A, N: u32 = 4>`)
outlives the `:` and `=` inside it.
"""

from __future__ import annotations

from collections.abc import Sequence

import msgspec

from shaderbuild import limits
from shaderbuild.compiler.syntax.problems import over_limit

START, FINISH = "_TEMPLATE_START", "_TEMPLATE_END"

_RELEVANT = frozenset({"<", ">", ">>", ">=", ">>=", "(", "[", ")", "]", "{", "}", ";", ":", "=", "&&", "||"}) | {
    f"{operator}=" for operator in ("+", "-", "*", "/", "%", "&", "|", "^", "<<")
}
_BEFORE_A_GENERIC_NAME = frozenset({"fn", "struct", "alias", "interface", "var", "const", FINISH})


class _Candidate(msgspec.Struct):
    index: int
    depth: int
    certain: bool
    height: int = 1
    """How deep the template lists nest in it, itself included."""


def discover_templates(tokens: Sequence[str], kinds: list[str]) -> dict[int, list[tuple[str | None, str]]]:
    """Mark template lists in `kinds`. Gives the pieces of each token, such as `>>=`, that a list's end splits."""
    splits: dict[int, list[tuple[str | None, str]]] = {}
    pending: list[_Candidate] = []
    depth = braces = 0
    for index, token in enumerate(tokens):
        if token not in _RELEVANT:
            continue
        if token == "(" or token == "[":
            depth += 1
            if depth > limits.BRACKET_NESTING:
                raise over_limit("this nesting", limits.BRACKET_NESTING, "bracket nesting", index)
        elif token == ")" or token == "]":
            while pending and pending[-1].depth >= depth:
                pending.pop()
            depth = max(depth - 1, 0)
        elif token == "<":
            before = kinds[index - 1] if index else ""
            declares = before == "NAME" and index > 1 and kinds[index - 2] in _BEFORE_A_GENERIC_NAME
            if declares or before in ("var", "impl"):
                kinds[index] = START
                pending.append(_Candidate(index, depth, True))
            elif before == "NAME":
                pending.append(_Candidate(index, depth, False))
        elif token == "{" or token == "}":
            pending.clear()
            braces = braces + 1 if token == "{" else max(braces - 1, 0)
            if braces > limits.BRACE_NESTING:
                raise over_limit("this block", limits.BRACE_NESTING, "brace nesting", index)
        elif not pending:
            continue
        elif token[0] == ">":
            rest = _close(token, pending, depth, kinds)
            if rest != token:
                kinds[index] = FINISH
                if len(token) > 1:
                    ends: list[tuple[str | None, str]] = [(FINISH, ">")] * (len(token) - len(rest))
                    splits[index] = [*ends, (None, rest)] if rest else ends
            if rest in ("=", ">>="):
                _give_up(pending, 0)
        elif token == ";":
            pending.clear()
        else:
            _give_up(pending, depth if token in ("&&", "||") else 0)
    return splits


def _close(token: str, pending: list[_Candidate], depth: int, kinds: list[str]) -> str:
    """End a list with each leading `>` that can, and give what is left of the token."""
    while token.startswith(">") and pending and pending[-1].depth == depth:
        closed = pending.pop()
        if closed.height + depth > limits.BRACKET_NESTING:
            raise over_limit("this nesting", limits.BRACKET_NESTING, "bracket nesting", closed.index)
        if pending:
            pending[-1].height = max(pending[-1].height, closed.height + 1)
        kinds[closed.index] = START
        token = token[1:]
    return token


def _give_up(pending: list[_Candidate], depth: int) -> None:
    """Take the candidates at `depth` or deeper for comparisons."""
    while pending and not pending[-1].certain and pending[-1].depth >= depth:
        pending.pop()
