"""Reads a pack, touching only the bytes of the variant that is asked for."""

import mmap
import os
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from zlib import crc32

from shaderbuild.runtime.axes import Axes, Value
from shaderbuild.runtime.errors import PackError
from shaderbuild.runtime.opening import once_replaced
from shaderbuild.runtime.pack_bytes import Body, Cursor, is_sealed, require
from shaderbuild.runtime.pack_counting import Combinations
from shaderbuild.runtime.pack_format import HEADER, HEADER_SIZE, MAGIC, NAME, TEST_SIZE, VERSION
from shaderbuild.runtime.pack_plans import PlannedPipeline
from shaderbuild.runtime.pack_records import RECORD_SIZE, RecordedPipeline

_RECORD_SIZES = {1: RECORD_SIZE, 2: TEST_SIZE}
_VALUE_READERS: Mapping[str, Callable[[str], Value]] = {"b": "true".__eq__, "i": int, "f": float, "s": str}


class Pack:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.axes: dict[str, Axes] = {}
        self._pipelines: dict[str, RecordedPipeline | PlannedPipeline] = {}
        with once_replaced(lambda: path.open("rb")) as file, self._reporting_damage():
            size = os.fstat(file.fileno()).st_size
            version, directory_size, record_count, checksum = self._read_header(file.read(HEADER_SIZE), size)
            directory = file.read(directory_size)
            require(crc32(directory) == checksum, "the list of pipelines fails its checksum")
            self._bytes = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ)
            body = Body(self._bytes, HEADER_SIZE + directory_size, record_count, _RECORD_SIZES[version])
            try:
                self._read_directory(Cursor(directory), version, body)
            except ValueError:
                self.close()
                raise

    def combinations(self, pipeline: str) -> Sequence[int] | Combinations:
        self._check_size()
        with self._reporting_damage():
            return self._pipelines[pipeline].combinations()

    def read(self, pipeline: str, combination: int) -> tuple[str, dict[str, bytes]] | None:
        """A variant's name and the bytes of its other parts, or None if it is excluded."""
        self._check_size()
        with self._reporting_damage():
            parts = self._pipelines[pipeline].parts(combination)
            return None if parts is None else (parts.pop(NAME, b"").decode(), parts)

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
        except (ValueError, IndexError, OverflowError, struct.error) as error:
            raise PackError(f"{self._path} is damaged: {error}") from None

    def _check_size(self) -> None:
        # Touching a mapping past the end of its file would kill the process.
        if self._bytes.size() < len(self._bytes):
            raise PackError(f"{self._path} was truncated after it was opened")

    def _read_header(self, header: bytes, size: int) -> tuple[int, int, int, int]:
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
        require(version > 0 and is_sealed(header), "the header fails its checksum")
        if size < stated_size:
            raise PackError(f"{self._path} is truncated: it has {size} of its {stated_size} bytes")
        require(size == stated_size, f"it has {size} bytes where its header says {stated_size}")
        tables = directory_size + record_count * _RECORD_SIZES[version]
        require(HEADER_SIZE + tables <= size, "its tables do not fit in it")
        return version, directory_size, record_count, checksum

    def _read_directory(self, cursor: Cursor, version: int, body: Body) -> None:
        while not cursor.finished:
            name, first, second = cursor.string(), cursor.u32(), cursor.u32()
            axes = {cursor.string(): _values(cursor) for _ in range(cursor.u32())}
            self.axes[name] = axes
            if version == 1:
                self._pipelines[name] = RecordedPipeline(body, first, second)
            else:
                self._pipelines[name] = PlannedPipeline(body, list(map(len, axes.values())), first, second)


def _values(cursor: Cursor) -> tuple[Value, ...]:
    texts = [cursor.string() for _ in range(cursor.u32())]
    require(bool(texts), "an axis has no values")
    require(all(text[:1] in _VALUE_READERS for text in texts), "a value has no type")
    return tuple([_VALUE_READERS[text[0]](text[1:]) for text in texts])
