"""`debug`: turns the marks in a linked output into the lines and columns of the author's files."""

import json
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import msgspec

from shaderbuild.compiler import marks
from shaderbuild.compiler.emit.spirv.assembler import string
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.syntax.tokens import token_spans
from shaderbuild.digest import digest
from shaderbuild.tools.spirv.binary import (
    HEADER_BYTES,
    PREAMBLE,
    Instruction,
    assembled,
    bound_of,
    header_with,
    instructions,
)

_SOURCE_CONTINUED, _SOURCE, _STRING = 2, 3, 7
_UNKNOWN_LANGUAGE = 0
"""Tools from before 2023 refuse the number that WGSL has since been given."""
_CHARACTERS_AT_ONCE = 60_000
"""An instruction holds 65,535 words, and a character takes at most one."""
_BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"


class SourceFile:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.digest = digest(json.dumps([name, text]).encode())

    def position(self, token: int) -> tuple[int, str]:
        """The token's line, counted from 0, and what stands before it there."""
        start = self._spans[min(token, len(self._spans) - 1)][0]
        line = bisect_right(self._line_starts, start) - 1
        return line, self.text[self._line_starts[line] : start]

    @cached_property
    def _spans(self) -> Sequence[tuple[int, int]]:
        return token_spans(self.text)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *[found.end() for found in re.finditer("\n", self.text)]]


Files = Callable[[str], SourceFile | None]
"""By module."""


class _Position(NamedTuple):
    file: SourceFile
    line: int
    before: str


def _read(linked: bytes, files: Files) -> tuple[bytes, Callable[[int, int], _Position | None]]:
    marked = msgspec.msgpack.decode(linked, type=marks.Marked)

    def position(label: int, at: int) -> _Position | None:
        home = marked.homes.get(label)
        file = files(home.module) if home else None
        return _Position(file, *file.position(home.name if at < 0 else home.start + at)) if home and file else None

    return marked.code, position


def spirv_with_lines(linked: bytes, files: Files) -> bytes:
    code, position = _read(linked, files)
    bound, ids = bound_of(code), dict[SourceFile, int]()
    listed: list[Instruction] = []
    wanted: Instruction | None = None
    current, function = wanted, 0
    for each in instructions(code[HEADER_BYTES:]):
        if each[0] == Op.Line:
            if found := position(each[1] << 32 | each[2], each[3] - 1):
                wanted = [
                    Op.Line,
                    ids.setdefault(found.file, bound + len(ids)),
                    found.line + 1,
                    len(found.before) + 1,
                ]
                if function:  # Its first mark is that of its name.
                    listed.insert(function, wanted)
                    function = 0
            continue
        if each[0] == Op.Function:
            wanted, function = None, len(listed)
        elif each[0] == Op.Label:
            current = None  # A line holds only to the end of its block.
        elif wanted and wanted != current and each[0] != Op.FunctionEnd:
            listed.append(current := wanted)
        listed.append(each)
    end = next(at for at, each in enumerate(listed) if each[0] not in PREAMBLE)
    names = [[_STRING, id, *_words(file.name)] for file, id in ids.items()]
    listed[end:end] = [*names, *[each for file, id in ids.items() for each in _source(file, id)]]
    return header_with(code, bound + len(ids)) + assembled(listed)


def _words(text: str) -> tuple[int, ...]:
    return string.__wrapped__(text.encode(errors="replace").decode().replace("\0", " "))


def _source(file: SourceFile, id: int) -> Iterator[Instruction]:
    for at in range(0, len(file.text), _CHARACTERS_AT_ONCE):
        head = [_SOURCE_CONTINUED] if at else [_SOURCE, _UNKNOWN_LANGUAGE, 0, id]
        yield [*head, *_words(file.text[at : at + _CHARACTERS_AT_ONCE])]


def wgsl_and_map(linked: bytes, files: Files) -> tuple[bytes, bytes]:
    """The text is that of a build without `debug`. The map has version 3, and counts columns in UTF-16."""
    code, position = _read(linked, files)
    sources: dict[SourceFile, int] = {}
    lines, mappings = [], []
    last: _Position | None = None
    previous = [0, 0, 0, 0]
    for line in code.decode().split("\n"):
        text, *rest = marks.TEXT_MARK.split(line)
        segments: dict[int, _Position | None] = {}
        for label, at, following in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            last = segments[_units(text) if segments else 0] = position(int(label), int(at))
            text += following
        encoded, previous[0] = [], 0
        for column, found in (segments or ({0: last} if text else {})).items():
            if found:
                fields = [column, sources.setdefault(found.file, len(sources)), found.line, _units(found.before)]
                encoded.append("".join(_vlq(now - then) for now, then in zip(fields, previous, strict=True)))
                previous = fields
        lines.append(text)
        mappings.append(",".join(encoded))
    document = {
        "version": 3,
        "sources": [each.name for each in sources],
        "sourcesContent": [each.text for each in sources],
        "names": [],
        "mappings": ";".join(mappings),
    }
    return "\n".join(lines).encode(), f"{json.dumps(document)}\n".encode()


def _units(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode("utf-16-le", "surrogatepass")) // 2


def _vlq(number: int) -> str:
    rest, digits = abs(number) << 1 | (number < 0), ""
    while rest >= 32:
        digits, rest = digits + _BASE64[rest & 31 | 32], rest >> 5
    return digits + _BASE64[rest]
