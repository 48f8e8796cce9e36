"""Opens files that a build may be replacing."""

import contextlib
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_PAUSES = (0.001, 0.005, 0.02, 0.05, 0.1, 0.3, 0.5, 1.0)


def once_replaced(attempt: Callable[[], T]) -> T:
    """Windows, and its shares anywhere, refuse to open a file during the moment that it is being replaced."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return attempt()
        time.sleep(pause)
    return attempt()
