"""Finds the impl for a type. It stands with the type, the interface or one of its arguments, so no more is read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import inference, terms
from shaderbuild.compiler.check.algebra.program import program
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.scope import impl_index
from shaderbuild.compiler.check.scope.modules import kind_of, member_id
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir.generics import Constraint
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import DeclId, Interface, Struct, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure

if TYPE_CHECKING:
    from shaderbuild.compiler.check.algebra.environment import Environment


class Chosen(msgspec.Struct, frozen=True):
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


def structs_among(args: Sequence[Type | None]) -> tuple[DeclId, ...]:
    """Of an interface's arguments, those in whose modules an impl may stand."""
    heads = [head_of(each) for each in args if each]
    return tuple(dict.fromkeys([each for each in heads if each and each.module]))


@query("the use of {}")
def choose(db: Database, impl: DeclId) -> None:
    db.mark(Chosen(impl))


def _fitting(
    env: Environment, subject: Type, interface: DeclId | None, known: Sequence[Type | None]
) -> Iterator[tuple[DeclId, list[Type | None]]]:
    """Each impl whose header fits, with those of its arguments that follow."""
    if terms.is_variable(subject) and not env.blanket_impls:
        return
    asking = env.module if interface and (not known or None in known) else None
    for impl in impl_index.candidates(
        env.db, impl_index.Search(head_of(subject), interface, structs_among(known), asking)
    ):
        header = program(env.db).impl_header(env.db, impl)
        if (header.interface and header.interface.decl) != interface:
            continue
        solver = inference.Inference(env, program(env.db).generics_of(env.db, impl))
        pairs = zip(
            (header.subject, *(header.interface.args if header.interface else ())), (subject, *known), strict=False
        )
        if all(solver.match(pattern, actual) for pattern, actual in pairs if actual):
            solver.propagate()
            yield impl, solver.arguments()


def has_open_impl(env: Environment, subject: Type, interface: DeclId) -> bool:
    """Whether the type has an impl for many of the interface's arguments, as in `impl<T> Scale<T> for Twice`."""
    return any(None in args for _, args in _fitting(env, subject, interface, ()))


def matching_impls(
    env: Environment, subject: Type, interface: DeclId | None, known: Sequence[Type | None] = ()
) -> Iterator[Applied]:
    """The impls of an interface, or with None the inherent ones, that fit a type and the `known` arguments."""
    written: list[Interface | None] = []
    for impl, found in _fitting(env, subject, interface, known):
        if None in found:
            continue
        header, generics = program(env.db).impl_header(env.db, impl), program(env.db).generics_of(env.db, impl)
        args = tuple(filter(None, found))
        needs = Substitution(args).constraints(generics.constraints)
        unmet = next((each for each in needs if not env.holds(each)), None)
        if unmet:
            yield Applied(impl, args, None, terms.map_constraint(unmet, env.normalize))
            continue
        provided = header.interface and terms.map_interface(header.interface, partial(env.apply, args=args))
        pairs = zip(
            (env.apply(header.subject, args), *(provided.args if provided else ())), (subject, *known), strict=False
        )
        if any(ours != theirs for ours, theirs in pairs if theirs):
            continue
        if not impl.replaced:
            written.append(provided)
        elif provided and provided in written:  # One written for a specialized module wins over a copy made for it.
            continue
        choose(env.db, impl)
        yield Applied(impl, args, provided, None)


def blame_orphans(db: Database, module: str, subject: Type, interface: DeclId | None, member: str = "") -> None:
    """A search has failed. If `module` has an impl that may not stand there, the error is that impl's alone."""
    for impl in impl_index.orphans_in(db, (module, impl_index.Search(head_of(subject), interface))):
        if interface or kind_of(db, member_id(impl, member)):
            choose(db, impl)
            program(db).check_impl(db, impl)


def find_impl(env: Environment, subject: Type, interface: Interface) -> Applied | None:
    if (subject, interface) in env.searching:
        return None
    if len(env.searching) > limits.TYPE_NESTING:
        raise ConstError(f"impls need other impls beyond the limit of {limits.TYPE_NESTING}")
    env.searching.append((subject, interface))
    try:
        # All that apply are marked, so that the check of each finds an overlap.
        applying = [each for each in matching_impls(env, subject, interface.decl, interface.args) if not each.unmet]
        homes = {each.impl.module for each in applying}
        if len(homes - {interface.decl.module, (head_of(subject) or interface.decl).module}) > 1:
            # Neither stands where the check of the other could find it.
            where = " and ".join(f"`{each}`" for each in sorted(homes))
            raise ConstError(f"the impls of `{spell(interface)}` for `{spell(subject)}` in {where} overlap")
        return applying[0] if applying else None
    finally:
        env.searching.pop()


def provider(
    env: Environment, subject: Type, interface: Interface, name: str
) -> tuple[DeclId, tuple[Type, ...]] | None:
    """The declaration behind an interface's member, with its outer arguments: the impl's, or else the default."""
    if (found := find_impl(env, subject, interface)) is None:
        if env.sound_impls:
            raise Failure  # The impl of a derived interface promised this one, and its check says so.
        return None
    if env.sound_impls:
        program(env.db).check_impl(env.db, found.impl)
    if kind_of(env.db, member_id(found.impl, name)):
        return member_id(found.impl, name), found.args
    return member_id(interface.decl, name), (subject, *interface.args)


def associated_value(env: Environment, subject: Type, interface: Interface, name: str) -> Type | None:
    if (found := provider(env, subject, interface, name)) is None:
        return None
    decl, args = found
    wanted = kind_of(env.db, member_id(interface.decl, name))
    if kind_of(env.db, decl) != wanted or (value := program(env.db).associated(env.db, decl).value) is None:
        raise Failure  # The check of the impl says what it lacks.
    return Substitution(args)(value)
