"""The one hash function behind every key."""

from hashlib import sha256

DIGEST_SIZE = 16


def digest(data: bytes | bytearray | memoryview) -> bytes:
    return sha256(data).digest()[:DIGEST_SIZE]
