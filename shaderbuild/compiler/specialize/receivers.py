"""Calls of methods that take `mut self` or `ref self`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.specialize import composites, existentials, parts
from shaderbuild.compiler.specialize.frame import Frame

Invoke: TypeAlias = Callable[[Sequence[Expr]], Expr]
"""Makes the call, given all of its arguments."""

_SHARED_SPACES = ("workgroup", "storage", "task_payload")


def mutating(frame: Frame, values: Sequence[Expr], invoke: Invoke, advice: str) -> Expr:
    """The receiver is copied in and back, unless nobody could tell the difference."""
    receiver, *rest = values
    composites.need_writable(frame, receiver)
    assert isinstance(receiver.type, ty.Reference)
    space, store, at = receiver.type.space, receiver.type.store, frame.at
    if isinstance(receiver, Const):
        return invoke([Const(ty.Pointer("function", store, "read_write")), *rest])
    if space == "function" and not frame.is_part(receiver) and not any(type(each.type) is ty.Pointer for each in rest):
        return invoke([composites.address_of(receiver), *rest])
    if space in _SHARED_SPACES:
        message = f"this call copies all of its receiver back to `{space}` memory, over what other invocations wrote"
        frame.warn("shared_receiver", message, at, advice)
    receiver, *rest = [frame.spill(each) for each in values]
    copy = frame.declare("receiver", store, composites.load(frame, receiver), mutable=True)
    result = frame.made_now(invoke([composites.address_of(copy), *rest]))
    composites.store(frame, receiver, composites.load(frame, copy))
    return result


def borrowing(frame: Frame, values: Sequence[Expr], invoke: Invoke, *, is_dispatched: bool) -> Expr:
    """The method gets a pointer, or the value if the receiver is in no variable. It cannot write to that."""
    receiver, *rest = values
    if not isinstance(receiver.type, ty.Reference):
        return invoke(values)
    if not (_is_component(receiver) or (is_dispatched and terms.is_existential(receiver.type.store))):
        return invoke([composites.address_of(receiver), *rest])
    if receiver.type.access != "read_write":
        return invoke([composites.load(frame, receiver), *rest])
    advice = "a vector's component, or the value in an existential, has no address: copy it to a `let` to only read it"
    return mutating(frame, values, invoke, advice)


def read_only_copy(frame: Frame, value: Expr, declared: ty.Type) -> Expr:
    """For the address of a `ref self` that is a value, or of a part of it."""
    parts.need_no_resource(frame, value.type, "be pointed to", "pass it by value")
    reference = ty.Reference("function", declared, "read")
    if frame.is_empty(declared):
        return Const(reference)
    copy = frame.declare("copy", declared, parts.whole(frame, existentials.widen(frame, value, declared)), mutable=True)
    return ex.Local(reference, copy.id)


def _is_component(place: Expr) -> bool:
    return isinstance(place, ex.Swizzle | ex.Index) and isinstance(folding.stored(place.base.type), ty.Vector)
