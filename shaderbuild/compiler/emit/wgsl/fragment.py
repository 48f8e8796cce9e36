"""The WGSL of one definition, which is the same in every variant."""

from __future__ import annotations

import msgspec

from shaderbuild.compiler.ir.symbols import Symbol


class WgslFragment(msgspec.Struct, frozen=True, array_like=True, cache_hash=True):
    key: str
    name: str
    """With `key`, of the symbol that it defines."""
    text: bytes
    """UTF-8, with each symbol under the name that it wishes for."""
    symbols: tuple[Symbol, ...]
    """Those that the text mentions, its own included."""
    keys: tuple[str, ...]
    """Of `symbols`, so that a link can tell quickly that a renaming does not touch it."""
    holes: tuple[tuple[int, int], ...]
    """For each mention in order, its offset in `text` and its index in `symbols`."""
    predeclared: tuple[str, ...]
    """The names that it uses and that no symbol may therefore have."""
    locals: tuple[str, ...]
    helpers: tuple[str, ...]
    """Declarations that it needs and other fragments may need too."""
