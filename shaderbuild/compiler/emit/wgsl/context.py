"""What printing one definition has used so far, and which locals are in scope."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import count

from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.ir.definitions import Structs
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.symbols import Symbol, symbol
from shaderbuild.compiler.ir.types import Struct
from shaderbuild.compiler.syntax.words import KEYWORDS, RESERVED

_HOLE = "\0"
_UNDERSCORES = re.compile("_+")


class Context:
    """One attempt at printing. What it learns too late makes the next attempt: see `retry`."""

    def __init__(self, structs: Structs, renamed: Mapping[int, str] | None = None, mirrored: bool = False) -> None:
        self.structs = structs
        self.mirrored = mirrored
        """Whether the result structs of built-in functions are replaced by declared ones. See `TypePrinter`."""
        self.needs_mirrors = False
        self.helpers: set[str] = set()
        self._renamed = renamed or {}
        self._symbols: dict[Symbol, int] = {}
        self._predeclared: set[str] = set()
        self._locals: dict[int, str] = {}
        self._visible: dict[str, list[int]] = {}
        """By name, the locals in scope, innermost last."""
        self._scopes: list[dict[str, int]] = [{}]
        """For each open scope, how many locals of each name it declares."""
        self._misnamed: set[int] = set()
        self._last_temporary = -(1 << 32)

    def symbol(self, item: Instance | Struct) -> str:
        """A hole for a module-scope name."""
        named = symbol(item)
        self._misnamed.update(self._visible.get(named.name, ()), self._visible.get(named.written, ()))
        return f"{_HOLE}{self._symbols.setdefault(named, len(self._symbols))}{_HOLE}"

    def predeclared(self, name: str) -> str:
        self._predeclared.add(name)
        if name in self._visible:
            self._misnamed.update(self._visible[name])
        return name

    def declare(self, local: int, wish: str) -> str:
        name = self._locals[local] = self._renamed.get(local, wish)
        # `__` is kept for the names that the linker makes up, so that no local can hide one.
        illegal = name in RESERVED or name in KEYWORDS or "__" in name or name == "_" or not name.isidentifier()
        if illegal or name in self._scopes[-1]:
            self._misnamed.add(local)
        self._visible.setdefault(name, []).append(local)
        self._scopes[-1][name] = self._scopes[-1].get(name, 0) + 1
        return name

    def temporary(self) -> int:
        """An id that no local of the source has."""
        self._last_temporary -= 1
        return self._last_temporary

    def local(self, local: int) -> str:
        name = self._locals[local]
        namesakes = self._visible[name]
        if namesakes[-1] != local:
            self._misnamed.update(namesakes[namesakes.index(local) + 1 :])
        return name

    def open_scope(self) -> None:
        self._scopes.append({})

    def close_scope(self) -> None:
        for name, declared in self._scopes.pop().items():
            del self._visible[name][-declared:]

    def retry(self) -> Context | None:
        """The context to print again in, if a local turned out to hide something or a type to need a name."""
        if self.needs_mirrors and not self.mirrored:
            return Context(self.structs, self._renamed, True)
        if not self._misnamed:
            return None
        taken = {*self._locals.values(), *self._predeclared}
        taken.update(name for each in self._symbols for name in (each.name, each.written))
        numbers: dict[str, Iterator[int]] = {}
        renamed = dict(self._renamed)
        for local, name in self._locals.items():
            if local in self._misnamed:
                stem = _UNDERSCORES.sub("_", name).rstrip("_")
                stem = stem if stem.isidentifier() else "value"
                candidates = (f"{stem}_{number}" for number in numbers.setdefault(stem, count(1)))
                renamed[local] = next(candidate for candidate in candidates if candidate not in taken)
        return Context(self.structs, renamed, self.mirrored)

    def fragment(self, defined: Instance | Struct, text: str) -> WgslFragment:
        symbols = tuple(self._symbols)
        names = [each.name.encode() for each in symbols]
        pieces = text.encode().split(_HOLE.encode())
        holes = []
        offset = 0
        for position in range(1, len(pieces), 2):
            offset += len(pieces[position - 1])
            index = int(pieces[position])
            holes.append((offset, index))
            pieces[position] = names[index]
            offset += len(names[index])
        own = symbol(defined)
        return WgslFragment(
            own.key,
            own.name,
            b"".join(pieces),
            symbols,
            tuple(each.key for each in symbols),
            tuple(holes),
            tuple(sorted(self._predeclared)),
            tuple(sorted(set(self._locals.values()))),
            tuple(sorted(self.helpers)),
        )
