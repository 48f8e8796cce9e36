"""The cache as a file: opening it, making it, and replacing it, while other processes do the same."""

import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shaderbuild.cache import schema
from shaderbuild.cache.faults import CacheError, DamagedCache, NotACache, as_cache_errors

_SIDE_FILES = ("-wal", "-shm", "-journal")
_SQLITE_MAGIC = b"SQLite format 3\0"
_APPLICATION_ID_BYTES = slice(68, 72)
_CACHE_ENDINGS = (".db", ".sqlite", ".sqlite3", "cache")
_DEFAULT_FOLDER = ".shaderbuild"
_FOLDER_MARKS = {".gitignore": "*\n", "CACHEDIR.TAG": "Signature: 8a477f597d28d172789f06886806bc55\n"}


class CacheFile:
    """Its methods raise only `CacheError`."""

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.realpath(path))  # SQLite keeps its side files beside a link's target.
        self._connection: sqlite3.Connection | None = None
        self._opened: tuple[int, int] | None = None
        self._writable = False

    def for_reading(self) -> sqlite3.Connection | None:
        """None if there is no cache yet: making one is slow, and is left until there is something to write."""
        if self._connection is None and self._identity() is not None:
            with as_cache_errors(), _folder_lock(self.path.parent):
                self._open()
        return self._connection

    def for_writing(self) -> sqlite3.Connection:
        if not self._writable or self._identity() != self._opened:
            self.close()
        if self._connection is None:
            with as_cache_errors():
                _make_folder(self.path.parent)
                with _folder_lock(self.path.parent):
                    self._open()
                    if self._connection is None:
                        self._create()
        if self._connection is None:
            raise CacheError("it was removed as soon as it was made")
        if not self._writable:
            raise CacheError("it is read-only")
        return self._connection

    def discard(self) -> Path | None:
        """Removes the file after `DamagedCache`. If it may not have been a cache, says where it was moved."""
        self.close()
        with as_cache_errors(), _folder_lock(self.path.parent):
            if self._opened is None or self._identity() != self._opened:
                return None  # Another process has done it.
            with self.path.open("rb") as file:
                header = file.read(_APPLICATION_ID_BYTES.stop)
            kept = None
            if self._is_ours(header):
                self.path.unlink()
            else:
                kept = self.path.replace(f"{self.path}.damaged")
            self._remove_side_files()
            return kept

    def size(self, ending: str = "") -> int:
        """Of the file, or of the side file with that ending."""
        try:
            return os.stat(f"{self.path}{ending}").st_size
        except OSError:
            return 0

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _identity(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def _is_ours(self, header: bytes) -> bool:
        """False for junk under a cache's name. Raises for what is clearly somebody's file."""
        if header[_APPLICATION_ID_BYTES] == schema.APPLICATION_ID:
            return True
        if header.startswith(_SQLITE_MAGIC) and len(header) == _APPLICATION_ID_BYTES.stop:
            raise NotACache("it is some other database")
        if not self.path.name.lower().endswith(_CACHE_ENDINGS):
            raise NotACache("it is some other file")
        return False

    def _open(self) -> None:
        """Leaves no connection if the file is missing or empty."""
        self._opened = self._identity()
        if self._opened is None:
            return
        if not self.path.is_file():
            raise NotACache("it is a folder" if self.path.is_dir() else "it is not a regular file")
        if self.size() == 1:  # SQLite would take it for an empty database.
            raise DamagedCache("file is not a database")
        paths = (str(self.path.parent), *(f"{self.path}{ending}" for ending in ("", *_SIDE_FILES)))
        self._writable = all(os.access(path, os.W_OK) or not os.path.exists(path) for path in paths)
        # `immutable` needs no side files. Should the file change after all, the checksums show it.
        mode = "mode=rw" if self._writable else "immutable=1"
        connection = sqlite3.connect(
            f"{_uri(self.path)}?{mode}",
            uri=True,
            timeout=schema.BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            connection.text_factory = bytes  # One changed bit turns a blob into text that cannot be decoded.
            if not schema.is_current(connection):
                if not self._writable or connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
                    return
                schema.migrate(self.path)
            # Every row is verified, so a power cut can cost only time.
            connection.executescript("PRAGMA synchronous = OFF; PRAGMA secure_delete = OFF")
            self._connection = connection
        finally:
            if self._connection is None:
                connection.close()

    def _create(self) -> None:
        if not os.access(self.path if self._opened else self.path.parent, os.W_OK):
            raise CacheError("it is read-only" if self._opened else "its folder is read-only")
        if self.size() == 0:
            # Those of a deleted cache may still be in use, and must not be taken for the new one's.
            self._remove_side_files()
        schema.migrate(self.path)
        self._open()

    def _remove_side_files(self) -> None:
        for ending in _SIDE_FILES:
            with suppress(FileNotFoundError, PermissionError):  # Windows refuses while another process has it open.
                os.unlink(f"{self.path}{ending}")


def _uri(path: Path) -> str:
    """SQLite allows no host in a URI: a Windows share goes in the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


def _make_folder(folder: Path) -> None:
    if folder.is_dir():
        return
    folder.mkdir(parents=True, exist_ok=True)
    if folder.name == _DEFAULT_FOLDER:  # Any other may come to hold more than the cache.
        for name, text in _FOLDER_MARKS.items():
            (folder / name).write_text(text, encoding="ascii")


@contextmanager
def _folder_lock(folder: Path) -> Iterator[None]:
    """Keeps one process from removing files that another has just made, which SQLite's locks do not cover.

    Windows needs none, since open files cannot be removed there. Going without it risks only a damaged cache.
    """
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        deadline = time.monotonic() + schema.BUSY_SECONDS
        while time.monotonic() < deadline:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.005)
            except OSError:  # Some network file systems have no such locks.
                break
        yield
    finally:
        os.close(descriptor)
