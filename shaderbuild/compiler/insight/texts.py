"""A module's text beside its tokens, for all that the compiler leaves out: offsets, spacing and comments."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from textwrap import dedent
from typing import NamedTuple

from shaderbuild.compiler.syntax.tokens import token_spans

_DECORATION = re.compile(r"^\s*(?://+!?|/\*+|\*(?!/))? ?|\s*\*/\s*$")


class Span(NamedTuple):
    """Characters of a module, with `end` excluded."""

    module: str
    start: int
    end: int


class Edit(NamedTuple):
    span: Span
    text: str


class Text:
    def __init__(self, module: str, source: str) -> None:
        self.module = module
        self.source = source
        self.spans = token_spans(source)

    @cached_property
    def tokens(self) -> list[str]:
        return [self.source[start:end] for start, end in self.spans]

    def token(self, index: int) -> str:
        return self.tokens[index] if 0 <= index < len(self.spans) else ""

    def count_before(self, offset: int) -> int:
        """Of the tokens that start before it."""
        return bisect_left(self.spans, (offset, 0))

    def word_at(self, offset: int) -> int | None:
        """The name that a cursor is in, or at either end of."""
        last = bisect_right(self.spans, offset, key=lambda span: span[0]) - 1
        touching = [index for index in (last, last - 1) if index >= 0 and offset <= self.spans[index][1]]
        return next((index for index in touching if self.tokens[index].isidentifier()), None)

    def span(self, at: int, end: int | None = None) -> Span:
        return Span(self.module, self.spans[at][0], self.spans[max(at, min(end or 0, len(self.spans)) - 1)][1])

    def written(self, at: int, end: int) -> str:
        """As its author spaced it, without the indentation of its first line."""
        _, start, stop = self.span(at, end)
        return dedent(self.indentation(start) + self.source[start:stop])

    def on_one_line(self, at: int, end: int) -> str:
        spaced = [" " * (index > at and bool(self.gap(index))) + self.tokens[index] for index in range(at, end)]
        return "".join(spaced)

    def indentation(self, offset: int) -> str:
        line = self.source[self.source.rfind("\n", 0, offset) + 1 : offset]
        return line[: len(line) - len(line.lstrip())]

    def gap(self, index: int) -> str:
        """The blanks and comments before a token, or after the last."""
        return self.source[slice(*self._gap_span(index))]

    def _gap_span(self, index: int) -> tuple[int, int]:
        return self.spans[index - 1][1] if index else 0, self.spans[index][0] if self.token(index) else len(self.source)

    def comments(self) -> Iterator[Span]:
        """Line by line."""
        for index in range(len(self.spans) + 1):
            start, end = self._gap_span(index)
            if end - start > 1 and "/" in self.source[start:end]:
                for line in re.finditer(r"\S(?:.*\S)?", self.source[start:end]):
                    yield Span(self.module, start + line.start(), start + line.end())

    def is_in_comment(self, offset: int) -> bool:
        index = self.count_before(offset)
        if self.token(index - 1) == "/*":
            return True
        before = re.sub(r"//.*\n", "", self.source[self._gap_span(index)[0] : offset])
        return before.count("/*") > before.count("*/") or "//" in before.rpartition("*/")[2]

    def documentation(self, at: int, end: int) -> str:
        """The comment right above some tokens, or else the one that ends their last line."""
        above = self.gap(at).partition("\n")[2] if at else self.gap(at)
        comment = re.split(r"\n[ \t]*\n", f"\n{above}")[-1].strip()
        if not comment and "\n" not in self.written(at, end):
            comment = self.gap(end + (self.token(end) == ",")).partition("\n")[0].strip()
        return _without_marks(comment)

    def introduction(self) -> str:
        """The comment that opens the file, unless it belongs to a declaration."""
        parts = re.split(r"\n[ \t]*\n", self.gap(0).lstrip())
        return _without_marks(parts[0]) if len(parts) > 1 else ""


def _without_marks(comment: str) -> str:
    return "\n".join([_DECORATION.sub("", line) for line in comment.split("\n")]).strip()
