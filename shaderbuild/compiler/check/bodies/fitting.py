"""Fits arguments to one declaration: infers its generic arguments, and converts the values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import folding, inference, interfaces, terms
from shaderbuild.compiler.check.bodies import (
    by_name,
    calls,
    conversions,
    expressions,
    operations,
)
from shaderbuild.compiler.check.declared import arguments, headers, members, requirements
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope.suggestions import counted
from shaderbuild.compiler.intrinsics.conversions import is_abstract
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Conforms, Generics, Signature
from shaderbuild.compiler.ir.spelling import Speller, written_name
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Remark, Spot
from shaderbuild.compiler.syntax import tree


class Fit(NamedTuple):
    """A function with its generic arguments, and as many values as it takes. They are not converted yet."""

    function: ex.Instance
    signature: Signature
    parameters: Sequence[Type]
    result: Type
    given: Sequence[calls.Argument]


def fit(
    ctx: Context,
    offer: members.Offer,
    segment: tree.Segment,
    first: list[calls.Argument],
    nodes: Sequence[calls.Written],
    node: tree.Node,
    expected: Type | None,
) -> Fit:
    """`first` is the receiver, or else empty."""
    decl = offer.decl
    signature = headers.signature_of(ctx.db, decl)
    generics, parameters, result = signature.generics, signature.parameters, signature.result
    first = [_receiver(ctx, signature, each) for each in first]
    args: tuple[Type, ...] = ()
    if generics.params or segment.args is not None:
        known = {index: arg for index, arg in enumerate(offer.outer) if arg}
        solver = inference.Inference(ctx.env, generics, known | arguments.given(ctx, decl, generics, segment))
        patterns, outcome = terms.flatten(parameters), (result, expected)
        given = generic_arguments(ctx, generics, solver, patterns, [*first, *nodes], outcome)
        args = infer(ctx, decl, generics, solver, patterns, given, outcome, node)
        _check_call_arguments(ctx, decl, generics, args, node, places(generics, segment, patterns, given))
        parameters, result = terms.elements(ctx.env.apply(ty.Pack(patterns), args)), ctx.env.apply(result, args)
    else:
        given = first + calls.argument_list(ctx, nodes, parameters[len(first) :])
        calls.refuse_packs(ctx, given)
    _need_count(ctx, decl, len(parameters), len(given), node)
    return Fit(ex.Instance(decl, args), signature, parameters, result, given)


def as_call(ctx: Context, fitted: Fit, node: tree.Node) -> ex.Call:
    function, signature, parameters, result, given = fitted
    by_reference = given[:1] if signature.receiver in ("mut self", "ref self") else []
    if by_reference and folding.stored(given[0].value.type) != parameters[0]:
        raise conversions.mismatch(ctx, folding.stored(given[0].value.type), parameters[0], given[0].node)
    passed = [each.value for each in by_reference]
    passed += [
        conversions.coerce(ctx, each.value, wanted, each.node)
        for each, wanted in zip(given[len(passed) :], parameters[len(passed) :], strict=True)
    ]
    return ex.Call(result, function, tuple(passed), node.at)


def generic_arguments(
    ctx: Context,
    generics: Generics,
    solver: inference.Inference,
    patterns: Sequence[Type],
    nodes: Sequence[calls.Written],
    outcome: tuple[Type, Type | None],
) -> list[calls.Argument]:
    """A name that stands for many functions waits for what the other arguments tell of its parameters."""
    known = hints(solver, patterns)
    callables = {
        each.subject: each.interface
        for each in generics.constraints
        if isinstance(each, Conforms) and each.interface.decl == ty.FUNC
    }
    waiting = {
        position: node
        for position, node in enumerate(nodes[: len(known)] if callables else ())
        if patterns[position] in callables and isinstance(node, tree.Path) and by_name.is_open(ctx, node)
    }
    if not waiting:
        return calls.argument_list(ctx, nodes, known)
    groups = [
        [] if at in waiting else calls.argument_list(ctx, [node], known[at : at + 1]) for at, node in enumerate(nodes)
    ]
    for position, node in waiting.items():
        guess = solver.fork()
        listed = [folding.stored(each.value.type) for group in groups[len(known) :] for each in group]
        guess.match_list(patterns[len(known) :], listed)
        for pattern, group in zip(patterns, groups[: len(known)], strict=False):
            for each in group[:1]:
                guess.match(pattern, folding.stored(each.value.type))
        _expect(guess, outcome)
        result, parameters = callables[patterns[position]].args
        shapes = [(each.resolved(parameters), each.resolved(result)) for each in guess.settlements()]
        groups[position] = [calls.Argument(by_name.first_fitting(ctx, node, shapes), node)]
    return [each for group in groups for each in group]


def _expect(solver: inference.Inference, outcome: tuple[Type, Type | None]) -> None:
    solver.propagate()
    if outcome[1] and outcome[1] != ty.VOID:
        solver.try_match(outcome[0], outcome[1])
        solver.propagate()


def _receiver(ctx: Context, signature: Signature, given: calls.Argument) -> calls.Argument:
    if signature.receiver == "ref self":
        return calls.Argument(ex.Borrow(folding.stored(given.value.type), given.value), given.node)
    if signature.receiver != "mut self":
        return calls.Argument(expressions.load(ctx, *given), given.node)
    if not (isinstance(given.value.type, ty.Reference) and operations.is_writable(ctx, given.value.type)):
        raise ctx.error(
            "not_assignable", "this method changes its receiver, which must be a writable variable", given.node
        )
    expressions.load(ctx, *given)
    return given


def places(
    generics: Generics, segment: tree.Segment, patterns: Sequence[Type], given: Sequence[calls.Argument]
) -> requirements.Places:
    if not generics.constraints:
        return {}
    pairs = takewhile(lambda pair: not isinstance(pair[0], ty.Expansion), zip(patterns, given, strict=False))
    ordered = sorted(pairs, key=lambda pair: is_abstract(pair[1].value.type))
    found = {index: each.node for pattern, each in reversed(ordered) for index in terms.params_in(pattern)}
    return found | requirements.written_places(generics, segment)


def _check_call_arguments(
    ctx: Context, decl: DeclId, generics: Generics, args: tuple[Type, ...], node: tree.Node, where: requirements.Places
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
    requirements.check_arguments(ctx, decl, generics, args, node, where)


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
    given: Sequence[calls.Argument],
    outcome: tuple[Type, Type | None],
    node: tree.Node,
) -> tuple[Type, ...]:
    """The generic arguments. `outcome` is the declared result and the type that is expected of it."""
    if not any(isinstance(each, ty.Expansion) for each in patterns):
        calls.refuse_packs(ctx, given)
    if solver.share_out(patterns, len(given)) is None:
        if (wanted := solver.count_for(patterns)) is not None:
            _need_count(ctx, decl, wanted, len(given), node)
        message = (
            f"{counted(len(given), 'argument')} cannot be shared out among the parameters of `{written_name(decl)}`"
        )
        raise ctx.error("pack", message, node, "arguments that are left over for several packs are divided evenly")
    solver.match_list(patterns, [folding.stored(each.value.type) for each in given])
    _expect(solver, outcome)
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
    ctx: Context, solver: inference.Inference, patterns: Sequence[Type], given: Sequence[calls.Argument]
) -> None:
    """An argument of the wrong shape is a likelier cause than a parameter that nothing mentions."""
    for pattern, (value, node) in zip(patterns, given, strict=False):
        if isinstance(pattern, ty.Expansion):
            return
        calls.refuse_packs(ctx, [calls.Argument(value, node)])
        if solver.resolved(pattern) is None and not solver.match(pattern, folding.stored(value.type)):
            wanted = Speller(["_"] * 256).type(pattern)
            raise ctx.error("type_mismatch", f"expected `{wanted}`, but found `{ctx.spell(value.type)}`", node)
