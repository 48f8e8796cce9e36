"""Puts a variant's units in order for each output, and says what each output is made from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

from shaderbuild.check.algebra import terms
from shaderbuild.digest import digest
from shaderbuild.emit.spirv.definitions import resource_access
from shaderbuild.emit.spirv.features import check_linkable, vulkan_features
from shaderbuild.emit.spirv.fragment import Unsupported
from shaderbuild.emit.wgsl.linker import link_wgsl, name_symbols
from shaderbuild.ir.definitions import Header, Override, Variable
from shaderbuild.ir.expressions import Const, Instance
from shaderbuild.ir.program import Conformers, EntryPoint, Program
from shaderbuild.ir.symbols import symbol
from shaderbuild.link import rules
from shaderbuild.link.graph import Graph, spot_in
from shaderbuild.link.units import Entry, Item, Unit, entry_unit
from shaderbuild.link.variant import Gathered
from shaderbuild.query.database import Database
from shaderbuild.query.problems import NAME, Problem
from shaderbuild.query.records import encode
from shaderbuild.specialize import layouts

if TYPE_CHECKING:
    from shaderbuild.emit.spirv.linker import SpirvLinker

_WGSL_ORDER = {kind: rank for rank, kind in enumerate(("alias", "struct", "const", "override", "var", "fn"))}
_HOST_SPACES = ("uniform", "storage", "handle", "immediate")


@dataclass(frozen=True, slots=True)
class Linked:
    program: Program
    in_wgsl: Sequence[Unit]
    in_spirv: Sequence[Unit]
    kept_names: Sequence[str]
    renamed: Mapping[str, str]
    vulkan_features: tuple[str, ...]
    naming: bytes
    """A digest of the names and numbers that the link chose."""
    reflection_recipe: bytes

    def wgsl_recipe(self) -> bytes:
        return b"".join([self.naming, *[each.wgsl_digest for each in self.in_wgsl]])

    def spirv_recipe(self) -> bytes:
        return b"".join([self.naming, *[each.spirv_digest for each in self.in_spirv]])

    def link_wgsl(self) -> bytes:
        return link_wgsl([each.wgsl for each in self.in_wgsl if each.wgsl], self.renamed, self.program.extensions, ())

    def link_spirv(self, linker: SpirvLinker) -> bytes:
        return linker.link([each.spirv for each in self.in_spirv if each.spirv], self.program)


def _key(variable: Variable) -> str:
    return symbol(variable.instance).key


def _needs_preparing(variable: Variable) -> bool:
    computed = not (variable.initializer is None or isinstance(variable.initializer, Const))
    return computed or variable.space == "workgroup" or resource_access(variable) in ("write", "read_write")


def _entry_point(graph: Graph, function: Item, reached: Sequence[Item]) -> EntryPoint:
    header, shown = graph.units[function].shown, [graph.units[each].shown for each in reached]
    assert isinstance(header, Header)
    pairs = sorted(
        [(symbol(texture).key, symbol(sampler).key) for texture, sampler in rules.sampled_pairs(graph, reached)]
    )
    variables = sorted([each for each in shown if type(each) is Variable], key=_key)
    return EntryPoint(header, tuple(variables), tuple([each for each in shown if type(each) is Override]), tuple(pairs))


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


def link(db: Database, found: Gathered, flip_y: bool, report: Callable[[Problem], None]) -> Linked:
    graph = found.graph
    units = graph.units
    entry_points, wrappers, reached_by_any = list[EntryPoint](), list[tuple[Item, Unit]](), set[Item]()
    for function, _ in found.entries:
        reached = graph.reached_from(function)
        reached_by_any.update(reached)
        entry_points.append(entry := _entry_point(graph, function, reached))
        assert entry.header.stage and isinstance(function, Instance)
        for problem in (
            *rules.stage_problems(graph, function, entry.header.stage, reached),
            *rules.binding_problems(entry),
        ):
            report(problem)
        prepared = tuple([each.instance for each in entry.variables if _needs_preparing(each)])
        wrapper = Entry(function, prepared, tuple([each.instance for each in entry.overrides]), flip_y)
        wrappers.append((function, entry_unit(db, wrapper)))

    shown = [each for each in units.values() if each.shown_digest]
    variables = [each.shown for each in shown if type(each.shown) is Variable and each.shown.space in _HOST_SPACES]
    overrides = [each.shown for each in shown if type(each.shown) is Override]
    held = [Conformers(item, layouts.conformers(db, item)) for item in units if terms.is_existential(item)]
    unshareable = [problem for each in variables if held for problem in rules.shareability_problems(db, each)]
    for problem in (*rules.aliasing_problems(graph), *rules.override_problems(overrides), *unshareable):
        report(problem)

    in_wgsl = sorted(units.values(), key=lambda each: _WGSL_ORDER[each.kind])
    wgsl = [each.wgsl for each in in_wgsl if each.wgsl]
    kept = list(_kept_names(found, [*variables, *overrides]))
    renamed = name_symbols(wgsl, kept)
    names = {each.wgsl.key: renamed.get(each.wgsl.key, each.wgsl.name) for each in shown if each.wgsl}
    extensions = tuple(sorted({name for each in wgsl for name in each.extensions}))
    ids = _override_ids(overrides, names)
    program = Program(
        tuple(entry_points), tuple(variables), tuple(overrides), ids, tuple(held), tuple(names.items()), extensions
    )

    in_spirv = [*[pair for pair in units.items() if pair[0] in reached_by_any], *wrappers]
    spirv = [unit.spirv for _, unit in in_spirv if unit.spirv]
    for item, unit in in_spirv:
        if unit.unsupported:
            report(Problem("unsupported", unit.unsupported, spot_in(item, NAME), graph.chain(item)))
    try:
        check_linkable(spirv[len(spirv) - len(wrappers) :])
    except Unsupported as error:
        report(Problem("unsupported", str(error), spot_in(found.entries[0].item, NAME)))

    features, naming = vulkan_features(spirv), encode((program.names, ids))
    reach = [
        (
            symbol(each.header.instance).key,
            list(map(_key, each.variables)),
            [symbol(one.instance).key for one in each.overrides],
            each.sampled,
        )
        for each in entry_points
    ]
    return Linked(
        program,
        in_wgsl,
        [unit for _, unit in in_spirv],
        [name for _, name in kept],
        renamed,
        features,
        digest(naming + encode(renamed)),
        digest(b"".join([each.shown_digest for each in shown]) + naming + encode((reach, extensions, features))),
    )
