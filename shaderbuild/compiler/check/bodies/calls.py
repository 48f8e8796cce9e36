"""Calls of functions, methods and callable values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from shaderbuild.compiler.check.algebra import environment, folding, inference, interfaces, structs, terms
from shaderbuild.compiler.check.bodies import (
    access,
    by_name,
    constructors,
    conversions,
    expressions,
    fitting,
    operations,
    overloads,
    packs,
)
from shaderbuild.compiler.check.declared import arguments, declarations, headers, members, paths, requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Head, PackName, Predeclared, TypeName
from shaderbuild.compiler.check.scope.modules import kind_of, member_id, members_of
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Signature
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


class Argument(NamedTuple):
    value: Expr
    node: tree.Node


Written: TypeAlias = tree.Expr | Argument
"""An argument, which may have been checked already."""


def checked_early(ctx: Context, nodes: Sequence[tree.Expr], hints: Sequence[Type] = ()) -> list[Written]:
    """For trying several functions. Only a name whose meaning depends on the function is left unchecked."""
    listed: list[Written] = []
    for node in nodes:
        is_open = isinstance(node, tree.Path) and by_name.is_open(ctx, node)
        listed += [node] if is_open else argument_list(ctx, [node], hints[len(listed) :])
    return listed


def argument_list(ctx: Context, nodes: Sequence[Written], hints: Sequence[Type] = ()) -> list[Argument]:
    """Packs flatten into the list. A pack's bare name means `expand each` of it."""
    listed: list[Argument] = []
    for node in nodes:
        if isinstance(node, Argument):
            listed.append(node)
            continue
        if ctx.is_pack(paths.word(node)):
            node = tree.Expand(node.at, node.end, tree.Each(node.at, node.end, node))
        if not isinstance(node, tree.Expand):
            found = expressions.check(ctx, node, hints[len(listed)] if len(listed) < len(hints) else None)
            if type(found.type) is not ty.Pack:
                listed.append(Argument(expressions.load(ctx, found, node), node))
                continue
            node = tree.Expand(node.at, node.end, tree.Each(node.at, node.end, node))
        listed += [Argument(each, node) for each in packs.expand_values(ctx, node)]
    return listed


def fixed_arguments(ctx: Context, nodes: Sequence[tree.Expr]) -> list[Expr]:
    """For a built-in function. A tuple can be expanded into them."""
    if tree.Expand not in map(type, nodes):
        return [expressions.value(ctx, node) for node in nodes]
    given = argument_list(ctx, nodes)
    refuse_packs(ctx, given)
    return [each.value for each in given]


def refuse_packs(ctx: Context, given: Sequence[Argument]) -> None:
    for value, node in given:
        if type(value) is ex.Expand:
            raise ctx.error("pack", "a single argument is expected here, not a pack", node, conversions.PACK_HINT)


def call(ctx: Context, node: tree.Call, expected: Type | None) -> Expr:
    if type(node.callee) is tree.Parenthesized and isinstance(node.callee.inner, tree.Binary):  # `(A & B)(x)`
        named = tree.Segment(node.callee.at, node.callee.end, "")
        return constructors.construct(ctx, Head(TypeName(types.type_of(ctx, node.callee)), named, ()), node, expected)
    if not isinstance(node.callee, tree.Path):
        return _call_value(ctx, access.whole(ctx, node.callee), node, expected)
    head = paths.resolve(ctx, node.callee)
    meaning, segment, rest = head
    if rest:
        return _call_member(ctx, head, node, expected)
    if isinstance(meaning, Predeclared):
        if meaning.name in BUILTIN_FUNCTIONS:
            return operations.builtin_call(ctx, segment, node)
        if meaning.name == "countof":
            return packs.count(ctx, node)
    elif isinstance(meaning, Declared) and meaning.kind == "fn":
        return call_one(ctx, members.Offer(meaning.decl, (), None), segment, [], node.args, node, expected)
    elif isinstance(meaning, Declared) and meaning.kind == "overloads":
        return overloads.call(ctx, meaning.decl, segment, node, expected)
    elif isinstance(meaning, Declared) and meaning.kind == "alias" and segment.args is None and node.args:
        head = _inferred_alias(ctx, meaning.decl, node, expected) or head
    if isinstance(meaning, Predeclared | TypeName | PackName) or (
        isinstance(meaning, Declared) and meaning.kind in ("struct", "alias", "interface")
    ):
        return constructors.construct(ctx, head, node, expected)
    return _call_value(ctx, expressions.of_head(ctx, head), node, expected)


