"""Concrete structs, laid out. An existential's struct depends on the types that the variant puts in it."""

from __future__ import annotations

from functools import partial
from typing import TypeAlias

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import holds, structs, terms
from shaderbuild.compiler.check.algebra.environment import Environment
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import declarations
from shaderbuild.compiler.check.declared.blocks import has_data
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedMember
from shaderbuild.compiler.ir.definitions import Io, StructDef, Structs
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import Struct, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.specialize import amounts, stage_io
from shaderbuild.compiler.specialize.frame import Frame

_Placed: TypeAlias = tuple[str, Type, int | None, int | None, Io | None]

_MAY_LACK_DATA = (Struct, ty.Array, ty.Pointer, ty.Texture, ty.Sampler, ty.BindingArray)

ROW = ty.Vector(4, ty.U32)
"""An existential's value is an array of these, which is legal in every address space."""
UNIFORM_ALIGN = 16
"""wgpu needs a struct or array in a uniform buffer to start at a multiple of this, and to take one."""


def conformers_option(existential: Struct) -> str:
    return f"@conformers {symbol(existential).key}"


@query("the types that {} can hold")
def conformers(db: Database, existential: Struct) -> tuple[Type, ...]:
    """In the order of their tags."""
    return db.option(conformers_option(existential)) or ()


def lookup(db: Database) -> Structs:
    return partial(struct_def, db)


@query("the layout of {}")
def struct_def(db: Database, struct: Struct) -> StructDef:
    defined = lookup(db)
    if terms.is_existential(struct):
        sizes = [layout.size_of(each, defined) for each in conformers(db, struct) if not structs.is_empty(db, each)]
        start = layout.EXISTENTIAL_VALUE_OFFSET
        if not sizes:
            return layout.lay_out(struct, [("tag", ty.U32, start, start, None)], defined)
        rows = ty.Array(ROW, layout.round_up(max(sizes), 16) // 16)
        return layout.lay_out(struct, [("tag", ty.U32, start, None, None), ("value", rows, None, None, None)], defined)
    frame = Frame(db, struct, struct.decl, Substitution(struct.args))
    if _is_declared(struct):
        declared = declarations.struct_members(db, struct.decl)
        placed = [_member(frame, each) for each in declared]
    else:
        members = structs.members(Environment(db), Struct(struct.decl, struct.args))
        placed = [
            (each.name, each.type, None, None, None) if has_data(db, each.type) else None
            for each in members
            if not isinstance(each.type, Bound)
        ]
    if struct.known:
        placed = [each and _padded(frame, each, known) for each, known in zip(placed, struct.known, strict=True)]
    made = layout.lay_out(struct, list(filter(None, placed)), defined)
    if made.size > limits.TYPE_BYTES:
        raise frame.error("limit", f"`{spell(struct)}` is over the limit of {limits.TYPE_BYTES} bytes", frame.at)
    stage_io.check_struct(frame, made)
    return made


def _is_declared(struct: Struct) -> bool:
    return bool(struct.decl.module) and not terms.is_function_value(struct)


def _padded(frame: Frame, member: _Placed, known: Type) -> _Placed | None:
    """No buffer of the source has a struct with `known`, so its layout is free to suit any."""
    name, _, align, size, io = member
    if not has_data(frame.db, known):
        return None
    if not isinstance(known, Struct | ty.Array):
        return name, known, align, size, io
    defined = lookup(frame.db)
    least = layout.round_up(layout.size_of(known, defined), UNIFORM_ALIGN)
    return name, known, max(align or 0, layout.align_of(known, defined), UNIFORM_ALIGN), max(size or 0, least), io


def _member(frame: Frame, member: CheckedMember) -> _Placed | None:
    """None if it takes no bytes."""
    assert not isinstance(member.type, Bound)
    try:
        type = frame.type(member.type)
    except ConstError as error:
        raise frame.error("const_evaluation", str(error), member.at) from None
    if isinstance(type, _MAY_LACK_DATA) and not has_data(frame.db, type):
        return None
    if frame.generic and structs.contents(frame.db, type) & Holds.OVERRIDE_ARRAY:
        raise frame.error(
            "invalid_type",
            f"`{spell(type)}` cannot be a struct's member: it {holds.describe(Holds.OVERRIDE_ARRAY)}",
            member.at,
        )
    defined = lookup(frame.db)
    check_size(frame, type, "storage", member.at)
    align, size = amounts.number(frame, member.align, "align", 1), amounts.number(frame, member.size, "size", 1)
    if align and member.align and (align & (align - 1) or align % layout.align_of(type, defined)):
        message = f"`@align` must be a power of two, and for `{spell(type)}` at least {layout.align_of(type, defined)}"
        raise frame.error("layout", message, member.align.at)
    if size and member.size:
        if structs.contents(frame.db, type) & holds.NOT_FIXED:
            raise frame.error("layout", "`@size` cannot be used on a runtime-sized array", member.size.at)
        if size < (least := layout.size_of(type, defined)):
            raise frame.error(
                "layout", f"`@size` must be at least {least}, the size of `{spell(type)}`", member.size.at
            )
    return member.name, type, align, size, stage_io.concrete(frame, member.io, type, member.at)


def check_size(frame: Frame, type: Type, space: ty.Space, at: int) -> None:
    if isinstance(type, ty.Array) and layout.size_of(type, lookup(frame.db)) > limits.TYPE_BYTES:
        raise frame.error("limit", f"`{spell(type)}` is over the limit of {limits.TYPE_BYTES} bytes", at)
    if (
        space != "storage"
        and isinstance(type, ty.Array | Struct)
        and _longest_array(frame.db, type) > limits.ARRAY_ELEMENTS
    ):
        message = f"`{spell(type)}` is over the limit of {limits.ARRAY_ELEMENTS} elements in an array outside `storage`"
        raise frame.error("limit", message, at)


@query("the longest array in {}")
def _longest_array(db: Database, type: Type) -> int:
    if isinstance(type, ty.Array):
        return max(type.count if isinstance(type.count, int) else 0, _longest_array(db, type.element))
    if isinstance(type, Struct) and structs.contents(db, type) & Holds.ARRAY:
        return max([_longest_array(db, each) for each in structs.member_types(Environment(db), type)])
    return 0
