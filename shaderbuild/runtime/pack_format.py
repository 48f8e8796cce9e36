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
