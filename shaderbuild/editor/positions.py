"""Between offsets in characters and the protocol's lines and columns, which count the units of some encoding."""

import re
from bisect import bisect_right

from lsprotocol import types as lsp

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


def width(text: str, encoding: str) -> int:
    if text.isascii():
        return len(text)
    codec, size = _CODECS[encoding]
    return len(text.encode(codec, "surrogatepass")) // size


class Lines:
    """Only `\\n` ends a line: the others that the protocol knows have been replaced, and Unicode's do not count."""

    def __init__(self, text: str, encoding: str) -> None:
        self.text = text
        self._encoding = encoding
        self._starts = [0, *[each.end() for each in re.finditer("\n", text)]]

    def offset(self, position: lsp.Position) -> int:
        """One past a line's end is at its end, and one inside a character is at its start."""
        if position.line >= len(self._starts):
            return len(self.text)
        start = self._starts[position.line]
        line = self.text[start : start + position.character].partition("\n")[0]
        codec, size = _CODECS[self._encoding]
        return start + len(line.encode(codec, "replace")[: position.character * size].decode(codec, "ignore"))

    def line_and_column(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self._starts, offset) - 1
        return line, width(self.text[self._starts[line] : offset], self._encoding)

    def range(self, start: int, end: int) -> lsp.Range:
        return lsp.Range(lsp.Position(*self.line_and_column(start)), lsp.Position(*self.line_and_column(end)))

    def start_of(self, line: int) -> int:
        return self._starts[line]