def _inferred_alias(ctx: Context, alias: DeclId, node: tree.Call, expected: Type | None) -> Head | None:
    """The type that a generic alias is to construct from these arguments."""
    generics = headers.generics_of(ctx.db, alias)
    if all(param.default or param.pack for param in generics.params):
        return None
    aliased, given = declarations.alias_of(ctx.db, alias), argument_list(ctx, node.args)
    if isinstance(aliased, ty.Struct):
        patterns = structs.member_types(environment.Environment(ctx.db, generics.constraints), aliased)
    elif isinstance(aliased, ty.Array):
        patterns = [aliased.element] * len(given)
    elif isinstance(aliased, ty.Vector | ty.Matrix):
        patterns = [ty.with_scalar(each.value.type, aliased.element) for each in given]
    else:
        return None
    args = fitting.infer(
        ctx, alias, generics, inference.Inference(ctx.env, generics), patterns, given, (aliased, expected), node
    )
    requirements.check_arguments(ctx, alias, generics, args, node)
    return Head(TypeName(ctx.env.apply(aliased, args)), tree.Segment(node.callee.at, node.callee.end, alias.name), ())


def _call_value(ctx: Context, callee: Expr, node: tree.Call, expected: Type | None) -> Expr:
    subject = folding.stored(callee.type)
    ways = members.offered_through(ctx, subject, ty.FUNC, "call")
    if not ways:
        hint = "a value can be called if its type conforms to `Func`"
        raise ctx.error("type_mismatch", f"a value of type `{ctx.spell(subject)}` cannot be called", node.callee, hint)
    segment = tree.Segment(node.callee.at, node.callee.end, "call")
    as_method = tree.MethodCall(node.at, node.end, node.callee, segment, node.args)
    return _call_any(ctx, ways, segment, [Argument(callee, node.callee)], node.args, as_method, expected)


def method_call(ctx: Context, node: tree.MethodCall, expected: Type | None) -> Expr:
    receiver = conversions.concrete(ctx, access.whole(ctx, node.receiver), node.receiver)
    subject, segment = folding.stored(receiver.type), node.method
    if not members.offers(ctx, subject, segment.name) and access.has_member(ctx, subject, segment.name):
        field = tree.Member(node.at, segment.end, node.receiver, tree.Name(segment.at, segment.end, segment.name))
        paths.refuse_arguments(ctx, segment)
        return _call_value(ctx, expressions.check(ctx, field), tree.Call(node.at, node.end, field, node.args), expected)
    ways = members.find(ctx, subject, segment, "fn")
    if not headers.signature_of(ctx.db, ways[0].decl).receiver:
        hint = f"call it as `{'T' if terms.is_existential(subject) else ctx.spell(subject)}::{segment.name}(...)`"
        notes = [hint, *[requirements.OPEN_HINT] * terms.is_existential(subject)]
        raise ctx.error("type_mismatch", f"`{segment.name}` does not take `self`", segment, *notes)
    return _call_any(ctx, ways, segment, [Argument(receiver, node.receiver)], node.args, node, expected)


def _call_member(ctx: Context, head: Head, node: tree.Call, expected: Type | None) -> Expr:
    """`T::unit()`, `Shape::area(s)`, `Pair::of(1, 2)` or the constructor `T::Hit()`."""
    segment = head.rest[-1]
    if isinstance(head.meaning, Declared) and len(head.rest) == 1:
        ways = []
        if head.meaning.kind == "interface":
            ways = _through_interface(ctx, head.meaning.decl, head)
        elif head.meaning.kind == "struct" and head.segment.args is None:
            ways = members.of_any_instance(ctx, head.meaning.decl, segment)
        if ways:
            return _call_written_out(ctx, ways, segment, node, expected)
    subject = members.owner_type(ctx, head)
    if members.is_built_in(ctx, subject, segment.name):
        return constructors.construct(ctx, head, node, expected)
    ways = members.find(ctx, subject, segment, "fn", "type")
    if kind_of(ctx.db, ways[0].decl) == "type":
        return constructors.construct(ctx, head, node, expected)
    return _call_written_out(ctx, ways, segment, node, expected)


