"""Calls of `@const` functions at build time. They are specialized like any others, and that code is interpreted."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from msgspec.msgpack import decode

from shaderbuild.compiler.check.algebra import const_calls, structs, terms
from shaderbuild.compiler.check.algebra.const_calls import ConstCall, Outcome
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.bodies.functions import function_of
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.interpreter.faults import Fault
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir import walk
from shaderbuild.compiler.ir.definitions import Function
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.spelling import spell, written_name
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.database import Database, digest_of, query
from shaderbuild.compiler.query.problems import Failure, Spot
from shaderbuild.compiler.specialize import calls, composites, existentials, expressions, functions, layouts, parts
from shaderbuild.compiler.specialize.amounts import DEPENDS_ON_OVERRIDE
from shaderbuild.compiler.specialize.frame import Frame, holds_existential, plain

_TAGGED = "an existential whose type is not known, as in a `var` or an array, cannot be used at build time"


def _as_declared(db: Database, key: ConstCall) -> None:
    if calls.is_interface_method(key.function):
        headers.signature_of(db, key.function)
    else:
        digest_of(db, function_of, key.function)


@query("the value of a call of {}", anchor=_as_declared)
def evaluate(db: Database, key: ConstCall) -> Outcome:
    from shaderbuild.compiler.interpreter.machine import Machine

    call = decode(key.call.data, type=ex.Call)
    frame = Frame(db, call.function, key.function, Substitution(()))
    frame.in_function = frame.generic = True
    with functions.reporting(frame):
        if reason := structs.why_too_large(db, call.type):
            return Outcome(None, "limit", f"`{spell(call.type)}` {reason}")
        value = parts.whole(frame, expressions.expression(frame, call))
        try:
            code = (*frame.block, st.Return(value))
            _need_no_tags(db, code)
            found = Machine(partial(_callee, db), layouts.lookup(db)).run(code, value.type)
        except Fault as fault:
            return _failed(fault)
        return Outcome(_as_written(frame, found, call.type))


def _as_checked(db: Database, instance: Instance) -> None:
    functions.as_checked(db, instance)


@query("the code of {}", anchor=_as_checked)
def _code(db: Database, instance: Instance) -> Function:
    return functions.for_build_time(db, instance)


def _callee(db: Database, instance: Instance) -> Function:
    if instance.decl == existentials.NARROW:
        raise Fault("not_constant", _TAGGED)
    if "$" not in instance.decl.name and not headers.signature_of(db, instance.decl).const:
        raise Fault("not_constant", f"`{written_name(instance.decl)}` is called at build time, but is not `@const`")
    _need_no_tags(db, (function := _code(db, instance)).body)
    return function


def _need_no_tags(db: Database, code: st.Body) -> None:
    """Tags are settled by the link, which never sees this code."""
    for each in walk.within(code):
        if isinstance(each, Const | ex.Construct | st.Declare) and holds_existential(db, each.type):
            raise Fault("not_constant", _TAGGED)


def _failed(fault: Fault) -> Outcome:
    trace = [
        (
            written_name(each.decl),
            Spot(functions.written_in(each), at, at + 1) if at > 0 else Spot(functions.written_in(each)),
        )
        for each, at in fault.trace
    ]
    return Outcome(None, fault.code, fault.message, tuple(trace))


def _as_written(frame: Frame, value: Const, declared: Type) -> Expr:
    """A concrete constant as the checker has it: with its empty members, and with existentials for known types."""
    type = plain(value.type)
    if type != declared:
        return ex.Erase(declared, _as_written(frame, value, type))
    if not value.parts or not (composites.has_gaps(frame, value.type) or type != value.type):
        return value
    if isinstance(type, ty.Array):
        members = [_as_written(frame, each, type.element) for each in value.parts]
    else:
        assert isinstance(type, ty.Struct)
        found = [composites.member(frame, value, at) for at in range(len(structs.member_types(frame.env, type)))]
        pairs = zip(found, structs.member_types(frame.env, type), strict=True)
        members = [_as_written(frame, each, wanted) for each, wanted in pairs if isinstance(each, Const)]
    known = [each for each in members if isinstance(each, Const)]
    return Const(type, (), tuple(known)) if len(known) == len(members) else ex.Construct(type, tuple(members))


def folded(
    frame: Frame, node: ex.Call, args: tuple[Type, ...], values: Sequence[Expr], declared: Sequence[Type]
) -> Expr | None:
    """The value of a call that has waited for the instance. None if it is left to run time."""
    site, needed = Spot(frame.home, node.at, node.at + 1), frame.needs_constant or not frame.in_function
    if frame.is_interpreted and not needed:
        return None
    known = [each for each in values if isinstance(each, Const)]
    if len(known) < len(values) or any(terms.is_existential(each.type) for each in values):
        if needed:
            is_tagged = any(holds_existential(frame.db, each.type) for each in values)
            raise frame.error("not_constant", _TAGGED if is_tagged else DEPENDS_ON_OVERRIDE, node.at)
        return None
    given = [_as_written(frame, each, wanted) for each, wanted in zip(known, declared, strict=True)]
    if node.args and isinstance(node.args[0], ex.Borrow):
        given[0] = ex.Borrow(given[0].type, given[0])
    call = ex.Call(frame.type(node.type), Instance(node.function.decl, args), tuple(given))
    outcome = const_calls.evaluate(frame.db, call)
    if outcome.value is None and needed:
        raise Failure(outcome.problem(site, frame.item if frame.item.args else None))
    return outcome.value and expressions.expression(frame, outcome.value)
