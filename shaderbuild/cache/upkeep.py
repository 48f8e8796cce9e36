"""Looking after a cache from outside a build. Each function raises `CacheError` for a file that it cannot use."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from shaderbuild.cache import rows
from shaderbuild.cache.faults import CacheError, DamagedCache, as_cache_errors
from shaderbuild.cache.file import CacheFile


class Contents(NamedTuple):
    bytes: int
    """On disk, with the write-ahead log."""
    traces: int
    blobs: int

    @property
    def entries(self) -> int:
        return self.traces + self.blobs


class Outcome(NamedTuple):
    contents: Contents
    """Afterwards."""
    dropped: int = 0
    damage: str | None = None
    """What was wrong, and has been repaired."""


def stats(path: Path) -> Outcome:
    return _run(path, lambda file: Outcome(_contents(file)))


def collect(path: Path, max_bytes: int) -> Outcome:
    """Drops the least recently used entries down to a size, and gives back all free space."""

    def work(file: CacheFile) -> Outcome:
        connection = file.for_writing()
        connection.execute("VACUUM")  # First, so that no entry is dropped to pay for gaps.
        with rows.transaction(connection):
            dropped = rows.evict(connection, max_bytes)
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        return Outcome(_contents(file), dropped)

    return _run(path, work)


def verify(path: Path) -> Outcome:
    """Checks the file's structure and every entry, and drops what is damaged."""

    def work(file: CacheFile) -> Outcome:
        connection = file.for_reading()
        damaged = rows.find_damaged(connection) if connection else []
        if not damaged:
            return Outcome(_contents(file))
        try:
            writer = file.for_writing()
        except CacheError as fault:
            raise CacheError(f"it has damaged entries, and {fault}") from fault
        if writer is connection:  # Otherwise the file has been replaced meanwhile.
            rows.drop(writer, damaged)
        return Outcome(_contents(file), len(damaged), "a checksum did not match")

    return _run(path, work)


def _run(path: Path, work: Callable[[CacheFile], Outcome]) -> Outcome:
    nothing = Contents(0, 0, 0)
    with closing(CacheFile(path)) as file:
        try:
            with as_cache_errors():
                return Outcome(nothing) if file.for_reading() is None else work(file)
        except DamagedCache as fault:
            file.discard()
            return Outcome(nothing, damage=str(fault))


def _contents(file: CacheFile) -> Contents:
    connection = file.for_reading()
    traces, blobs = (rows.count(connection, table) if connection else 0 for table in rows.TABLES)
    return Contents(file.size() + file.size("-wal"), traces, blobs)
