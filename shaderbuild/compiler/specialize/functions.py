"""One instance of a function."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from typing import cast

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import interfaces, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.bodies.functions import function_of
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.check.scope.modules import owner_of
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import NoOverload
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import Amount, CheckedFunction
from shaderbuild.compiler.ir.definitions import Function, Header, Parameter
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database, digest_of, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.specialize import (
    calls,
    existentials,
    expressions,
    generated,
    layouts,
    pointers,
    stage_io,
    statements,
)
from shaderbuild.compiler.specialize.frame import Frame, holds_existential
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
        return checked, Substitution(instance.args)
    closure, origin = checked.closures[int(instance.decl.name.partition("$")[2])], instance.args[0]
    assert isinstance(origin, ty.Interface)
    picks = dict(zip(closure.local_types, terms.elements(instance.args[1]), strict=True))
    return replace(closure.function, filters=checked.filters), Substitution(origin.args, picks)


def _parameters(frame: Frame, instance: Instance, checked: CheckedFunction) -> list[Parameter]:
    made: list[Parameter] = []

    def add(name: str, type: Type) -> Expr:
        made.append(Parameter(frame.fresh_id(), name, type))
        return ex.Local(type, made[-1].id)

    position = 0
    for parameter in checked.parameters:
        frame.at = parameter.at
        declared, values = frame.type(parameter.type), []
        for number, type in enumerate(terms.flatten([declared])):
            name = f"{parameter.name}_{number}" if isinstance(declared, ty.Pack) else parameter.name
            type = instance.known[position] if instance.known else type
            if instance.pointers and (path := instance.pointers[position]):
                values.append(pointers.put_together(frame, path, position, partial(add, f"{name}_index", ty.U32)))
            elif frame.is_empty(type):
                values.append(Const(type))
            else:
                layouts.check_size(frame, type, "function", parameter.at)
                values.append(add(name, type))
                made[-1] = replace(made[-1], io=stage_io.concrete(frame, parameter.io, type, parameter.at))
                frame.parameter_roots[made[-1].id] = position
            position += 1
        if isinstance(declared, ty.Pack):
            frame.packs[parameter.id] = values
        else:
            frame.locals[parameter.id] = values[0]
    return made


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
        _parameters(frame, instance, checked)
        statements.run(frame, checked.body)
        return frame.returned.pop() if len(frame.returned) == 1 else frame.type(checked.result)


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


def specialize_function(db: Database, instance: Instance) -> tuple[Function, Uses]:
    frame, checked = _frame(db, instance)
    with reporting(frame):
        parameters = _parameters(frame, instance, checked)
        frame.at = checked.result_at
        result = frame.type(checked.result)
        if holds_existential(db, result) and not checked.stage:
            result = known_result(db, instance)
        frame.result = result
        result = ty.VOID if frame.is_empty(result) else result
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
        body = statements.body(frame, checked.body)
    return Function(header, body), frame.uses.finish()
