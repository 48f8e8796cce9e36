"""Finds all that one variant is made of, and checks what can be checked only then."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import msgspec

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.algebra.impls import Chosen
from shaderbuild.compiler.check.declared import conformance
from shaderbuild.compiler.check.declared.replacements import SET, Specialized, set_targets
from shaderbuild.compiler.check.scope.modules import CONSTANTS, Reached
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import Struct, Type
from shaderbuild.compiler.link import roots, whole
from shaderbuild.compiler.link.graph import Graph, spot_in
from shaderbuild.compiler.link.recursion import check_recursion
from shaderbuild.compiler.link.roots import Named
from shaderbuild.compiler.link.scope import OneVariant
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Failure, Problem, Remark
from shaderbuild.compiler.query.records import Result
from shaderbuild.compiler.specialize.layouts import conformers_option
from shaderbuild.compiler.specialize.uses import Conversion

Held: TypeAlias = dict[Struct, tuple[Type, ...]]

MOST_ROUNDS = 16
MOST_CONFORMERS = 1024
_PREFIXES = {"constants": CONSTANTS, "generics": roots.GENERICS, "replacements": SET}


class Round(NamedTuple):
    """What one attempt at a link read."""

    options: dict[str, Hashable]
    sources: int
    reads: Sequence[Result]


class Selection(msgspec.Struct, frozen=True):
    """A variant, as the database knows it."""

    module: str
    entries: tuple[str, ...] | None
    features: frozenset[str]
    options: dict[str, Hashable]
    is_pipeline: bool

    @classmethod
    def of(cls, request: Request) -> Selection:
        options: dict[str, Hashable] = {"root": request.module, "dialect": request.dialect}
        for kind in _PREFIXES:
            options |= {option_name(kind, name): text for name, text in getattr(request, kind)}
        if request.replacements:
            options[SET] = tuple([key for key, _ in request.replacements])
        if request.conformances:
            options[roots.CONFORMANCES] = request.conformances
        return cls(request.module, request.entries, request.features, options, request.is_pipeline)

    def arguments(self) -> list[str]:
        """The generic parameters that it gives a value."""
        return [name for kind, _, name in [each.partition(" ") for each in self.options] if kind == roots.GENERICS]


def option_name(kind: str, name: str) -> str:
    """`kind` is a field of `Request`."""
    return f"{_PREFIXES[kind]} {name}"


class Gathered(msgspec.Struct):
    graph: Graph
    options: dict[str, Hashable]
    """With the conformers of each existential."""
    entries: list[Named] = msgspec.field(default_factory=list)
    others: list[Named] = msgspec.field(default_factory=list)
    earlier: list[Round] = msgspec.field(default_factory=list)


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
        if len(earlier) >= MOST_ROUNDS or len(fresh) + sum(map(len, held.values())) > MOST_CONFORMERS:
            message = f"the types converted to `{spell(fresh[0][1].existential)}` do not stop growing"
            note = Remark(f"the limits are {MOST_CONFORMERS} types, made from one another in {MOST_ROUNDS} steps")
            found.graph.report(Problem("limit", message, spot_in(fresh[0][0], NAME), (note,)))
            return found
        held = _with_conformers(listed, held, [each for _, each in fresh])


def in_tag_order(listed: Sequence[Type], converted: Iterable[Type]) -> tuple[Type, ...]:
    """The listed types keep their tags, and the others follow in name order."""
    return (*listed, *sorted(set(converted).difference(listed), key=terms.order))


def _with_conformers(listed: Held, held: Held, fresh: Sequence[Conversion]) -> Held:
    grown = dict(held)
    for existential in {each.existential for each in fresh}:
        rest = [*held.get(existential, ()), *[each.type for each in fresh if each.existential == existential]]
        grown[existential] = in_tag_order(listed.get(existential, ()), rest)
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
        own = roots.RootItems(selection.entries)
    found.entries += _entry_points(db, selection, graph, own.entries, need_arguments)
    found.others += own.others
    for item, _ in (*found.others, *found.entries):
        graph.add(item)
    called = {each.decl for each in graph.users} if own.with_pointers else ()
    for named in own.with_pointers:
        if named.item.decl not in called:
            found.others.append(named)
            graph.add(named.item)
    if graph.has_circle:
        check_recursion(OneVariant(db, graph, ()))
    if selection.is_pipeline and not own.entries:
        db.report(roots.no_entry_point(selection.module))
    return found


def _entry_points(
    db: Database, selection: Selection, graph: Graph, texts: Sequence[str], need_arguments: bool
) -> list[Named]:
    found = [roots.entry_root(db, (text, need_arguments)) for text in texts]
    whole.check_functions(db, [decl for each in found for decl in each.open])
    graph.failed |= any(each.failed for each in found)
    for name in () if graph.failed else selection.arguments():
        if not any(name in each.from_options for each in found):
            db.report(roots.unused_argument(name))
    last = {each.named.item: each.named for each in found if each.named}  # Of two names for one function.
    return list({each.named: None for each in found if each.named and last[each.named.item] == each.named})


def duty_of(mark: object) -> tuple[Callable[[Database, Any], object], Hashable] | None:
    """The query that checks a module or an impl, once a variant has come to rely on it, and its key."""
    if isinstance(mark, Reached):
        return whole.check_reached_module, mark.module
    if isinstance(mark, Chosen):
        return conformance.check_impl, mark.impl
    return (whole.check_specialized_module, mark.copy) if isinstance(mark, Specialized) else None


def check_marked(db: Database) -> None:
    """Checking what the variant relies on may make it rely on more."""
    done = 0
    while pending := db.gathered().marks & ~done:
        done |= pending
        for check, key in filter(None, map(duty_of, db.marks_in(pending))):
            with suppress(Failure):
                check(db, key)
