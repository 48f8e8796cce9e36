"""`expand`, `each` and `countof`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from shaderbuild.check import paths
from shaderbuild.check.algebra import folding, terms
from shaderbuild.check.algebra.substitution import Substitution, relevel
from shaderbuild.check.bodies import closures, conversions, expressions, operations
from shaderbuild.check.context import Context, Pattern
from shaderbuild.check.denote import arguments, types
from shaderbuild.check.meanings import Head, PackName, TypeName
from shaderbuild.ir import expressions as ex
from shaderbuild.ir import types as ty
from shaderbuild.ir.expressions import Expr
from shaderbuild.ir.types import Expansion, Param, Type
from shaderbuild.query.problems import Failure
from shaderbuild.syntax import tree

T = TypeVar("T")


class Turn(NamedTuple):
    packs: tuple[int, ...]
    """Empty where the pattern met a single type, as in a tuple of known length."""
    level: int


class _NoElements(Exception):
    """The pattern is over a tuple that is known to be empty."""


def repeat(ctx: Context, node: tree.Node, check: Callable[[], T]) -> list[tuple[T, Turn]]:
    """Check a pattern for each member of the packs in it. The first `each` says what those are."""
    results: list[tuple[T, Turn]] = []
    members: tuple[Type, ...] | None = None
    while members is None or len(results) < len(members):
        pattern = Pattern(ctx.fresh_id(), len(results), len(ctx.functions), members)
        _assume_for_elements(ctx, pattern.level)
        ctx.patterns.append(pattern)
        was_valid, ctx.valid = ctx.valid, True
        try:
            result = check()
            if pattern.members is None:
                message = "this `expand` has no `each` in its pattern"
                raise ctx.error("pack", message, node) if ctx.valid else Failure
        except _NoElements:
            return []
        finally:
            ctx.patterns.pop()
            ctx.valid &= was_valid
        members = pattern.members
        results.append((result, Turn(tuple(sorted(pattern.packs)), pattern.level)))
    return results


def _assume_for_elements(ctx: Context, level: int) -> None:
    """What is known of every element of a pack is known of the one that this turn picks."""
    packs = ctx.packs
    picked = Substitution((), {Param(pack): Param(pack, level) for pack in packs})
    for fact in ctx.env.facts() if packs else ():
        if terms.free_packs(terms.constraint_terms(fact), packs):
            ctx.env.assume(terms.map_constraint(fact, picked))


def _as_pattern(ctx: Context, element: Type, turn: Turn) -> Type:
    """A constraint may have brought in the element of a pack that the pattern does not name."""
    if not turn.packs:
        return element
    over = [pack for pack in ctx.packs if pack in turn.packs or terms.contains(element, Param(pack, turn.level))]
    return Expansion(relevel(element, ctx.packs, turn.level, 0), tuple(over))


def expand_type(ctx: Context, node: tree.Expand, check: Callable[[], Type]) -> list[Type]:
    return [_as_pattern(ctx, element, turn) for element, turn in repeat(ctx, node, check)]


def expand_values(ctx: Context, node: tree.Expand) -> list[Expr]:
    found: list[Expr] = []
    for value, turn in repeat(ctx, node, lambda: expressions.value(ctx, node.pattern)):
        if turn.packs:
            value = conversions.concrete(ctx, value, node.pattern)
            value = ex.Expand(_as_pattern(ctx, value.type, turn), value, turn.packs, turn.level, node.at)
        found.append(value)
    return found


def _nearest(ctx: Context, node: tree.Node) -> Pattern:
    if not ctx.patterns:
        raise ctx.error("pack", "`each` can be used only inside `expand`", node)
    return ctx.patterns[-1]


def _pick(ctx: Context, pattern: Pattern, members: tuple[Type, ...], node: tree.Node) -> Type:
    """The type of this turn's element."""
    if pattern.members is None:
        pattern.members = members
    if [isinstance(each, Expansion) for each in members] != [isinstance(each, Expansion) for each in pattern.members]:
        theirs, ours = (ctx.spell(ty.Pack(each)) for each in (pattern.members, members))
        raise ctx.error(
            "pack", f"packs in one pattern must be equally long, but these are ({theirs}) and ({ours})", node
        )
    if not members:
        raise _NoElements
    member = members[pattern.position]
    if not isinstance(member, Expansion):
        return member
    pattern.packs.update(member.packs)
    return ctx.env.normalize(relevel(member.pattern, ctx.packs, 0, pattern.level))


def each_type(ctx: Context, path: tree.Path, node: tree.Node) -> Head:
    """`each` before a path takes its first segment."""
    head = paths.resolve(ctx, path)
    if isinstance(head.meaning, PackName):
        members: tuple[Type, ...] = (Expansion(Param(head.meaning.index), (head.meaning.index,)),)
        if ctx.bare_packs and not ctx.patterns:
            return head
        paths.refuse_arguments(ctx, head.segment)
    else:
        held = _members_of(types.as_type(ctx, types.of_head(ctx, head), path))
        if held is None:
            raise ctx.error("pack", "`each` needs a pack or a tuple", path)
        members, head = held, Head(head.meaning, replace(path.segments[-1], args=None), ())
    return Head(TypeName(_pick(ctx, _nearest(ctx, node), members, node)), head.segment, head.rest)


def _members_of(type: Type) -> tuple[Type, ...] | None:
    if isinstance(type, ty.Struct) and type.decl == ty.TUPLE:
        type = type.args[0]
    return type.elements if isinstance(type, ty.Pack) else None


def _leading_path(node: tree.Expr) -> tree.Expr:
    match node:
        case tree.Call(callee=inner) | tree.MethodCall(receiver=inner):
            return _leading_path(inner)
        case tree.Member(base=inner) | tree.Index(base=inner):
            return _leading_path(inner)
    return node


def each(ctx: Context, node: tree.Each, expected: Type | None) -> Expr:
    pattern, first = _nearest(ctx, node), _leading_path(node.operand)
    if isinstance(first, tree.Path) and ctx.is_pack(first.segments[0].name):
        element = each_type(ctx, first, node).meaning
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
    if (members := _members_of(folding.stored(base.type))) is None:
        message = f"`each` needs a pack or a tuple, but this is `{ctx.spell(folding.stored(base.type))}`"
        raise ctx.error("pack", message, node.operand, "`each` takes all that follows it: write `(each items).size()`")
    element = _pick(ctx, pattern, members, node)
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
    if (members := _members_of(counted)) is None:
        raise ctx.error("pack", f"`countof` needs a pack or a tuple, but this is `{ctx.spell(counted)}`", operand)
    return terms.length_of(members)
