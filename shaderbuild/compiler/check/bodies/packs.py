"""`expand`, `each` and `countof` in expressions."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.check.bodies import closures, conversions, expressions, operations
from shaderbuild.compiler.check.declared import arguments, paths, patterns, types
from shaderbuild.compiler.check.declared.context import Context, Pattern
from shaderbuild.compiler.check.declared.meanings import TypeName
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Expansion, Type
from shaderbuild.compiler.syntax import tree


def expand_values(ctx: Context, node: tree.Expand) -> list[Expr]:
    found: list[Expr] = []
    for value, turn in patterns.repeat(ctx, node, lambda: expressions.value(ctx, node.pattern)):
        if turn.packs:
            value = conversions.concrete(ctx, value, node.pattern)
            value = ex.Expand(patterns.as_pattern(ctx, value.type, turn), value, turn.packs, turn.level, node.at)
        found.append(value)
    return found


def _leading_path(node: tree.Expr) -> tree.Expr:
    match node:
        case tree.Call(callee=inner) | tree.MethodCall(receiver=inner):
            return _leading_path(inner)
        case tree.Member(base=inner) | tree.Index(base=inner):
            return _leading_path(inner)
    return node


def each(ctx: Context, node: tree.Each, expected: Type | None) -> Expr:
    pattern, first = patterns.nearest(ctx, node), _leading_path(node.operand)
    if isinstance(first, tree.Path) and ctx.is_pack(first.segments[0].name):
        element = patterns.each_type(ctx, first, node).meaning
        assert isinstance(element, TypeName)
        outer, ctx.picked = ctx.picked, ctx.picked | {first.segments[0]: element}
        try:
            return expressions.check(ctx, node.operand, expected)
        finally:
            ctx.picked = outer
    if len(ctx.functions) > pattern.functions:
        return closures.from_outside(ctx, pattern.functions, node, lambda: _element(ctx, pattern, node))
    return _element(ctx, pattern, node)


def _element(ctx: Context, pattern: Pattern, node: tree.Each) -> Expr:
    base = expressions.check(ctx, node.operand)
    if isinstance(base.type, ty.Pointer):
        base = operations.dereference(base, base.type)
    if (members := patterns.members_of(folding.stored(base.type))) is None:
        message = f"`each` needs a pack or a tuple, but this is `{ctx.spell(folding.stored(base.type))}`"
        raise ctx.error("pack", message, node.operand, "`each` takes all that follows it: write `(each items).size()`")
    element = patterns.pick(ctx, pattern, members, node)
    level = pattern.level if isinstance(members[pattern.position], Expansion) else 0
    if type(base) is ex.Const and not level:
        return folding.member(base, pattern.position, element)
    return ex.Element(folding.like(base, element), base, members[: pattern.position], level)


def count(ctx: Context, node: tree.Call) -> Expr:
    if len(node.args) != 1:
        raise ctx.error("no_overload", "`countof` takes one pack or tuple", node)
    (operand,) = node.args
    if ctx.is_pack(paths.word(operand)):
        return terms.length_of(arguments.type_list(ctx, node.args))
    found = paths.resolve(ctx, operand) if isinstance(operand, tree.Path) else None
    if found and (found.rest or paths.describe(found.meaning) == "a type"):
        counted = types.type_of(ctx, operand)
    else:
        counted = folding.stored(expressions.check(ctx, operand).type)
    if (members := patterns.members_of(counted)) is None:
        raise ctx.error("pack", f"`countof` needs a pack or a tuple, but this is `{ctx.spell(counted)}`", operand)
    return terms.length_of(members)
