"""`expand`, `each` and `countof` in expressions."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.check.bodies import calls, closures, conversions, expressions, operations
from shaderbuild.compiler.check.declared import arguments, members, paths, patterns, types
from shaderbuild.compiler.check.declared.context import Context, Pattern
from shaderbuild.compiler.check.declared.meanings import PackName, TypeName
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import GenericParam, as_argument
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
    if ctx.bare_packs and not ctx.patterns:
        return expressions.check(ctx, node.operand, expected)
    pattern, first = patterns.nearest(ctx, node), _leading_path(node.operand)
    if isinstance(first, tree.Path) and ctx.is_pack(first.segments[0].name):
        element = patterns.each_type(ctx, first, node).meaning
        assert isinstance(element, TypeName | ex.Symbolic)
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
    if (held := patterns.members_of(folding.stored(base.type))) is None:
        message = f"`each` needs a pack or a tuple, but this is `{ctx.spell(folding.stored(base.type))}`"
        raise ctx.error("pack", message, node.operand, "`each` takes all that follows it: write `(each items).size()`")
    element = patterns.pick(ctx, pattern, held, node)
    level = pattern.level if isinstance(held[pattern.position], Expansion) else 0
    if type(base) is ex.Const and not level:
        return folding.member(base, pattern.position, element)
    return ex.Element(folding.like(base, element), base, held[: pattern.position], level)


def count(ctx: Context, node: tree.Call) -> Expr:
    if len(node.args) != 1:
        raise ctx.error("no_overload", "`countof` takes one pack or tuple", node)
    (operand,) = node.args
    if (name := paths.word(operand)) and ctx.is_pack(name):
        return _length(ctx, terms.elements(as_argument(ctx.names.index(name), GenericParam(pack=True))))
    found = paths.resolve(ctx, operand) if isinstance(operand, tree.Path) else None
    if found and (found.rest or paths.describe(found.meaning) == "a type"):
        counted = types.as_type(ctx, arguments.type_or_pack(ctx, operand), operand)
    else:
        counted = folding.stored(expressions.check(ctx, operand).type)
    if (held := patterns.members_of(counted)) is None:
        raise ctx.error("pack", f"`countof` needs a pack or a tuple, but this is `{ctx.spell(counted)}`", operand)
    return _length(ctx, held)


def _length(ctx: Context, counted: Sequence[Type]) -> Expr:
    return members.as_constant(ctx, terms.as_value(terms.length_of(counted)))


def bound_by_let(ctx: Context, node: tree.Local) -> Expr | None:
    """The value of a `let` that is a pack, as in `let xs = expand ...;`."""
    assert node.value
    if not (isinstance(node.value, tree.Expand) or _names_pack(ctx, node.value)):
        return None
    given = calls.argument_list(ctx, [node.value])
    if node.type is None:
        values = [conversions.concrete(ctx, *each) for each in given]
    elif isinstance(wanted := arguments.type_or_pack(ctx, node.type), ty.Pack) and len(wanted.elements) == len(given):
        pairs = zip(given, wanted.elements, strict=True)
        values = [conversions.coerce(ctx, each.value, type, each.node) for each, type in pairs]
    else:
        raise ctx.error(
            "pack", "this `let` is a pack, so its type must be a pack as long", node.type, "or leave it out"
        )
    return ex.Construct(ty.Pack(tuple([each.type for each in values])), tuple(values), node.at)


def _names_pack(ctx: Context, node: tree.Expr) -> bool:
    name = paths.word(node)
    entity = next((scope[name] for scope in reversed(ctx.scopes) if name in scope), None) if name else None
    return isinstance(entity, PackName) or (isinstance(entity, ex.Local) and isinstance(entity.type, ty.Pack))
