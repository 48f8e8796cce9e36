"""Finds where a declaration ends without parsing it, also when its `;` or `}` is missing."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.syntax.words import is_name

DECLARATION_WORDS = frozenset({
    "import", "enable", "requires", "diagnostic", "const_assert",
    "fn", "struct", "alias", "const", "override", "var", "interface", "impl", "type",
})  # fmt: skip
MODULE_SCOPE_WORDS = DECLARATION_WORDS - {"const", "var", "const_assert", "type"}
VISIBILITIES = frozenset({"public", "private"})

_LANDMARKS = DECLARATION_WORDS | {"{", "}", ";"}
_INSIDE_A_PHRASE = frozenset({"(", ",", "<", ":", "::", ".", "@", "let", "var", "const", "each"})


class Extents:
    """Searches one file's tokens. Each search starts inside a declaration and gives an index."""

    def __init__(self, tokens: Sequence[str]) -> None:
        self._tokens = tokens
        # While braces pair up, they are trusted over keywords.
        self.balanced = tokens.count("{") == tokens.count("}")

    def token(self, index: int) -> str:
        return self._tokens[index] if 0 <= index < len(self._tokens) else ""

    def header_end(self, start: int) -> int:
        """The next `{`, `}` or `;`, or else the start of the next declaration."""
        tokens = self._tokens
        for index in range(start, len(tokens)):
            if tokens[index] in _LANDMARKS:
                if tokens[index] not in DECLARATION_WORDS:
                    return index
                if self.starts_declaration(index):
                    return self.prefix_start(index, start)
        return len(tokens)

    def statement_end(self, start: int) -> int:
        """Past the `;` of a declaration that may hold braces, as an import does."""
        index = self.header_end(start)
        while self.token(index) == "{":
            index = self.header_end(self.braces_end(index, DECLARATION_WORDS))
        return index + (self.token(index) == ";")

    def braces_end(self, opening: int, foreign: frozenset[str]) -> int:
        """Past the matching `}`. If one is missing, the next declaration that starts with a `foreign` word."""
        tokens = self._tokens
        depth = 0
        for index in range(opening, len(tokens)):
            token = tokens[index]
            if token not in _LANDMARKS:
                continue
            if token == "{":
                depth += 1
            elif token == "}":
                depth -= 1
                if depth == 0:
                    return index + 1
            elif not self.balanced and token in foreign and self.starts_declaration(index):
                return self.prefix_start(index, opening + 1)
        return len(tokens)

    def arguments_end(self, opening: int) -> int:
        """Past the `)` that matches an attribute's `(`, or where it is plainly missing."""
        tokens = self._tokens
        depth = 0
        for index in range(opening, len(tokens)):
            token = tokens[index]
            depth += (token == "(") - (token == ")")
            if depth == 0:
                return index + 1
            if token in _LANDMARKS and (token not in DECLARATION_WORDS or self.starts_declaration(index)):
                return index
        return len(tokens)

    def next_declaration(self, start: int) -> int:
        """Past tokens that belong to no declaration, and their braces."""
        index = self.header_end(start)
        while self.token(index) in ("{", ";"):
            after = index + 1 if self.token(index) == ";" else self.braces_end(index, MODULE_SCOPE_WORDS)
            index = self.header_end(after)
        return index

    def starts_declaration(self, index: int) -> bool:
        """Whether a declaration's keyword is used as one, and not for a closure, in a path or as a mistaken name."""
        word, following = self._tokens[index], self.token(index + 1)
        if word not in ("fn", "struct") and self.token(index - 1) in _INSIDE_A_PHRASE:
            return False
        return word == "const_assert" or is_name(following) or (following == "<" and word in ("var", "impl"))

    def prefix_start(self, keyword: int, floor: int) -> int:
        """The first of the attributes and visibility before a keyword."""
        tokens = self._tokens
        start = keyword - (keyword > floor and tokens[keyword - 1] in VISIBILITIES)
        while start > floor:
            name = start - 1
            depth = int(tokens[name] == ")")
            if depth:
                while depth and name > floor:
                    name -= 1
                    depth += (tokens[name] == ")") - (tokens[name] == "(")
                name -= 1
            if name <= floor or tokens[name - 1] != "@":
                break
            start = name - 1
        return start
