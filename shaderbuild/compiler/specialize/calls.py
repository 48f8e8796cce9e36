"""Makes calls direct: finds the impl, and the instance of it that suits these arguments."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import folding, impls, interfaces, operators, terms
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.check.declared.blocks import holds_resource
from shaderbuild.compiler.check.scope.modules import owner_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.specialize import (
    composites,
    constants,
    expressions,
    functions,
    parts,
    pointers,
    receivers,
    results,
)
from shaderbuild.compiler.specialize.frame import Frame, holds_existential, plain
from shaderbuild.compiler.specialize.uses import Passed, Root

_TRACED = (ty.Pointer, ty.Texture, ty.Sampler, ty.BindingArray)
_NUMBERS = frozenset({ty.Scalar, ty.Vector, ty.Matrix})


def is_interface_method(decl: DeclId) -> bool:
    return "." in decl.name and "+" not in decl.name and "$" not in decl.name


def call(frame: Frame, node: ex.Call) -> Expr:
    values = expressions.operands(frame, node.args[::-1] if node.backwards else node.args)
    if node.backwards:
        values = [frame.spill(each) for each in values][::-1]
    frame.at = node.at
    args = tuple([frame.type(arg) for arg in node.function.args])
    if args and terms.size_of_term(ty.Pack(args)) > limits.TYPE_SIZE:
        raise frame.error("limit", f"these generic arguments are over the limit of {limits.TYPE_SIZE} names", node.at)
    declared = list(terms.elements(frame.type(ty.Pack(tuple([arg.type for arg in node.args])))))
    if node.constant and (known := constants.folded(frame, node, args, values, declared)):
        return known
    decl, args = _resolve(frame, node.function.decl, args, values, declared)
    if operator := operators.operator_behind(decl, args):
        return folding.apply(operator, (), values, node.at)
    receiver = node.args[0] if node.args else None
    invoke = partial(_call, frame, node, decl, args, declared)
    if type(receiver) is ex.Borrow:
        declared[0] = ty.VOID  # So that the instance always says what it gets.
        return receivers.borrowing(frame, values, invoke, is_dispatched=is_interface_method(decl))
    if receiver and isinstance(receiver.type, ty.Reference):
        declared[0] = ty.Pointer("function", folding.stored(declared[0]), "read_write")
        return receivers.mutating(frame, values, invoke, "let the method take `ref self`, which makes no copy")
    return invoke(values)


def _resolve(
    frame: Frame, decl: DeclId, args: tuple[Type, ...], values: list[Expr], declared: list[Type]
) -> tuple[DeclId, tuple[Type, ...]]:
    """May change the arguments: a function passed by name is no receiver, and a known type stands for `Self`."""
    owner = owner_of(decl)
    if owner is None or not is_interface_method(decl) or operators.operator_behind(decl, args):
        return decl, args
    outer = len(headers.generics_of(frame.db, owner).params)
    subject, interface = args[0], ty.Interface(owner, args[1:outer])
    if terms.is_existential(subject) and interface in interfaces.natural_interfaces(frame.db, subject):
        if not isinstance(values[0].type, ty.Reference):
            subject = declared[0] = plain(values[0].type)
        if operators.operator_behind(decl, (subject, *args[1:])):
            return decl, (subject, *args[1:])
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


def _needs_copy(frame: Frame, value: Expr) -> bool:
    """wgpu aborts on a pointer to a part of a local as an argument. Where nothing can alias it, a copy will do."""
    if not (_is_local(value) and frame.is_part(value)):
        return False
    root = frame.root_of(value)
    return isinstance(root, int) and (root < 0 or root == frame.receiver)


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
    result = frame.made_now(ex.Call(call.type, call.function, tuple(args), call.at))
    frame.block += [st.Assign(part, value, at=call.at) for part, value in copied]
    return result


def is_sparing(frame: Frame, types: Sequence[Type]) -> bool:
    """Whether these arguments would make too many parameters, if all were split that can be."""
    return parts.exceeds(frame, types, limits.PARAMETERS - 2 * results.MOST_OUTPUTS)


def _leaves(frame: Frame, values: Sequence[Expr], *, stable: bool) -> list[tuple[Expr, bool]]:
    """Each with whether it is a whole argument. If `stable`, they can be used again after the call."""
    split = [each for each in values if parts.is_split(frame, each.type)]
    if stable or not all(isinstance(each, ex.Parts | ex.Local | Const) for each in split):
        values = [frame.spill(each) for each in values]
    if not split:
        return [(each, True) for each in values]
    sparing = is_sparing(frame, [each.type for each in values])
    return [(leaf, leaf is each) for each in values for leaf in parts.leaves(frame, each, sparing=sparing)]


class _Arguments(NamedTuple):
    passed: list[Expr]
    paths: list[ex.PointerPath | None]
    roots: list[Root | None]
    given: list[Expr]
    """For each leaf, what the callee's parameter at that position holds."""


