"""Operators on a user's types and on bounded parameters. Each is a call of a predeclared interface's method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import cases, impls, inference, interfaces, terms
from shaderbuild.compiler.check.algebra.operators import ARITHMETIC, EQ, METHODS, NEG, ORD, is_number
from shaderbuild.compiler.check.bodies import calls, constants, conversions, operations
from shaderbuild.compiler.check.declared import members, requirements
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope.modules import member_id
from shaderbuild.compiler.intrinsics.conversions import concretize, is_abstract
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Conforms
from shaderbuild.compiler.ir.types import DeclId, Interface, Type
from shaderbuild.compiler.query.problems import Failure, Remark
from shaderbuild.compiler.syntax import tree


class _Rule(NamedTuple):
    interface: DeclId
    is_swapped: bool = False
    is_negated: bool = False


_BINARY = {
    **{operator: _Rule(decl) for operator, decl in ARITHMETIC.items()},
    "==": _Rule(EQ),
    "!=": _Rule(EQ, is_negated=True),
    "<": _Rule(ORD),
    ">": _Rule(ORD, is_swapped=True),
    "<=": _Rule(ORD, is_swapped=True, is_negated=True),
    ">=": _Rule(ORD, is_negated=True),
}
_UNARY = {"-": _Rule(NEG)}
_SHAPES = (ty.Scalar, ty.Vector, ty.Matrix)


def apply(ctx: Context, operator: str, operands: Sequence[Expr], node: tree.Node, expected: Type | None) -> Expr:
    """WGSL's own operator if it applies, else an interface's."""
    rule = (_BINARY if len(operands) == 2 else _UNARY).get(operator)
    if rule is None or (not ctx.names and type(operands[0].type) in _SHAPES and type(operands[-1].type) in _SHAPES):
        return operations.apply(ctx, operator, (), operands, node)
    types = [each.type for each in (operands[::-1] if rule.is_swapped else operands)]
    refusal = None
    if all(terms.is_concrete(each) and not isinstance(each, ty.Struct) for each in types):
        return operations.apply(ctx, operator, (), operands, node)
    if cases.over_cases(ctx.env, types, lambda *each: ty.BOOL if all(map(is_number, each)) else None):
        try:
            return operations.apply(ctx, operator, (), operands, node)
        except Failure as failed:
            refusal = failed
    if not (ways := _nearest(ctx, rule.interface, types, expected)):
        raise refusal or _no_operator(ctx, operator, rule, operands, node)
    if len(ways) > 1:
        named = [f"`{ctx.spell(each.interface)}`" for each in ways]
        hint = f"say which type is expected, or write `{ctx.spell(ways[0].interface)}::{METHODS[rule.interface]}(...)`"
        raise ctx.error("ambiguous_name", f"this `{operator}` fits {' and '.join(named)}", node, hint)
    return _call(ctx, rule, ways[0], operands, node)


def _call(ctx: Context, rule: _Rule, way: Conforms, operands: Sequence[Expr], node: tree.Node) -> Expr:
    segment = tree.Segment(node.at, node.end, METHODS[rule.interface])
    offer = members.Offer(member_id(rule.interface, segment.name), (way.subject, *way.interface.args), way.interface)
    given = [calls.Argument(each, node) for each in (operands[::-1] if rule.is_swapped else operands)]
    call = replace(calls.call_one(ctx, offer, segment, [], given, node, None), backwards=rule.is_swapped)
    return operations.apply(ctx, "!", (), [constants.folded(ctx, call, node)], node) if rule.is_negated else call


def _stand_ins(ctx: Context, operand: Type, beside: Type) -> Sequence[Type]:
    """What an operand can be taken for. A literal may be of a parameter that the other operand is made of."""
    if not is_abstract(operand):
        return [operand]
    listed = [inference.over_scalar(operand, each) for each in cases.enumerate_cases(ctx.env, [beside])[0]]
    return [
        *inference.concretizations(operand),
        *listed,
        *[each.subject for each in ctx.constraints if ctx.env.options(each.subject)],
    ]


def _ways(ctx: Context, decl: DeclId, types: Sequence[Type]) -> Iterator[tuple[Conforms, int]]:
    """Each with the rank of the conversions that it needs."""
    left, right = types[0], types[-1]
    asked = [(each, None) for each in (*_stand_ins(ctx, right, left), None)] if decl in ARITHMETIC.values() else [()]
    for subject in _stand_ins(ctx, left, right):
        if (near := conversions.rank(ctx, left, subject)) is None:
            continue
        for way in [way for args in asked for way in interfaces.conformances(ctx.env, subject, decl, args)]:
            if (far := conversions.rank(ctx, right, way.args[0] if way.args else subject)) is not None:
                yield Conforms(subject, way), near + far


def _nearest(ctx: Context, decl: DeclId, types: Sequence[Type], expected: Type | None) -> list[Conforms]:
    ranks = dict(_ways(ctx, decl, types))
    nearest = [way for way, rank in ranks.items() if rank == min(ranks.values())]
    return [way for way in nearest if way.interface.args[1:] == (expected,)] or nearest


def _no_operator(ctx: Context, operator: str, rule: _Rule, operands: Sequence[Expr], node: tree.Node) -> Failure:
    decl = rule.interface
    left, right = [each.type for each in (operands[0], operands[-1])[:: -1 if rule.is_swapped else 1]]
    left, right = concretize(left), concretize(right)
    args = (right, right if is_number(left) else left) if decl in ARITHMETIC.values() else ()
    impls.blame_orphans(ctx.db, ctx.module, left, decl)
    notes: list[Remark | str] = [
        f"`{ctx.spell(left)}` has `{ctx.spell(way)}`"
        for way in ([] if is_number(left) else interfaces.conformances(ctx.env, left, decl))
    ]
    if args or left == right:
        notes += requirements.how_to_conform(ctx, Conforms(left, Interface(decl, args)))
    listed = " and ".join(f"`{ctx.spell(each.type)}`" for each in operands)
    return ctx.error("no_overload", f"the operator `{operator}` does not apply to {listed}", node, *notes)
