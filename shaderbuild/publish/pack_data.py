"""The tests and the data of a pack, each thing stored once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from zlib import crc32

from shaderbuild.compiler.cases import Passage
from shaderbuild.runtime.pack_format import FIRST_TEST, PAIR, TEST, TEST_SIZE, U32

_LARGEST = 0xFFFF_FFFF
_SHORTEST_SHARED = 24
"""Copying fewer bytes from elsewhere saves less than the two pieces that it adds to a recipe."""


class UnpackableError(Exception):
    """The format cannot hold what it was given."""


class Data:
    def __init__(self) -> None:
        self.tests: list[bytes] = []
        self.bytes = bytearray()
        self._tests: dict[tuple[int, int, int], int] = {}
        self._blocks: dict[bytes, int] = {}
        self._chunks: dict[bytes, int] = {}

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """After an exception, it is as if nothing had been added."""
        tables: tuple[dict[Any, int], ...] = (self._tests, self._blocks, self._chunks)
        tests, size, counts = len(self.tests), len(self.bytes), list(map(len, tables))
        try:
            yield
        except BaseException:
            del self.tests[tests:], self.bytes[size:]
            for table, count in zip(tables, counts, strict=True):
                while len(table) > count:
                    table.popitem()
            raise

    def test(self, bit: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (bit, low, high) not in self._tests:
            self._tests[bit, low, high] = FIRST_TEST - len(self.tests)
            self.tests.append(sealed(TEST.pack(bit, low, high)))
        return self._tests[bit, low, high]

    def block(self, content: bytes) -> int:
        if content not in self._blocks:
            sized = U32.pack(len(content)) + content
            self._blocks[content] = 1 + self._append(U32.pack(crc32(sized)) + sized)
        return self._blocks[content]

    def piece(self, passage: Passage) -> int:
        """Text shares its lines with other text. Anything else is shared only as a whole."""
        content, lead, opens = passage
        copies: list[int] = []
        end = -1
        for chunk in [content] if b"\0" in content else content.splitlines(keepends=True):
            if copies and self.bytes.startswith(chunk, end):
                offset = end
            elif chunk in self._chunks and not (end == len(self.bytes) and len(chunk) < _SHORTEST_SHARED):
                offset = self._chunks[chunk]
            else:
                offset = self._append(chunk)
                self._chunks.setdefault(chunk, offset)
            if offset != end:
                copies += (offset, 0)
            copies[-1] += len(chunk)
            end = offset + len(chunk)
        head = PAIR.pack(len(content), crc32(content)) + bytes([2 * len(lead) + opens]) + lead
        return self.block(head + varints([len(copies) // 2, *copies]))

    def _append(self, content: bytes) -> int:
        checked_size(len(self.bytes) + len(content) + TEST_SIZE * len(self.tests))
        self.bytes += content
        return len(self.bytes) - len(content)


def checked_size(size: int) -> int:
    if size > _LARGEST:
        raise UnpackableError("a pack holds at most 4 GiB: pack fewer pipelines or targets in each")
    return size


def sealed(data: bytes) -> bytes:
    return data + U32.pack(crc32(data))


def u32s(numbers: Iterable[int]) -> bytes:
    return b"".join(map(U32.pack, numbers))


def string(text: str) -> bytes:
    if "\0" in text:
        raise UnpackableError(f"a pack cannot hold {text!r}, which has a NUL character")
    return text.encode() + b"\0"


def varints(numbers: Iterable[int]) -> bytes:
    encoded = bytearray()
    for number in numbers:
        left = number
        while left > 127:
            encoded.append(left & 127 | 128)
            left >>= 7
        encoded.append(left)
    return bytes(encoded)
