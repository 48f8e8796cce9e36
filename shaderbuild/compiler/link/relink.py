"""The usual edit changes what a function computes and nothing that a link decides. Then the old link is kept."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from shaderbuild.compiler.link.back_ends.base import Assembly
from shaderbuild.compiler.link.pieces import Piece
from shaderbuild.compiler.link.units import Unit
from shaderbuild.compiler.link.variant import Round
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.records import Result


class Kept(NamedTuple):
    """What it takes to bring a variant's outputs up to date without linking it anew."""

    assemblies: Mapping[str, Assembly]
    contested: frozenset[str]
    rounds: Sequence[Round]


def relink(db: Database, features: frozenset[str], kept: Kept, changed: int) -> Kept | None:
    """None if a new link might come out otherwise."""
    swaps, updated = dict[int, Piece](), list[Round]()
    for options, sources, reads in kept.rounds:
        db.select(features, options)
        swaps = {}  # Only the last round's pieces are in the link.
        if (fresh := _read_again(db, kept.contested, reads, changed, swaps)) is None:
            return None
        updated.append(Round(options, sources, fresh))
    assemblies = {target: _with_swaps(each, swaps) for target, each in kept.assemblies.items()}
    return Kept(assemblies, kept.contested, updated)


def _with_swaps(assembly: Assembly, swaps: Mapping[int, Piece]) -> Assembly:
    pieces = assembly.pieces
    if not (swaps and pieces):
        return assembly
    return Assembly(list(map(swaps.get, map(id, pieces), pieces)), assembly.choices, assembly.join)


def _read_again(
    db: Database, contested: frozenset[str], reads: Sequence[Result], changed: int, swaps: dict[int, Piece]
) -> list[Result] | None:
    """In order, so that nothing is asked for that a new link would not ask for."""
    fresh = list(reads)
    for position in [position for position, old in enumerate(reads) if old.sources & changed]:
        old = reads[position]
        if (new := db.read_again(old.query, old.key)) is None:
            return None
        fresh[position] = new
        failed = new.failed
        if new.sources != old.sources or new.marks != old.marks or new.problems != old.problems or failed != old.failed:
            return None
        if not new.has_value_of(old):
            if failed or not _fits(contested, old.value, after := db.value(new)):
                return None
            if isinstance(after, Piece):
                swaps[id(old.value)] = after
        elif not failed:
            new.value = old.value  # The link holds that very object.
    return fresh


def _fits(contested: frozenset[str], before: object, after: object) -> bool:
    if isinstance(before, Unit) and isinstance(after, Unit):
        return after.shape == before.shape
    if not (isinstance(before, Piece) and isinstance(after, Piece)) or after.shape != before.shape:
        return False
    # A built-in that comes or goes can take a symbol's name away, or give it back.
    return contested.intersection(after.predeclared) == contested.intersection(before.predeclared)
