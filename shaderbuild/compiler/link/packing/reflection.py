"""The reflection of every variant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from shaderbuild.compiler.cases import Table, extent, merged, table_of
from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.diagrams import NEVER, Condition
from shaderbuild.compiler.emit.reflection.document import reflect_in_pieces
from shaderbuild.compiler.emit.reflection.host import Host
from shaderbuild.compiler.emit.spirv.features import vulkan_features
from shaderbuild.compiler.ir.definitions import StructDef
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import Struct
from shaderbuild.compiler.link.packing.fragments import Fragments
from shaderbuild.compiler.link.packing.linking import Linking
from shaderbuild.compiler.link.packing.plans import Text
from shaderbuild.compiler.link.sampling import sampled_pairs
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.specialize import layouts

T = TypeVar("T")


def plan(linking: Linking) -> Text:
    fragments = Fragments(linking, with_plain=False)
    pieces = [each for table in (*fragments.definitions.values(), *fragments.wrappers.values()) for each in table]
    features = [(name, when) for piece, when in pieces if piece.fragment for name in vulkan_features([piece.fragment])]
    existentials = merged([(item, when) for item, _, when in linking.present if terms.is_existential(item)])
    entries = merged([each for table in linking.entries for each in table])
    host = Host(
        linking.cases,
        entries=[[(symbol(item).key, when) for item, when in table] for table in linking.entries],
        headers=_by_key(
            {item: [(each, at & when) for each, at in linking.headers[item]] for item, when in entries.items()}
        ),
        variables=_by_key(linking.host_variables),
        overrides=_by_key(linking.overrides),
        override_ranks=_by_key(linking.override_ranks),
        override_ids=_by_key(linking.override_ids),
        names=linking.names,
        reached={
            symbol(entry).key: _by_key(merged([(item, when) for item, unit, when in reached if unit.shown]))
            for entry, reached in linking.reached.items()
        },
        sampled={symbol(entry).key: sampled_pairs(reached) for entry, reached in linking.reached.items()},
        existentials={
            item: table_of(linking.scope.ask(layouts.conformers, item, when))
            for item, when in existentials.items()
            if isinstance(item, Struct)
        },
        extensions=linking.extensions,
        vulkan_features=merged(features),
        structs=_Structs(linking),
    )
    return Text(reflect_in_pieces(host))


def _by_key(things: Mapping[Item, T]) -> dict[str, T]:
    return {symbol(item).key: thing for item, thing in things.items()}


class _Structs:
    """Asks for a layout only where it is needed: elsewhere it may have errors, or any number of forms."""

    def __init__(self, linking: Linking) -> None:
        self._linking = linking
        self._known: dict[Struct, tuple[Table[StructDef], Condition]] = {}

    def __call__(self, struct: Struct) -> StructDef:
        found = self._linking.cases.ask(lambda when: self._table(struct, when))
        assert found is not None
        return found

    def _table(self, struct: Struct, when: Condition) -> Table[StructDef]:
        table, covered = self._known.get(struct, ([], NEVER))
        if self._linking.cases.possible(when - covered):
            wanted = (when | self._linking.defined.get(struct, NEVER)) - covered
            table = table_of([*table, *self._linking.scope.ask(layouts.struct_def, struct, wanted)])
            self._known[struct] = table, extent(table)
        return table
