"""Calls of functions, methods and callable values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import environment, folding, inference, interfaces, structs, terms
from shaderbuild.compiler.check.bodies import (
    access,
    closures,
    constructors,
    conversions,
    expressions,
    operations,
    packs,
)
from shaderbuild.compiler.check.declared import arguments, declarations, headers, members, paths, requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Head, PackName, Predeclared, TypeName
from shaderbuild.compiler.check.scope.modules import kind_of, member_id, members_of
from shaderbuild.compiler.check.scope.suggestions import counted, nearest
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Conforms, Generics, Signature
from shaderbuild.compiler.ir.spelling import Speller, written_name
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Failure, Remark, Spot
from shaderbuild.compiler.syntax import tree


class Argument(NamedTuple):
    value: Expr
    node: tree.Node


def argument_list(ctx: Context, nodes: Sequence[tree.Expr], hints: Sequence[Type] = ()) -> list[Argument]:
    """Packs flatten into the list. A pack's bare name means `expand each` of it."""
    listed: list[Argument] = []
    for node in nodes:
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
    if not any(type(node) is tree.Expand for node in nodes):
        return [expressions.value(ctx, node) for node in nodes]
    given = argument_list(ctx, nodes)
    _refuse_packs(ctx, given)
    return [each.value for each in given]


def _refuse_packs(ctx: Context, given: Sequence[Argument]) -> None:
    for value, node in given:
        if type(value) is ex.Expand:
            raise ctx.error("pack", "a single argument is expected here, not a pack", node, conversions.PACK_HINT)


