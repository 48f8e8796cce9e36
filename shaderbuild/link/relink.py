"""The usual edit changes what a function computes and nothing that a link decides. Then the old link is kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from shaderbuild.link.outputs import Linked
from shaderbuild.link.units import Unit
from shaderbuild.link.variant import Round
from shaderbuild.query.database import Database
from shaderbuild.query.records import Result


def relink(
    db: Database, features: frozenset[str], linked: Linked, rounds: Sequence[Round], changed: int
) -> tuple[Linked, list[Round]] | None:
    """None if a new link might come out otherwise."""
    swaps, updated = dict[int, Unit](), list[Round]()
    for options, sources, reads in rounds:
        db.select(features, options)
        swaps = {}  # Only the last round's units are in the link.
        if (fresh := _read_again(db, linked, reads, changed, swaps)) is None:
            return None
        updated.append(Round(options, sources, fresh))
    if swaps:
        in_wgsl, in_spirv = (
            [swaps.get(id(each), each) for each in units] for units in (linked.in_wgsl, linked.in_spirv)
        )
        linked = replace(linked, in_wgsl=in_wgsl, in_spirv=in_spirv)
    return linked, updated


def _read_again(
    db: Database, linked: Linked, reads: Sequence[Result], changed: int, swaps: dict[int, Unit]
) -> list[Result] | None:
    """In order, so that nothing is asked for that a new link would not ask for."""
    fresh = list(reads)
    for position in [position for position, old in enumerate(reads) if old.sources & changed]:
        old = reads[position]
        if (new := db.read_again(old.query, old.key)) is None:
            return None
        fresh[position] = new
        if (new.sources, new.marks, new.problems, new.failed) != (old.sources, old.marks, old.problems, old.failed):
            return None
        if not new.has_value_of(old):
            if not (isinstance(after := db.value(new), Unit) and _fits(linked, old.value, after)):
                return None
            swaps[id(old.value)] = after
        elif not new.failed:
            new.value = old.value  # The link holds that very object.
    return fresh


def _fits(linked: Linked, before: Unit, after: Unit) -> bool:
    if after.shape != before.shape:
        return False
    if not (after.wgsl and before.wgsl) or after.wgsl.predeclared == before.wgsl.predeclared:
        return True
    # A built-in that comes or goes can take a symbol's name away, or give it back.
    wishes = [*linked.kept_names, *[each.wgsl.name for each in linked.in_wgsl if each.wgsl]]
    return set(after.wgsl.predeclared).symmetric_difference(before.wgsl.predeclared).isdisjoint(wishes)
