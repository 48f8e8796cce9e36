"""Looks after Python's memory."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

process_is_ours = False
_THRESHOLDS = (200_000, 20, 20)
_LARGE_BLOCK = 24 * 1024 * 1024


def collect_rarely() -> None:
    """For a process that is ours alone. The default thresholds would scan a build's live objects over and over."""
    global process_is_ours
    if process_is_ours:
        return
    process_is_ours = True
    gc.set_threshold(*_THRESHOLDS)
    # Freeing one large block teaches glibc to keep such memory, which it would otherwise map afresh for each link.
    bytes(_LARGE_BLOCK)


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """The same for a while, in somebody else's process."""
    usual = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def release_memory() -> None:
    """Our `lru_cache`s are bounded, but would go on filling with old edits for thousands of builds."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("shaderbuild.")]
    for member in [member for module in modules for member in vars(module).values()]:
        if hasattr(member, "cache_parameters") and member.cache_parameters()["maxsize"]:
            member.cache_clear()
    gc.collect()