def call(ctx: Context, node: tree.Call, expected: Type | None) -> Expr:
    if isinstance(node.callee, tree.Parenthesized) and isinstance(node.callee.inner, tree.Binary):  # `(A & B)(x)`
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
        return _call_one(ctx, members.Offer(meaning.decl, (), None), segment, [], node.args, node, expected)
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
    args = infer(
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
        return _call_one(ctx, ways[0], segment, receiver, nodes, node, expected)
    given, fitting, failures = receiver + argument_list(ctx, nodes), list[ex.Call](), []
    for way in ways:
        try:
            fitting.append(_call_one(ctx, way, segment, given, (), node, expected))
        except Failure as failed:
            failures.append(failed)
    if not fitting:
        raise failures[0]
    defaults = [conversions.concrete(ctx, *each).type for each in given[len(receiver) :]]
    fitting = [each for each in fitting if each.type == expected] or fitting
    fitting = [each for each in fitting if [arg.type for arg in each.args[len(receiver) :]] == defaults] or fitting
    if len(fitting) > 1:
        options = [ctx.spell(way.interface) for way in ways if way.interface]
        hint = [f"write `{options[0]}::{segment.name}(...)` to choose"] if options else []
        raise ctx.error("ambiguous_name", f"this call of `{segment.name}` fits more than one impl", segment, *hint)
    return fitting[0]


def callable_signature(ctx: Context, decl: DeclId, segment: tree.Segment) -> Signature:
    signature = headers.signature_of(ctx.db, decl)
    if signature.stage:
        raise ctx.error("entry_point", f"`{decl.name}` is an entry point, and cannot be called", segment)
    ctx.uses[decl] = None
    return signature


def _call_one(
    ctx: Context,
    offer: members.Offer,
    segment: tree.Segment,
    first: list[Argument],
    nodes: Sequence[tree.Expr],
    node: tree.Node,
    expected: Type | None,
) -> ex.Call:
    decl = offer.decl
    signature = callable_signature(ctx, decl, segment)
    generics, parameters, result = signature.generics, signature.parameters, signature.result
    if first:
        first = [_receiver(ctx, signature, first[0]), *first[1:]]
    args: tuple[Type, ...] = ()
    if generics.params or segment.args is not None:
        known = {index: arg for index, arg in enumerate(offer.outer) if arg} | arguments.given(
            ctx, decl, generics, segment
        )
        solver, patterns = inference.Inference(ctx.env, generics, known), terms.flatten(parameters)
        given = _generic_arguments(ctx, generics, solver, patterns, first, nodes)
        args = infer(ctx, decl, generics, solver, patterns, given, (result, expected), node)
        _check_call_arguments(ctx, decl, generics, args, node)
        parameters, result = terms.elements(ctx.env.apply(ty.Pack(patterns), args)), ctx.env.apply(result, args)
    else:
        given = first + argument_list(ctx, nodes, parameters[len(first) :])
        _refuse_packs(ctx, given)
    by_reference = given[:1] if signature.receiver in ("mut self", "ref self") else []
    if by_reference and folding.stored(given[0].value.type) != parameters[0]:
        raise conversions.mismatch(ctx, folding.stored(given[0].value.type), parameters[0], given[0].node)
    _need_count(ctx, decl, len(parameters), len(given), node)
    passed = [each.value for each in by_reference]
    passed += [
        conversions.coerce(ctx, each.value, wanted, each.node)
        for each, wanted in zip(given[len(passed) :], parameters[len(passed) :], strict=True)
    ]
    return ex.Call(result, ex.Instance(decl, args), tuple(passed), node.at)


def _generic_arguments(
    ctx: Context,
    generics: Generics,
    solver: inference.Inference,
    patterns: Sequence[Type],
    first: list[Argument],
    nodes: Sequence[tree.Expr],
) -> list[Argument]:
    """A generic function that is passed by name waits for what the other arguments tell of its parameters."""
    known = hints(solver, patterns[len(first) :])
    callables = {
        each.subject: each.interface
        for each in generics.constraints
        if isinstance(each, Conforms) and each.interface.decl == ty.FUNC
    }
    waiting = {
        position: (decl, node)
        for position, node in enumerate(nodes[: len(known)] if callables else ())
        if patterns[len(first) + position] in callables
        if isinstance(node, tree.Path) and (decl := closures.generic_function_named(ctx, node))
    }
    if not waiting:
        return first + argument_list(ctx, nodes, known)
    groups = [[] if at in waiting else argument_list(ctx, [node], known[at : at + 1]) for at, node in enumerate(nodes)]
    for position, (decl, node) in waiting.items():
        guess = solver.fork()
        for pattern, group in zip(patterns, [*[[each] for each in first], *groups[: len(known)]], strict=False):
            for each in group[:1]:
                guess.match(pattern, folding.stored(each.value.type))
        guess.propagate()
        guess.finish()
        result, parameters = map(guess.resolved, callables[patterns[len(first) + position]].args)
        groups[position] = [Argument(closures.fitted_value(ctx, decl, parameters, result, node), node)]
    return first + [each for group in groups for each in group]


def _receiver(ctx: Context, signature: Signature, given: Argument) -> Argument:
    if signature.receiver == "ref self":
        is_borrowed = isinstance(given.value, ex.Borrow)  # Several impls may be tried.
        return given if is_borrowed else Argument(ex.Borrow(folding.stored(given.value.type), given.value), given.node)
    if signature.receiver != "mut self":
        return Argument(expressions.load(ctx, *given), given.node)
    if not (isinstance(given.value.type, ty.Reference) and operations.is_writable(ctx, given.value.type)):
        raise ctx.error(
            "not_assignable", "this method changes its receiver, which must be a writable variable", given.node
        )
    expressions.load(ctx, *given)
    return given


def _check_call_arguments(
    ctx: Context, decl: DeclId, generics: Generics, args: tuple[Type, ...], node: tree.Node
) -> None:
    """An existential has its interface's methods even if it does not conform, as far as they can be called on it."""
    if generics.outer and terms.is_existential(args[0]):
        own = ty.Interface(DeclId(decl.module, decl.name.partition(".")[0], decl.replaced), args[1 : generics.outer])
        if own in interfaces.natural_interfaces(ctx.db, args[0]):
            if reason := interfaces.why_uncallable(ctx.db, decl):
                message = f"`{written_name(decl)}` cannot be called on an existential, because it {reason}"
                raise ctx.error("existential", message, node, requirements.OPEN_HINT)
            others = [each for each in generics.constraints if each.subject != ty.Param(0)]
            generics = Generics(generics.params, tuple(others), generics.outer)
    requirements.check_arguments(ctx, decl, generics, args, node)


def hints(solver: inference.Inference, patterns: Sequence[Type]) -> list[Type]:
    """What is already known of the types of the arguments before any pack."""
    singles = next((count for count, each in enumerate(patterns) if isinstance(each, ty.Expansion)), len(patterns))
    return [solver.resolved(each) or ty.VOID for each in patterns[:singles]]


def _need_count(ctx: Context, decl: DeclId, wanted: int, given: int, node: tree.Node) -> None:
    if wanted != given:
        hidden = isinstance(node, tree.MethodCall)  # The receiver is not written among the arguments.
        message = f"`{written_name(decl)}` takes {counted(wanted - hidden, 'argument')}, but is given {given - hidden}"
        raise ctx.error("no_overload", message, node, *[Remark("it is declared here", Spot(decl))] * bool(decl.module))


def infer(
    ctx: Context,
    decl: DeclId,
    generics: Generics,
    solver: inference.Inference,
    patterns: Sequence[Type],
    given: Sequence[Argument],
    outcome: tuple[Type, Type | None],
    node: tree.Node,
) -> tuple[Type, ...]:
    """The generic arguments. `outcome` is the declared result and the type that is expected of it."""
    if not any(isinstance(each, ty.Expansion) for each in patterns):
        _refuse_packs(ctx, given)
    if solver.share_out(patterns, len(given)) is None:
        if (wanted := solver.count_for(patterns)) is not None:
            _need_count(ctx, decl, wanted, len(given), node)
        message = (
            f"{counted(len(given), 'argument')} cannot be shared out among the parameters of `{written_name(decl)}`"
        )
        raise ctx.error("pack", message, node, "arguments that are left over for several packs are divided evenly")
    solver.match_list(patterns, [folding.stored(each.value.type) for each in given])
    solver.propagate()
    if outcome[1] and outcome[1] != ty.VOID:
        if kind_of(ctx.db, decl) == "fn":  # Only a constructor's literals follow the expected type, as in `vec2(1, 2)`.
            solver.settle_literals()
        solver.try_match(outcome[0], outcome[1])
        solver.propagate()
    found = solver.finish()
    if None in found:
        _blame_argument(ctx, solver, patterns, given)
        name = headers.params_of(ctx.db, decl).names[found.index(None)]
        hint = (
            "name the type that it is called on"
            if name == "Self"
            else f"give it, as in `{written_name(decl)}<...>(...)`"
        )
        raise ctx.error("cannot_infer", f"cannot infer `{name}` for `{written_name(decl)}`", node, hint)
    return tuple([each for each in found if each is not None])


def _blame_argument(
    ctx: Context, solver: inference.Inference, patterns: Sequence[Type], given: Sequence[Argument]
) -> None:
    """An argument of the wrong shape is a likelier cause than a parameter that nothing mentions."""
    for pattern, (value, node) in zip(patterns, given, strict=False):
        if isinstance(pattern, ty.Expansion):
            return
        _refuse_packs(ctx, [Argument(value, node)])
        if solver.resolved(pattern) is None and not solver.match(pattern, folding.stored(value.type)):
            wanted = Speller(["_"] * 256).type(pattern)
            raise ctx.error("type_mismatch", f"expected `{wanted}`, but found `{ctx.spell(value.type)}`", node)