def _arguments(frame: Frame, leaves: Sequence[tuple[Expr, bool]], *, is_borrowed: bool) -> _Arguments:
    made = _Arguments([], [], [], [])
    local = [frame.root_of(leaf) for leaf, _ in leaves if _is_local(leaf)]
    for position, (leaf, is_whole) in enumerate(leaves):
        is_parameter = is_whole and not (position == 0 and is_borrowed)
        root = frame.root_of(leaf) if isinstance(leaf.type, _TRACED) else None
        bound = None
        if pointers.is_bound(leaf.type):
            bound = pointers.take_apart(frame, leaf)
            root = None if bound and not is_parameter else root
        elif _is_local(leaf) and frame.is_part(leaf) and (not is_parameter or _may_be_aliased(root, local)):
            bound = pointers.widen_local(frame, leaf)
            leaf = bound[1][0]
        made.passed.extend(bound[1] if bound else [] if frame.is_empty(leaf.type) else [leaf])
        made.paths.append(bound[0] if bound else None)
        made.roots.append(root)
        made.given.append(leaf)
    return made


def _is_local(value: Expr) -> bool:
    return type(value.type) is ty.Pointer and value.type.space == "function"


def _may_be_aliased(root: Root | None, among: Sequence[Root | None]) -> bool:
    """The callee may write through another pointer to the same variable, and a copy that came back would undo that."""
    if isinstance(root, int) and root >= 0:
        return sum([isinstance(each, int) and each >= 0 for each in among]) > 1
    return among.count(root) > 1


def _call(
    frame: Frame, node: ex.Call, decl: DeclId, args: tuple[Type, ...], declared: Sequence[Type], values: Sequence[Expr]
) -> Expr:
    actual, result = [each.type for each in values], frame.type(node.type)
    known = tuple(actual) if actual != declared else ()
    if _NUMBERS.issuperset(map(type, (result, *actual))):
        frame.uses.items.setdefault(function := Instance(decl, args, known), node.at)
        return ex.Call(result, function, tuple(values), node.at)
    is_open = holds_existential(frame.db, result)
    has_pointers = any(isinstance(each, ex.Parts) or isinstance(each.type, _TRACED) for each in values)
    leaves = _leaves(frame, values, stable=has_pointers and (is_open or results.is_split(frame, result)))
    passed, paths, roots, given = _arguments(frame, leaves, is_borrowed=bool(declared) and declared[0] == ty.VOID)
    function = Instance(decl, args, known, tuple(paths) if any(paths) else ())
    frame.uses.items.setdefault(function, node.at)
    if has_pointers and any(isinstance(leaf.type, _TRACED) for leaf, _ in leaves):
        frame.uses.passes.append(Passed(function, tuple(roots), node.at))
    if is_open:
        with suppress(Failure):  # The callee fails by itself then, and the link can say how it was reached.
            result = functions.known_result(frame.db, function)
    if results.is_split(frame, result):
        return _call_split(frame, ex.Call(result, function, tuple(passed), node.at), given)
    if not frame.is_empty(result):
        return _with_copies(frame, ex.Call(result, function, tuple(passed), node.at))
    frame.drop(_with_copies(frame, ex.Call(ty.VOID, function, tuple(passed), node.at)))
    return Const(result)


def _call_split(frame: Frame, call: ex.Call, given: Sequence[Expr]) -> Expr:
    origins = functions.returned_resources(frame.db, call.function) if holds_resource(frame.db, call.type) else ()
    types = results.outputs(frame, call.type, origins)
    places = results.places_for(frame, types)
    args = (*call.args, *map(composites.address_of, places))
    made = frame.made_now(
        _with_copies(frame, ex.Call(types[0] if len(types) == 1 else ty.VOID, call.function, args, call.at))
    )
    values = [ex.Load(*pair) for pair in zip(types, places, strict=True)] if places else [made]
    return results.take(frame, call.type, origins, values, given)
