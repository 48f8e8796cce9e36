"""Makes a value fit the type that is expected of it."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import cases, folding, holds, interfaces, structs, terms
from shaderbuild.compiler.check.algebra.substitution import relevel
from shaderbuild.compiler.check.declared import requirements
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.intrinsics.conversions import concretize, conversion_rank, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Conforms
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

PACK_HINT = "a pack may have any length, so it can be passed only for another pack"
_ERASURE_RANK = 100
"""After all of WGSL's conversions."""


def concrete(ctx: Context, value: Expr, node: tree.Node) -> Expr:
    return coerce(ctx, value, concretize(value.type), node) if is_abstract(value.type) else value


def coerce(ctx: Context, value: Expr, target: Type, node: tree.Node) -> Expr:
    if value.type == target:
        return value
    if type(value) is ex.Expand or type(target) is ty.Expansion:
        return _coerce_each(ctx, value, target, node)
    if ctx.packs and terms.agree(value.type, target):
        return value
    try:
        if terms.is_existential(target):
            return erase(ctx, concrete(ctx, value, node), target, node)
        if conversion_rank(value.type, target) is not None:
            return folding.convert(value, target)
        if rank(ctx, value.type, target) is not None:
            return ex.Operation(target, folding.CONVERT, (value,), node.at)
    except ConstError as error:
        if ctx.unevaluated:
            return ex.Operation(target, folding.CONVERT, (value,), node.at)
        raise ctx.error("const_evaluation", str(error), node) from None
    raise mismatch(ctx, value.type, target, node)


def rank(ctx: Context, source: Type, target: Type) -> int | None:
    """WGSL's conversion rank; under listed bounds, that of the worst case. None if `coerce` would refuse."""
    if source == target or (ctx.packs and terms.agree(source, target)):
        return 0
    if isinstance(source, ty.Expansion) and isinstance(target, ty.Expansion):
        return rank(ctx, source.pattern, target.pattern)
    if terms.is_existential(target):
        source = concretize(source)
        held = interfaces.natural_interfaces(ctx.db, source)
        fits = all(each in held or ctx.env.holds(Conforms(source, each)) for each in terms.interfaces_in(target))
        return _ERASURE_RANK if fits else None
    subjects, rows = cases.enumerate_cases(ctx.env, [source, target])
    ranks = {choice: found for choice, pair in rows if (found := conversion_rank(*pair)) is not None}
    if len(ranks) < len(rows) and (  # A texel may be taken for what is wanted. The instance sees if it is.
        not isinstance(source, ty.Vector | ty.Projection | ty.Scalar)
        or cases.first_refusal(ctx.env, subjects, [choice for choice, _ in rows], [*ranks]) is not None
    ):
        return None
    return max(ranks.values(), default=0)


def mismatch(ctx: Context, found: Type, target: Type, node: tree.Node) -> Failure:
    wanted, given = ctx.spell(target), ctx.spell(found)
    notes = []
    if wanted == given:
        wanted, given = map(Speller(ctx.names, qualified=True).type, (target, found))
        notes += ["these are different types that are spelled alike"] * (wanted == given)
    elif isinstance(found, ty.Scalar | ty.Vector) and ty.with_scalar(found, ty.scalar_of(target)) == target:
        notes.append(f"convert it with `{wanted}(...)`")
    elif (
        isinstance(found, ty.Pointer)
        and isinstance(target, ty.Pointer)
        and target.access != found.access == "read_write"
    ):
        notes.append("to take either access mode, declare a parameter `A: access_mode` and write `ptr<..., A>`")
    elif terms.is_existential(found):
        notes.append(requirements.OPEN_HINT)
    return ctx.error("type_mismatch", f"expected `{wanted}`, but found `{given}`", node, *notes)


def _coerce_each(ctx: Context, value: Expr, target: Type, node: tree.Node) -> Expr:
    if not (isinstance(value, ex.Expand) and isinstance(target, ty.Expansion)):
        message = f"expected `{ctx.spell(target)}`, but found `{ctx.spell(value.type)}`"
        raise ctx.error("pack", message, node, PACK_HINT)
    wanted = ctx.env.normalize(relevel(target.pattern, ctx.packs, 0, value.level))
    packs = tuple(sorted({*value.packs, *target.packs}))  # The instance sees that they are equally long.
    return ex.Expand(target, coerce(ctx, value.base, wanted, node), packs, value.level, value.at)


def erase(ctx: Context, value: Expr, target: ty.Struct, node: tree.Node) -> Expr:
    source, wanted = value.type, terms.interfaces_in(target)
    if terms.is_existential(source) and set(wanted) <= set(interfaces.natural_interfaces(ctx.db, source)):
        return ex.Erase(target, value, node.at)
    for interface in wanted:
        requirements.require(ctx, Conforms(source, interface), node, f"it is converted to `{ctx.spell(target)}` here")
    requirements.need_contents(ctx, source, holds.NOT_VALUE, "held by an existential", node)
    if reason := structs.why_not_erasable(ctx.db, source, target):
        raise ctx.error("existential", f"`{ctx.spell(source)}` {reason}", node)
    return ex.Erase(target, value, node.at)
