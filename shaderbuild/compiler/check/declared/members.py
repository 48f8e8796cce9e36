"""Finds a type's methods, associated types and associated constants."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import impls, interfaces, operators, terms
from shaderbuild.compiler.check.declared import declarations, headers, paths, replacements, requirements, shapes, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Head
from shaderbuild.compiler.check.scope import impl_index, mentions, modules
from shaderbuild.compiler.check.scope.impl_index import MemberSearch
from shaderbuild.compiler.check.scope.modules import kind_of, member_id
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Conforms
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.types import DeclId, Interface, Type
from shaderbuild.compiler.query.problems import Failure, Remark, Spot
from shaderbuild.compiler.syntax import tree

_KIND_NAMES = {"fn": "method", "type": "associated type", "const": "associated constant"}
_BUILT_IN = {
    terms.ELEMENT: "`Element` is the type inside a shape, so it needs a bound such as `FloatN` or `array`",
    terms.LENGTH: "`LENGTH` is the size of an array, so it needs a bound such as `array`",
    terms.WIDTH: "`WIDTH` is a constant of scalars and vectors, so it needs a bound such as `FloatN`",
    "With": "`With` is a type of scalars and vectors, so it needs a bound such as `FloatN`",
}


class Offer(NamedTuple):
    decl: DeclId
    outer: tuple[Type | None, ...]
    """The arguments of its interface, `Self` first, or of its inherent impl. Those left out are to be inferred."""
    interface: Interface | None


def offered_by(ctx: Context, subject: Type, listed: Iterable[Interface], name: str) -> list[Offer]:
    return [
        Offer(member_id(each.decl, name), (subject, *each.args), each)
        for each in dict.fromkeys(listed)
        if kind_of(ctx.db, member_id(each.decl, name))
    ]


def offered_through(ctx: Context, subject: Type, interface: DeclId, name: str) -> list[Offer]:
    """Where an impl leaves the interface's arguments open, so does the offer."""
    method, is_generic = member_id(interface, name), len(headers.params_of(ctx.db, interface).params) > 1
    may_be_open = is_generic and kind_of(ctx.db, method) == "fn" and not ctx.env.assumed(subject)
    if may_be_open and impls.has_open_impl(ctx.env, subject, interface):
        return [Offer(method, (subject,), None)]
    return offered_by(ctx, subject, interfaces.conformances(ctx.env, subject, interface), name)


def _in_reach(ctx: Context, subject: Type, name: str) -> list[DeclId]:
    """The interfaces that the type's module implements or that this one can see."""
    head, reached = impls.head_of(subject), [ty.FUNC] * (name == "call")
    reached += [decl for decl, method in operators.METHODS.items() if method == name]
    for found in impl_index.interfaces_offering(ctx.db, MemberSearch(ctx.module, head, name)):
        reached.append(replacements.copy_of(ctx, found))
        if head and head.replaced:  # A specialized type implements the interface as its own module sees it.
            reached.append(mentions.specialized(ctx.db, found.decl, head.replaced))
    return list(dict.fromkeys(reached))


def _inherent(ctx: Context, subject: Type, name: str) -> list[Offer]:
    """At most one. The check of their impls reports a second."""
    applying = impls.matching_impls(ctx.env, subject, None) if impls.head_of(subject) else ()
    found = [Offer(member_id(each.impl, name), each.args, None) for each in applying if not each.unmet]
    return [each for each in found if kind_of(ctx.db, each.decl)][:1]


def of_any_instance(ctx: Context, struct: DeclId, segment: tree.Segment) -> list[Offer]:
    """The functions of a generic struct that is named without its arguments. Inherent ones win."""
    db, name = ctx.db, segment.name
    if all(param.default for param in headers.generics_of(db, struct).params):
        return []
    offering = impl_index.interfaces_offering(db, MemberSearch(ctx.module, struct, name))
    for interface in (None, *[replacements.copy_of(ctx, each) for each in offering]):
        listed = impl_index.candidates(db, impl_index.Search(struct, interface))
        if found := [
            each for each in listed if kind_of(db, own := member_id(each, name)) == "fn" and _can_see(ctx, own)
        ]:
            for impl in found:
                impls.choose(db, impl)
            return [Offer(member_id(impl, name), (), None) for impl in found]
    return []


