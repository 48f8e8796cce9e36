"""One definition, emitted for one target. Each is a query of its own, so only the targets asked for cost time."""

from __future__ import annotations

from collections.abc import Callable

from shaderbuild.compiler.emit.spirv.fragment import SpirvFragment, Unsupported
from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Function, Header, Override, Variable
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.program import EntryPoint
from shaderbuild.compiler.ir.types import Node
from shaderbuild.compiler.link.units import Item, as_specialized, definition_of, shown_by
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.records import encode
from shaderbuild.compiler.specialize import layouts
from shaderbuild.digest import digest


class Piece(Node, frozen=True):
    digest: bytes = b""
    """Of its fragment."""
    shape: bytes = b""
    """All else that an output takes from it. After an edit, a piece of the same shape can take its place."""
    predeclared: tuple[str, ...] = ()
    """The names that it uses and that no symbol may therefore have."""
    unsupported: str = ""
    """Why the target cannot express it."""


class WgslPiece(Piece, frozen=True):
    fragment: WgslFragment | None = None


class SpirvPiece(Piece, frozen=True):
    fragment: SpirvFragment | None = None


class Entry(Node, frozen=True, cache_hash=True):
    """An entry point, with those of the things it reaches that its SPIR-V wrapper must prepare."""

    function: Instance
    variables: tuple[Instance, ...]
    overrides: tuple[Instance, ...]
    flip_y: bool
    has_own_size: bool = False
    """Whether it must say its workgroup's size in a way that leaves the others' alone."""


@query("the WGSL of {}", anchor=as_specialized)
def wgsl_piece(db: Database, item: Item) -> WgslPiece:
    from shaderbuild.compiler.emit.wgsl.definitions import emit_wgsl

    fragment = emit_wgsl(definition_of(db, item), layouts.lookup(db))
    return WgslPiece(digest(encode(fragment)), predeclared=fragment.predeclared, fragment=fragment)


@query("the SPIR-V of {}", anchor=as_specialized)
def spirv_piece(db: Database, item: Item) -> SpirvPiece:
    from shaderbuild.compiler.emit.spirv.definitions import emit_spirv

    found = definition_of(db, item)
    if isinstance(found, Variable | Override) or (isinstance(found, Function) and _can_be_called(found)):
        return _spirv(lambda: emit_spirv(found, layouts.lookup(db)))
    return SpirvPiece()


def _as_shown(db: Database, entry: Entry) -> None:
    shown_by(db, entry.function)


@query("the wrapper of an entry point", anchor=_as_shown)
def spirv_wrapper(db: Database, entry: Entry) -> SpirvPiece:
    from shaderbuild.compiler.emit.spirv.entry import emit_entry

    header, *reached = [shown_by(db, each) for each in (entry.function, *entry.variables, *entry.overrides)]
    assert isinstance(header, Header)
    variables = tuple([each for each in reached if isinstance(each, Variable)])
    overrides = tuple([each for each in reached if isinstance(each, Override)])
    point = EntryPoint(header, variables, overrides, ())
    return _spirv(lambda: emit_entry(point, layouts.lookup(db), entry.flip_y, entry.has_own_size))


def _spirv(emit: Callable[[], SpirvFragment]) -> SpirvPiece:
    try:
        fragment = emit()
    except Unsupported as error:
        return SpirvPiece(shape=str(error).encode(), unsupported=str(error))
    shape = encode((fragment.capabilities, fragment.features, fragment.workgroup_size, fragment.causes))
    return SpirvPiece(digest(encode(fragment)), shape, fragment=fragment)


def _can_be_called(function: Function) -> bool:
    """A root's function is emitted even if nothing calls it, and then its pointers lead nowhere."""
    types = [each.type for each in function.header.parameters]
    return not any(isinstance(each, ty.Pointer) and each.space != "function" for each in types)
