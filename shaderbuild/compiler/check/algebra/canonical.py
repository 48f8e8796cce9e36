"""The one spelling of a set of constraints."""

from collections.abc import Sequence
from typing import Any

from shaderbuild.compiler.check.algebra import cases, environment, terms
from shaderbuild.compiler.ir.generics import Conforms, Constraint, Equal, HasMember, Within
from shaderbuild.compiler.ir.types import Param, Projection, Type
from shaderbuild.compiler.query.database import Database


def _order(constraint: Constraint) -> tuple[Any, ...]:
    match constraint:
        case Equal(subject, other):
            return terms.order(subject), 0, terms.order(other)
        case Within(subject, options):
            return terms.order(subject), 1, tuple(map(terms.order, options))
        case HasMember(subject, name):
            return terms.order(subject), 2, name
        case Conforms(subject, interface):
            return terms.order(subject), 3, terms.order(interface)


def _equates_own_item(constraint: Constraint, subject: Type) -> bool:
    if not isinstance(constraint, Equal):
        return False
    sides = constraint.subject, constraint.other
    return subject in sides and any(isinstance(each, Projection) and terms.contains(each, subject) for each in sides)


def is_implied(db: Database, constraint: Constraint, others: Sequence[Constraint], *, by_impls: bool) -> bool:
    """`by_impls` is off for an impl's own constraints, since a search for impls may come to that very one."""
    if isinstance(constraint, Conforms):  # `T::Rest == T` needs the bound on `T`, and so cannot stand in for it.
        others = [each for each in others if not _equates_own_item(each, constraint.subject)]
    return _follows(environment.Environment(db, others, blanket_impls=False), constraint, by_impls)


def _follows(env: environment.Environment, constraint: Constraint, by_impls: bool) -> bool:
    constraint = terms.map_constraint(constraint, env.normalize)
    # That every member of a set has an impl today is no reason to drop a constraint from a signature.
    if isinstance(constraint, Conforms) and (env.options(constraint.subject) or not by_impls):
        return constraint.interface in env.assumed(constraint.subject)
    return env.holds(constraint)


def canonical_constraints(db: Database, constraints: Sequence[Constraint], *, by_impls: bool) -> tuple[Constraint, ...]:
    env = environment.Environment(db, constraints, blanket_impls=False)
    stated: list[Constraint] = []
    for fact in env.facts():
        if isinstance(fact, Equal):
            other = terms.as_term(env.normalize(fact.other))
            if terms.shape_element(other) and terms.contains(
                other, fact.subject
            ):  # A shape is stated one layer at a time.
                other = terms.with_element(other, terms.element_of(fact.subject))
            stated.append(Equal(fact.subject, other))
        elif isinstance(fact, Within):
            stated.append(Within(fact.subject, env.options(fact.subject) or fact.options))
        elif fact not in env.inherited:
            stated.append(fact)
    kept = sorted(set(stated), key=_order)
    if any(isinstance(each.subject, Projection) for each in kept):  # Most of these come with the parameters' bounds.
        bounds = [each for each in kept if isinstance(each, Conforms) and isinstance(each.subject, Param)]
        env = environment.Environment(db, bounds, blanket_impls=False)
        kept = [each for each in kept if not (isinstance(each.subject, Projection) and _follows(env, each, by_impls))]
    for constraint in reversed(kept.copy()):
        others = [each for each in kept if each != constraint]
        if is_implied(db, constraint, others, by_impls=by_impls):
            kept = others
    return tuple(kept)


def is_unsatisfiable(db: Database, constraints: Sequence[Constraint], *, by_impls: bool) -> bool:
    env, bare = environment.Environment(db, constraints, blanket_impls=False), environment.Environment(db)

    def fails(constraint: Constraint) -> bool:
        return terms.is_concrete(terms.constraint_terms(constraint)) and not bare.holds(constraint)

    asked = (HasMember, Conforms) if by_impls else HasMember
    return env.has_conflict or any(
        all(map(fails, cases.constraint_cases(env, fact))) for fact in env.facts() if isinstance(fact, asked)
    )


def conflict_in(db: Database, constraints: Sequence[Constraint], *, by_impls: bool) -> list[Constraint]:
    """Of constraints that no type can meet, a part that no type can meet and that has none to spare."""
    kept = list(dict.fromkeys(constraints))
    for constraint in reversed(kept.copy()):
        others = [each for each in kept if each != constraint]
        if is_unsatisfiable(db, others, by_impls=by_impls):
            kept = others
    return kept
