"""SPIR-V: what the entry points reach, and a wrapper for each."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from shaderbuild.compiler.emit.spirv.features import check_linkable, vulkan_features
from shaderbuild.compiler.emit.spirv.fragment import Unsupported
from shaderbuild.compiler.ir.definitions import Variable, resource_access
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.link.back_ends.base import Assembly, BackEnd
from shaderbuild.compiler.link.graph import spot_in
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.link.pieces import Entry, SpirvPiece, spirv_piece, spirv_wrapper
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Problem

_EMITTED_KINDS = ("override", "var", "fn")


class Linker(BackEnd):
    piece = staticmethod(spirv_piece)

    def assemble(self, linked: Linked) -> Assembly | None:
        if not linked.program.entry_points:
            return None
        wrappers = _wrappers(self.db, linked)
        placed = [*[(item, self.piece(self.db, item)) for item in _items(linked)], *wrappers]
        for item, piece in placed:
            if piece.unsupported:
                self.db.report(Problem("unsupported", piece.unsupported, spot_in(item, NAME), linked.graph.chain(item)))
        try:
            check_linkable([piece.fragment for _, piece in wrappers if piece.fragment])
        except Unsupported as error:
            self.db.report(Problem("unsupported", str(error), spot_in(wrappers[0][0], NAME)))
        return Assembly([piece for _, piece in placed], linked.naming, partial(_join, linked.program))

    def may_refuse(self, linked: Linked) -> bool:
        return any(linked.graph.units[item].is_outsized for item in linked.reached)


def _join(program: Program, pieces: Sequence[SpirvPiece]) -> bytes:
    from shaderbuild.compiler.emit.spirv.linker import link_spirv  # Loads numpy.

    return link_spirv([each.fragment for each in pieces if each.fragment], program)


def features_of(db: Database, linked: Linked) -> tuple[str, ...]:
    """What the module needs of a Vulkan device. Plain functions, which are nearly all, need not be emitted for that."""
    pieces = [spirv_piece(db, item) for item in _items(linked) if not linked.graph.units[item].is_plain]
    pieces += [piece for _, piece in _wrappers(db, linked)]
    return vulkan_features([each.fragment for each in pieces if each.fragment])


def _items(linked: Linked) -> list[Item]:
    units = linked.graph.units.items()
    return [item for item, unit in units if unit.definition and unit.kind in _EMITTED_KINDS and item in linked.reached]


def _wrappers(db: Database, linked: Linked) -> list[tuple[Item, SpirvPiece]]:
    found: list[tuple[Item, SpirvPiece]] = []
    for entry in linked.program.entry_points:
        prepared = tuple([each.instance for each in entry.variables if _needs_preparing(each)])
        overrides, function = tuple([each.instance for each in entry.overrides]), entry.header.instance
        found.append((function, spirv_wrapper(db, Entry(function, prepared, overrides, linked.flip_y))))
    return found


def _needs_preparing(variable: Variable) -> bool:
    computed = not (variable.initializer is None or isinstance(variable.initializer, Const))
    return computed or variable.space == "workgroup" or resource_access(variable) in ("write", "read_write")
