"""Makes calls direct: finds the impl, and the instance of it that suits these arguments."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild import limits
from shaderbuild.check import headers
from shaderbuild.check.algebra import folding, impls, interfaces, terms
from shaderbuild.check.scope.modules import owner_of
from shaderbuild.ir import expressions as ex
from shaderbuild.ir import statements as st
from shaderbuild.ir import types as ty
from shaderbuild.ir.expressions import Const, Expr, Instance
from shaderbuild.ir.spelling import spell
from shaderbuild.ir.types import DeclId, Type
from shaderbuild.specialize import composites, expressions, functions, pointers
from shaderbuild.specialize.frame import Frame, holds_existential, plain
from shaderbuild.specialize.uses import Passed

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
    """May change the arguments: a function passed by name is no receiver, and a known type takes the place of `Self`."""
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
    if found is None:
        raise frame.error("unmet_constraint", f"`{spell(subject)}` does not conform to `{spell(interface)}`", frame.at)
    return found[0], (*found[1], *args[outer:])


def _call_mutating(
    frame: Frame, decl: DeclId, args: tuple[Type, ...], values: Sequence[Expr], declared: list[Type], node: ex.Call
) -> Expr:
    """The receiver is copied in and back, unless nobody could tell the difference."""
    receiver, *rest = values
    assert isinstance(receiver.type, ty.Reference)
    is_component = isinstance(receiver, ex.Swizzle | ex.Index) and isinstance(
        folding.stored(receiver.base.type), ty.Vector
    )
    is_alone = receiver.type.space == "function" and not any([isinstance(each.type, ty.Pointer) for each in rest])
    declared[0] = ty.Pointer("function", receiver.type.store, "read_write")
    if isinstance(receiver, Const):
        return _call(frame, decl, args, [Const(declared[0]), *rest], declared, node)
    if is_alone and not is_component:
        return _call(frame, decl, args, [composites.address_of(receiver), *rest], declared, node)
    receiver, *rest = [frame.spill(each) for each in values]
    copy = frame.declare("receiver", folding.stored(receiver.type), composites.load(frame, receiver), mutable=True)
    result = _call(frame, decl, args, [composites.address_of(copy), *rest], declared, node)
    if result.type == ty.VOID:
        frame.drop(result)
        result = Const(ty.VOID)
    result = frame.spill(result)
    composites.store(frame, receiver, composites.load(frame, copy))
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
    if any([isinstance(each, _TRACED) for each in actual]):
        roots = [frame.root_of(each) if isinstance(each.type, _TRACED) else None for each in values]
        frame.uses.passes.append(Passed(function, tuple(roots), node.at))
    result = frame.type(node.type)
    if holds_existential(frame.db, result):
        result = functions.known_result(frame.db, function)
    if not frame.is_empty(result):
        return ex.Call(result, function, tuple(passed))
    frame.block.append(st.Evaluate(ex.Call(ty.VOID, function, tuple(passed))))
    return Const(result)