def _can_see(ctx: Context, member: DeclId) -> bool:
    return member.module == ctx.module or modules.visibility_of(ctx.db, member) != "private"


def settled(offer: Offer) -> tuple[Type, ...]:
    return tuple([each for each in offer.outer if each is not None])


def _offers_by_precedence(ctx: Context, subject: Type, name: str) -> Iterator[list[Offer]]:
    yield _inherent(ctx, subject, name)
    yield offered_by(ctx, subject, ctx.env.assumed(subject), name)
    yield offered_by(ctx, subject, interfaces.natural_interfaces(ctx.db, subject), name)
    yield [each for decl in _in_reach(ctx, subject, name) for each in offered_through(ctx, subject, decl, name)]


def offers(ctx: Context, subject: Type, name: str) -> list[Offer]:
    """An operator's method gives way to any other of its name."""
    found: list[Offer] = []
    for found in _offers_by_precedence(ctx, subject, name):
        if own := [each for each in found if modules.owner_of(each.decl) not in operators.OPERATORS]:
            return own
    return found


def find(ctx: Context, subject: Type, segment: tree.Segment, *kinds: str) -> list[Offer]:
    """More than one only if the type implements a generic interface in several ways."""
    found = offers(ctx, subject, segment.name)
    if not found:
        raise _missing(ctx, subject, segment, _KIND_NAMES[kinds[0]])
    first = found[0].decl
    if clash := next((each for each in found if each.decl != first), None):
        owners = [each.decl.name.partition(".")[0] for each in (found[0], clash)]
        message = (
            f"`{segment.name}` is ambiguous: `{ctx.spell(subject)}` has it from both `{owners[0]}` and `{owners[1]}`"
        )
        raise ctx.error("ambiguous_name", message, segment, f"write `{owners[0]}::{segment.name}(...)` to choose")
    if (kind := kind_of(ctx.db, first)) not in kinds:
        message = f"`{segment.name}` is the {_KIND_NAMES.get(kind or '', 'member')} of `{ctx.spell(subject)}`"
        raise ctx.error("type_mismatch", f"{message}, not its {_KIND_NAMES[kinds[0]]}", segment)
    if not _can_see(ctx, first):
        raise ctx.error("visibility", f"`{segment.name}` is private to `{first.module}`", segment)
    return found


def _why_not_offered(ctx: Context, subject: Type, name: str) -> Iterator[Remark]:
    head, spelled = impls.head_of(subject), ctx.spell(subject)
    offering = [decl for decl in _in_reach(ctx, subject, name) if decl.module]
    for interface in [*[None] * bool(head), *offering]:
        near = [
            (impl, unmet)
            for impl, _, _, unmet in impls.matching_impls(ctx.env, subject, interface)
            if unmet and kind_of(ctx.db, member_id(interface or impl, name))
        ]
        for impl, unmet in near:
            needed = requirements.spell_constraint(Speller(ctx.names), unmet)
            yield Remark(f"this impl has it, but needs `{needed}`", Spot(impl))
            causes = requirements.how_to_conform(ctx, unmet) if isinstance(unmet, Conforms) else []
            yield from (Remark(each) if isinstance(each, str) else each for each in causes)
        if interface and not near:
            lacking = "that bound" if terms.is_variable(subject) else "an impl of it"
            yield Remark(f"`{interface.name}` has it, but `{spelled}` lacks {lacking}", Spot(interface))


def member_names(ctx: Context, subject: Type) -> list[str]:
    owners = [each.decl for each in (*ctx.env.assumed(subject), *interfaces.natural_interfaces(ctx.db, subject))]
    owners += [each for each in _in_reach(ctx, subject, "") if interfaces.conformances(ctx.env, subject, each)]
    if impls.head_of(subject):
        owners += [each.impl for each in impls.matching_impls(ctx.env, subject, None)]
    return [name for owner in owners for name, _ in modules.members_of(ctx.db, owner)]


