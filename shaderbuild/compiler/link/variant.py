"""Finds all that one variant is made of, and checks what can be checked only then."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.algebra.impls import Chosen
from shaderbuild.compiler.check.declared import conformance, headers
from shaderbuild.compiler.check.declared.replacements import Specialized, set_targets
from shaderbuild.compiler.check.scope.modules import Reached
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import DeclId, Struct, Type
from shaderbuild.compiler.link import roots, whole
from shaderbuild.compiler.link.graph import Graph, spot_in
from shaderbuild.compiler.link.roots import Named
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Failure, Problem, Remark, Spot
from shaderbuild.compiler.query.records import Result
from shaderbuild.compiler.specialize.layouts import conformers_option
from shaderbuild.compiler.specialize.uses import Conversion

Held: TypeAlias = dict[Struct, tuple[Type, ...]]

_MOST_ROUNDS = 16
_MOST_CONFORMERS = 1024


class Round(NamedTuple):
    """What one attempt at a link read."""

    options: dict[str, Hashable]
    sources: int
    reads: Sequence[Result]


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
    earlier: list[Round] = field(default_factory=list)


def gather(db: Database, selection: Selection, *, need_arguments: bool) -> Gathered:
    """Which types an existential holds is known only after a link, and changes what is linked. So links repeat."""
    options, earlier, listed = selection.options, list[Round](), dict[Struct, tuple[Type, ...]]()
    db.select(selection.features, options)
    with suppress(Failure):
        listed = roots.listed_conformers(db, None)
    held = listed
    while True:
        if held:
            earlier.append(Round(options, db.gathered().sources, db.reads()))
            options = options | {conformers_option(existential): types for existential, types in held.items()}
            db.select(selection.features, options)
        found = _one_round(db, selection, Gathered(Graph(db), options, earlier=earlier), need_arguments)
        fresh = [
            (item, each)
            for item, unit in found.graph.units.items()
            for each in unit.uses.conversions
            if each.type not in held.get(each.existential, ())
        ]
        if not fresh or found.graph.failed:
            return found
        if len(earlier) >= _MOST_ROUNDS or len(fresh) + sum(map(len, held.values())) > _MOST_CONFORMERS:
            message = f"the types converted to `{spell(fresh[0][1].existential)}` do not stop growing"
            note = Remark(f"the limits are {_MOST_CONFORMERS} types, made from one another in {_MOST_ROUNDS} steps")
            found.graph.report(Problem("limit", message, spot_in(fresh[0][0], NAME), (note,)))
            return found
        held = _with_conformers(listed, held, [each for _, each in fresh])


def _with_conformers(listed: Held, held: Held, fresh: Sequence[Conversion]) -> Held:
    """The listed types keep their tags, and the others follow in name order."""
    grown = dict(held)
    for existential in {each.existential for each in fresh}:
        first = listed.get(existential, ())
        rest = {*held.get(existential, ()), *[each.type for each in fresh if each.existential == existential]}
        grown[existential] = (*first, *sorted(rest.difference(first), key=terms.order))
    return grown


def _one_round(db: Database, selection: Selection, found: Gathered, need_arguments: bool) -> Gathered:
    graph = found.graph
    set_targets(db, None)
    whole.check_reached_module(db, selection.module)
    try:
        roots.listed_conformers(db, None)
    except Failure:
        graph.failed = True
    if selection.entries is None:
        whole.check_everything_in(db, selection.module)
        own = roots.root_items(db, selection.module)
    else:
        own = roots.RootItems(selection.entries, (), ())
    found.entries += _entry_points(db, selection, graph, own.entries, need_arguments)
    found.others += own.others
    for item, _ in (*found.others, *found.entries):
        graph.add(item)
    called = {each.decl for each in graph.users} if own.with_pointers else ()
    for named in own.with_pointers:
        if named.item.decl not in called:
            found.others.append(named)
            graph.add(named.item)
    return found


def _entry_points(
    db: Database, selection: Selection, graph: Graph, texts: Sequence[str], need_arguments: bool
) -> list[Named]:
    instances, used_options = list[Named](), set[str]()
    for text in texts:
        try:
            request = roots.entry_request(db, text)
            used_options.update(request.from_options)
            is_open = len(request.given) < len(headers.generics_of(db, request.decl).params)
            if is_open:
                whole.check_functions(db, [request.decl])
            if need_arguments or not is_open:
                instances.append(roots.entry_instance(db, text))
        except Failure:
            graph.failed = True
    if not graph.failed:
        _warn_of_unused_arguments(db, selection, used_options)
    return list({each.item: each for each in instances}.values())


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
