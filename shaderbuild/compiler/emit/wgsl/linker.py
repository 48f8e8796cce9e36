"""Joins fragments into a variant's WGSL. This runs for each variant, so the usual case touches no text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, count

from msgspec.structs import replace

from shaderbuild.compiler.emit.wgsl.filters import diagnostics
from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.ir.statements import Filter
from shaderbuild.compiler.ir.symbols import Symbol
from shaderbuild.compiler.syntax.words import KEYWORDS, RESERVED
from shaderbuild.digest import digest

UNUSABLE = KEYWORDS | RESERVED
_ID = re.compile(rb"@id\(\w+\) ")
_NOT_IN_A_NAME = re.compile(r"[^0-9A-Za-z]+")
# A member, or an attribute whose arguments are not expressions; or else a word, which is captured.
_WORD = re.compile(rb"@(?:builtin|interpolate|diagnostic)\([^)]*\)|[.@][\w\x80-\xff]+|([\w\x80-\xff]+)")


def name_symbols(wishes: Mapping[str, str], used: Iterable[str], kept: Sequence[tuple[str, str]]) -> Mapping[str, str]:
    """By key, the name of each symbol that does not get the one it wishes for.

    `used` has the predeclared names in the text.
    `kept` has the key and the wanted name of the symbols that choose first, in order. Among the rest the least key
    wins, so that a name does not depend on the order of the fragments.
    """
    wishes, taken = dict(wishes), {*UNUSABLE, *used}
    renamed = {}
    for key, wanted in kept:
        if key in wishes and wanted not in taken:
            taken.add(wanted)
            if wishes.pop(key) != wanted:
                renamed[key] = wanted
    names = set(wishes.values())
    if len(names) == len(wishes) and taken.isdisjoint(names) and all(map(str.isidentifier, names)):
        return renamed
    losers = []
    for key in sorted(wishes):
        name = wishes[key]
        if name in taken or not name.isidentifier():
            losers.append(key)
        else:
            taken.add(name)
    for key in losers:
        name = next(free for free in fallbacks(key, wishes[key]) if free not in taken)
        taken.add(name)
        renamed[key] = name
    return renamed


@lru_cache(maxsize=4096)
def _fallback(key: str, name: str) -> str:
    """The name with its module, or for an instance with a digest. It has `__`, which no local has."""
    stem = name if name.isidentifier() else f"n{name}"
    if key.endswith(">"):
        return f"{stem}__{_short_digest(key)}"
    module = key.rpartition("::")[0].removeprefix("package::")
    return f"{stem}__{_NOT_IN_A_NAME.sub('_', module)}"


def fallbacks(key: str, wish: str) -> Iterator[str]:
    """The names that a symbol tries when it cannot have its wish."""
    yield (fallback := _fallback(key, wish))
    yield (name := f"{fallback}_{_short_digest(key)}")
    yield from (f"{name}_{number}" for number in count(2))


def _short_digest(key: str) -> str:
    return digest(key.encode()).hex()[:6]


def link_wgsl(
    fragments: Sequence[WgslFragment], renamed: Mapping[str, str], extensions: Iterable[str], filters: Sequence[Filter]
) -> bytes:
    """The directives, then the fragments in order. `renamed` is what `name_symbols` gave for them."""
    if renamed:
        untouched = set(renamed).isdisjoint
        texts = [
            fragment.text if untouched(fragment.keys) else _renamed(fragment, tuple(map(renamed.get, fragment.keys)))
            for fragment in fragments
        ]
    else:
        texts = [fragment.text for fragment in fragments]
    helpers = sorted(set(chain.from_iterable([fragment.helpers for fragment in fragments if fragment.helpers])))
    directives = "".join(f"{each};\n" for each in (*(f"enable {name}" for name in extensions), *diagnostics(filters)))
    return b"\n".join([*(each.encode() for each in (directives, *helpers) if each), *texts])


def without_id(override: WgslFragment) -> WgslFragment:
    """Its attribute comes before every symbol."""
    text = _ID.sub(b"", override.text, count=1)
    holes = tuple([(offset + len(text) - len(override.text), index) for offset, index in override.holes])
    return replace(override, text=text, holes=holes)


@lru_cache(maxsize=4096)
def _renamed(fragment: WgslFragment, names: tuple[str | None, ...]) -> bytes:
    """The text with the symbols that have one of `names` so named."""
    named = list(zip(fragment.symbols, names, strict=True))
    first, *rest = between_holes(fragment, [name for each, name in named if name and hides_local(fragment, each, name)])
    spelled = [(name or each.name).encode() for each, name in named]
    return b"".join([first, *[spelled[index] + after for (_, index), after in zip(fragment.holes, rest, strict=True)]])


def hides_local(fragment: WgslFragment, symbol: Symbol, name: str) -> bool:
    """Locals already keep clear of a symbol's own two names, but a re-export can give it any other."""
    return name in fragment.locals and name not in (symbol.name, symbol.written) and symbol.key != fragment.key


def between_holes(fragment: WgslFragment, hidden: Iterable[str]) -> list[bytes]:
    """The text around the mentions of symbols, with other names for the `hidden` locals."""
    pieces, position = [], 0
    for offset, index in fragment.holes:
        pieces.append(fragment.text[position:offset])
        position = offset + len(fragment.symbols[index].name.encode())
    pieces.append(fragment.text[position:])
    if words := {name.encode() for name in hidden}:
        return [_WORD.sub(lambda word: word[0] + b"__local" * (word[1] in words), each) for each in pieces]
    return pieces
