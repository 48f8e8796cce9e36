"""Makes calls direct: finds the impl, and the instance of it that suits these arguments."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import folding, impls, interfaces, terms
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.check.scope.modules import owner_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.specialize import composites, expressions, functions, pointers
from shaderbuild.compiler.specialize.frame import Frame, holds_existential, plain
from shaderbuild.compiler.specialize.uses import Passed

_TRACED = (ty.Pointer, ty.Texture, ty.Sampler)


def is_interface_method(decl: DeclId) -> bool:
    return "." in decl.name and "+" not in decl.name and "$" not in decl.name


def call(frame: Frame, node: ex.Call) -> Expr:
    values = expressions.operands(frame, node.args)
    frame.at = node.at
    args = tuple([frame.type(arg) for arg in node.function.args])
    if args and terms.size_of_term(ty.Pack(args)) > limits.TYPE_SIZE:
        raise frame.error("limit", f"these generic arguments are over the limit of {limits.TYPE_SIZE} names", node.at)
    declared = list(terms.elements(frame.type(ty.Pack(tuple([arg.type for arg in node.args])))))
    decl, args = _resolve(frame, node.function.decl, args, values, declared)
    if values and isinstance(values[0].type, ty.Reference):
        return _call_mutating(frame, decl, args, values, declared, node)
    return _call(frame, decl, args, values, declared, node)


def _resolve(
    frame: Frame, decl: DeclId, args: tuple[Type, ...], values: list[Expr], declared: list[Type]
) -> tuple[DeclId, tuple[Type, ...]]:
    """May change the arguments: a function passed by name is no receiver, and a known type stands for `Self`."""
    owner = owner_of(decl)
    if owner is None or not is_interface_method(decl):
        return decl, args
    outer = len(headers.generics_of(frame.db, owner).params)
    subject, interface = args[0], ty.Interface(owner, args[1:outer])
    if terms.is_existential(subject) and interface in interfaces.natural_interfaces(frame.db, subject):
        if not isinstance(values[0].type, ty.Reference):
            subject = declared[0] = plain(values[0].type)
        if terms.is_existential(subject) and interface in interfaces.natural_interfaces(frame.db, subject):
            return decl, (subject, *args[1:])
    if terms.is_function_value(subject) and owner == ty.FUNC:
        origin = subject.args[0]
        if not (subject.decl.name.endswith("$") and isinstance(origin, ty.Interface)):
            return subject.decl, subject.args
        del values[0], declared[0]
        return _resolve(frame, origin.decl, origin.args, values, declared)
    found = impls.provider(frame.env, subject, interface, decl.name.partition(".")[2])
    assert found
    return found[0], (*found[1], *args[outer:])


def _call_mutating(
    frame: Frame, decl: DeclId, args: tuple[Type, ...], values: Sequence[Expr], declared: list[Type], node: ex.Call
) -> Expr:
    """The receiver is copied in and back, unless nobody could tell the difference."""
    receiver, *rest = values
    assert isinstance(receiver.type, ty.Reference)
    declared[0] = ty.Pointer("function", receiver.type.store, "read_write")
    is_whole = receiver.type.space == "function" and not _is_part(frame, receiver)
    if isinstance(receiver, Const) or (is_whole and not any(isinstance(each.type, ty.Pointer) for each in rest)):
        pointer = Const(declared[0]) if isinstance(receiver, Const) else composites.address_of(receiver)
        return _call(frame, decl, args, [pointer, *rest], declared, node)
    receiver, *rest = [frame.spill(each) for each in values]
    copy = frame.declare("receiver", folding.stored(receiver.type), composites.load(frame, receiver), mutable=True)
    result = _made_now(frame, _call(frame, decl, args, [composites.address_of(copy), *rest], declared, node))
    composites.store(frame, receiver, composites.load(frame, copy))
    return result


def _is_part(frame: Frame, place: Expr) -> bool:
    """Whether a pointer or reference leads to less than a whole variable."""
    if isinstance(place, ex.AddressOf | ex.Deref):
        return _is_part(frame, place.base)
    if isinstance(place, ex.Local) and place.id in frame.pointees:
        return _is_part(frame, frame.pointees[place.id])
    return isinstance(place, ex.Member | ex.Index | ex.Swizzle)


def _needs_copy(frame: Frame, value: Expr) -> bool:
    """wgpu aborts on a pointer to a part of a local as an argument. Where nothing can alias it, a copy will do."""
    if not (type(value.type) is ty.Pointer and value.type.space == "function" and _is_part(frame, value)):
        return False
    root = frame.root_of(value)
    return isinstance(root, int) and (root < 0 or root == frame.receiver)


def _made_now(frame: Frame, call: Expr) -> Expr:
    if call.type != ty.VOID:
        return frame.spill(call)
    frame.drop(call)
    return Const(ty.VOID)


def _with_copies(frame: Frame, call: ex.Call) -> Expr:
    if not any(_needs_copy(frame, each) for each in call.args):
        return call
    args, copied = [frame.spill(each) for each in call.args], list[tuple[Expr, Expr]]()
    for position, pointer in enumerate(args):
        if _needs_copy(frame, pointer):
            part = composites.dereference(pointer)
            store = folding.stored(part.type)
            copy = frame.declare("part", store, ex.Load(store, part), mutable=True)
            args[position] = composites.address_of(copy)
            copied.append((part, ex.Load(store, copy)))
    result = _made_now(frame, ex.Call(call.type, call.function, tuple(args), call.at))
    frame.block += [st.Assign(part, value, at=call.at) for part, value in copied]
    return result


def _call(
    frame: Frame, decl: DeclId, args: tuple[Type, ...], values: Sequence[Expr], declared: Sequence[Type], node: ex.Call
) -> Expr:
    actual = [each.type for each in values]
    passed, paths = list[Expr](), list[ex.PointerPath | None]()
    for value in values:
        bound = None
        if isinstance(value.type, ty.Pointer) and value.type.space != "function":
            bound = pointers.take_apart(frame, value)
        paths.append(bound[0] if bound else None)
        if bound:
            passed += bound[1]
        elif not frame.is_empty(value.type):
            passed.append(value)
    function = Instance(decl, args, tuple(actual) if actual != declared else (), tuple(paths) if any(paths) else ())
    frame.uses.items.setdefault(function, node.at)
    if any(isinstance(each, _TRACED) for each in actual):
        roots = [frame.root_of(each) if isinstance(each.type, _TRACED) else None for each in values]
        frame.uses.passes.append(Passed(function, tuple(roots), node.at))
    result = frame.type(node.type)
    if holds_existential(frame.db, result):
        with suppress(Failure):  # The callee fails by itself then, and the link can say how it was reached.
            result = functions.known_result(frame.db, function)
    if not frame.is_empty(result):
        return _with_copies(frame, ex.Call(result, function, tuple(passed), node.at))
    frame.drop(_with_copies(frame, ex.Call(ty.VOID, function, tuple(passed), node.at)))
    return Const(result)
