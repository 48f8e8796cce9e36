"""Makes and takes apart concrete structs, whose empty members are not there."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import folding, structs
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.statements import Assign
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.specialize.frame import Frame


def has_gaps(frame: Frame, type: Type) -> bool:
    return bool(structs.contents(frame.db, type) & Holds.EMPTY_STRUCT)


def constant(frame: Frame, value: Const) -> Const:
    if not (value.parts and has_gaps(frame, value.type)):
        return value
    return Const(
        value.type, (), tuple([constant(frame, each) for each in value.parts if not frame.is_empty(each.type)])
    )


def member(frame: Frame, base: Expr, position: int, type: Type | None = None) -> Expr:
    """`position` counts the members as declared. `type` saves looking the member up, if nothing more is known of it."""
    struct = folding.stored(base.type)
    assert isinstance(struct, ty.Struct)
    if type is None or struct.known or has_gaps(frame, struct):
        types = structs.member_types(frame.env, struct)
        type, position = types[position], sum([not frame.is_empty(each) for each in types[:position]])
        if frame.is_empty(type):
            frame.drop(base)
            return Const(folding.like(base, type))
    return folding.member(base, position, type)


def construct(frame: Frame, type: Type, parts: Sequence[Expr], at: int) -> Expr:
    """An array or struct. Parts that are existentials of known type make it a struct of its own."""
    if isinstance(type, ty.Struct) and type.decl != ty.EXISTENTIAL and parts:
        actual = [each.type for each in parts]
        if structs.contents(frame.db, type) & Holds.EXISTENTIAL and actual != structs.member_types(frame.env, type):
            type = ty.Struct(type.decl, type.args, tuple(actual))
    if not has_gaps(frame, type):
        return folding.construct(type, parts, at)
    if isinstance(type, ty.Array) and parts:
        folding.construct(type, parts, at)  # Only to count them.
    return folding.construct(type, [each for each in parts if not frame.is_empty(each.type)], at)


def dereference(pointer: Expr) -> Expr:
    type = pointer.type
    assert isinstance(type, ty.Pointer)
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
    store = folding.stored(target.type)
    if isinstance(target, Const):
        return Const(store)
    frame.touch(target, frame.uses.reads)
    if isinstance(target, ex.Swizzle) and len(target.components) > 1:
        return folding.swizzle(target.base, target.components)
    return ex.Load(store, target)


def store(frame: Frame, target: Expr, value: Expr) -> None:
    """An assignment to a swizzle becomes one for each component."""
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
