"""The compiler's identity, which is part of every key in the cache."""

import os
import sys
from collections.abc import Iterator
from functools import cache

from shaderbuild.digest import digest
from shaderbuild.disk.facts import signature_of

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


@cache
def identity() -> bytes:
    """A digest of our code and data files, and of the Python whose Unicode tables they use."""
    parts = [repr(sys.version_info[:2]).encode()]
    for name, path in _files(_PACKAGE, ""):
        with open(path, "rb", buffering=0) as file:
            parts += (name.encode(), digest(file.read()))
    return digest(b"\0".join(parts))


def code_signature() -> str:
    """Changes when `identity` would. It holds on this machine only, but takes a third of the time."""
    return " ".join([sys.version, *[f"{name} {signature_of(path)}" for name, path in _files(_PACKAGE, "")]])


loaded_signature = cache(code_signature)
"""As it was when first asked for."""


def _files(folder: str, prefix: str) -> Iterator[tuple[str, str]]:
    with os.scandir(folder) as found:
        entries = sorted(found, key=lambda entry: entry.name)
    for entry in entries:
        if entry.name.endswith((".py", ".lark", ".json", ".txt")):
            yield prefix + entry.name, entry.path
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _files(entry.path, f"{prefix}{entry.name}/")
