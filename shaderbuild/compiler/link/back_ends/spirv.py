"""SPIR-V: what the entry points reach, and a wrapper for each."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from operator import or_
from typing import TYPE_CHECKING

from shaderbuild.compiler.emit.spirv.features import vulkan_features
from shaderbuild.compiler.emit.spirv.fragment import Trait
from shaderbuild.compiler.ir.definitions import Override, Variable, resource_access
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.program import EntryPoint, Program
from shaderbuild.compiler.link.back_ends.base import Assembly, OneOutput
from shaderbuild.compiler.link.graph import spot_in
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.link.pieces import Entry, SpirvPiece, spirv_piece, spirv_wrapper
from shaderbuild.compiler.link.units import Item, Unit
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Problem

if TYPE_CHECKING:
    from shaderbuild.compiler.emit.spirv.linker import Memory

_EMITTED_KINDS = ("override", "var", "fn")


class Linker(OneOutput):
    piece = staticmethod(spirv_piece)
    _memory: Memory | None = None

    def assemble(self, linked: Linked) -> Assembly | None:
        if not linked.program.entry_points:
            return None
        wrappers = _wrappers(self.db, linked)
        placed = [*[(item, self.piece(self.db, item)) for item in _items(linked)], *wrappers]
        for item, piece in placed:
            if piece.unsupported:
                self.db.report(Problem("unsupported", piece.unsupported, spot_in(item, NAME), linked.graph.chain(item)))
        return Assembly([piece for _, piece in placed], linked.naming, partial(self._link, linked.program))

    def may_refuse(self, linked: Linked) -> bool:
        return any(linked.graph.units[item].is_outsized for item in linked.reached)

    def _link(self, program: Program, pieces: Sequence[SpirvPiece]) -> bytes:
        from shaderbuild.compiler.emit.spirv.linker import Memory, link_spirv

        self._memory = self._memory or Memory()
        return link_spirv([each.fragment for each in pieces if each.fragment], program, self._memory)


def features_of(db: Database, linked: Linked) -> tuple[str, ...]:
    """What the module needs of a Vulkan device. Plain functions, which are nearly all, need not be emitted for that."""
    others = [(item, unit) for item, unit in linked.graph.units.items() if not unit.is_plain]
    pieces = [spirv_piece(db, item) for item, unit in others if item in linked.reached and is_emitted(unit)]
    pieces += [piece for _, piece in _wrappers(db, linked)]
    return vulkan_features([each.fragment for each in pieces if each.fragment])


def is_emitted(unit: Unit) -> bool:
    return bool(unit.definition) and unit.kind in _EMITTED_KINDS


def is_prepared(variable: Variable) -> bool:
    """By the wrapper of an entry point that reaches it."""
    return variable.space == "workgroup" or not (
        variable.initializer is None or isinstance(variable.initializer, Const)
    )


def is_written(variable: Variable) -> bool:
    return resource_access(variable) in ("write", "read_write")


def _items(linked: Linked) -> list[Item]:
    return [item for item, unit in linked.graph.units.items() if item in linked.reached and is_emitted(unit)]


def filled_under(override: Override) -> Trait:
    """The trait of a module that has its wrappers work out this override's value."""
    is_plain = override.initializer is None or isinstance(override.initializer, Const)
    return Trait.FLOAT_SIZES if is_plain else Trait.COMPUTED_OVERRIDES


def _wrappers(db: Database, linked: Linked) -> list[tuple[Item, SpirvPiece]]:
    """What one of them turns out to do can change the others, which are then made again."""
    entries = linked.program.entry_points
    traits = _causes([spirv_piece(db, each.instance) for entry in entries for each in entry.overrides])
    pieces = [spirv_wrapper(db, _wrapped(each, linked.flip_y, traits, False)) for each in entries]
    sizes_differ = len({piece.fragment.workgroup_size for piece in pieces if piece.fragment} - {None}) > 1
    if (traits := traits | _causes(pieces)) or sizes_differ:
        pieces = [spirv_wrapper(db, _wrapped(each, linked.flip_y, traits, sizes_differ)) for each in entries]
    return [(entry.header.instance, piece) for entry, piece in zip(entries, pieces, strict=True)]


def _causes(pieces: Sequence[SpirvPiece]) -> int:
    return reduce(or_, [piece.fragment.causes for piece in pieces if piece.fragment], 0)


def _wrapped(entry: EntryPoint, flip_y: bool, traits: int, has_own_size: bool) -> Entry:
    """A wrapper is told as little as it needs, since each thing that may or may not be reached doubles its forms."""
    written = list(filter(is_written, entry.variables))[: entry.header.stage in ("vertex", "fragment")]
    variables = tuple([each.instance for each in (*filter(is_prepared, entry.variables), *written)])
    overrides = tuple([each.instance for each in entry.overrides if traits & filled_under(each)])
    return Entry(entry.header.instance, variables, overrides, flip_y, has_own_size)
