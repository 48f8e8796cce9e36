"""The constants of the pack format, shared by its reader and its writer. docs/pack-format.md describes the bytes."""

from struct import Struct

MAGIC = b"\x89SBPK\r\n\x1a"
VERSION = 1

U32 = Struct("<I")
HEADER = Struct("<8s5I")
"""Magic, version, file size, directory size, record count and the directory's checksum. Its own checksum follows."""
HEADER_SIZE = HEADER.size + U32.size

PARTS = ("name", "wgsl", "spirv", "reflection")
ENTRY = Struct("<4I")
"""A part's recipe offset, recipe size, size and checksum."""
RECORD_SIZE = U32.size + len(PARTS) * ENTRY.size + U32.size
"""A combination, an entry for each part, and a checksum."""

RUN = Struct("<Q")
"""From the low bits up: the first stand-in (24), the first id (24) and a count (16)."""
STAND_IN = 0xFF00_0000
"""The top byte of a word that may stand in for a SPIR-V id."""
ID_MASK = 0xFF_FFFF
