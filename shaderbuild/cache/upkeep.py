"""Looking after a cache from outside a build. Each function raises `CacheError` for a file that it cannot use."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from shaderbuild.cache import rows
from shaderbuild.cache.faults import CacheError, DamagedCache, as_cache_errors
from shaderbuild.cache.file import CacheFile


class Outcome(NamedTuple):
    """The cache afterwards, and what was done to it."""

    size: int = 0
    """In bytes, with the write-ahead log."""
    entries: int = 0
    dropped: int = 0
    damage: str | None = None
    """What was wrong, and has been repaired."""


def stats(path: Path) -> Outcome:
    return _run(path, _measure)


def collect(path: Path, max_bytes: int) -> Outcome:
    """Drops the least recently used entries down to a size, and gives back all free space."""

    def work(file: CacheFile, _: sqlite3.Connection) -> Outcome:
        writer = file.for_writing()
        writer.execute("VACUUM")  # First, so that no entry is dropped to pay for gaps.
        with rows.transaction(writer):
            dropped = rows.evict(writer, max_bytes)
        writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        return _measure(file, writer)._replace(dropped=dropped)

    return _run(path, work)


def verify(path: Path) -> Outcome:
    """Checks the file's structure and every entry, and drops what is damaged."""

    def work(file: CacheFile, reader: sqlite3.Connection) -> Outcome:
        damaged = rows.find_damaged(reader)
        if not damaged:
            return _measure(file, reader)
        try:
            writer = file.for_writing()
        except CacheError as fault:
            raise CacheError(f"it has damaged entries, and {fault}") from fault
        if writer is reader:  # Otherwise the file has been replaced meanwhile.
            rows.drop(writer, damaged)
        return _measure(file, writer)._replace(dropped=len(damaged), damage="a checksum did not match")

    return _run(path, work)


def _run(path: Path, work: Callable[[CacheFile, sqlite3.Connection], Outcome]) -> Outcome:
    with closing(CacheFile(path)) as file:
        try:
            with as_cache_errors():
                reader = file.for_reading()
                return Outcome() if reader is None else work(file, reader)
        except DamagedCache as fault:
            file.discard()
            return Outcome(damage=str(fault))


def _measure(file: CacheFile, connection: sqlite3.Connection) -> Outcome:
    return Outcome(file.size() + file.size("-wal"), sum(rows.count(connection, table) for table in rows.TABLES))
