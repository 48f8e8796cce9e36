"""A lock between processes that the system releases if its holder dies."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator

_RETRY_SECONDS = 0.01


@contextlib.contextmanager
def locked(path: str, while_waiting: Callable[[], None]) -> Iterator[None]:
    """Hold a lock file, and leave none behind. Where none can be had, go on without: the folder is read-only or
    cannot lock, and a write will say so if it fails."""
    descriptor = None
    with contextlib.suppress(OSError):
        while (descriptor := _try_to_lock(path)) is None:
            while_waiting()
            time.sleep(_RETRY_SECONDS)
    try:
        yield
    finally:
        if descriptor is not None:
            _release(path, descriptor)


def _try_to_lock(path: str) -> int | None:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    held = False
    try:
        with contextlib.suppress(FileNotFoundError):
            # The holder before us removes the file, and a lock on a removed file keeps nobody out.
            held = _take(descriptor) and os.path.samestat(os.fstat(descriptor), os.stat(path))
    finally:
        if not held:
            os.close(descriptor)
    return descriptor if held else None


if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def _release(path: str, descriptor: int) -> None:
        os.close(descriptor)
        with contextlib.suppress(OSError):  # Refused if the next holder has opened it.
            os.unlink(path)

else:
    import fcntl

    def _take(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _release(path: str, descriptor: int) -> None:
        with contextlib.suppress(OSError):
            os.unlink(path)
        os.close(descriptor)
