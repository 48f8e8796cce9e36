"""The constants of the pack format, shared by its reader and its writer. docs/pack-format.md describes the bytes."""

from collections.abc import Iterable
from enum import IntEnum
from itertools import accumulate
from struct import Struct

MAGIC = b"\x89SBPK\r\n\x1a"
VERSION = 2

U32 = Struct("<I")
PAIR = Struct("<2I")
HEADER = Struct("<8s5I")
"""Magic, version, file size, directory size, record count and the directory's checksum. Its own checksum follows."""
HEADER_SIZE = HEADER.size + U32.size

TEST = Struct("<3I")
"""A bit of the variant, and where to go if it is 0 and if it is 1. A checksum follows."""
TEST_SIZE = TEST.size + U32.size
NOTHING = 0
FIRST_TEST = 0xFFFF_FFFF
"""References to tests count down from here, and those to blocks count up from 1."""
MENTION = Struct("<HI")
"""An item of a SPIR-V module, and the block that declares it."""

MOST_BITS = 4096
MOST_ITEMS = 1 << 16
"""The C reader keeps tables of these two sizes on its stack."""
SECTIONS = 16
NAME = "name"
"""The part that holds a variant's name."""
READABLE_LENGTH = 64


class Kind(IntEnum):
    """Of a plan."""

    BYTES = 0
    SPIRV = 1
    NAME = 2


def bits_for(values: int) -> int:
    return (values - 1).bit_length()


def first_bits(sizes: Iterable[int]) -> list[int]:
    """Where each axis starts among a variant's bits, and lastly the number of those."""
    return list(accumulate(map(bits_for, sizes), initial=0))
