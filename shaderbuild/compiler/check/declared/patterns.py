"""The pattern of an `expand`, in a type or a body, and the elements that its `each`es pick."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.algebra.substitution import Substitution, relevel
from shaderbuild.compiler.check.declared import paths, types
from shaderbuild.compiler.check.declared.context import Context, Pattern
from shaderbuild.compiler.check.declared.meanings import Head, PackName, TypeName
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Symbolic
from shaderbuild.compiler.ir.types import Expansion, Param, Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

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


def as_pattern(ctx: Context, element: Type, turn: Turn) -> Type:
    """A constraint may have brought in the element of a pack that the pattern does not name."""
    if not turn.packs:
        return element
    over = [pack for pack in ctx.packs if pack in turn.packs or terms.contains(element, Param(pack, turn.level))]
    return Expansion(relevel(element, ctx.packs, turn.level, 0), tuple(over))


def expand_type(ctx: Context, node: tree.Expand, check: Callable[[], Type]) -> list[Type]:
    return [as_pattern(ctx, element, turn) for element, turn in repeat(ctx, node, check)]


def nearest(ctx: Context, node: tree.Node) -> Pattern:
    if not ctx.patterns:
        raise ctx.error("pack", "`each` can be used only inside `expand`", node)
    return ctx.patterns[-1]


def pick(ctx: Context, pattern: Pattern, members: tuple[Type, ...], node: tree.Node) -> Type:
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
        if scalar := ctx.params[head.meaning.index].value:
            element = terms.as_term(pick(ctx, nearest(ctx, node), members, node))
            return Head(Symbolic(scalar, element), head.segment, head.rest)
    else:
        held = members_of(types.as_type(ctx, types.of_head(ctx, head), path))
        if held is None:
            raise ctx.error("pack", "`each` needs a pack or a tuple", path)
        members, head = held, Head(head.meaning, replace(path.segments[-1], args=None), ())
    return Head(TypeName(pick(ctx, nearest(ctx, node), members, node)), head.segment, head.rest)


def members_of(type: Type) -> tuple[Type, ...] | None:
    if isinstance(type, ty.Struct) and type.decl == ty.TUPLE:
        type = type.args[0]
    return type.elements if isinstance(type, ty.Pack) else None
