"""What can be wrong with a cache, sorted by what is to be done about it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager


class CacheError(Exception):
    """The message is the cause alone, to follow a colon."""

    code = "cache_unusable"


class NewerCache(CacheError):
    code = "cache_newer"


class NotACache(CacheError):
    code = "cache_foreign"


class DamagedCache(CacheError):
    """The file is of no more use, and may be replaced."""

    code = "cache_damaged"


# Our statements are fixed and the right to write is checked first, so only a changed file gives these.
_DAMAGE = frozenset(
    {
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,
        sqlite3.SQLITE_CONSTRAINT,
        sqlite3.SQLITE_MISMATCH,
        sqlite3.SQLITE_TOOBIG,
    }
)
_EXACT_DAMAGE = frozenset({sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR_SHORT_READ})

RAW_FAULTS = (sqlite3.Error, OSError, UnicodeDecodeError)
"""The last comes from an SQLite message that quotes a damaged schema."""


def classify(error: Exception) -> CacheError:
    if isinstance(error, OSError):
        return CacheError(error.strerror or str(error))
    if isinstance(error, UnicodeDecodeError):
        return DamagedCache("malformed database schema")
    code = getattr(error, "sqlite_errorcode", 0)
    if code in _EXACT_DAMAGE or code & 0xFF in _DAMAGE:
        return DamagedCache(str(error))
    return CacheError(str(error))


@contextmanager
def as_cache_errors() -> Iterator[None]:
    try:
        yield
    except RAW_FAULTS as error:
        raise classify(error) from error
