"""Swaps two files in one atomic step, where the system can.

Renaming over a file makes ext4 write the new one out and free the old one's blocks before it returns, which for
hundreds of outputs takes longer than the build. A swap does neither, and the old file can be removed later.

A watcher is told of a swap as two moves: the first file to the second's place, then the second to the first's.
"""

import os
import sys
from collections.abc import Callable
from functools import cache

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def exchange(watched: str, other: str) -> bool:
    """False if nothing was done, for whatever reason. The last that is heard of `watched` is that a file came there."""
    rename = _renameat2()
    if rename is None:
        return False
    return rename(_AT_FDCWD, os.fsencode(watched), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE) == 0


@cache
def _renameat2() -> Callable[[int, bytes, int, bytes, int], int] | None:
    if sys.platform != "linux":
        return None
    try:
        import ctypes

        return ctypes.CDLL(None).renameat2
    except (ImportError, OSError, AttributeError):
        return None
