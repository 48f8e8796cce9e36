"""The query engine's store, kept in SQLite."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from shaderbuild.cache import rows
from shaderbuild.cache.faults import RAW_FAULTS, CacheError, DamagedCache, as_cache_errors, classify
from shaderbuild.cache.file import CacheFile
from shaderbuild.cache.schema import BUSY_SECONDS
from shaderbuild.digest import digest as digest_of

DEFAULT_MAX_BYTES = 512 * 1024 * 1024

_BUFFER_BYTES = 16 * 1024 * 1024
"""More than this is written without waiting for `flush`."""
_MEMORY_BYTES = 64 * 1024 * 1024
"""Kept of what could not be written."""
_LOG_BYTES = 4 * 1024 * 1024
"""The write-ahead log is emptied at this size."""
_RECENT_SHARE = 16
"""A use is recorded only if this share of the file was added since the last, so most builds record none."""


def private_address(subject: bytes) -> bytes:
    """For what holds only on this machine. It is longer than any other, so it is never sent or taken from elsewhere."""
    return b"!" + digest_of(subject)


class SqliteStore:
    """Shares a file with other processes. A bad cache never raises: it gives a warning, and misses.

    Any thread may call it, one at a time.
    """

    def __init__(self, path: Path, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self._file = CacheFile(path)
        self.name = str(path)
        self._max_bytes = max_bytes
        self._pending = rows.Batch()
        self._unwritten = rows.Batch()
        self._used: dict[str, set[int]] = {table: set() for table in rows.TABLES}
        self._reader: sqlite3.Connection | None = None
        self._tried_to_open = False
        self._is_written = True
        self._recent = 0
        """An entry used since this time on the cache's clock needs no new record of use."""
        self._warnings: list[tuple[str, str]] = []
        self._reported: set[str] = set()
        """Codes of the faults that have been warned of since the last good write."""

    def traces(self, address: bytes) -> Sequence[bytes]:
        found: list[bytes] = []
        for batch in (self._pending, self._unwritten):
            found += batch.traces.get(address, ())
            if address in batch.replaced:
                break
        else:
            if not found:
                return self._stored_traces(address)
            found += self._stored_traces(address)
        return list(dict.fromkeys(found))[: rows.TRACES_PER_ADDRESS]

    def add_trace(self, address: bytes, trace: bytes) -> None:
        """Adding one that is already there makes it the newest, and so the last to be dropped."""
        self._pending.add_trace(address, trace)
        if self._pending.size > _BUFFER_BYTES:
            self.flush()

    def replace_trace(self, address: bytes, trace: bytes) -> None:
        """Makes this the only trace at its address."""
        self._pending.clear_traces(address)
        self.add_trace(address, trace)

    def blob(self, digest: bytes) -> bytes | None:
        for batch in (self._pending, self._unwritten):
            if digest in batch.blobs:
                return batch.blobs[digest]
        for row, used, data in self._select("SELECT id, used, data FROM blobs WHERE digest = ?", digest):
            if rows.is_sound_blob(digest, data):
                self._note_use("blobs", row, used)
                return bytes(data)
            self._drop_damaged()
        return None

    def add_blob(self, digest: bytes, data: bytes) -> None:
        self._pending.add_blob(digest, data)
        if self._pending.size > _BUFFER_BYTES:
            self.flush()

    @property
    def unflushed_bytes(self) -> int:
        return self._pending.size

    def add_all(self, batch: rows.Batch) -> None:
        self._pending.add_all(batch)
        if self._pending.size > _BUFFER_BYTES:
            self.flush()

    def newest(self, most_bytes: int) -> rows.Batch:
        """Empty if the file cannot be read."""
        self.flush()
        with suppress(CacheError, *RAW_FAULTS):
            if connection := self._file.for_reading():
                return rows.newest(connection, most_bytes)
        return rows.Batch()

    def flush(self) -> None:
        """Writes what was added, records what was used and evicts, in one transaction."""
        if not self._is_written:
            self._keep_unwritten(self._pending)
            self._pending = rows.Batch()
        elif self._pending.size:
            self._write_pending()
        elif self._reader is not None and any(self._used.values()):
            self._record_use_if_free(self._reader)
        self._forget_use()
        self._tried_to_open = self._reader is not None  # Another process may make the file before the next build.

    def close(self) -> None:
        self.flush()
        self.disconnect()

    def keep_in_memory(self) -> None:
        """For a worker, whose results the build's own process writes."""
        self._is_written = False

    def disconnect(self) -> None:
        """The file is opened again when it is next needed."""
        self._forget_use()
        self._file.close()
        self._reader = None
        self._tried_to_open = False

    def take_warnings(self) -> list[tuple[str, str]]:
        """Each is a code and a message. A fault that lasts is given once."""
        warnings, self._warnings = self._warnings, []
        return warnings

    def _stored_traces(self, address: bytes) -> list[bytes]:
        found = self._select("SELECT id, used, checksum, data FROM traces WHERE address = ?", address)
        for row, used, checksum, data in found:
            if not rows.is_sound_trace(address, checksum, data):
                self._drop_damaged()
                return []
            self._note_use("traces", row, used)
        return [data for *_, data in sorted(found, key=_row_id, reverse=True)]

    def _select(self, query: str, key: bytes) -> list[Any]:
        try:
            if not self._tried_to_open:
                self._tried_to_open = True
                self._read_from(self._file.for_reading())
            return self._reader.execute(query, (key,)).fetchall() if self._reader else []
        except RAW_FAULTS as error:
            self._recover(classify(error))
        except CacheError as fault:
            self._recover(fault)
        return []

    def _read_from(self, connection: sqlite3.Connection | None) -> None:
        self._reader = connection
        if connection is not None:
            self._recent = rows.clock(connection) - rows.bytes_in_use(connection) // _RECENT_SHARE

    def _note_use(self, table: str, row: int, used: object) -> None:
        if not isinstance(used, int) or used < self._recent:
            self._used[table].add(row)

    def _forget_use(self) -> None:
        for ids in self._used.values():
            ids.clear()

    def _record_use(self, connection: sqlite3.Connection, now: int) -> None:
        for table, ids in self._used.items():
            if ids:
                rows.record_use(connection, table, ids, now)

    def _record_use_if_free(self, connection: sqlite3.Connection) -> None:
        """A build with nothing to add neither waits for another writer nor complains of a read-only cache."""
        try:
            connection.execute("PRAGMA busy_timeout = 0")
            try:
                with rows.transaction(connection):
                    self._record_use(connection, rows.clock(connection))
                self._limit_log(connection)
            finally:
                connection.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000:.0f}")
        except (CacheError, *RAW_FAULTS):
            return

    def _write_pending(self) -> None:
        batch, self._pending = self._pending, rows.Batch()
        for _ in range(2):  # The second time into the file that replaces a damaged one.
            try:
                with as_cache_errors():
                    self._write(batch)
                return
            except CacheError as fault:
                if not self._recover(fault):
                    break
        self._keep_unwritten(batch)

    def _keep_unwritten(self, batch: rows.Batch) -> None:
        if self._unwritten.size + batch.size > _MEMORY_BYTES:
            self._unwritten = rows.Batch()
        self._unwritten.add_all(batch)

    def _write(self, batch: rows.Batch) -> None:
        connection = self._file.for_writing()
        if connection is not self._reader:
            self._forget_use()  # Those rows were another file's.
        room = self._max_bytes - self._log_bytes()
        with rows.transaction(connection):
            self._record_use(connection, rows.add(connection, batch))
            if rows.bytes_in_use(connection) > room:
                rows.evict(connection, room * 3 // 4)  # It reads the whole file, so make room for many builds.
        self._limit_log(connection)
        self._read_from(connection)
        self._reported = {code for code, _ in self._warnings}

    def _log_bytes(self) -> int:
        return min(_LOG_BYTES, self._max_bytes // 8)

    def _limit_log(self, connection: sqlite3.Connection) -> None:
        if self._file.size("-wal") > self._log_bytes() or self._file.size() > self._max_bytes - self._log_bytes():
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def _drop_damaged(self) -> None:
        """Looks at every entry, since damage is seldom alone and should be reported once."""
        self._forget_use()
        try:
            with as_cache_errors():
                connection = self._file.for_writing()
                rows.drop(connection, rows.find_damaged(connection))
                self._read_from(connection)
        except CacheError as fault:
            self._recover(fault)
            self._reader = None
        else:
            self._warn(DamagedCache.code, f"the cache {self.name} had damaged entries, which were dropped")

    def _recover(self, fault: CacheError) -> bool:
        """Warns, and says whether the way is now clear for a new file."""
        self._forget_use()
        self._file.close()
        self._reader = None
        if isinstance(fault, DamagedCache):
            try:
                kept = self._file.discard()
            except CacheError as obstacle:
                fault = obstacle
            else:
                note = f"; the old file is now {kept.name}" if kept else ""
                self._warn(fault.code, f"the cache {self.name} was damaged ({fault}) and was started afresh{note}")
                return True
        self._warn(fault.code, f"cannot use the cache {self.name}: {fault}; results are kept in memory only")
        return False

    def _warn(self, code: str, message: str) -> None:
        if code not in self._reported:
            self._reported.add(code)
            self._warnings.append((code, message))


def _row_id(row: tuple[object, ...]) -> int:
    return row[0] if isinstance(row[0], int) else 0
