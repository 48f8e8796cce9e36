"""What an interface offers, and which types conform without an impl."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from shaderbuild.compiler.check.algebra import cases, environment, impls, operators, terms
from shaderbuild.compiler.check.algebra.program import program
from shaderbuild.compiler.check.scope.modules import member_id, members_of, owner_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Conforms
from shaderbuild.compiler.ir.types import DeclId, Interface, Param, Struct, Type
from shaderbuild.compiler.query.database import Database, query

if TYPE_CHECKING:
    from shaderbuild.compiler.check.algebra.environment import Environment

_ANYTHING = Param(-2)


def with_bases(db: Database, listed: Iterable[Interface]) -> list[Interface]:
    return list(environment.Environment(db, [Conforms(_ANYTHING, each) for each in listed]).assumed(_ANYTHING))


def existential_of(db: Database, listed: Iterable[Interface]) -> Struct:
    """`A & B`, without what the other parts inherit."""
    parts = sorted(set(listed), key=terms.order)
    inherited = [base for each in parts for base in with_bases(db, [each])[1:]] if len(parts) > 1 else []
    return Struct(ty.EXISTENTIAL, tuple([each for each in parts if each not in inherited]))


def _func_of(function: Struct) -> Interface:
    return Interface(ty.FUNC, (function.args[-1], function.args[-2]))


@query("whether {} can be called on an existential")
def why_uncallable(db: Database, method: DeclId) -> str | None:
    signature, owner = program(db).signature_of(db, method), owner_of(method)
    assert owner
    if not signature.receiver:
        return "does not take `self`"
    inherited = program(db).constraints_inside(db, owner)
    own = [terms.constraint_terms(each) for each in signature.generics.constraints if each not in inherited]
    if any(0 in terms.params_in(each) for each in (*signature.parameters[1:], signature.result, *own)):
        return "mentions `Self` or an associated type"
    return None


def why_not_self_conforming(db: Database, interface: Interface) -> str | None:
    for each in with_bases(db, [interface]):
        for name, kind in members_of(db, each.decl):
            reasons = {"type": "is an associated type", "const": "is an associated constant"}
            if reason := reasons.get(kind) or why_uncallable(db, member_id(each.decl, name)):
                return f"`{each.decl.name}::{name}` {reason}"
    return None


def natural_interfaces(db: Database, subject: Type) -> list[Interface]:
    """Those whose methods a function value or an existential has by itself."""
    if terms.is_function_value(subject):
        return [_func_of(subject)]
    return with_bases(db, terms.interfaces_in(subject)) if terms.is_existential(subject) else []


def conforms_by_nature(env: Environment, subject: Type, interface: Interface) -> bool:
    if interface not in natural_interfaces(env.db, subject):
        return interface in operators.built_in_ways(env, subject, interface.decl, interface.args)
    return not (terms.is_existential(subject) and why_not_self_conforming(env.db, interface))


def conformances(env: Environment, subject: Type, decl: DeclId, args: Sequence[Type | None] = ()) -> list[Interface]:
    """Each way in which a type has an interface: more than one only if it is generic, and `args` leave a choice."""
    known = [each for each in (*env.assumed(subject), *natural_interfaces(env.db, subject)) if each.decl == decl]
    is_operator = decl in operators.OPERATORS  # A bound on one kind of operand says nothing of the others.
    if known and not is_operator:
        return known
    found = [*known, *operators.built_in_ways(env, subject, decl, args)]
    found += [each.interface for each in impls.matching_impls(env, subject, decl, args) if each.interface]
    if found:
        return list(dict.fromkeys(found))
    subjects, rows = cases.enumerate_cases(env, [subject])
    ways = [conformances(env, member, decl, args) for _, (member,) in rows] if subjects else [[]]
    return [way for way in ways[0] if all(way in others for others in ways)]
