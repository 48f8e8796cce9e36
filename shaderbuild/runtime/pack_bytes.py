"""Takes a pack's bytes apart. All of it raises `ValueError` where they do not fit."""

from mmap import mmap
from zlib import crc32

from shaderbuild.runtime.pack_format import PAIR, U32


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def is_sealed(data: bytes) -> bool:
    """Whether the last four bytes are the checksum of the others."""
    return U32.pack(crc32(data[: -U32.size])) == data[-U32.size :]


def varint_at(data: bytes, at: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    for count, byte in enumerate(data[at : at + 5]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    raise ValueError("a number has no end")


def varints(data: bytes) -> list[int]:
    found, value, shift = [], 0, 0
    for byte in data:
        if byte < 128:
            found.append(value | byte << shift)
            value = shift = 0
        elif (shift := shift + 7) < 35:
            value |= (byte & 127) << shift - 7
        else:
            break
    require(not shift, "a number has no end")
    return found


class Cursor:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def finished(self) -> bool:
        return self._at == len(self._data)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        require(self._at <= len(self._data), "a table ends early")
        return self._data[start : self._at]

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)

    def u32(self) -> int:
        return int.from_bytes(self.take(U32.size), "little")

    def string(self) -> str:
        end = self._data.find(0, self._at)
        require(end >= 0, "a name has no end")
        return self.take(end + 1 - self._at)[:-1].decode()


class Body:
    """What follows the directory: records of one size, and then the data."""

    def __init__(self, mapped: mmap, start: int, record_count: int, record_size: int) -> None:
        self.record_count = record_count
        self._bytes = mapped
        self._records_at = start
        self._record_size = record_size
        self._data_at = start + record_count * record_size

    def record(self, index: int) -> bytes:
        """Without its checksum."""
        at = self._records_at + index * self._record_size
        record = self._bytes[at : at + self._record_size]
        require(is_sealed(record), "a record fails its checksum")
        return record[: -U32.size]

    def data(self, offset: int, size: int) -> bytes:
        at = self._data_at + offset
        require(at + size <= len(self._bytes), "a variant refers to bytes past the end")
        return self._bytes[at : at + size]

    def block(self, reference: int) -> bytes:
        at = self._data_at + reference - 1
        checksum, size = PAIR.unpack_from(self._bytes, at)
        sized = self._bytes[at + U32.size : at + PAIR.size + size]
        if crc32(sized) != checksum or len(sized) != U32.size + size:
            raise ValueError("a block fails its checksum")
        return sized[U32.size :]

    def copied(self, recipe: bytes, size: int) -> bytes:
        count, *numbers = varints(recipe)
        offsets, lengths, mapped, start = numbers[::2], numbers[1::2], self._bytes, self._data_at
        require(len(numbers) == 2 * count and all(lengths) and sum(lengths) == size, "pieces do not fit their size")
        content = b"".join([mapped[start + at : start + at + n] for at, n in zip(offsets, lengths, strict=True)])
        require(len(content) == size, "a variant refers to bytes past the end")
        return content
