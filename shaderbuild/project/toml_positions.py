"""Where each key and value of a valid TOML text is. `tomllib` does not say."""

import re
import tomllib
from typing import NamedTuple

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""

_LONGEST_PATH = 16
"""No key that we read is deeper, and a path for each level of an absurd nesting would fill the memory."""
_TOKEN = re.compile(
    r'''\#[^\n]*
      | """(?:\\.|[^\\])*?"""(?!") | \'\'\'.*?\'\'\'(?!\')
      | "(?:\\.|[^"\\])*" | \'[^\']*\'
      | [\[\]{},=.\n]
      | [^\s\[\]{},=.\#"\']+''',
    re.VERBOSE | re.DOTALL,
)


class Span(NamedTuple):
    start: int
    end: int


class Positions:
    def __init__(self, text: str) -> None:
        self.keys: dict[KeyPath, Span] = {}
        self.values: dict[KeyPath, Span] = {}
        self._tokens = [match for match in _TOKEN.finditer(text) if match[0][0] != "#"]
        self._next = 0
        self._last_items: dict[KeyPath, int] = {}
        """Of each array of tables so far."""
        table: KeyPath = ()
        while self._skip("\n"):
            if self._peek() == "[":
                table = self._header()
            else:
                self._pair(table)

    def _peek(self) -> str:
        return self._tokens[self._next][0] if self._next < len(self._tokens) else ""

    def _skip(self, *tokens: str) -> str:
        while self._peek() in tokens:
            self._next += 1
        return self._peek()

    def _header(self) -> KeyPath:
        first = self._next
        self._skip("[")
        starts_item = self._next - first == 2
        path = self._key(())
        self._skip("]")
        if starts_item:
            self._last_items[path] = self._last_items.get(path, -1) + 1
            path = (*path, self._last_items[path])
            self.values[path] = self._span_from(first)
        return path

    def _key(self, path: KeyPath) -> KeyPath:
        while self._skip(".") not in ("=", "]", ""):
            if path in self._last_items:
                path = (*path, self._last_items[path])
            token = self._tokens[self._next]
            name = tomllib.loads(f"k = {token[0]}")["k"] if token[0][0] in "\"'" else token[0]
            path = (*path, name)[:_LONGEST_PATH]
            self.keys.setdefault(path, Span(*token.span()))
            self._next += 1
        return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._next += 1
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        first, opener = self._next, self._peek()
        self._next += 1
        if opener in ("[", "{"):
            index = 0
            while self._skip(",", "\n") not in ("]", "}", ""):
                if opener == "[":
                    self._value((*path, index)[:_LONGEST_PATH])
                else:
                    self._pair(path)
                index += 1
            self._next += 1
        else:
            while self._peek() not in (",", "]", "}", "\n", ""):
                self._next += 1
        self.values.setdefault(path, self._span_from(first))

    def _span_from(self, first: int) -> Span:
        return Span(self._tokens[first].start(), self._tokens[self._next - 1].end())
