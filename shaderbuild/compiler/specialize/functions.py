"""One instance of a function."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from typing import cast

from msgspec.structs import replace

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import interfaces, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.bodies.functions import function_of
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.check.scope.modules import owner_of
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import NoOverload
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir import walk
from shaderbuild.compiler.ir.checked import Amount, CheckedFunction, CheckedParameter
from shaderbuild.compiler.ir.definitions import Function, Header, Io, Parameter
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database, digest_of, query
from shaderbuild.compiler.query.problems import NAME, Failure
from shaderbuild.compiler.specialize import (
    calls,
    composites,
    existentials,
    expressions,
    generated,
    layouts,
    parts,
    pointers,
    results,
    stage_io,
    stage_options,
    statements,
    static_use,
)
from shaderbuild.compiler.specialize.frame import Frame, Origin, holds_existential, plain
from shaderbuild.compiler.specialize.stage_io import Slot
from shaderbuild.compiler.specialize.uses import Uses


@contextmanager
def reporting(frame: Frame) -> Iterator[None]:
    """Rules that need the concrete type or value fail only now."""
    try:
        yield
    except ConstError as error:
        raise frame.error("const_evaluation", str(error), frame.at) from None
    except NoOverload as error:
        raise frame.error("no_overload", error.message, frame.at, *error.notes) from None


def _is_dispatcher(db: Database, instance: Instance) -> bool:
    if not (calls.is_interface_method(instance.decl) and terms.is_existential(instance.args[0])):
        return False
    return owner_of(instance.decl) in [each.decl for each in interfaces.natural_interfaces(db, instance.args[0])]


def written_in(instance: Instance) -> DeclId:
    """The declaration, or for a closure the function that it stands in."""
    origin = instance.args[0] if "$" in instance.decl.name else None
    return origin.decl if isinstance(origin, ty.Interface) else instance.decl


def as_checked(db: Database, instance: Instance) -> None:
    """The anchor of a function's instances."""
    if _is_dispatcher(db, instance):
        headers.signature_of(db, instance.decl)
    elif instance.decl == existentials.NARROW:
        layouts.conformers(db, cast(ty.Struct, instance.args[0]))
    else:
        digest_of(db, function_of, written_in(instance))


def _source(db: Database, instance: Instance) -> tuple[CheckedFunction, Substitution]:
    if instance.decl == existentials.NARROW:
        return generated.narrowing(instance), Substitution(())
    if _is_dispatcher(db, instance):
        return generated.dispatcher(db, instance), Substitution(())
    if not (checked := function_of(db, written_in(instance))).valid:
        raise Failure
    if "$" not in instance.decl.name:
        return checked, Substitution(instance.args, _receiver_modes(checked, instance))
    closure, origin = checked.closures[int(instance.decl.name.partition("$")[2])], instance.args[0]
    assert isinstance(origin, ty.Interface)
    picks = dict(zip(closure.local_types, terms.elements(instance.args[1]), strict=True))
    around = _filters_around(checked, checked.body, instance.decl.name) or ()
    filters = tuple({each.rule: each for each in (*checked.filters, *around)}.values())
    return replace(closure.function, filters=filters), Substitution(origin.args, picks)


def _filters_around(checked: CheckedFunction, node: object, closure: str) -> tuple[st.Filter, ...] | None:
    """Those of the blocks that a closure is written in, outermost first. None if it is not within the node."""
    inner = walk.children(node)
    if isinstance(node, ex.Construct) and isinstance(node.type, ty.Struct):
        if (name := node.type.decl.name) == closure:
            return ()
        owner, _, number = name.partition("$")
        if number and closure.startswith(f"{owner}$") and int(number) > int(closure.partition("$")[2]):
            inner += checked.closures[int(number)].function.body
    for child in inner:
        if (found := _filters_around(checked, child, closure)) is not None:
            if isinstance(node, st.Block) or (isinstance(node, st.Loop) and child not in node.body):
                return (*node.filters, *found)
            return found
    return None