def _through_interface(ctx: Context, decl: DeclId, head: Head) -> list[members.Offer]:
    """With `Self` left to be inferred."""
    name = head.rest[0].name
    if kind_of(ctx.db, member_id(decl, name)) == "fn":
        given = arguments.given(ctx, decl, headers.generics_of(ctx.db, decl), head.segment)
        return [
            members.Offer(member_id(decl, name), tuple([given.get(index) for index in range(1 + len(given))]), None)
        ]
    existential = members.owner_type(ctx, head)
    inherited = members.offered_by(ctx, existential, interfaces.natural_interfaces(ctx.db, existential), name)
    if not inherited and not members.offers(ctx, existential, name):
        known = [each for each, _ in members_of(ctx.db, decl)]
        raise ctx.error("unknown_name", f"`{decl.name}` has no method `{name}`", head.rest[0], *nearest(name, known))
    return [
        members.Offer(each.decl, (None, *each.outer[1:]), None)
        for each in inherited
        if kind_of(ctx.db, each.decl) == "fn"
    ]


def _call_written_out(
    ctx: Context, ways: list[members.Offer], segment: tree.Segment, node: tree.Call, expected: Type | None
) -> Expr:
    """The receiver of a `mut self` or `ref self` method is a variable or a pointer to one."""
    if headers.signature_of(ctx.db, ways[0].decl).receiver in ("mut self", "ref self") and node.args:
        receiver = Argument(access.whole(ctx, node.args[0]), node.args[0])
        return _call_any(ctx, ways, segment, [receiver], node.args[1:], node, expected)
    return _call_any(ctx, ways, segment, [], node.args, node, expected)


def _call_any(
    ctx: Context,
    ways: list[members.Offer],
    segment: tree.Segment,
    receiver: list[Argument],
    nodes: Sequence[tree.Expr],
    node: tree.Node,
    expected: Type | None,
) -> Expr:
    """Of several ways to conform, take the one that the arguments fit, or else the expected type."""
    if len(ways) == 1:
        return call_one(ctx, ways[0], segment, receiver, nodes, node, expected)
    given, made, failures = checked_early(ctx, nodes), list[ex.Call](), []
    for way in ways:
        try:
            made.append(call_one(ctx, way, segment, receiver, given, node, expected))
        except Failure as failed:
            failures.append(failed)
    if not made:
        raise failures[0]
    defaults = [conversions.concrete(ctx, *each).type for each in given if isinstance(each, Argument)]
    made = [each for each in made if each.type == expected] or made
    made = [each for each in made if [arg.type for arg in each.args[len(receiver) :]] == defaults] or made
    if len(made) > 1:
        options = [ctx.spell(way.interface) for way in ways if way.interface]
        hint = [f"write `{options[0]}::{segment.name}(...)` to choose"] if options else []
        raise ctx.error("ambiguous_name", f"this call of `{segment.name}` fits more than one impl", segment, *hint)
    return made[0]


def callable_signature(ctx: Context, decl: DeclId, segment: tree.Segment) -> Signature:
    signature = headers.signature_of(ctx.db, decl)
    if signature.stage:
        raise ctx.error("entry_point", f"`{decl.name}` is an entry point, and cannot be called", segment)
    ctx.uses[decl] = None
    return signature


def call_one(
    ctx: Context,
    offer: members.Offer,
    segment: tree.Segment,
    receiver: list[Argument],
    nodes: Sequence[Written],
    node: tree.Node,
    expected: Type | None,
) -> ex.Call:
    callable_signature(ctx, offer.decl, segment)
    return fitting.as_call(ctx, fitting.fit(ctx, offer, segment, receiver, nodes, node, expected), node)
