"""Names, paths, types and expressions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from shaderbuild import limits
from shaderbuild.compiler.dialects import LENIENCY_NOTE
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.actions.registry import ACTIONS, action
from shaderbuild.compiler.syntax.depth import too_deep
from shaderbuild.compiler.syntax.operators import LEVELS, OPERATORS, Operator
from shaderbuild.compiler.syntax.outline import ParseError
from shaderbuild.compiler.syntax.problems import error, reserved_word
from shaderbuild.compiler.syntax.tree import Binary, Expr, Name, Path, Segment
from shaderbuild.compiler.syntax.words import RESERVED

ACTIONS.update(
    name=Name,
    segment=Segment,
    unary=tree.Unary,
    each=tree.Each,
    expand=tree.Expand,
    parenthesized=tree.Parenthesized,
    index=tree.Index,
    member=tree.Member,
    method_call=tree.MethodCall,
)


class MixedOperators(ParseError):
    """The one error of syntax that a lenient dialect does not have."""


@action
def declared(at: int, end: int, text: str) -> Name:
    if text in RESERVED:
        raise reserved_word(text, at)
    return Name(at, end, text)


@action
def word(at: int, end: int, text: str) -> Path:
    return Path(at, end, (Segment(at, end, text),))


@action
def templated_word(at: int, end: int, segment: Segment) -> Path:
    return Path(at, end, (segment,))


@action
def longer_path(at: int, end: int, path: Path, segment: Segment) -> Path:
    if len(path.segments) >= limits.EXPRESSION_DEPTH:
        raise too_deep(at)
    check_anchor(path.segments[-1].name, segment.name, segment.at)
    return Path(at, end, (*path.segments, segment))


def check_anchor(previous: str, segment: str, at: int) -> None:
    if segment == "package" or (segment == "super" and previous != "super"):
        raise error(f"`{segment}` can only start a path", at)


@action
def call(at: int, end: int, callee: Expr, args: tuple[Expr, ...]) -> tree.Call | tree.MethodCall:
    if isinstance(callee, tree.Member):
        name = callee.name
        return tree.MethodCall(at, end, callee.base, Segment(name.at, name.end, name.text), args)
    return tree.Call(at, end, callee, args)


@action
def closure(
    at: int, end: int, parameters: tuple[Any, ...], result: tuple[tree.Attributes, Expr | None], body: tree.Block
) -> tree.Closure:
    attributes, result_type = result
    if attributes:
        raise error("a closure's result takes no attributes", attributes[0].at, attributes[-1].end)
    return tree.Closure(at, end, parameters, result_type, body)


@action
def first_link(at: int, end: int, left: Expr, operator: str, right: Expr) -> list[Any]:
    return [left, operator, right]


@action
def next_link(at: int, end: int, chain: list[Any], operator: str, right: Expr) -> list[Any]:
    chain += (operator, right)
    return chain


@action
def binary(at: int, end: int, chain: list[Any], operators: Mapping[str, Operator] = OPERATORS) -> Expr:
    """Apply precedence to operands that alternate with operators."""
    if len(chain) == 3:
        return Binary(at, end, chain[1], chain[0], chain[2])
    operands: list[Expr] = [chain[0]]
    waiting: list[str] = []
    # How many operators each level of precedence has stacked, which stops a hopeless chain before it is built.
    stacked = [0] * LEVELS
    for position in range(1, len(chain), 2):
        precedence = operators[chain[position]].precedence
        while waiting and operators[waiting[-1]].precedence >= precedence:
            right = operands.pop()
            operands[-1] = _joined(operands[-1], waiting.pop(), right, operators)
        waiting.append(chain[position])
        operands.append(chain[position + 1])
        stacked[precedence:] = [stacked[precedence] + 1] + [0] * (LEVELS - 1 - precedence)
        if stacked[precedence] >= limits.EXPRESSION_DEPTH:
            raise too_deep(at)
    result = operands.pop()
    while waiting:
        result = _joined(operands.pop(), waiting.pop(), result, operators)
    return result


@action
def join_types(at: int, end: int, left: Expr, operator: str, right: Expr) -> Binary:
    try:
        return _joined(left, operator, right)
    except MixedOperators as mixed:  # No dialect mixes them in a bound.
        raise error(mixed.problem.message, mixed.problem.at, None, mixed.problem.notes[0]) from None


@action
def parenthesized_type(at: int, end: int, inner: Expr) -> tree.Parenthesized:
    if not isinstance(inner, Binary | tree.Each):
        raise error("expected a type, found `(`", at, None, "remove the parentheses")
    return tree.Parenthesized(at, end, inner)


def _joined(left: Expr, operator: str, right: Expr, operators: Mapping[str, Operator] = OPERATORS) -> Binary:
    takes = operators[operator].takes
    if isinstance(left, Binary) and left.operator not in takes:
        raise _mixed(left.operator, operator, left.end)
    if isinstance(right, Binary) and right.operator not in takes:
        raise _mixed(operator, right.operator, right.left.end)
    return Binary(left.at, right.end, operator, left, right)


def _mixed(one: str, other: str, at: int) -> ParseError:
    verb = f"chaining `{one}`" if one == other else f"mixing `{one}` and `{other}`"
    note = f"write `(a {one} b) {other} c` or `a {one} (b {other} c)`"
    return MixedOperators(error(f"{verb} needs parentheses", at, None, note, LENIENCY_NOTE).problem)
