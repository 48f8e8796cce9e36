"""Generic arguments as they are written."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.check.declared import headers, paths, patterns, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope.suggestions import counted
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import GenericParam, Generics
from shaderbuild.compiler.ir.spelling import written_name
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Remark, Spot
from shaderbuild.compiler.syntax import tree


def single(ctx: Context, param: GenericParam, node: tree.Expr) -> Type:
    if not param.value:
        return types.type_of(ctx, node, void=True)
    value = evaluator(ctx).coerce(ctx, evaluator(ctx).value(ctx, node), param.value, node)
    need_phase(ctx, value, folding.Phase.CONST, "a generic argument", node)
    with ctx.blaming(node):
        return ctx.env.normalize(terms.as_value(value))


def type_list(ctx: Context, nodes: Sequence[tree.Expr]) -> list[Type]:
    """Packs flatten into the list. A pack's bare name means `expand each` of it."""
    listed: list[Type] = []
    for node in nodes:
        if ctx.is_pack(paths.word(node)):
            node = tree.Expand(node.at, node.end, tree.Each(node.at, node.end, node))
        if isinstance(node, tree.Expand):
            listed += patterns.expand_type(ctx, node, partial(types.type_of, ctx, node.pattern))
        else:
            listed.append(types.type_of(ctx, node))
    return listed


def given(ctx: Context, decl: DeclId, generics: Generics, segment: tree.Segment) -> dict[int, Type]:
    """By parameter, the arguments that are written. Those left over for several packs are divided evenly."""
    if segment.args is None:
        return {}
    singles = [index for index in range(generics.outer, len(generics.params)) if not generics.params[index].pack]
    own_packs = [index for index in generics.packs if index >= generics.outer]
    if (len(segment.args) > len(singles) or not singles) and not own_packs:
        taken = f"at most {counted(len(singles), 'generic argument')}" if singles else "no generic arguments"
        raise ctx.error("generic_arguments", f"`{written_name(decl)}` takes {taken}", segment)
    found = {
        index: single(ctx, generics.params[index], node) for index, node in zip(singles, segment.args, strict=False)
    }
    if left_over := segment.args[len(singles) :]:
        pool = type_list(ctx, left_over)
        share, odd = divmod(len(pool), len(own_packs))
        if odd:
            message = f"{counted(len(pool), 'argument')} cannot be divided evenly among {len(own_packs)} packs"
            raise ctx.error("pack", message, segment)
        found |= {
            index: ty.Pack(tuple(pool[turn * share : (turn + 1) * share])) for turn, index in enumerate(own_packs)
        }
    return found


def complete(
    ctx: Context, decl: DeclId, generics: Generics, segment: tree.Segment, outer: tuple[Type, ...] = ()
) -> tuple[Type, ...]:
    """All the arguments, where nothing can be inferred."""
    if not generics.params and segment.args is None:
        return ()
    return filled(ctx, decl, generics, dict(enumerate(outer)) | given(ctx, decl, generics, segment), segment)


def filled(ctx: Context, decl: DeclId, generics: Generics, known: dict[int, Type], node: tree.Node) -> tuple[Type, ...]:
    args: list[Type] = []
    for index, param in enumerate(generics.params):
        if index in known:
            args.append(known[index])
        elif param.pack:
            args.append(ty.Pack(()))
        elif param.default:
            args.append(ctx.env.apply(param.default, args))
        else:
            name = headers.params_of(ctx.db, decl).names[index]
            notes = [Remark("it is declared here", Spot(decl))] if decl.module else []
            raise ctx.error("generic_arguments", f"`{written_name(decl)}` needs an argument for `{name}`", node, *notes)
    return tuple(args)
