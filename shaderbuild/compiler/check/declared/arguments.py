"""Generic arguments as they are written."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import cycle

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.check.algebra.substitution import relevel
from shaderbuild.compiler.check.declared import headers, paths, patterns, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope.suggestions import counted
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Bound, GenericParam, Generics
from shaderbuild.compiler.ir.spelling import written_name
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.problems import Remark, Spot
from shaderbuild.compiler.syntax import tree


def as_term(value: Expr) -> ty.Value:
    """A const-expression as a type's part. An `expand` in it becomes a pattern, which substitution can repeat."""
    return terms.as_value(_with_patterns(value))


def _with_patterns(value: Expr) -> Expr:
    if isinstance(value, ex.Expand):
        pattern = relevel(as_term(value.base), value.packs, value.level, 0)
        return terms.spread(ty.Expansion(pattern, value.packs))
    if isinstance(value, ex.Operation | ex.Construct):
        return replace(value, args=tuple(map(_with_patterns, value.args)))
    if isinstance(value, ex.Member | ex.Swizzle | ex.Index):
        return replace(value, base=_with_patterns(value.base))
    return value


def single(ctx: Context, param: GenericParam, node: tree.Expr) -> Type:
    if not param.value:
        return types.argument(ctx, node)
    value = evaluator(ctx).coerce(ctx, evaluator(ctx).value(ctx, node), param.value, node)
    need_phase(ctx, value, folding.Phase.CONST, "a generic argument", node)
    with ctx.blaming(node):
        return ctx.env.normalize(as_term(value))


def type_list(ctx: Context, nodes: Sequence[tree.Expr], param: GenericParam | None = None) -> list[Type]:
    """Packs flatten into the list. A pack's bare name means `expand each` of it.

    With `param`, these are the arguments of that pack, and so may be values or modes.
    """
    listed: list[Type] = []
    for node in nodes:
        if ctx.is_pack(paths.word(node)):
            node = tree.Expand(node.at, node.end, tree.Each(node.at, node.end, node))
        if isinstance(node, tree.Expand):
            listed += patterns.expand_type(ctx, node, partial(_element, ctx, param, node.pattern))
        elif param and param.value:
            listed.append(single(ctx, param, node))
        elif isinstance(found := types.denote_anything(ctx, node), ty.Pack):
            listed += found.elements
        else:
            found = found if param else types.single_type(ctx, found, node)
            listed.append(types.not_void(ctx, types.as_type(ctx, found, node), node))
    return listed


def _element(ctx: Context, param: GenericParam | None, node: tree.Expr) -> Type:
    return types.not_void(ctx, single(ctx, param, node), node) if param else types.type_of(ctx, node)


def type_or_pack(ctx: Context, node: tree.Expr) -> Type | Bound:
    """What a parameter's type or an alias can be."""
    if isinstance(node, tree.Expand) or ctx.is_pack(paths.word(node)):
        return ty.Pack(tuple(type_list(ctx, [node])))
    found = types.denote_anything(ctx, node)
    return found if isinstance(found, ty.Pack) else types.single_type(ctx, found, node)


def _is_value(element: Type) -> bool:
    return isinstance(element.pattern if isinstance(element, ty.Expansion) else element, ty.Value)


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
        kinds = [generics.params[index] for index in own_packs]
        if len(set(kinds)) > 1:  # Types and values are told apart only by their place.
            kinds = [kinds[position * len(kinds) // len(left_over)] for position in range(len(left_over))]
        pool = [each for node, kind in zip(left_over, cycle(kinds)) for each in type_list(ctx, [node], kind)]
        share, odd = divmod(len(pool), len(own_packs))
        wanted = [bool(generics.params[index].value) for index in own_packs for _ in range(share)]
        if odd or wanted != [_is_value(each) for each in pool]:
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
