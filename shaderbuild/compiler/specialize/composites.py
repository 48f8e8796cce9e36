"""Makes and takes apart concrete structs, whose empty members are not there."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import folding, holds, structs, terms
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.statements import Assign
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.specialize import existentials, parts
from shaderbuild.compiler.specialize.frame import Frame

_NOT_COPIED = holds.NOT_FIXED | int(Holds.ATOMIC)
ZERO_HINT = "there is no empty texture or null pointer: give each member a value"


def has_gaps(frame: Frame, type: Type) -> bool:
    return bool(structs.contents(frame.db, type) & Holds.EMPTY_STRUCT)


def constant(frame: Frame, value: Const) -> Const:
    if not (value.scalars or value.parts) and frame.in_function:
        parts.need_no_resource(frame, value.type, "have a zero value", ZERO_HINT)
    if not (value.parts and has_gaps(frame, value.type)):
        return value
    return Const(
        value.type, (), tuple([constant(frame, each) for each in value.parts if not frame.is_empty(each.type)])
    )


def member(frame: Frame, base: Expr, position: int, type: Type | None = None) -> Expr:
    """`position` counts the members as declared. `type` saves looking the member up, if nothing more is known of it."""
    if isinstance(base, ex.Parts):
        return base.parts[position]
    struct = folding.stored(base.type)
    assert isinstance(struct, ty.Struct)
    if type is None or struct.known or has_gaps(frame, struct):
        types = structs.member_types(frame.env, struct)
        type, position = types[position], sum([not frame.is_empty(each) for each in types[:position]])
        if frame.is_empty(type):
            frame.drop(base)
            return Const(folding.like(base, type))
    return folding.member(base, position, type)


def construct(frame: Frame, type: Type, members: Sequence[Expr], at: int) -> Expr:
    """An array or struct. Members of which more is known than their declared type make it a struct of its own."""
    if isinstance(type, ty.Struct) and type.decl != ty.EXISTENTIAL and members:
        if terms.is_function_value(type):  # A captured pack is a tuple.
            members = [parts.loosened(frame, each) for each in members]
        declared, type = type, _as_known(frame, type, members)
        if not parts.is_split(frame, type):
            if any(isinstance(each, ex.Parts) for each in members):  # It has too many parts.
                members = [
                    parts.whole(frame, existentials.widen(frame, each, parts.tightened(frame, each.type)))
                    for each in members
                ]
                type = _as_known(frame, declared, members)
        elif frame.in_function and not all(isinstance(each, Const) for each in members):
            return parts.construct(frame, type, members)
    if not has_gaps(frame, type):
        return folding.construct(type, members, at)
    if isinstance(type, ty.Array) and members:
        folding.construct(type, members, at)  # Only to count them.
    return folding.construct(type, [each for each in members if not frame.is_empty(each.type)], at)


def _as_known(frame: Frame, struct: ty.Struct, members: Sequence[Expr]) -> ty.Struct:
    actual = [each.type for each in members]
    may_differ = structs.contents(frame.db, struct) & (Holds.EXISTENTIAL | Holds.CLOSURE) or any(
        isinstance(each, ty.Struct) and each.known for each in actual
    )
    if may_differ and actual != structs.member_types(frame.env, struct):
        return ty.Struct(struct.decl, struct.args, tuple(actual))
    return struct


def dereference(pointer: Expr) -> Expr:
    """A `ref self` that is in no variable is a value, and stays one."""
    type = pointer.type
    if not isinstance(type, ty.Pointer):
        return pointer
    if isinstance(pointer, ex.AddressOf):
        return pointer.base
    reference = ty.Reference(type.space, type.store, type.access)
    return Const(reference) if isinstance(pointer, Const) else ex.Deref(reference, pointer)


def address_of(target: Expr) -> Expr:
    type = target.type
    assert isinstance(type, ty.Reference)
    if isinstance(target, ex.Deref):
        return target.base
    pointer = ty.Pointer(type.space, type.store, type.access)
    return Const(pointer) if isinstance(target, Const) else ex.AddressOf(pointer, target)


def load(frame: Frame, target: Expr) -> Expr:
    if not isinstance(target.type, ty.Reference):
        return target
    store = target.type.store
    if isinstance(target, Const):
        return Const(store)
    if isinstance(target, ex.Parts):
        return construct(frame, store, [load(frame, each) for each in target.parts], frame.at)
    if frame.generic:
        need_copyable(frame, store, "be read as a whole")
    frame.touch(target, frame.uses.reads)
    if isinstance(target, ex.Swizzle) and len(target.components) > 1:
        return folding.swizzle(target.base, target.components)
    return ex.Load(store, target)


def need_copyable(frame: Frame, type: Type, role: str) -> None:
    """`Self`, and a parameter that stands only behind pointers, need not be constructible. `role` follows "cannot"."""
    if isinstance(type, ty.Struct | ty.Array | ty.Atomic) and (flaws := structs.contents(frame.db, type) & _NOT_COPIED):
        raise frame.error("invalid_type", f"`{spell(type)}` cannot {role}: it {holds.describe(flaws)}", frame.at)


def need_writable(frame: Frame, target: Expr) -> None:
    """Only the instance knows, if the target's address space or access mode is a parameter."""
    if not isinstance(target.type, ty.Reference):
        message = "this writes to `self`, but the method is called on a value that is not in a variable"
        raise frame.error("not_assignable", message, frame.at, "call it on a `var`")
    if target.type.access != "read_write":
        message = f"this is read-only, in the `{target.type.space}` address space"
        hints = ["declare it as `var<storage, read_write>`"] * (target.type.space == "storage")
        raise frame.error("not_assignable", message, frame.at, *hints)


def store(frame: Frame, target: Expr, value: Expr) -> None:
    """An assignment to a swizzle becomes one for each component."""
    need_writable(frame, target)
    if isinstance(target, Const):
        return frame.drop(value)
    frame.touch(target, frame.uses.writes)
    if not (isinstance(target, ex.Swizzle) and len(target.components) > 1):
        return frame.block.append(Assign(target, value, at=frame.at))
    base, value = frame.spill(target.base), frame.spill(value)
    for position, component in enumerate(target.components):
        part = folding.swizzle(base, (component,))
        frame.block.append(Assign(part, folding.swizzle(value, (position,)), at=frame.at))
    return None