def _missing(ctx: Context, subject: Type, segment: tree.Segment, what: str) -> Failure:
    owners = filter(None, [impls.head_of(subject), *[each.decl for each in ctx.env.assumed(subject)]])
    modules.blame_syntax(ctx.db, [ctx.module, *[each.module for each in owners]], segment.name)
    for interface in (None, *_in_reach(ctx, subject, segment.name)):
        impls.blame_orphans(ctx.db, ctx.module, subject, interface, segment.name)
    notes = [*_why_not_offered(ctx, subject, segment.name)] or [*nearest(segment.name, member_names(ctx, subject))]
    if not notes and segment.name in _BUILT_IN:
        notes = [Remark(_BUILT_IN[segment.name])]
    if not (notes or terms.is_variable(subject)):
        notes = [Remark("if it comes from an interface in another module, import that interface")]
    return ctx.error("unknown_name", f"`{ctx.spell(subject)}` has no {what} `{segment.name}`", segment, *notes)


def _only(ctx: Context, subject: Type, found: list[Offer], segment: tree.Segment) -> Offer:
    if len(found) > 1:
        ways = " and ".join(f"`{ctx.spell(each.interface)}`" for each in found if each.interface)
        raise ctx.error("ambiguous_name", f"`{segment.name}` is ambiguous: `{ctx.spell(subject)}` is {ways}", segment)
    is_own = terms.is_existential(subject) and found[0].interface in interfaces.natural_interfaces(ctx.db, subject)
    if is_own and kind_of(ctx.db, found[0].decl) != "fn":
        message = f"`{segment.name}` depends on the type that conforms to `{ctx.spell(subject)}`"
        raise ctx.error("existential", message, segment, requirements.OPEN_HINT)
    return found[0]


def is_built_in(ctx: Context, subject: Type, name: str) -> bool:
    """Whether it is one of the members that WGSL's own types have, and no impl gives another meaning."""
    return name in _BUILT_IN and not offers(ctx, subject, name)


def associated_type(ctx: Context, subject: Type, segment: tree.Segment) -> Type:
    if is_built_in(ctx, subject, segment.name) and (found := shapes.part_type(ctx, subject, segment)):
        return found
    offer = _only(ctx, subject, find(ctx, subject, segment, "type"), segment)
    paths.refuse_arguments(ctx, segment)
    return ctx.env.normalize(_term(ctx, subject, offer, segment.name))


def _term(ctx: Context, subject: Type, offer: Offer, name: str) -> Type:
    if offer.interface:
        return ty.Projection(subject, offer.interface, name)
    value = declarations.associated(ctx.db, offer.decl).value
    assert value
    return ctx.env.apply(value, settled(offer))


def owner_type(ctx: Context, head: Head) -> Type:
    """The type before the last `::`."""
    return types.as_type(ctx, types.of_head(ctx, Head(head.meaning, head.segment, head.rest[:-1])), head.segment)


def names_constant(ctx: Context, head: Head) -> bool:
    name = head.rest[-1].name
    found = offers(ctx, owner_type(ctx, head), name)
    return kind_of(ctx.db, found[0].decl) == "const" if found else name in (terms.WIDTH, terms.LENGTH)


def static_member(ctx: Context, head: Head) -> Expr | Offer:
    """The value of `T::SIDES`, or the function that `T::unit` names."""
    subject, segment = owner_type(ctx, head), head.rest[-1]
    if is_built_in(ctx, subject, segment.name) and (measure := shapes.measure(ctx, subject, segment.name)):
        paths.refuse_arguments(ctx, segment)
        return as_constant(ctx, measure)
    offer = _only(ctx, subject, find(ctx, subject, segment, "const", "fn"), segment)
    if kind_of(ctx.db, offer.decl) == "fn":
        return offer
    paths.refuse_arguments(ctx, segment)
    term = _term(ctx, subject, offer, segment.name)
    if offer.interface:
        term = ty.Value(
            ex.Symbolic(ctx.env.apply(declarations.associated_type_of(ctx.db, offer.decl), settled(offer)), term)
        )
    return as_constant(ctx, term)


def as_constant(ctx: Context, term: Type) -> Expr:
    normal = ctx.env.normalize(term)
    assert isinstance(normal, ty.Value)
    if any(isinstance(each, ty.Expansion) for each in terms.children(normal)):  # Only an instance can spread them.
        return ex.Symbolic(normal.expression.type, normal)
    return normal.expression
