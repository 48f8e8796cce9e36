"""Works through what a variant reaches, a declaration at a time, only to have the results in the cache.

Processes that share a cache and walk with different seeds do mostly different parts, with no plan between them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from random import Random

from shaderbuild import limits
from shaderbuild.compiler.link import roots
from shaderbuild.compiler.link.units import Item, unit
from shaderbuild.compiler.link.variant import Selection
from shaderbuild.compiler.query.database import Database, TooDeep
from shaderbuild.compiler.query.problems import Failure

_DEEPEST = 16
_MOST_INSTANCES = limits.INSTANCES // 4
"""Beyond these, instances may be growing without end. The walk stops, and leaves that to the link to report."""


def walk(
    db: Database, selection: Selection, emitters: Sequence[Callable[[Database, Item], object]], seed: int
) -> Iterator[int]:
    """After each step, gives how many are known to be left. Nothing else may use the database in between."""
    db.select(selection.features, selection.options)
    with suppress(TooDeep, RecursionError):
        yield from _steps(db, _roots(db, selection), emitters, Random(seed))


def _steps(
    db: Database, first: list[Item], emitters: Sequence[Callable[[Database, Item], object]], random: Random
) -> Iterator[int]:
    seen, instances = set(first), 0
    unopened = [(item, 0) for item in first]
    unemitted: list[Item] = []
    while unopened or unemitted:
        try:
            # Opening comes first while little is known, since it is what finds work for the others.
            if unemitted and (not unopened or random.random() * (len(unopened) + 1) > 2):
                item = unemitted.pop(random.randrange(len(unemitted)))
                for emit in emitters:
                    emit(db, item)
            else:
                item, depth = unopened.pop(random.randrange(len(unopened)))
                instances += bool(item.args)
                if depth > _DEEPEST or instances > _MOST_INSTANCES:
                    return
                found = unit(db, item)
                if found.uses.conversions:  # The forms of an existential's users are not known until the link.
                    emitters = ()
                if emitters and found.kind == "fn" and found.definition:
                    unemitted.append(item)
                unopened += [(each, depth + bool(each.args)) for each in found.needs if each not in seen]
                seen.update(found.needs)
        except Failure:
            return  # The variant will have no output, so nothing more is worth doing ahead.
        yield len(unopened) + len(unemitted)


def _roots(db: Database, selection: Selection) -> list[Item]:
    with suppress(Failure):
        if roots.exists(db, selection.module):
            own = roots.RootItems(selection.entries) if selection.entries else roots.root_items(db, selection.module)
            entries = [roots.entry_root(db, (text, False)).named for text in own.entries]
            return [each.item for each in (*entries, *own.others) if each]
    return []
