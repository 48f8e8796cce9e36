"""Stands between a session and its cache, for builds that share results with other processes."""

import time
from collections.abc import Sequence

from shaderbuild.cache.journal import BLOB, MESSAGE, TRACE, Journal
from shaderbuild.compiler.query.store import Store

_FRESH_SECONDS = 0.0005


class Tap:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.journal: Journal | None = None
        self.messages: list[bytes] = []
        """Those that came through the journal."""
        self.addresses: set[bytes] | None = None
        """Those that were used, if anyone wants to know."""
        self._next_look = 0.0

    def traces(self, address: bytes) -> Sequence[bytes]:
        if self.addresses is not None:
            self.addresses.add(address)
        if self.journal and time.perf_counter() >= self._next_look:
            self.catch_up()
        return self.store.traces(address)

    def add_trace(self, address: bytes, trace: bytes) -> None:
        if self.addresses is not None:
            self.addresses.add(address)
        if self.journal:
            self.journal.write(TRACE, address, trace)
        self.store.add_trace(address, trace)

    def blob(self, digest: bytes) -> bytes | None:
        return self.store.blob(digest)

    def add_blob(self, digest: bytes, data: bytes) -> None:
        if self.journal:
            self.journal.write(BLOB, digest, data)
        self.store.add_blob(digest, data)

    def catch_up(self) -> None:
        for kind, key, data in self.journal.news() if self.journal else ():
            if kind == MESSAGE:
                self.messages.append(data)
            else:
                (self.store.add_trace if kind == TRACE else self.store.add_blob)(key, data)
        self._next_look = time.perf_counter() + _FRESH_SECONDS

    def take_addresses(self) -> list[bytes]:
        taken = list(self.addresses or ())
        if self.addresses:
            self.addresses.clear()
        return taken
