"""Makes a pack from variants given one at a time, keeping only the bytes that no earlier variant had."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from zlib import crc32

from shaderbuild.publish.pack_chunks import CUTTERS
from shaderbuild.runtime.axes import Axes, Value, combination_of
from shaderbuild.runtime.pack_format import ENTRY, HEADER, HEADER_SIZE, MAGIC, PARTS, U32, VERSION

_LARGEST = 0xFFFF_FFFF


class UnpackableError(Exception):
    """The format cannot hold what it was given."""


@dataclass(slots=True)
class _Pipeline:
    axes: Axes
    records: dict[int, bytes] = field(default_factory=dict)


class PackWriter:
    """The same variants in the same order give the same bytes."""

    def __init__(self) -> None:
        self._pipelines: dict[str, _Pipeline] = {}
        self._data = bytearray()
        self._offsets: dict[bytes, int] = {}

    def add(
        self, pipeline: str, axes: Axes, name: str, select: Mapping[str, Value], targets: Mapping[str, bytes]
    ) -> None:
        parts = {"name": name.encode(), **targets}
        combination = combination_of(pipeline, axes, select)
        if combination > _LARGEST:
            raise UnpackableError(f"pipeline `{pipeline}` has more than {_LARGEST + 1} combinations of values")
        entries = (self._entry(part, parts[part]) if part in parts else bytes(ENTRY.size) for part in PARTS)
        record = _sealed(U32.pack(combination) + b"".join(entries))
        self._pipelines.setdefault(pipeline, _Pipeline(axes)).records[combination] = record

    def finish(self) -> bytes:
        directory = bytearray()
        records: list[bytes] = []
        for name, pipeline in self._pipelines.items():
            directory += _string(name) + b"".join(map(U32.pack, (len(records), len(pipeline.records))))
            directory += U32.pack(len(pipeline.axes))
            for axis, values in pipeline.axes.items():
                directory += _string(axis) + U32.pack(len(values)) + b"".join(map(_value, values))
            records += (record for _, record in sorted(pipeline.records.items()))
        size = _checked_size(HEADER_SIZE + len(directory) + sum(map(len, records)) + len(self._data))
        header = _sealed(HEADER.pack(MAGIC, VERSION, size, len(directory), len(records), crc32(directory)))
        return b"".join([header, directory, *records, self._data])

    def _entry(self, part: str, content: bytes) -> bytes:
        pieces = self._pieces(CUTTERS[part](content))
        recipe = b"".join(map(_varint, [len(pieces) // 2, *pieces]))
        return ENTRY.pack(self._store(recipe), len(recipe), len(content), crc32(content, crc32(recipe)))

    def _pieces(self, chunks: Iterable[bytes]) -> list[int]:
        """Offsets and lengths, alternating. Chunks that follow one another in the data make one piece."""
        pieces: list[int] = []
        end = -1
        for chunk in filter(None, chunks):
            offset = end if pieces and self._data.startswith(chunk, end) else self._store(chunk)
            if offset != end:
                pieces += (offset, 0)
            pieces[-1] += len(chunk)
            end = offset + len(chunk)
        return pieces

    def _store(self, chunk: bytes) -> int:
        offset = self._offsets.get(chunk)
        if offset is None:
            offset = self._offsets[chunk] = _checked_size(len(self._data))
            self._data += chunk
        return offset


def _checked_size(size: int) -> int:
    if size > _LARGEST:
        raise UnpackableError("a pack holds at most 4 GiB: pack fewer pipelines or targets in each")
    return size


def _sealed(data: bytes) -> bytes:
    return data + U32.pack(crc32(data))


def _string(text: str) -> bytes:
    if "\0" in text:
        raise UnpackableError(f"a pack cannot hold {text!r}, which has a NUL character")
    return text.encode() + b"\0"


def _value(value: Value) -> bytes:
    if isinstance(value, bool):
        return _string("btrue" if value else "bfalse")
    return _string(("s" if isinstance(value, str) else "i" if isinstance(value, int) else "f") + str(value))


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 127:
        encoded.append(number & 127 | 128)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)
