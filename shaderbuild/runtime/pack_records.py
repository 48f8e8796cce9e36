"""A pipeline in a pack of version 1, which has a record for each variant."""

from bisect import bisect_left
from struct import Struct
from zlib import crc32

from shaderbuild.runtime.pack_bytes import Body, require
from shaderbuild.runtime.pack_format import NAME, U32

_PARTS = (NAME, "wgsl", "spirv", "reflection")
_ENTRY = Struct("<4I")
"""A part's recipe offset, recipe size, size and checksum."""
RECORD_SIZE = U32.size + len(_PARTS) * _ENTRY.size + U32.size
"""A combination, an entry for each part, and a checksum."""


class RecordedPipeline:
    def __init__(self, body: Body, first: int, count: int) -> None:
        require(first + count <= body.record_count, "a pipeline's variants lie outside the table")
        self._body = body
        self._records = range(first, first + count)

    def combinations(self) -> list[int]:
        return [self._combination(index) for index in self._records]

    def parts(self, combination: int) -> dict[str, bytes] | None:
        at = bisect_left(self._records, combination, key=self._combination)
        if at == len(self._records) or self._combination(self._records[at]) != combination:
            return None
        entries = _ENTRY.iter_unpack(self._body.record(self._records[at])[U32.size :])
        return {part: self._assemble(part, *entry) for part, entry in zip(_PARTS, entries, strict=True) if entry[1]}

    def _combination(self, index: int) -> int:
        return int.from_bytes(self._body.record(index)[: U32.size], "little")

    def _assemble(self, part: str, recipe_offset: int, recipe_size: int, size: int, checksum: int) -> bytes:
        recipe = self._body.data(recipe_offset, recipe_size)
        content = self._body.copied(recipe, size)
        require(crc32(content, crc32(recipe)) == checksum, f"a variant's {part} fails its checksum")
        return content
