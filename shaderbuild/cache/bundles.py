"""The two kinds of object in a team's cache. Both are plain data, and neither is believed until it is verified."""

import zlib
from collections.abc import Iterable, Iterator, Sequence

import msgspec

from shaderbuild.digest import DIGEST_SIZE, digest

BUNDLE_BYTES = 16 * 1024 * 1024
"""A bundle is closed once it holds this much."""
LARGEST_OBJECT = 256 * 1024 * 1024
"""Packed or not. One entry can be far larger than a bundle's usual size."""
INDEX_LENGTH = 64


class Damaged(Exception):
    pass


class Entry(msgspec.Struct, frozen=True, array_like=True):
    address: bytes
    trace: bytes
    blob: bytes | None
    """The value that the trace names."""

    @property
    def key(self) -> bytes:
        return digest(self.address + self.trace)


class Listed(msgspec.Struct, frozen=True, array_like=True):
    """A bundle, in an index."""

    digest: bytes
    size: int
    """Unpacked."""

    @property
    def name(self) -> str:
        return f"{self.digest.hex()}.bundle"


def bundled(entries: Iterable[Entry]) -> Iterator[tuple[Listed, bytes, list[Entry]]]:
    """Each bundle with its bytes, and the entries in it."""
    held: list[Entry] = []
    size = 0
    for entry in entries:
        held.append(entry)
        size += len(entry.trace) + len(entry.blob or b"")
        if size >= BUNDLE_BYTES:
            yield _bundle(held)
            held, size = [], 0
    if held:
        yield _bundle(held)


def _bundle(entries: list[Entry]) -> tuple[Listed, bytes, list[Entry]]:
    plain = msgspec.msgpack.encode(entries)
    data = zlib.compress(plain, 1)
    return Listed(digest(data), len(plain)), data, entries


def unbundled(listed: Listed, data: bytes) -> list[Entry]:
    if digest(data) != listed.digest:
        raise Damaged
    try:
        entries = msgspec.msgpack.decode(zlib.decompressobj().decompress(data, LARGEST_OBJECT), type=list[Entry])
    except (zlib.error, msgspec.DecodeError):
        raise Damaged from None
    if any(len(entry.address) != DIGEST_SIZE for entry in entries):  # Longer ones are for what only this machine knows.
        raise Damaged
    return entries


def index_bytes(bundles: Sequence[Listed]) -> bytes:
    data = msgspec.msgpack.encode(bundles[-INDEX_LENGTH:])
    return digest(data) + data


def read_index(data: bytes) -> list[Listed]:
    """Oldest first."""
    if digest(data[DIGEST_SIZE:]) != data[:DIGEST_SIZE]:
        raise Damaged
    try:
        return msgspec.msgpack.decode(data[DIGEST_SIZE:], type=list[Listed])[-INDEX_LENGTH:]
    except msgspec.DecodeError:
        raise Damaged from None
