"""Finds the impl for a type. It stands in the type's module or the interface's, so no other is read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from shaderbuild import limits
from shaderbuild.check import declarations, headers
from shaderbuild.check.algebra import inference, terms
from shaderbuild.check.algebra.substitution import Substitution
from shaderbuild.check.scope import impl_index
from shaderbuild.check.scope.modules import kind_of, member_id
from shaderbuild.ir.generics import Constraint
from shaderbuild.ir.types import DeclId, Interface, Struct, Type
from shaderbuild.query.database import Database, query
from shaderbuild.query.problems import Failure

if TYPE_CHECKING:
    from shaderbuild.check.algebra.environment import Environment


@dataclass(frozen=True, slots=True)
class Chosen:
    """A mark: the variant relies on this impl, so it must be checked."""

    impl: DeclId


class Applied(NamedTuple):
    impl: DeclId
    args: tuple[Type, ...]
    interface: Interface | None
    unmet: Constraint | None
    """A constraint of the impl that these arguments do not meet."""


def head_of(subject: Type) -> DeclId | None:
    return subject.decl if isinstance(subject, Struct) and "$" not in subject.decl.name else None


@query("the use of {}")
def choose(db: Database, impl: DeclId) -> None:
    db.mark(Chosen(impl))


def matching_impls(
    env: Environment, subject: Type, interface: DeclId | None, wanted: Interface | None = None
) -> Iterator[Applied]:
    """The impls of an interface, or with None the inherent ones, whose header fits."""
    if terms.is_variable(subject) and not env.blanket_impls:
        return
    for impl in impl_index.candidates(env.db, impl_index.Search(head_of(subject), interface)):
        header, generics = headers.impl_header(env.db, impl), headers.generics_of(env.db, impl)
        if (header.interface and header.interface.decl) != interface:
            continue
        solver = inference.Inference(env, generics)
        if not solver.match(header.subject, subject):
            continue
        if wanted and header.interface and not solver.match(header.interface, wanted):
            continue
        solver.propagate()
        args = tuple([arg for arg in solver.arguments() if arg is not None])
        if len(args) < len(generics.params):
            continue
        needs = Substitution(args).constraints(generics.constraints)
        unmet = next((each for each in needs if not env.holds(each)), None)
        if unmet:
            yield Applied(impl, args, None, terms.map_constraint(unmet, env.normalize))
            continue
        provided = header.interface and terms.map_interface(header.interface, lambda arg: env.apply(arg, args))  # noqa: B023
        if env.apply(header.subject, args) == subject and wanted in (None, provided):
            choose(env.db, impl)
            yield Applied(impl, args, provided, None)


def find_impl(env: Environment, subject: Type, interface: Interface) -> Applied | None:
    if (subject, interface) in env.searching or len(env.searching) > limits.TYPE_NESTING:
        return None
    env.searching.append((subject, interface))
    try:
        return next((each for each in matching_impls(env, subject, interface.decl, interface) if not each.unmet), None)
    finally:
        env.searching.pop()


def provider(
    env: Environment, subject: Type, interface: Interface, name: str
) -> tuple[DeclId, tuple[Type, ...]] | None:
    """The declaration behind an interface's member, with its outer arguments: the impl's, or else the default."""
    if (found := find_impl(env, subject, interface)) is None:
        return None
    if kind_of(env.db, member_id(found.impl, name)):
        return member_id(found.impl, name), found.args
    return member_id(interface.decl, name), (subject, *interface.args)


def associated_value(env: Environment, subject: Type, interface: Interface, name: str) -> Type | None:
    if (found := provider(env, subject, interface, name)) is None:
        return None
    decl, args = found
    wanted = kind_of(env.db, member_id(interface.decl, name))
    if kind_of(env.db, decl) != wanted or (value := declarations.associated(env.db, decl).value) is None:
        raise Failure  # The check of the impl says what it lacks.
    return Substitution(args)(value)
