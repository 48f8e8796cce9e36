"""Looks after Python's memory. Only for processes that are ours alone."""

import gc
import sys

process_is_ours = False
_LARGE_BLOCK = 24 * 1024 * 1024


def collect_rarely() -> None:
    """A build makes millions of objects that stay alive, and the default thresholds would scan them over and over."""
    global process_is_ours
    if process_is_ours:
        return
    process_is_ours = True
    gc.set_threshold(200_000, 20, 20)
    # Freeing one large block teaches glibc to keep such memory, which it would otherwise map afresh for each link.
    bytes(_LARGE_BLOCK)


def release_memory() -> None:
    """Our `lru_cache`s are bounded, but would go on filling with old edits for thousands of builds."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("shaderbuild.")]
    for member in [member for module in modules for member in vars(module).values()]:
        if hasattr(member, "cache_parameters") and member.cache_parameters()["maxsize"]:
            member.cache_clear()
    gc.collect()
