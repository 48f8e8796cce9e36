"""Reads the notation of `table.py`, one name at a time and only when that name is first called."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from shaderbuild.compiler.intrinsics import table
from shaderbuild.compiler.intrinsics.table import CONSTRUCTORS, FUNCTIONS, OPERATORS, Entry
from shaderbuild.compiler.ir.textures import TEXTURE_KINDS
from shaderbuild.compiler.ir.types import Scalar


class Pattern(NamedTuple):
    """A type with variables. A vector's and a matrix's sizes are its first operands: `vec<N, T>`."""

    head: str
    operands: tuple[Pattern, ...] = ()


class Signature(NamedTuple):
    entry: Entry
    text: str
    template: tuple[Pattern, ...]
    parameters: tuple[Pattern, ...]
    result: Pattern | None
    const_arguments: tuple[int, ...]
    variables: Mapping[str, tuple[Scalar | str, ...]]
    """Those that stand for one of a list."""


def _index() -> dict[str, list[Entry]]:
    entries: dict[str, list[Entry]] = {}
    for entry in (*OPERATORS, *CONSTRUCTORS, *FUNCTIONS):
        for name in entry.names.split():
            entries.setdefault(name, []).append(entry)
    return entries


ENTRIES = _index()


@cache
def signatures_of(name: str, extended: bool = False) -> tuple[Signature, ...]:
    """Those of standard WGSL, of which there may be none, or all."""
    return tuple(
        _parse(entry, text, _domains(entry, extended))
        for entry in ENTRIES[name]
        if extended or not entry.vendor
        for short in entry.signatures
        for text in _expand(entry, short)
    )


def _domains(entry: Entry, extended: bool) -> Mapping[str, tuple[Scalar | str, ...]]:
    def widened(scalars: tuple[Scalar, ...]) -> tuple[Scalar, ...]:
        wide = [table.WIDE_FORMS[each] for each in scalars if each in table.WIDE_FORMS]
        return (*scalars, *wide) if extended and not entry.narrow else scalars

    return {"T": widened(entry.T), "U": widened(entry.U), **(table.EXTENDED_VARIABLES if extended else table.VARIABLES)}


def _expand(entry: Entry, text: str) -> Iterator[str]:
    if "?" in text:
        yield re.sub(r"vecN\?<(\w+)>", r"\1", text)
        yield text.replace("?", "")
    elif entry.textures:
        for kind in entry.textures.split():
            yield from _for_texture(f"texture_{kind}", text)
    else:
        yield text


def _for_texture(name: str, text: str) -> Iterator[str]:
    kind = TEXTURE_KINDS[name]
    width = {"1d": 1, "2d": 2, "3d": 3, "cube": 3}[kind.dimension]
    layer = ", array_index: A" if kind.arrayed else ""

    def vector(element: str) -> str:
        return element if width == 1 else f"vec{width}<{element}>"

    for placeholder, filling in {
        "$texture": name,
        "$coords": f"coords: {vector('f32')}{layer}",
        "$texel": f"coords: {vector('I')}{layer}",
        "$gradient": vector("f32"),
        "$size": "vec2<u32>" if kind.dimension == "cube" else vector("u32"),
    }.items():
        text = text.replace(placeholder, filling)
    yield text.replace(", $offset", "")
    if "$offset" in text and kind.dimension in ("2d", "3d"):
        yield text.replace("$offset", f"const offset: {vector('i32')}")


def _parse(entry: Entry, text: str, domains: Mapping[str, tuple[Scalar | str, ...]]) -> Signature:
    template, _, rest = text.partition("(")
    listed, _, result = rest.partition(")")
    parameters = _split(listed)
    words = set(re.findall(r"\w+", text))
    return Signature(
        entry,
        text,
        (_pattern(template[1:-1]),) if template else (),
        tuple(_pattern(each.rpartition(": ")[2]) for each in parameters),
        _pattern(result.removeprefix(" -> ")) if result else None,
        tuple(index for index, each in enumerate(parameters) if each.startswith("const ")),
        {variable: domain for variable, domain in domains.items() if variable in words},
    )


def _split(text: str) -> list[str]:
    """At the commas outside angle brackets."""
    pieces: list[str] = []
    for piece in text.split(", ") if text else ():
        if pieces and pieces[-1].count("<") > pieces[-1].count(">"):
            pieces[-1] += f", {piece}"
        else:
            pieces.append(piece)
    return pieces


@cache
def _pattern(text: str) -> Pattern:
    head, _, inside = text.partition("<")
    operands = _split(inside[:-1])
    if head.startswith(("vec", "mat")):
        head, operands = head[:3], [*head[3:].split("x"), *operands]
    return Pattern(head, tuple(map(_pattern, operands)))
