"""The compiler's store for a long session. Nothing is written to the project, and half-typed code is soon forgotten."""

from collections.abc import Sequence

from shaderbuild.compiler.query.store import MemoryStore

_GENERATION_BYTES = 64 * 2**20
_MOST_TRACES = 64


class FadingStore:
    """Two generations: what was not asked for during a whole one is dropped."""

    def __init__(self) -> None:
        self._young, self._old = MemoryStore(), MemoryStore()
        self._size = 0

    def traces(self, address: bytes) -> Sequence[bytes]:
        if not self._young.traces(address):
            for trace in reversed(self._old.traces(address)[:_MOST_TRACES]):
                self._young.add_trace(address, trace)
                self._size += len(trace)
        return self._young.traces(address)[:_MOST_TRACES]

    def add_trace(self, address: bytes, trace: bytes) -> None:
        self._grow(len(trace))
        self._young.add_trace(address, trace)

    def blob(self, digest: bytes) -> bytes | None:
        return self._young.blob(digest) or self._old.blob(digest)

    def add_blob(self, digest: bytes, data: bytes) -> None:
        self._grow(len(data))
        self._young.add_blob(digest, data)

    def _grow(self, size: int) -> None:
        self._size += size
        if self._size > _GENERATION_BYTES:
            self._young, self._old, self._size = MemoryStore(), self._young, size
