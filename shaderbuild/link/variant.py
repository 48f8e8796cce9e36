"""Finds all that one variant is made of, and checks what can be checked only then."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field

from shaderbuild.check import conformance
from shaderbuild.check.algebra import terms
from shaderbuild.check.algebra.impls import Chosen
from shaderbuild.check.replacements import Specialized, set_targets
from shaderbuild.check.scope.modules import Reached
from shaderbuild.ir.expressions import Instance
from shaderbuild.ir.types import DeclId, Struct, Type
from shaderbuild.link import roots, whole
from shaderbuild.link.graph import Graph
from shaderbuild.link.roots import Named
from shaderbuild.query.database import Database
from shaderbuild.query.problems import Failure, Problem, Spot
from shaderbuild.specialize.layouts import conformers_option


@dataclass(frozen=True, slots=True)
class Selection:
    """A variant, as the database knows it."""

    module: str
    entries: tuple[str, ...] | None
    features: frozenset[str]
    options: dict[str, Hashable]


@dataclass(slots=True)
class Gathered:
    graph: Graph
    options: dict[str, Hashable]
    """With the conformers of each existential."""
    entries: list[Named] = field(default_factory=list)
    others: list[Named] = field(default_factory=list)
    sources: int = 0
    """What the earlier rounds read."""


def gather(db: Database, selection: Selection, *, need_arguments: bool) -> Gathered:
    """Which types an existential holds is known only after a link, and changes what is linked. So links repeat."""
    options, sources, held = selection.options, 0, dict[Struct, tuple[Type, ...]]()
    db.select(selection.features, options)
    listed: dict[Struct, tuple[Type, ...]] = {}
    if roots.CONFORMANCES in options:
        with suppress(Failure):
            held = listed = roots.listed_conformers(db, None)
    while True:
        if held:
            sources |= db.gathered().sources
            options = options | {conformers_option(existential): types for existential, types in held.items()}
            db.select(selection.features, options)
        found = _one_round(db, selection, Gathered(Graph(db), options, sources=sources), need_arguments)
        converted = [each for unit in found.graph.units.values() for each in unit.uses.conversions]
        fresh = [each for each in converted if each.type not in held.get(each.existential, ())]
        if not fresh or found.graph.failed:
            return found
        held = dict(held)
        for each in fresh:
            first = listed.get(each.existential, ())
            rest = {*held.get(each.existential, ()), each.type}.difference(first)
            held[each.existential] = (*first, *sorted(rest, key=terms.order))


def _one_round(db: Database, selection: Selection, found: Gathered, need_arguments: bool) -> Gathered:
    graph, entries = found.graph, selection.entries
    set_targets(db, None)
    whole.check_reached_module(db, selection.module)
    try:
        roots.listed_conformers(db, None)
    except Failure:
        graph.failed = True
    own = None
    if entries is None:
        whole.check_everything_in(db, selection.module)
        own = roots.root_items(db, selection.module)
        entries = own.entries
    used_options: set[str] = set()
    for text in entries:
        try:
            request = roots.entry_request(db, text)
            used_options.update(request.from_options)
            if request.lacking:
                whole.check_functions(db, [request.decl])
            if (need_arguments or not request.lacking) and (
                named := roots.entry_instance(db, text)
            ) not in found.entries:
                found.entries.append(named)
        except Failure:
            graph.failed = True
    if not graph.failed:
        _warn_of_unused_arguments(db, selection, used_options)
    found.others += own.others if own else ()
    for item, _ in (*found.others, *found.entries):
        graph.add(item)
    for named in own.with_pointers if own else ():
        if not any([isinstance(each, Instance) and each.decl == named.item.decl for each in graph.users]):
            graph.add(named.item)
            found.others.append(named)
    return found


def _warn_of_unused_arguments(db: Database, selection: Selection, used: set[str]) -> None:
    for option in selection.options:
        kind, _, name = option.partition(" ")
        if kind == roots.GENERICS and name not in used:
            message = f"no entry point has a generic parameter `{name}` that needs an argument"
            db.report(Problem("unused_argument", message, Spot(DeclId(kind, name)), (), "warning"))


def check_marked(db: Database) -> None:
    """Check the modules and impls that the variant has come to rely on, which may make it rely on more."""
    done = 0
    while pending := db.gathered().marks & ~done:
        done |= pending
        for mark in db.marks_in(pending):
            try:
                if isinstance(mark, Reached):
                    whole.check_reached_module(db, mark.module)
                elif isinstance(mark, Chosen):
                    conformance.check_impl(db, mark.impl)
                elif isinstance(mark, Specialized):
                    whole.check_specialized_module(db, mark.copy)
            except Failure:
                continue
