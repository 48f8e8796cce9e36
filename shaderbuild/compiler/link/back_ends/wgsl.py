"""WGSL: every definition of a variant, by kind."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.scope import directives, modules
from shaderbuild.compiler.emit.wgsl.linker import link_wgsl, without_id
from shaderbuild.compiler.ir.definitions import Header
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.back_ends.base import Assembly, OneOutput
from shaderbuild.compiler.link.enables import enables
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.link.pieces import WgslPiece, wgsl_piece
from shaderbuild.compiler.link.units import Item, Unit
from shaderbuild.compiler.link.variant import check_marked
from shaderbuild.compiler.query.records import encode

_ORDER = {kind: rank for rank, kind in enumerate(("alias", "struct", "const", "override", "var", "fn"))}


def place_of(item: Item, unit: Unit) -> tuple[int, str]:
    """By kind, with entry points last. It does not depend on what else a variant has, so a pack has one order."""
    return _ORDER[unit.kind] + (type(unit.shown) is Header), symbol(item).key


class Linker(OneOutput):
    piece = staticmethod(wgsl_piece)

    def assemble(self, linked: Linked) -> Assembly:
        items = {place_of(item, unit): item for item, unit in linked.graph.units.items() if unit.definition}
        if modules.dialect(self.db, None).is_lenient:  # What the reached modules assert can reach more of them.
            check_marked(self.db)
        renamed, extensions = linked.renamed, enables(self.db, linked.program.extensions)
        filters, lost = directives.filters_of(self.db, modules.root_module(self.db, None)), linked.without_id

        def join(pieces: Sequence[WgslPiece]) -> bytes:
            fragments = [each.fragment for each in pieces if each.fragment]
            if lost:
                fragments = [without_id(each) if each.key in lost else each for each in fragments]
            return link_wgsl(fragments, renamed, extensions, filters)

        pieces = [self.piece(self.db, items[place]) for place in sorted(items)]
        return Assembly(pieces, linked.naming + encode((extensions, filters)), join)