class _Parameters:
    """Makes a function's concrete parameters, and gives the frame a value for each one of the source."""

    def __init__(self, frame: Frame, instance: Instance, checked: CheckedFunction) -> None:
        self._frame, self._paths = frame, instance.pointers
        self._position = 0
        """Among the arguments, once they are split."""
        self.made: list[Parameter] = []
        declared = [self._declared(each) for each in checked.parameters]
        actual = instance.known or terms.flatten(declared)
        self.has_split = any(parts.is_split(frame, each, sparing=True) for each in actual)
        self._sparing, pending = calls.is_sparing(frame, actual), iter(actual)
        for parameter, type in zip(checked.parameters, declared, strict=True):
            frame.at = parameter.at
            if isinstance(type, ty.Pack):
                names = [f"{parameter.name}_{number}" for number in range(len(type.elements))]
                frame.packs[parameter.id] = [self._value(checked, parameter, name, next(pending)) for name in names]
            else:
                frame.locals[parameter.id] = self._value(checked, parameter, parameter.name, next(pending))

    def _declared(self, parameter: CheckedParameter) -> Type:
        self._frame.at = parameter.at
        return self._frame.type(parameter.type)

    def _value(self, function: CheckedFunction, parameter: CheckedParameter, name: str, type: Type) -> Expr:
        frame = self._frame
        if function.stage:
            parts.need_no_resource(frame, type, "be a stage's input", "declare it as a `var<block>`")
        is_whole = not (parts.is_split(frame, type) or _is_borrowed(parameter))
        return parts.assemble(frame, type, name, partial(self._leaf, parameter, is_whole), sparing=self._sparing)

    def _leaf(self, parameter: CheckedParameter, is_whole: bool, leaf: parts.Leaf) -> Expr:
        frame, position, (name, type) = self._frame, self._position, leaf
        self._position += 1
        if self._paths and (path := self._paths[position]):
            index = partial(self._add, f"{name}_index", ty.U32)
            if whole := pointers.local_parameter(path):
                frame.parameter_roots[(start := self._add(name, whole)).id] = position
                return pointers.follow(frame, start, path.steps, index)
            return pointers.put_together(frame, path, position if is_whole else None, index)
        if frame.is_empty(type):
            return Const(type)
        layouts.check_size(frame, type, "function", parameter.at)
        local = self._add(name, type, stage_io.concrete(frame, parameter.io, type, parameter.at))
        frame.parameter_roots[local.id] = position
        return local

    def _add(self, name: str, type: Type, io: Io | None = None) -> ex.Local:
        self.made.append(Parameter(self._frame.fresh_id(), name, type, io))
        return ex.Local(type, self.made[-1].id)


def _is_borrowed(parameter: CheckedParameter) -> bool:
    return parameter.name == "self" and isinstance(parameter.type, ty.Pointer) and bool(parameter.type.modes)


def _receiver_modes(checked: CheckedFunction, instance: Instance) -> dict[ty.Param, Type]:
    """The address space and access mode of `ref self`."""
    if not (checked.parameters and _is_borrowed(checked.parameters[0])):
        return {}
    given, declared = instance.known[0], cast(ty.Pointer, checked.parameters[0].type)
    words = (given.space, given.access) if isinstance(given, ty.Pointer) else ("function", "read")
    return {cast(ty.Param, param): ty.Enumerant(word) for param, word in zip(declared.modes, words, strict=True)}


def _frame(db: Database, instance: Instance) -> tuple[Frame, CheckedFunction]:
    checked, substitution = _source(db, instance)
    frame = Frame(db, instance, written_in(instance), substitution)
    frame.in_function = True
    if checked.parameters and checked.parameters[0].name == "self":
        frame.receiver = 0
    return frame, checked


