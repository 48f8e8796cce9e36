"""A team's cache: fetched into the local one before a build, and added to after it.

Entries travel in bundles, which are named by their digests and never change. An index for each compiler lists the
current ones. So a build makes a few requests, and a store needs only GET and PUT.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from shaderbuild import limits
from shaderbuild.cache import bundles
from shaderbuild.cache.bundles import Damaged, Entry, Listed
from shaderbuild.cache.remote import Remote, RemoteFault, shown
from shaderbuild.cache.store import SqliteStore, private_address
from shaderbuild.digest import DIGEST_SIZE, digest

_FRESH_SECONDS = 60.0
"""A process that builds again and again asks no more often than this."""
_SECONDS_AFTER_A_FAULT = 600.0
_KEPT_BUNDLES = 15
_KEPT_BYTES = 96 * 1024 * 1024
_LARGE_BUNDLE = 4 * 1024 * 1024
_AT_ONCE = 8
_INDEX_ATTEMPTS = 3
_WRITE_FACTOR = 3


@dataclass(frozen=True, slots=True)
class Shelf:
    url: str
    indexes: tuple[str, ...]
    """All are read, and the first is written."""
    is_written: bool


class TeamCache:
    """A fault gives one warning, and leaves the store alone until it is time to ask again."""

    def __init__(self, shelf: Shelf, local: SqliteStore, while_waiting: Callable[[], None]) -> None:
        self.shelf = shelf
        self.local = local
        self._while_waiting = while_waiting
        self._next_fetch = 0.0
        self._sound: list[Listed] | None = None
        """The bundles of the first index that we have. None while the store is out of use."""
        self._damaged: set[Listed] = set()
        self._last_fault: str | None = None
        self._warnings: list[tuple[str, str]] = []

    def fetch(self) -> None:
        if time.monotonic() < self._next_fetch:
            return
        is_first, self._next_fetch, self._sound = not self._next_fetch, time.monotonic() + _FRESH_SECONDS, None
        with self._exchange("read", 1) as remote:
            own, *others = [self._listed(data) for data in remote().get(self.shelf.indexes)]
            # A writer looks at them all once, so that it replaces any that has been damaged or has expired.
            again = own if is_first and self.shelf.is_written else ()
            wanted = [each for index in (*others, own) for each in index if each in again or not self._keys_of(each)]
            for at in range(0, len(wanted), _AT_ONCE):
                group = wanted[at : at + _AT_ONCE]
                for listed, data in zip(group, remote().get([each.name for each in group]), strict=True):
                    self._take_in(listed, data)
            self._sound = [each for each in own if each not in self._damaged]

    def share(self, entries: Iterable[Entry]) -> None:
        """Uploads those that the store lacks."""
        if self._sound is None:
            return
        used = {entry.key: entry for entry in entries}
        keys = {each: self._keys_of(each) for each in self._sound}
        if not used.keys() - set[bytes]().union(*keys.values()):
            return
        kept = _kept(self._sound, {each for each in keys if 2 * len(keys[each] & used.keys()) >= len(keys[each])})
        known, self._sound = {*self._sound, *self._damaged}, None
        missing = used.keys() - set[bytes]().union(*[keys[each] for each in kept])
        with self._exchange("write to", _WRITE_FACTOR) as remote:
            ours = []
            for listed, data, held in bundles.bundled(used[key] for key in sorted(missing)):
                remote().put(listed.name, data)
                self._remember(listed, held)
                ours.append(listed)
            self._damaged.difference_update(ours)
            self._publish(remote(), ours, known.difference(kept))
            self._sound = [*kept, *ours]

    def take_warnings(self) -> list[tuple[str, str]]:
        warnings, self._warnings = self._warnings[:1], []
        return warnings

    def _publish(self, remote: Remote, ours: Sequence[Listed], dropped: set[Listed]) -> None:
        """Two writers can each miss the other's change, so each looks again. One that is lost costs only time."""
        for attempt in range(_INDEX_ATTEMPTS):
            listed = self._listed(remote.get(self.shelf.indexes[:1])[0])
            if attempt and set(ours) <= set(listed):
                return
            others = [each for each in listed if each not in dropped and each not in ours]
            remote.put(self.shelf.indexes[0], bundles.index_bytes([*others, *ours]))

    @contextlib.contextmanager
    def _exchange(self, verb: str, factor: int) -> Iterator[Callable[[], Remote]]:
        opened: list[Remote] = []

        def remote() -> Remote:
            if not opened:
                seconds, url = _seconds() * factor, self.shelf.url
                opened.append(Remote(url, seconds, self._while_waiting, may_create=self.shelf.is_written))
            return opened[0]

        try:
            yield remote
        except RemoteFault as fault:
            self._next_fetch = time.monotonic() + _SECONDS_AFTER_A_FAULT
            self._warn("remote_cache_unusable", f"cannot {verb} the team cache {shown(self.shelf.url)}: {fault}")

    def _listed(self, index: bytes | None) -> list[Listed]:
        try:
            return [] if index is None else bundles.read_index(index)
        except Damaged:
            self._warn_of_damage()
            return []

    def _take_in(self, listed: Listed, data: bytes | None) -> None:
        try:
            entries = bundles.unbundled(listed, data or b"")
        except Damaged:
            self._damaged.add(listed)
            self._warn_of_damage()
            return
        for entry in entries:
            if entry.blob is not None:
                self.local.add_blob(digest(entry.blob), entry.blob)
            self.local.add_trace(entry.address, entry.trace)
        self._remember(listed, entries)

    def _remember(self, listed: Listed, entries: Iterable[Entry]) -> None:
        self.local.replace_trace(private_address(b"bundle" + listed.digest), b"".join([each.key for each in entries]))

    def _keys_of(self, listed: Listed) -> set[bytes]:
        """Of its entries. Empty if it has not been fetched."""
        keys = b"".join(self.local.traces(private_address(b"bundle" + listed.digest))[:1])
        return {keys[at : at + DIGEST_SIZE] for at in range(0, len(keys), DIGEST_SIZE)}

    def _warn_of_damage(self) -> None:
        message = f"the team cache {shown(self.shelf.url)} has damaged or missing entries, which were passed over"
        self._warn("remote_cache_damaged", message)

    def _warn(self, code: str, message: str) -> None:
        if message != self._last_fault:
            self._last_fault = message
            self._warnings.append((code, message))


def _kept(listed: Sequence[Listed], in_use: set[Listed]) -> list[Listed]:
    """The newest, so that a fresh checkout has a bounded download, and any that it would cost much to upload again."""
    pinned = {each for each in in_use if each.size >= _LARGE_BUNDLE}
    newest = [each for each in reversed(listed) if each not in pinned][:_KEPT_BUNDLES]
    totals = accumulate(each.size for each in newest)
    kept = pinned.union(each for each, total in zip(newest, totals, strict=True) if total <= _KEPT_BYTES)
    return [each for each in listed if each in kept]


def _seconds() -> float:
    with contextlib.suppress(ValueError):
        if 0 < (given := float(os.environ.get("SHADERBUILD_REMOTE_SECONDS", ""))) < 1e6:
            return given
    return limits.REMOTE_SECONDS
