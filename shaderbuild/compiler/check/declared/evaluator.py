"""The one door from headers to expressions: an array's size or a constant's value is checked as a body's are."""

from __future__ import annotations

from typing import Protocol

from shaderbuild.compiler.check.algebra.folding import Phase, phase_of
from shaderbuild.compiler.check.declared.context import Context, Function
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

_PHASE_NAMES = {Phase.CONST: "a const-expression", Phase.OVERRIDE: "a const-expression or an override-expression"}


class Evaluator(Protocol):
    def value(self, ctx: Context, node: tree.Expr, expected: Type | None = None, /) -> Expr: ...

    def coerce(self, ctx: Context, value: Expr, target: Type, node: tree.Node, /) -> Expr: ...

    def concrete(self, ctx: Context, value: Expr, node: tree.Node, /) -> Expr: ...

    def why_not_constant(self, ctx: Context, found: Expr, message: str, node: tree.Node, /) -> Failure: ...

    def capture(self, ctx: Context, function: Function, outer: Expr, name: str, node: tree.Node, /) -> Expr: ...


def evaluator(ctx: Context) -> Evaluator:
    above: Evaluator = ctx.db.above
    return above


def need_phase(ctx: Context, found: Expr, latest: Phase, what: str, node: tree.Node) -> None:
    if type(found) is not Const and phase_of(found) > latest:
        raise evaluator(ctx).why_not_constant(ctx, found, f"{what} must be {_PHASE_NAMES[latest]}", node)
