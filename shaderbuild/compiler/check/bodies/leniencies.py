"""What wgpu accepts in a body and WGSL does not. Each is turned into the standard WGSL that means the same."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.check.bodies import conversions, expressions, operations
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.extensions import need_leniency
from shaderbuild.compiler.intrinsics.arithmetic import NotFinite
from shaderbuild.compiler.intrinsics.overloads import NoOverload, resolve
from shaderbuild.compiler.intrinsics.table import AT_RUN_TIME
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.syntax import tree


def read_atomic(ctx: Context, target: Expr, node: tree.Node) -> Expr:
    message = f"`{ctx.spell(folding.stored(target.type))}` cannot be read as a whole: it is or holds an atomic"
    need_leniency(ctx, "type_mismatch", message, node, "use `atomicLoad`")
    return operations.apply(ctx, "atomicLoad", (), [operations.address_of(ctx, target, node)], node)


def assign_atomic(ctx: Context, target: Expr, store: ty.Atomic, node: tree.Assign) -> st.Evaluate:
    """As in wgpu, a compound assignment is a load and then a store, and others can come between them."""
    assert node.target
    message = f"`{ctx.spell(store)}` cannot be assigned to: it is or holds an atomic"
    need_leniency(ctx, "invalid_type", message, node.target, "use `atomicStore`")
    pointer, value = operations.address_of(ctx, target, node), expressions.value(ctx, node.value, store.element)
    try:
        if node.operator:
            _need_no_call(ctx, target, node.target)
            value = operations.apply(ctx, node.operator, (), [read_atomic(ctx, target, node), value], node)
        value = conversions.coerce(ctx, value, store.element, node.value)
        return st.Evaluate(operations.apply(ctx, "atomicStore", (), [pointer, value], node))
    except NoOverload as error:
        raise ctx.error("no_overload", error.message, node, *error.notes) from None


def _need_no_call(ctx: Context, target: Expr, node: tree.Node) -> None:
    """The target is evaluated twice."""
    pending = [target]
    for each in pending:
        if isinstance(each, ex.Call) or (isinstance(each, ex.Operation) and each.name.startswith(("atomic", "ray"))):
            hint = "give the index a name with `let`"
            raise ctx.error(
                "unsupported", "a compound assignment to an atomic cannot have a call in its target", node, hint
            )
        pending += _operands(each)


def _operands(expression: Expr) -> Sequence[Expr]:
    if isinstance(expression, ex.Operation | ex.Construct):
        return expression.args
    if isinstance(expression, ex.Index):
        return expression.base, expression.index
    return [base] if (base := getattr(expression, "base", None)) else []


def operands(ctx: Context, name: str, template: tuple[ty.Type, ...], args: list[Expr], node: tree.Node) -> list[Expr]:
    """The arguments that a built-in function has in standard WGSL."""
    if name == "subgroupBallot" and not args:
        need_leniency(
            ctx, "no_overload", "`subgroupBallot` takes a `bool`", node, "for all invocations, give it `true`"
        )
        return [ex.Const(ty.BOOL, (True,))]
    return _bitcast_operands(ctx, template, args, node) if name == "bitcast" else args


def _bitcast_operands(ctx: Context, template: tuple[ty.Type, ...], args: list[Expr], node: tree.Node) -> list[Expr]:
    """WGSL has no constant infinity or NaN, so their bits are hidden until run time."""
    if ctx.unevaluated or not ctx.functions or [type(each) for each in args] != [ex.Const]:
        return args
    try:
        if all(map(terms.is_concrete, template)):
            folding.apply("bitcast", template, args, node.at)
    except NotFinite as error:
        need_leniency(
            ctx, "const_evaluation", error.message, node, "at run time it can: give the bits a name with `let`"
        )
        (wanted,) = resolve("bitcast", template, (args[0].type,), True).parameters
        return [folding.apply(AT_RUN_TIME, (), [folding.convert(args[0], wanted)], node.at)]
    return args
