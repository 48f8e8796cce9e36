"""Lets the processes of one build see each other's results at once. Each appends to a file that the others read."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import suppress

TRACE, BLOB, MESSAGE = range(3)
_HEAD = struct.Struct("<B16sI")


class Journal:
    """One process's view of all the files. The folder must be private: nothing in them is verified."""

    def __init__(self, folder: str, own: int, count: int) -> None:
        paths = [os.path.join(folder, f"journal-{number}") for number in range(count)]
        self._own = io.FileIO(paths[own], "a")
        self._others = {io.FileIO(path, "a+"): 0 for number, path in enumerate(paths) if number != own}
        """With how far each has been read."""

    def write(self, kind: int, key: bytes, data: bytes) -> None:
        """After a failure nothing more is written, so that a torn record is the last."""
        record = _HEAD.pack(kind, key, len(data)) + data
        try:
            is_whole = not self._own.closed and self._own.write(record) == len(record)
        except OSError:
            is_whole = False
        if not is_whole:
            self._own.close()

    def news(self) -> Iterator[tuple[int, bytes, bytes]]:
        """The whole records that the others have added."""
        for file, start in self._others.items():
            file.seek(start)
            data, at = file.readall(), 0
            while at + _HEAD.size <= len(data):
                kind, key, size = _HEAD.unpack_from(data, at)
                if at + _HEAD.size + size > len(data):
                    break
                at += _HEAD.size + size
                self._others[file] = start + at
                yield kind, key, data[at - size : at]

    def close(self) -> None:
        for file in (self._own, *self._others):
            with suppress(OSError):
                file.close()
