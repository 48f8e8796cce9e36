"""Lays JSON out with a line for each binding, member, input and so on: for one variant, or in pieces for many."""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import msgspec

from shaderbuild.compiler.cases import Cases, Passage, Table, table_of
from shaderbuild.compiler.diagrams import ALWAYS, Condition, any_of

_OF_LONG_RECORDS = ("inputs", "members", "tags")
_one_line = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
_GAP = "\0"

_Place: TypeAlias = tuple[Any, ...]


class Row(NamedTuple):
    order: Any
    """Rows are sorted by it. No two of a variant have the same."""
    value: object
    key: str = ""
    """In an object."""


class Listing(msgspec.Struct, frozen=True):
    """An array or object whose rows vary one by one, so that their cases add up and do not multiply.

    It must be a field of the document or of a long record, and depend on nothing but that record's thing.
    """

    things: Iterable[tuple[Hashable, Condition]]
    row: Callable[[Any], Row | None]
    brackets: str = "[]"


def whole(document: object) -> bytes:
    """Of a single variant."""
    return (_layout(document, "", _listed) + "\n").encode()


def _listed(listing: Listing, _: str, indent: str) -> str:
    rows = sorted(filter(None, [listing.row(thing) for thing, when in listing.things if when]), key=lambda row: row[0])
    value = [row.value for row in rows] if listing.brackets == "[]" else {row.key: row.value for row in rows}
    return _layout(value, indent, _listed)


def _layout(value: object, indent: str, listed: Callable[[Listing, str, str], str], field: str = "") -> str:
    inner = indent + "  "
    if isinstance(value, Listing):
        return listed(value, field, indent)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _layout(item, inner, listed) for item in value) + f"\n{indent}]"
    if isinstance(value, dict) and value and (len(indent) < 4 or not value.keys().isdisjoint(_OF_LONG_RECORDS)):
        fields = (f"{inner}{_one_line(key)}: {_layout(item, inner, listed, key)}" for key, item in value.items())
        return "{\n" + ",\n".join(fields) + f"\n{indent}}}"
    return _one_line(value)


def in_pieces(cases: Cases, document: Callable[[], object]) -> list[Table[Passage]]:
    """Joined, the passages that a variant has are what `whole` gives for it."""
    placed: dict[_Place, list[tuple[Passage, Condition]]] = {(1,): [(Passage(b"\n"), ALWAYS)]}
    for place, passage, when in _records(cases, (0,), "", b"", [("", *each) for each in cases.of(ALWAYS, document)]):
        placed.setdefault(place, []).append((passage, when))
    return [table_of(placed[place]) for place in sorted(placed)]


def _records(
    cases: Cases, place: _Place, indent: str, lead: bytes, forms: Iterable[tuple[str, object, Condition]]
) -> Iterator[tuple[_Place, Passage, Condition]]:
    """The forms of one thing, each with the text before it."""
    listings: dict[tuple[int, str, str], tuple[Listing, list[Condition]]] = {}
    for before, value, when in forms:
        met: list[tuple[Listing, str, str]] = []
        texts = (before + _layout(value, indent, partial(_gap, met))).split(_GAP)
        for number, text in enumerate(texts):
            yield (*place, 2 * number), Passage(text.encode(), b"" if number else lead), when
        for number, (listing, field, depth) in enumerate(met):
            listings.setdefault((2 * number + 1, field, depth), (listing, []))[1].append(when)
    for (number, field, depth), (listing, conditions) in listings.items():
        yield from _rows(cases, (*place, number, field), depth, listing, any_of(conditions))


def _gap(met: list[tuple[Listing, str, str]], listing: Listing, field: str, indent: str) -> str:
    met.append((listing, field, indent))
    return _GAP


def _rows(
    cases: Cases, place: _Place, indent: str, listing: Listing, within: Condition
) -> Iterator[tuple[_Place, Passage, Condition]]:
    forms: dict[tuple[Any, Hashable], list[tuple[Row, Condition]]] = {}
    for thing, where in listing.things:
        for row, when in cases.of(within & where, partial(listing.row, thing), f"an entry of `{place[-1]}`"):
            if row:
                forms.setdefault((row.order, thing), []).append((row, when))
    is_object, inner = listing.brackets == "{}", indent + "  "
    is_long = is_object or any(isinstance(rows[0][0].value, dict) for rows in forms.values())
    start, separator, end = (f"\n{inner}", b",", f"\n{indent}") if is_long else ("", b", ", "")
    yield (*place, 0), Passage(listing.brackets[0].encode(), opens=True), within
    for (order, _), rows in forms.items():
        keyed = [(start + (f"{_one_line(row.key)}: " if is_object else ""), row.value, when) for row, when in rows]
        yield from _records(cases, (*place, 1, order), inner, separator, keyed)
    yield (*place, 2), Passage(listing.brackets[1].encode(), end.encode()), within
