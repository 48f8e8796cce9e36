"""Reads a pack, touching only the bytes of the variant that is asked for."""

import mmap
import os
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from pathlib import Path
from zlib import crc32

from shaderbuild.runtime.axes import Axes, Value
from shaderbuild.runtime.errors import PackError
from shaderbuild.runtime.pack_format import ENTRY, HEADER, HEADER_SIZE, MAGIC, PARTS, RECORD_SIZE, U32, VERSION

_VALUE_READERS: Mapping[str, Callable[[str], Value]] = {"b": "true".__eq__, "i": int, "f": float, "s": str}


class Pack:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            header = file.read(HEADER_SIZE)
            with self._reporting_damage():
                directory_size, record_count, checksum = self._read_header(header, size)
                directory = file.read(directory_size)
                _require(crc32(directory) == checksum, "the list of pipelines fails its checksum")
                self.axes, self._records = _read_directory(directory, record_count)
            self._bytes = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ)
        self._records_at = HEADER_SIZE + directory_size
        self._data_at = self._records_at + record_count * RECORD_SIZE

    def combinations(self, pipeline: str) -> list[int]:
        self._check_size()
        with self._reporting_damage():
            return [self._combination(index) for index in self._records[pipeline]]

    def read(self, pipeline: str, combination: int) -> tuple[str, dict[str, bytes]] | None:
        """A variant's name and its bytes by target, or None if it is excluded."""
        self._check_size()
        records = self._records[pipeline]
        with self._reporting_damage():
            at = bisect_left(records, combination, key=self._combination)
            if at == len(records) or self._combination(records[at]) != combination:
                return None
            entries = ENTRY.iter_unpack(self._record(records[at])[U32.size : -U32.size])
            parts = {part: self._assemble(part, *entry) for part, entry in zip(PARTS, entries, strict=True) if entry[1]}
            return parts.pop("name", b"").decode(), parts

    def changed(self) -> list[tuple[str, int]]:
        return []

    def refresh(self) -> None:
        """An open pack stays as it was, also when its file is replaced."""

    def close(self) -> None:
        self._bytes.close()

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except PackError:
            raise
        except ValueError as error:
            raise PackError(f"{self._path} is damaged: {error}") from None

    def _check_size(self) -> None:
        # Touching a mapping past the end of its file would kill the process.
        if self._bytes.size() < len(self._bytes):
            raise PackError(f"{self._path} was truncated after it was opened")

    def _read_header(self, header: bytes, size: int) -> tuple[int, int, int]:
        if not MAGIC.startswith(header[: len(MAGIC)]):
            raise PackError(f"{self._path} is not a shader pack, or its first bytes are damaged")
        if len(header) < HEADER_SIZE:
            raise PackError(f"{self._path} is truncated: it has {size} bytes, too few for a pack's header")
        _, version, stated_size, directory_size, record_count, checksum = HEADER.unpack_from(header)
        if version > VERSION:
            raise PackError(
                f"{self._path} has pack format version {version}, newer than the version {VERSION} "
                "that this shaderbuild reads: upgrade shaderbuild, or pack again"
            )
        _require(version > 0 and _is_sealed(header), "the header fails its checksum")
        if size < stated_size:
            raise PackError(f"{self._path} is truncated: it has {size} of its {stated_size} bytes")
        _require(size == stated_size, f"it has {size} bytes where its header says {stated_size}")
        _require(HEADER_SIZE + directory_size + record_count * RECORD_SIZE <= size, "its tables do not fit in it")
        return directory_size, record_count, checksum

    def _record(self, index: int) -> bytes:
        at = self._records_at + index * RECORD_SIZE
        record = self._bytes[at : at + RECORD_SIZE]
        _require(_is_sealed(record), "a variant's record fails its checksum")
        return record

    def _combination(self, index: int) -> int:
        return int.from_bytes(self._record(index)[: U32.size], "little")

    def _data(self, offset: int, size: int) -> bytes:
        at = self._data_at + offset
        _require(at + size <= len(self._bytes), "a variant refers to bytes past the end")
        return self._bytes[at : at + size]

    def _assemble(self, part: str, recipe_offset: int, recipe_size: int, size: int, checksum: int) -> bytes:
        recipe = self._data(recipe_offset, recipe_size)
        cursor = _Cursor(recipe)
        pieces, filled = [], 0
        for _ in range(cursor.varint()):
            offset, length = cursor.varint(), cursor.varint()
            filled += length
            _require(length > 0 and filled <= size, "a variant's pieces do not fit its size")
            pieces.append(self._data(offset, length))
        _require(filled == size and cursor.finished, "a variant's pieces do not fit its size")
        content = b"".join(pieces)
        _require(crc32(content, crc32(recipe)) == checksum, f"a variant's {part} fails its checksum")
        return content


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def finished(self) -> bool:
        return self._at == len(self._data)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        _require(self._at <= len(self._data), "a table ends early")
        return self._data[start : self._at]

    def u32(self) -> int:
        return int.from_bytes(self.take(U32.size), "little")

    def varint(self) -> int:
        value = shift = 0
        for byte in self._data[self._at : self._at + 5]:
            value |= (byte & 127) << shift
            shift += 7
            if byte < 128:
                self._at += shift // 7
                return value
        raise ValueError("a number has no end")

    def string(self) -> str:
        end = self._data.find(0, self._at)
        _require(end >= 0, "a name has no end")
        return self.take(end + 1 - self._at)[:-1].decode()

    def value(self) -> Value:
        text = self.string()
        _require(text[:1] in _VALUE_READERS, "a value has no type")
        return _VALUE_READERS[text[0]](text[1:])


def _read_directory(directory: bytes, record_count: int) -> tuple[dict[str, Axes], dict[str, range]]:
    cursor = _Cursor(directory)
    axes: dict[str, Axes] = {}
    records = {}
    while not cursor.finished:
        name, first, count = cursor.string(), cursor.u32(), cursor.u32()
        _require(first + count <= record_count, "a pipeline's variants lie outside the table")
        records[name] = range(first, first + count)
        axes[name] = {cursor.string(): tuple(cursor.value() for _ in range(cursor.u32())) for _ in range(cursor.u32())}
        _require(prod(map(len, axes[name].values())) > 0, "an axis has no values")
    return axes, records


def _is_sealed(data: bytes) -> bool:
    """Whether the last four bytes are the checksum of the others."""
    return U32.pack(crc32(data[: -U32.size])) == data[-U32.size :]


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
