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
"""Instances of instances. Any that may never end are left to the link, which reports them."""
_LEFT_TO_THE_LINK = (Failure, TooDeep, RecursionError)


def walk(
    db: Database, selection: Selection, emitters: Sequence[Callable[[Database, Item], object]], seed: int
) -> Iterator[int]:
    """After each step, gives how many are known to be left. Nothing else may use the database in between."""
    db.select(selection.features, selection.options)
    entries, others = _roots(db, selection)
    random, seen = Random(seed), {*entries, *others}
    unopened = [(item, 0) for item in (*entries, *others)]
    unemitted: list[Item] = []
    while unopened or unemitted:
        with suppress(*_LEFT_TO_THE_LINK):
            # Opening comes first while little is known, since it is what finds work for the others.
            if unemitted and (not unopened or random.random() * (len(unopened) + 1) > 2):
                item = unemitted.pop(random.randrange(len(unemitted)))
                for emit in emitters:
                    emit(db, item)
            else:
                item, depth = unopened.pop(random.randrange(len(unopened)))
                found = unit(db, item)
                if found.uses.conversions:  # The forms of an existential's users are not known until the link.
                    emitters = ()
                if emitters and found.kind == "fn" and found.definition:
                    unemitted.append(item)
                if depth < _DEEPEST and len(seen) < limits.INSTANCES * 4:
                    unopened += [(each, depth + bool(each.args)) for each in found.needs if each not in seen]
                    seen.update(found.needs)
        yield len(unopened) + len(unemitted)


def _roots(db: Database, selection: Selection) -> tuple[list[Item], list[Item]]:
    with suppress(*_LEFT_TO_THE_LINK):
        if roots.exists(db, selection.module):
            own = roots.RootItems(selection.entries) if selection.entries else roots.root_items(db, selection.module)
            entries = [roots.entry_root(db, (text, False)).named for text in own.entries]
            return [each.item for each in entries if each], [each.item for each in own.others]
    return [], []
