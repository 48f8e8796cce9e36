"""Decides all that is the same for every target of a variant: names and numbers. `packing` does so for a space."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, repeat

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.scope.predeclared import PREDECLARED_NAMES
from shaderbuild.compiler.diagrams import ALWAYS
from shaderbuild.compiler.emit.wgsl.linker import name_symbols
from shaderbuild.compiler.ir.definitions import Header, Override, Variable
from shaderbuild.compiler.ir.program import Conformers, EntryPoint, Program
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.graph import Graph
from shaderbuild.compiler.link.hidden_ids import lost_ids
from shaderbuild.compiler.link.pieces import wgsl_piece
from shaderbuild.compiler.link.sampling import sampled_pairs
from shaderbuild.compiler.link.scope import OneVariant
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.link.variant import Gathered
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.records import encode
from shaderbuild.compiler.specialize import layouts
from shaderbuild.digest import digest

HOST_SPACES = ("uniform", "storage", "handle", "immediate")


@dataclass(frozen=True, slots=True)
class Linked:
    graph: Graph
    program: Program
    reached: frozenset[Item]
    """By some entry point."""
    renamed: Mapping[str, str]
    contested: frozenset[str]
    """The names that symbols wish for, and lose if the code uses what is predeclared under them."""
    naming: bytes
    """A digest of the names and numbers that the link chose."""
    flip_y: bool
    without_id: frozenset[str] = frozenset()
    """The keys of the overrides that have given up their `@id`."""


def key_of(variable: Variable) -> str:
    return symbol(variable.instance).key


def _ordered_overrides(graph: Graph, shown: Mapping[Item, object]) -> list[Override]:
    """By the longest chain of overrides in the default, then by key: so each is after those that it uses."""
    heights: dict[Item, int] = {}
    overrides = [each for each in shown.values() if type(each) is Override]
    for each in overrides:
        heights[each.instance] = 1 + max([heights.get(one, 0) for one in graph.units[each.instance].needs], default=0)
    return sorted(overrides, key=lambda each: (heights[each.instance], symbol(each.instance).key))


def _entry_point(graph: Graph, function: Item, reached: Sequence[Item], overrides: Sequence[Override]) -> EntryPoint:
    units = list(map(graph.units.__getitem__, reached))
    header, shown = graph.units[function].shown, [each.shown for each in units if each.shown_digest]
    assert isinstance(header, Header)
    pairs = sorted(sampled_pairs(zip(reached, units, repeat(ALWAYS))))
    variables = sorted([each for each in shown if type(each) is Variable], key=key_of)
    own = {each.instance for each in shown if type(each) is Override}
    return EntryPoint(
        header, tuple(variables), tuple([each for each in overrides if each.instance in own]), tuple(pairs)
    )


def _override_ids(overrides: Sequence[Override], names: Mapping[str, str]) -> tuple[int, ...]:
    taken = {each.id for each in overrides}
    free = (number for number in count() if number not in taken)
    unnumbered = sorted([names[symbol(each.instance).key] for each in overrides if each.id is None])
    given = dict(zip(unnumbered, free, strict=False))
    return tuple([given[names[symbol(each.instance).key]] if each.id is None else each.id for each in overrides])


def _kept_names(found: Gathered, visible: Sequence[Variable | Override]) -> Iterator[tuple[str, str]]:
    """Entry points choose first, then what else the host sees with the root's own ahead, then the rest of the root."""
    own = {symbol(item).key: name for item, name in found.others}
    yield from ((symbol(item).key, name) for item, name in found.entries)
    shown = sorted([symbol(each.instance) for each in visible], key=lambda each: (each.key not in own, each.key))
    yield from ((each.key, own.get(each.key, each.written)) for each in shown)
    yield from own.items()


def is_contested(name: str) -> bool:
    return name in PREDECLARED_NAMES or "__" in name


def _naming(db: Database, graph: Graph, kept: Sequence[tuple[str, str]]) -> tuple[Mapping[str, str], frozenset[str]]:
    """Every target takes WGSL's names. The text matters to them only if a symbol is named like a built-in."""
    items = [item for item, unit in graph.units.items() if unit.definition]
    wishes = {each.key: each.name for each in map(symbol, items)}
    wanted = {*wishes.values(), *[name for _, name in kept]}
    doubtful = wanted if "__" in " ".join(wanted) else wanted & PREDECLARED_NAMES
    contested = frozenset(filter(is_contested, doubtful))
    used = [name for item in items for name in wgsl_piece(db, item).predeclared] if contested else []
    return name_symbols(wishes, used, kept), contested


def link(db: Database, found: Gathered, flip_y: bool) -> Linked:
    graph = found.graph
    units = graph.units
    shown = {item: each.shown for item, each in units.items() if each.shown_digest}
    overrides = _ordered_overrides(graph, shown)
    lost = lost_ids(OneVariant(db, graph, ()), zip(overrides, repeat(ALWAYS)))
    overrides = [replace(each, id=None) if each.instance in lost else each for each in overrides]
    entry_points, reached_by_any = list[EntryPoint](), set[Item]()
    for function, _ in found.entries:
        reached = graph.reached_from(function)
        reached_by_any.update(reached)
        entry_points.append(_entry_point(graph, function, reached, overrides))

    variables = [each for each in shown.values() if type(each) is Variable and each.space in HOST_SPACES]
    variables.sort(key=key_of)
    held = [Conformers(item, layouts.conformers(db, item)) for item in shown if terms.is_existential(item)]

    renamed, contested = _naming(db, graph, list(_kept_names(found, [*variables, *overrides])))
    names = {each.key: renamed.get(each.key, each.name) for each in map(symbol, shown)}
    extensions = tuple(sorted({name for each in units.values() for name in each.extensions}))
    ids = _override_ids(overrides, names)
    program = Program(
        tuple(entry_points), tuple(variables), tuple(overrides), ids, tuple(held), tuple(names.items()), extensions
    )
    without_id = sorted([symbol(each).key for each in lost])
    naming = digest(encode((program.names, ids, renamed, without_id)))
    return Linked(graph, program, frozenset(reached_by_any), renamed, contested, naming, flip_y, frozenset(without_id))
