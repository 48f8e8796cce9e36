"""Listed bounds: try every member of the set, then name the result in terms of the parameters again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from math import prod
from typing import TYPE_CHECKING, TypeAlias, cast

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import modes, terms
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Constraint
from shaderbuild.compiler.ir.types import Type

if TYPE_CHECKING:
    from shaderbuild.compiler.check.algebra.environment import Environment

Types: TypeAlias = tuple[Type, ...]


def _variables(term: Type) -> Iterator[Type]:
    if terms.is_variable(term):
        yield term
    elif not terms.is_concrete(term):
        for child in terms.children(term):
            yield from _variables(child)


def _assign(term: Type, chosen: dict[Type, Type]) -> Type:
    if terms.is_variable(term) or terms.is_concrete(term):
        return chosen.get(term, term)
    return terms.map_children(term, lambda child: _assign(child, chosen))


def enumerate_cases(env: Environment, types: Sequence[Type]) -> tuple[Types, list[tuple[Types, Types]]]:
    """The variables in `types` that have listed bounds, and for each choice of their members what `types` become."""
    listed = {each: options for term in types for each in _variables(term) if (options := env.options(each))}
    if not listed:
        return (), [((), tuple(types))]
    subjects = tuple(sorted(listed, key=terms.order))
    if prod([len(options) for options in listed.values()]) > limits.BOUND_COMBINATIONS:
        raise ConstError(f"this needs more than the limit of {limits.BOUND_COMBINATIONS} combinations of listed types")
    elements = {each: env.normalize(terms.element_of(each)) for each in subjects if _has_shapes(listed[each])}
    rows = []
    for choice in product(*[listed[subject] for subject in subjects]):
        chosen = dict(zip(subjects, choice, strict=True))
        for subject, inner in elements.items():
            if chosen.setdefault(inner, element(chosen[subject])) != element(chosen[subject]):
                break
        else:
            rows.append((choice, tuple([_assign(term, chosen) for term in types])))
    return subjects, rows


def constraint_cases(env: Environment, constraint: Constraint) -> list[Constraint]:
    """The constraint for each choice of the listed types in it."""
    subjects, rows = enumerate_cases(env, [terms.constraint_terms(constraint)])
    tables = [dict(zip(subjects, choice, strict=True)) for choice, _ in rows]
    return [terms.map_constraint(constraint, partial(_assign, chosen=chosen)) for chosen in tables]


def is_mode(env: Environment, term: Type) -> bool:
    """Whether it is an address space, access mode or texel format, known or not."""
    if isinstance(term, ty.Choice):
        return isinstance(term.rows[0][1], ty.Enumerant)
    return isinstance((env.options(term) or (term,))[0], ty.Enumerant)


def first_refusal(
    env: Environment, subjects: Types, refused: Sequence[Types], accepted: Sequence[Types]
) -> Types | None:
    """The choice that rules an operation out. It must suit every type, but only some mode: the instance judges that."""
    bases = [each.base if isinstance(each, ty.Projection) else each for each in subjects]
    strict = [at for at, each in enumerate(subjects) if not (is_mode(env, each) or is_mode(env, bases[at]))]
    covered = {tuple([choice[at] for at in strict]) for choice in accepted}
    return next((choice for choice in refused if tuple([choice[at] for at in strict]) not in covered), None)


def over_cases(env: Environment, types: Sequence[Type], result: Callable[..., Type | None]) -> Type | None:
    """A function of `types`, if it has a result for every member of the listed bounds in them."""
    subjects, rows = enumerate_cases(env, types)
    found = [(choice, each) for choice, chosen in rows if (each := result(*chosen)) is not None]
    return generalize(env, subjects, found) if found and len(found) == len(rows) else None


def as_pointer(env: Environment, type: Type) -> ty.Pointer | None:
    """Also of a parameter whose bound lists pointers."""
    if isinstance(type, ty.Pointer):
        return type
    options = env.options(type) or ()
    rows = [((each,), (each.store, *modes.modes_of(each))) for each in options if isinstance(each, ty.Pointer)]
    if not rows or len(rows) < len(options):
        return None
    store, *own = [generalize(env, (type,), [(key, parts[at]) for key, parts in rows]) for at in range(3)]
    return cast(ty.Pointer, modes.with_modes(ty.Pointer("function", store, "read"), *own))


def _has_shapes(options: Types) -> bool:
    return any(terms.inner_type(option) for option in options)


def element(term: Type) -> Type:
    return terms.inner_type(term) or term


def generalize(env: Environment, subjects: Types, rows: Sequence[tuple[Types, Type]]) -> Type:
    """One type that is, for each choice of the subjects, the type in that row."""
    first = rows[0][1]
    if all(result == first for _, result in rows):
        return first
    for position, subject in enumerate(subjects):
        if all(result == choice[position] for choice, result in rows):
            return subject
    for position, subject in enumerate(subjects):
        if all(result == element(choice[position]) for choice, result in rows):
            return env.normalize(terms.element_of(subject))
    is_frexp = isinstance(first, ty.Struct) and first.decl == ty.FREXP_RESULT  # Its `exp` needs a known shape.
    if not is_frexp and all(
        len(terms.children(each)) == 1 and terms.skeleton(each) == terms.skeleton(first) for _, each in rows
    ):
        inner = generalize(env, subjects, [(choice, terms.children(result)[0]) for choice, result in rows])
        return terms.map_children(first, lambda _: inner)
    return ty.Choice(subjects, tuple(rows))
