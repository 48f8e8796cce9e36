"""Gives each token its terminal in the grammar, settling what one token of look-ahead cannot."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from shaderbuild.compiler.syntax.branches import BRANCH_WORDS, Branch, read_branch
from shaderbuild.compiler.syntax.extents import VISIBILITIES
from shaderbuild.compiler.syntax.problems import error, quoted
from shaderbuild.compiler.syntax.templates import discover_templates
from shaderbuild.compiler.syntax.words import KEYWORDS, is_name

Terminal: TypeAlias = tuple[int, str, str | Branch]
"""A token's index, its terminal, and its value."""

END = "$END"

_GROUPS = {
    "LITERAL": "true false",
    "LIST_DIRECTIVE": "enable requires",
    "JUMP": "continue discard",
    "OPERATOR": "+ / % ^ << >> < > <= >= == != && ||",
    "PREFIX": "! ~",
    "MINUS": "-",
    "STAR": "*",
    "AMPERSAND": "&",
    "PIPE": "|",
    "COMPOUND_ASSIGN": "+= -= *= /= %= &= |= ^= <<= >>=",
    "STEP": "++ --",
}
_TERMINALS = {token: token for token in (*KEYWORDS, *"()[]{},;:.@=_", "::", "->")} | {
    token: terminal for terminal, tokens in _GROUPS.items() for token in tokens.split()
}
_BY_FIRST_CHARACTER = dict.fromkeys("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", "NAME") | dict.fromkeys(
    "0123456789.", "LITERAL"
)
_LEADING_WORDS = frozenset({"import", "interface", "impl", "type"})
_CONNECTIVES = frozenset({"where", "as", "with"})
_CONTEXTUAL = _LEADING_WORDS | _CONNECTIVES | VISIBILITIES | {"@", "--", "mut", "ref", "each", "expand", "open"}
_BEFORE_A_NAME = frozenset({"::", ".", "fn"})
_BEFORE_A_STATEMENT = frozenset({"{", "}", ";", ")", "else", "expand"})


def terminals_of(tokens: Sequence[str]) -> Iterable[Terminal]:
    """The parser's input, with `END` last."""
    fixed, by_first = _TERMINALS.get, _BY_FIRST_CHARACTER.get
    kinds = [fixed(token) or by_first(token[0]) or _unusual(token) for token in tokens]
    context = _Context(tokens, kinds)
    context.settle()
    for index, pieces in discover_templates(tokens, kinds).items():
        context.replaced[index] = [(index, kind or _TERMINALS[text], text) for kind, text in pieces]
    kinds.append(END)
    terminals = zip(range(len(kinds)), kinds, [*tokens, ""], strict=True)
    return _with_replacements(terminals, context.replaced) if context.replaced else terminals


def _unusual(token: str) -> str:
    return "NAME" if token.isidentifier() and not token.startswith("__") else "INVALID"


def _with_replacements(terminals: Iterable[Terminal], replaced: dict[int, list[Terminal]]) -> Iterator[Terminal]:
    for terminal in terminals:
        if terminal[0] in replaced:
            yield from replaced[terminal[0]]
        else:
            yield terminal


class _Context:
    """Rewrites `kinds` where a token's terminal depends on its neighbours."""

    def __init__(self, tokens: Sequence[str], kinds: list[str]) -> None:
        self._tokens = tokens
        self._kinds = kinds
        self.replaced: dict[int, list[Terminal]] = {}
        """The tokens that stand for no terminal, for several, or for one whose value is not their text."""
        self._keyword = 0
        """Where the declaration's keyword stands, as far as its attributes and visibility have been read."""
        self._open: int | None = None

    def settle(self) -> None:
        tokens, kinds = self._tokens, self._kinds
        expands = []
        has_each = False
        for index in [index for index, token in enumerate(tokens) if token in _CONTEXTUAL]:
            token = tokens[index]
            if index in self.replaced:
                continue
            if token == "@":
                self._attribute(index)
            elif token == "--":
                if self._token(index + 1) not in (";", ")", "}", ""):
                    self.replaced[index] = [(index, "MINUS", "-")] * 2
            elif kinds[index] != "NAME" or self._is_segment(index):
                continue
            elif token == "expand":
                expands.append(index)
            elif self._is_keyword(index):
                kinds[index] = "VISIBILITY" if token in VISIBILITIES else token
                self._keyword += token in VISIBILITIES
                has_each |= token == "each"
        for index in expands:
            # Without an `each`, a name after `expand` is an error, which the checker words best.
            if has_each or self._name_follows(index) or (self._token(index + 1) == "{" and self._starts(index)):
                kinds[index] = "expand"

    def _token(self, index: int) -> str:
        return self._tokens[index] if 0 <= index < len(self._tokens) else ""

    def _is_segment(self, index: int) -> bool:
        if self._token(index + 1) == "::":
            return True
        return self._token(index - 1) in _BEFORE_A_NAME

    def _name_follows(self, index: int) -> bool:
        following = self._token(index + 1)
        return is_name(following) and (following not in _CONNECTIVES or self._token(index + 2) == "::")

    def _starts(self, index: int) -> bool:
        return self._token(index - 1) in _BEFORE_A_STATEMENT

    def _is_keyword(self, index: int) -> bool:
        word = self._tokens[index]
        if word == "each":
            return self._name_follows(index) or self._token(index + 1) == "const"
        if word == "ref":
            return self._name_follows(index) and self._token(index - 1) in ("(", ",", ")")
        if word == "mut":
            return self._name_follows(index) and self._token(index - 1) not in ("let", "var")
        if word == "open":
            # `open (x) as ...` and the call `open(x);` differ only at the `as`.
            if self._starts(index):
                self._open = index
            return self._starts(index) and self._name_follows(index)
        if word == "as" and self._open is not None:
            if ";" not in self._tokens[self._open : index]:
                self._kinds[self._open] = "open"
            self._open = None
        return word in _CONNECTIVES or index == self._keyword

    def _attribute(self, at: int) -> None:
        word = self._token(at + 1)
        end = at + 2
        if word == "!":
            self._kinds[at] = "_MODULE_ATTRIBUTE"
            self.replaced[at + 1] = []
        elif word in BRANCH_WORDS:
            branch = read_branch(self._tokens, at)
            end = branch.end
            self.replaced.update({index: [] for index in range(at, end)})
            self.replaced[at] = [(at, "CONDITION", branch)]
        elif word == "generic":
            self._kinds[at + 1] = "_GENERIC"
        elif word.isidentifier():
            self._kinds[at + 1] = "APPLIED_ATTRIBUTE" if self._token(end) == "(" else "ATTRIBUTE"
        else:
            raise error(f"expected an attribute's name after `@`{f', found {quoted(word)}' if word else ''}", at)
        if at == self._keyword:
            self._keyword = end if word in BRANCH_WORDS else self._past_arguments(end)

    def _past_arguments(self, index: int) -> int:
        depth = 0
        while (token := self._token(index)) == "(" or (depth and token):
            depth += (token == "(") - (token == ")")
            index += 1
        return index