@query("the type that {} returns", anchor=as_checked)
def known_result(db: Database, instance: Instance) -> Type:
    """The declared result, unless every `return` gives the same type inside its existentials."""
    frame, checked = _frame(db, instance)
    with reporting(frame):
        _Parameters(frame, instance, checked)
        statements.run(frame, checked.body)
        agreed = frame.returned if len(frame.returned) == 1 else {_as_plain_closure(each) for each in frame.returned}
        return agreed.pop() if len(agreed) == 1 else frame.type(checked.result)


def _as_plain_closure(type: Type) -> Type:
    return plain(type) if terms.is_function_value(type) else type


@query("the resources that {} returns", anchor=as_checked)
def returned_resources(db: Database, instance: Instance) -> tuple[Origin, ...]:
    frame, checked = _frame(db, instance)
    _specialize(frame, instance, checked)
    return frame.origins or ()


def _workgroup_size(frame: Frame, amounts: tuple[Amount, ...]) -> tuple[Expr, ...]:
    sides = tuple([_side(frame, each) for each in amounts])
    if prod(int(side.scalars[0]) for side in sides if isinstance(side, Const)) >= 2**32:
        raise frame.error("attribute", "this workgroup has more invocations than a `u32` can count", amounts[-1].at)
    return sides


def _side(frame: Frame, amount: Amount) -> Expr:
    frame.at = amount.at
    side = expressions.expression(frame, amount.value)
    if isinstance(side, Const) and side.scalars[0] < 1:
        raise frame.error("attribute", f"a workgroup's size must be at least 1, but is {side.scalars[0]}", amount.at)
    return side


def for_build_time(db: Database, instance: Instance) -> Function:
    frame, checked = _frame(db, instance)
    frame.is_interpreted = True
    return _specialize(frame, instance, checked)


def specialize_function(db: Database, instance: Instance) -> tuple[Function, Uses]:
    frame, checked = _frame(db, instance)
    return _specialize(frame, instance, checked), frame.uses.finish()


def _specialize(frame: Frame, instance: Instance, checked: CheckedFunction) -> Function:
    db = frame.db
    with reporting(frame):
        parameters = (made := _Parameters(frame, instance, checked)).made
        frame.at = checked.result_at
        result = frame.type(checked.result)
        if holds_existential(db, result) and not checked.stage:
            result = known_result(db, instance)
        if checked.stage:
            parts.need_no_resource(frame, result, "be a stage's output", "return numbers")
        if frame.generic:
            composites.need_copyable(frame, result, "be a function's result")
        frame.result, is_split = result, results.is_split(frame, result)
        result = ty.VOID if is_split or frame.is_empty(result) else result
        layouts.check_size(frame, result, "function", checked.result_at)
        result_io = stage_io.concrete(frame, checked.result_io, result, checked.result_at)
        size = _workgroup_size(frame, checked.workgroup_size)
        header = Header(instance, tuple(parameters), result, result_io, checked.stage, size, checked.filters)
        if checked.stage:
            places = {each.name: each.at for each in checked.parameters}
            inputs = [Slot(each.name, each.type, each.io, places.get(each.name, -1)) for each in parameters]
            outputs = [Slot("", result, result_io, checked.result_at)] if result != ty.VOID else []
            stage_io.check_side(frame, checked.stage, "input", inputs, layouts.lookup(db))
            stage_io.check_side(frame, checked.stage, "output", outputs, layouts.lookup(db))
            header = stage_options.with_options(frame, header, checked.options)
        body = statements.body(frame, checked.body)
        if is_split:
            outputs_by, result = results.interface(frame, frame.result)
            header = replace(header, parameters=(*parameters, *outputs_by), result=result)
        if len(header.parameters) > limits.PARAMETERS and (is_split or made.has_split):
            message = f"this instance is over the limit of {limits.PARAMETERS} parameters"
            raise frame.error(
                "limit", message, NAME, "each element of a pack counts, and each member of a struct with resources"
            )
    return Function(header, (*static_use.phony_uses(frame, (*size, *body)), *body))
