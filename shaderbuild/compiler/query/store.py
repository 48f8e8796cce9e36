"""What the query engine needs from a cache."""

from collections.abc import Sequence
from typing import Protocol


class Store(Protocol):
    """Holds opaque bytes, and may forget any of them. What it returns is exactly what it was given.

    What was added is found at once, before it is written out.
    """

    def traces(self, address: bytes) -> Sequence[bytes]:
        """The records filed under a digest, newest first: each says what one computation read and gave."""

    def add_trace(self, address: bytes, trace: bytes) -> None: ...

    def blob(self, digest: bytes) -> bytes | None:
        """The bytes whose digest this is."""

    def add_blob(self, digest: bytes, data: bytes) -> None: ...


class MemoryStore:
    """A store that lasts as long as the object."""

    def __init__(self) -> None:
        self._traces: dict[bytes, list[bytes]] = {}
        self._blobs: dict[bytes, bytes] = {}

    def traces(self, address: bytes) -> Sequence[bytes]:
        return self._traces.get(address, ())

    def add_trace(self, address: bytes, trace: bytes) -> None:
        self._traces[address] = [trace, *(other for other in self.traces(address) if other != trace)]

    def blob(self, digest: bytes) -> bytes | None:
        return self._blobs.get(digest)

    def add_blob(self, digest: bytes, data: bytes) -> None:
        self._blobs[digest] = data
