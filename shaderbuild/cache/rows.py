"""The statements that work on many entries at once: adding, evicting and verifying."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from shaderbuild.cache.faults import DamagedCache
from shaderbuild.digest import DIGEST_SIZE, digest

TRACES_PER_ADDRESS = 64
TABLES = ("traces", "blobs")

_ROW_OVERHEAD = 80
"""About what a row's keys and index entry take."""


class Batch:
    """Entries in memory."""

    def __init__(self) -> None:
        self.traces: dict[bytes, list[bytes]] = {}
        """Newest first."""
        self.replaced: set[bytes] = set()
        """Addresses whose earlier traces are to be dropped."""
        self.blobs: dict[bytes, bytes] = {}
        self.size = 0

    def add_trace(self, address: bytes, trace: bytes) -> None:
        traces = self.traces.setdefault(address, [])
        if trace in traces:
            traces.remove(trace)
        else:
            self.size += len(trace) + _ROW_OVERHEAD
        traces.insert(0, trace)
        del traces[TRACES_PER_ADDRESS:]

    def clear_traces(self, address: bytes) -> None:
        self.size -= sum(len(trace) + _ROW_OVERHEAD for trace in self.traces.pop(address, ()))
        self.replaced.add(address)

    def add_blob(self, key: bytes, data: bytes) -> None:
        if key not in self.blobs:
            self.blobs[key] = data
            self.size += len(data) + _ROW_OVERHEAD

    def add_all(self, newer: "Batch") -> None:
        for address in newer.replaced:
            self.clear_traces(address)
        for address, traces in newer.traces.items():
            for trace in reversed(traces):
                self.add_trace(address, trace)
        for key, data in newer.blobs.items():
            self.add_blob(key, data)


def is_sound_trace(address: object, checksum: object, data: object) -> bool:
    return type(address) is bytes and type(data) is bytes and digest(address + data) == checksum


def is_sound_blob(key: object, data: object) -> bool:
    return type(data) is bytes and digest(data) == key


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """A deferred one would fail at once, without waiting, if another process wrote after its first read."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


def clock(connection: sqlite3.Connection) -> int:
    match connection.execute("SELECT bytes_added FROM clock").fetchall():
        case [(int(now),)] if 0 <= now < 2**62:
            return now
    raise DamagedCache("its clock is wrong")


def bytes_in_use(connection: sqlite3.Connection) -> int:
    """What the file's size will be after this transaction."""
    pages, free, page_size = (
        int(connection.execute(f"PRAGMA {name}").fetchone()[0])
        for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * page_size


def add(connection: sqlite3.Connection, batch: Batch) -> int:
    """Gives the clock's new time."""
    now = clock(connection) + batch.size
    connection.execute("UPDATE clock SET bytes_added = ?", (now,))
    connection.executemany(
        "INSERT INTO blobs (digest, used, data) VALUES (?, ?, ?) "
        "ON CONFLICT (digest) DO UPDATE SET used = excluded.used",
        [(key, now, data) for key, data in batch.blobs.items()],
    )
    connection.executemany("DELETE FROM traces WHERE address = ?", [(address,) for address in sorted(batch.replaced)])
    connection.executemany(
        "INSERT OR REPLACE INTO traces (address, checksum, used, data) VALUES (?, ?, ?, ?)",
        [
            (address, digest(address + trace), now, trace)
            for address, traces in batch.traces.items()
            for trace in reversed(traces)
        ],
    )
    crowded = [
        (address, TRACES_PER_ADDRESS)
        for address in batch.traces
        if connection.execute("SELECT count(*) FROM traces WHERE address = ?", (address,)).fetchone()[0]
        > TRACES_PER_ADDRESS
    ]
    connection.executemany(
        "DELETE FROM traces WHERE id IN (SELECT id FROM traces WHERE address = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
        crowded,
    )
    return now


def record_use(connection: sqlite3.Connection, table: str, ids: set[int], now: int) -> None:
    """A use comes just after whatever was last added."""
    connection.executemany(f"UPDATE {table} SET used = ? WHERE id = ?", [(now + 1, row) for row in sorted(ids)])


def evict(connection: sqlite3.Connection, goal: int) -> int:
    """Drops the least recently used entries until the file takes `goal` bytes or is empty. Gives their number."""
    by_age = connection.execute(
        "SELECT 0, id, ifnull(length(data), 0), used FROM traces UNION ALL "
        "SELECT 1, id, ifnull(length(data), 0), used FROM blobs ORDER BY used, id"
    ).fetchall()
    dropped = 0
    # Rows share pages, so what a deletion frees is known only afterwards.
    while dropped < len(by_age) and (excess := bytes_in_use(connection) - goal) > 0:
        doomed: tuple[list[tuple[int]], ...] = ([], [])
        while dropped < len(by_age) and excess > 0:
            table, row, size, _ = by_age[dropped]
            doomed[table].append((row,))
            excess -= 2 * (size + _ROW_OVERHEAD)
            dropped += 1
        for name, ids in zip(TABLES, doomed, strict=True):
            connection.executemany(f"DELETE FROM {name} WHERE id = ?", ids)
    return dropped


def newest(connection: sqlite3.Connection, most_bytes: int) -> Batch:
    """The sound entries that were used last, without the private ones."""
    batch = Batch()
    by_age = connection.execute(
        "SELECT 0, id, used FROM traces WHERE length(address) = ? UNION ALL "
        "SELECT 1, id, used FROM blobs ORDER BY used DESC, id DESC",
        (DIGEST_SIZE,),
    )
    for is_blob, row, _ in by_age.fetchall():
        if batch.size >= most_bytes:
            break
        query = "digest, data FROM blobs" if is_blob else "address, checksum, data FROM traces"
        for key, *rest, data in connection.execute(f"SELECT {query} WHERE id = ?", (row,)).fetchall():
            if is_blob and is_sound_blob(key, data):
                batch.add_blob(key, data)
            elif not is_blob and is_sound_trace(key, rest[0], data):
                batch.add_trace(key, data)
    return batch


def count(connection: sqlite3.Connection, table: str) -> int:
    return int(connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0])


def find_damaged(connection: sqlite3.Connection) -> list[tuple[str, int]]:
    """Verifies the whole file, and gives each bad row's table and id. Raises if the structure is damaged."""
    if connection.execute("PRAGMA integrity_check(1)").fetchone() != (b"ok",):
        raise DamagedCache("it fails SQLite's integrity check")
    clock(connection)
    traces = connection.execute("SELECT id, address, checksum, data FROM traces")
    damaged = [("traces", row) for row, *fields in traces if not is_sound_trace(*fields)]
    blobs = connection.execute("SELECT id, digest, data FROM blobs")
    return damaged + [("blobs", row) for row, *fields in blobs if not is_sound_blob(*fields)]


def drop(connection: sqlite3.Connection, doomed: list[tuple[str, int]]) -> None:
    with transaction(connection):
        for table, row in doomed:
            connection.execute(f"DELETE FROM {table} WHERE id = ?", (row,))
