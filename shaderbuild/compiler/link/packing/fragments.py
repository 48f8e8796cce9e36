"""The SPIR-V fragments that the variants of a space hold, as `back_ends.spirv` picks them for one."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from shaderbuild.compiler.cases import Table, extent, merged, several
from shaderbuild.compiler.diagrams import NEVER, Condition
from shaderbuild.compiler.emit.spirv.fragment import Trait
from shaderbuild.compiler.ir.definitions import Override, Variable
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.back_ends.spirv import filled_under, is_emitted, is_prepared, is_written
from shaderbuild.compiler.link.graph import describe, spot_in
from shaderbuild.compiler.link.packing.linking import Linking
from shaderbuild.compiler.link.pieces import Entry, SpirvPiece, spirv_piece, spirv_wrapper
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.problems import NAME, Problem


def report_unsupported(linking: Linking) -> None:
    """What SPIR-V cannot express."""
    fragments = Fragments(linking)
    for item, table in (*fragments.definitions.items(), *fragments.wrappers.items()):
        for piece, when in table:
            if piece.unsupported:
                linking.scope.report(Problem("unsupported", piece.unsupported, spot_in(item, NAME), within=item), when)


def traits_of(tables: Iterable[Table[SpirvPiece]]) -> dict[Trait, Condition]:
    """Where each is caused."""
    causes = merged([(piece.fragment.causes, when) for table in tables for piece, when in table if piece.fragment])
    return merged([(trait, when) for bits, when in causes.items() for trait in Trait if bits & trait])


class Fragments:
    def __init__(self, linking: Linking, *, with_plain: bool = True) -> None:
        self._linking, self._cases = linking, linking.cases
        wanted = merged(
            (item, when)
            for reached in linking.reached.values()
            for item, unit, when in reached
            if is_emitted(unit) and (with_plain or not unit.is_plain)
        )
        self.definitions: dict[Item, Table[SpirvPiece]] = {
            item: linking.scope.ask(spirv_piece, item, when)
            for item, when in wanted.items()
            if self._cases.possible(when)
        }
        entries = merged([each for table in linking.entries for each in table])
        overrides = [self.definitions[item] for item in linking.overrides if item in self.definitions]
        self._traits = traits_of(overrides)
        self._sizes_differ = NEVER
        self.wrappers = {entry: self._wrappers(entry, when) for entry, when in entries.items()}
        pieces = [each for table in self.wrappers.values() for each in table]
        sizes = merged([(piece.fragment.workgroup_size, when) for piece, when in pieces if piece.fragment])
        self._sizes_differ = several([when for size, when in sizes.items() if size is not None])
        self._traits = traits_of([*overrides, *self.wrappers.values()])
        if self._sizes_differ or self._traits:
            self.wrappers = {entry: self._wrappers(entry, when) for entry, when in entries.items()}

    def _wrappers(self, entry: Item, when: Condition) -> Table[SpirvPiece]:
        assert isinstance(entry, Instance)
        reached = sorted(
            [(item, unit.shown, where) for item, unit, where in self._linking.reached[entry] if unit.shown],
            key=lambda each: symbol(each[0]).key,
        )
        variables = [(each, where) for _, each, where in reached if type(each) is Variable]
        is_drawn = extent([each for each in self._linking.headers[entry] if each[0].stage in ("vertex", "fragment")])
        prepared = merged([(each.instance, where) for each, where in variables if is_prepared(each)])
        written = merged([(each.instance, where & is_drawn) for each, where in variables if is_written(each)])
        computed = merged(
            (each.instance, where & self._traits.get(filled_under(each), NEVER))
            for _, each, where in reached
            if type(each) is Override
        )
        about = f"the code that prepares the workgroup variables and overrides of {describe(entry)}"
        self._cases.refuse_independent(when, [*prepared.values(), *computed.values()], about)
        key = partial(self._key, entry, prepared, written, computed)
        keys = merged(self._cases.of(when, key, about))
        return [each for made, where in keys.items() for each in self._linking.scope.ask(spirv_wrapper, made, where)]

    def _key(
        self,
        entry: Instance,
        prepared: dict[Instance, Condition],
        written: dict[Instance, Condition],
        overrides: dict[Instance, Condition],
    ) -> Entry:
        holds, ranks = self._cases.holds, self._linking.override_ranks
        variables = [each for each, when in prepared.items() if holds(when)]
        variables += next(([each] for each, when in written.items() if holds(when)), [])
        computed = [each for each, when in overrides.items() if holds(when)]
        computed.sort(key=lambda each: self._cases.choose(ranks[each]) or 0)
        return Entry(entry, tuple(variables), tuple(computed), self._linking.flip_y, holds(self._sizes_differ))
