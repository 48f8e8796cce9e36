"""Runs the compiler with room for the deepest input that the limits allow."""

import sys
import threading
from collections.abc import Callable
from typing import TypeVar

R = TypeVar("R")

_STACK_BYTES = 32 * 1024 * 1024
"""Windows commits all of it, in each worker. Only calls that pass through C use any, about 500 bytes each, and the
deepest programs within the limits take under 1 MB. The rest lets runaway recursion meet the limit below first."""
_RECURSION_LIMIT = 200_000
_SIGNAL_SECONDS = 0.2
_THREAD_NAME = "shaderbuild-compiler"


def with_deep_stack(function: Callable[[], R]) -> R:
    if threading.current_thread().name == _THREAD_NAME:
        return function()
    results: list[R] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    usual = threading.stack_size(_STACK_BYTES)
    try:
        threading.Thread(target=run, name=_THREAD_NAME, daemon=True).start()
    finally:
        threading.stack_size(usual)
    while not done.wait(_SIGNAL_SECONDS):  # On Windows, only a timed wait lets Ctrl-C through.
        pass
    if errors:
        raise errors.pop()
    return results[0]
