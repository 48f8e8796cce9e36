"""Bounds as they are written."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import interfaces, structs, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import SUBJECT, Bound, Conforms, Constraint, Equal, HasMember, Within
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.syntax import tree


def on(bound: Bound, subject: Type) -> list[Constraint]:
    return Substitution((), {SUBJECT: subject}).constraints(bound.constraints)


def bound_of(ctx: Context, node: tree.Expr) -> Bound:
    return as_bound(ctx, _part(ctx, node))


def _part(ctx: Context, node: tree.Expr) -> Type | Bound:
    with ctx.reading_bound():
        return types.denote(ctx, node)


def as_bound(ctx: Context, found: Type | Bound) -> Bound:
    """A type in the place of a bound."""
    if isinstance(found, Bound):
        return found
    if terms.is_existential(found):
        return Bound(tuple([Conforms(SUBJECT, each) for each in terms.interfaces_in(found)]))
    if isinstance(found, ty.Struct) and found.decl.module:
        return _structural(ctx, found)
    if isinstance(found, ty.Array | ty.Pointer):
        element = found.element if isinstance(found, ty.Array) else found.store
        if (inner := as_bound(ctx, element)) != Bound((Equal(SUBJECT, element),)):
            return shaped(found, inner)
    return Bound((Equal(SUBJECT, found),))


def _structural(ctx: Context, struct: ty.Struct) -> Bound:
    structs.contents(ctx.db, struct)  # Fails for a struct that holds itself.
    constraints: list[Constraint] = []
    for member in structs.members(ctx.env, struct):
        inner = as_bound(ctx, member.type)
        if isinstance(member.type, Bound):
            inner = Bound(tuple(Substitution(struct.args).constraints(inner.constraints)))
        constraints += (HasMember(SUBJECT, member.name), *on(inner, ty.Projection(SUBJECT, None, f".{member.name}")))
    return Bound(tuple(constraints))


def options_of(found: Type | Bound) -> tuple[Type, ...] | None:
    match found:
        case Bound((Within(subject, options),)) if subject == SUBJECT:
            return options
    return None if isinstance(found, Bound) or terms.is_existential(found) or not terms.is_concrete(found) else (found,)


def shaped(shape: Type, element: Bound, allowed: tuple[Type, ...] = ()) -> Bound:
    """A vector, matrix, array, atomic or pointer over any type within a bound."""
    if (options := options_of(element)) and terms.is_concrete(terms.with_element(shape, ty.VOID)):
        kept = [terms.with_element(shape, each) for each in options if each in allowed or not allowed]
        return Bound((Within(SUBJECT, tuple(kept)),))
    inside = terms.element_of(SUBJECT)
    listed = [Within(inside, allowed)] if allowed else []
    return Bound((Equal(SUBJECT, terms.with_element(shape, inside)), *listed, *on(element, inside)))


def both(ctx: Context, node: tree.Binary) -> Type | Bound:
    left, right = _part(ctx, node.left), _part(ctx, node.right)
    if terms.is_existential(left) and terms.is_existential(right):
        return interfaces.existential_of(ctx.db, [*terms.interfaces_in(left), *terms.interfaces_in(right)])
    return Bound(as_bound(ctx, left).constraints + as_bound(ctx, right).constraints)


def either(ctx: Context, node: tree.Binary) -> Bound:
    listed: list[Type] = []
    for side in (node.left, node.right):
        if (options := options_of(_part(ctx, side))) is None:
            raise ctx.error("invalid_type", "`|` joins concrete types, or bounds that list them", side)
        listed += options
    return Bound((Within(SUBJECT, tuple(sorted(set(listed), key=terms.order))),))
