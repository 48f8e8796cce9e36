"""Types as they are written."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import cases, interfaces, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import (
    arguments,
    bounds,
    builtin_types,
    declarations,
    headers,
    members,
    paths,
    patterns,
    requirements,
    shapes,
)
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Head, PackName, Predeclared, TypeName
from shaderbuild.compiler.check.scope.predeclared import GENERATORS, TYPES
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import SUBJECT, Bound
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.syntax import tree


def denote(ctx: Context, node: tree.Expr) -> Type | Bound:
    return single_type(ctx, denote_anything(ctx, node), node)


def single_type(ctx: Context, found: Type | Bound, node: tree.Node) -> Type | Bound:
    if isinstance(found, ty.Pack):
        hint = "it can stand in a list of types, as in `Tuple<...>`, or as a parameter's type"
        raise ctx.error("pack", "this is a pack of types, where one type is expected", node, hint)
    if not (ctx.in_bound or isinstance(found, Bound)) and cases.is_mode(ctx.env, found):
        raise ctx.error("type_mismatch", f"expected a type, but `{ctx.spell(found)}` is {_mode_kind(ctx, found)}", node)
    return found


def _mode_kind(ctx: Context, mode: Type) -> str:
    return paths.describe(Predeclared(ctx.spell((ctx.env.options(mode) or (mode,))[0])))


def argument(ctx: Context, node: tree.Expr) -> Type:
    """What a type parameter can stand for: also an address space, access mode or texel format."""
    found = denote_anything(ctx, node)
    return as_type(ctx, single_type(ctx, found, node) if isinstance(found, ty.Pack) else found, node)


def denote_anything(ctx: Context, node: tree.Expr) -> Type | Bound:
    """Also a pack, or a mode."""
    try:
        match node:
            case tree.Path():
                return of_head(ctx, paths.resolve(ctx, node))
            case tree.Parenthesized():
                return denote_anything(ctx, node.inner)
            case tree.Binary(operator="&"):
                return bounds.both(ctx, node)
            case tree.Binary(operator="|"):
                return bounds.either(ctx, node)
            case tree.Each(operand=tree.Path() as path):
                return of_head(ctx, patterns.each_type(ctx, path, node))
            case tree.Expand():
                raise ctx.error("pack", "`expand` can stand only in a list of types or arguments", node)
    except ConstError as error:
        raise ctx.error("const_evaluation", str(error), node) from None
    raise ctx.error("invalid_type", "expected a type", node)


def type_of(ctx: Context, node: tree.Expr, *, void: bool = False) -> Type:
    found = as_type(ctx, denote(ctx, node), node)
    return found if void else not_void(ctx, found, node)


def not_void(ctx: Context, found: Type, node: tree.Node) -> Type:
    if found == ty.VOID:
        raise ctx.error("invalid_type", "`void` can only be the result of a `Func`", node)
    return found


def as_type(ctx: Context, found: Type | Bound, node: tree.Node) -> Type:
    if isinstance(found, Bound):
        raise ctx.error(
            "invalid_type", "this is a bound and not a type", node, "use it on a parameter, as in `<T: ...>`"
        )
    if terms.is_existential(found) and terms.contains(found, SUBJECT):
        raise ctx.error("invalid_type", "as a type, this interface needs the arguments that default to `Self`", node)
    return found


def of_head(ctx: Context, head: Head) -> Type | Bound:
    found = _named(ctx, head)
    for segment in head.rest:
        found = members.associated_type(ctx, as_type(ctx, found, head.segment), segment)
    return found


def _named(ctx: Context, head: Head) -> Type | Bound:
    meaning, segment = head.meaning, head.segment
    if isinstance(meaning, Predeclared) and meaning.name in GENERATORS:
        if ctx.in_bound and segment.args is None and (bound := shapes.bare_bound(meaning.name)):
            return bound
        made = (ctx.names and shapes.with_generic_modes(ctx, segment)) or builtin_types.generate(ctx, segment)
        return ctx.env.normalize(made) if isinstance(made, ty.Array) else made
    if isinstance(meaning, Declared) and meaning.kind in ("struct", "alias", "interface"):
        return _declared(ctx, meaning, segment)
    if isinstance(meaning, Predeclared) and meaning.name in TYPES:
        found = TYPES[meaning.name]
        if not isinstance(found, Bound) and ty.scalar_of(found) is ty.F16:
            ctx.need_extension("f16", f"`{meaning.name}`", segment)
    elif isinstance(meaning, Predeclared) and meaning.name in shapes.MODE_BOUNDS:
        found = shapes.MODE_BOUNDS[meaning.name]
    elif isinstance(meaning, Predeclared) and meaning.name in shapes.ENUMERANT_NAMES:
        found = ty.Enumerant(meaning.name)
    elif isinstance(meaning, TypeName):
        found = ctx.env.normalize(meaning.type)
    elif isinstance(meaning, PackName) and not paths.is_value(ctx, meaning):
        if not ctx.bare_packs:
            raise ctx.error("pack", f"`{segment.name}` is a pack: use `expand each {segment.name}`", segment)
        found = ctx.env.normalize(ty.Param(meaning.index))
    else:
        raise paths.misused(ctx, head, "a type")
    paths.refuse_arguments(ctx, segment)
    return found


def _declared(ctx: Context, named: Declared, segment: tree.Segment) -> Type | Bound:
    decl = named.decl
    if ctx.own_interface and decl == ctx.own_interface.decl and segment.args is None and not ctx.own_interface.args:
        return ty.Struct(ty.EXISTENTIAL, (ctx.own_interface,))
    generics = headers.generics_of(ctx.db, decl)
    if named.kind == "interface":
        args = arguments.complete(ctx, decl, generics, segment, (SUBJECT,))
        if len(args) > 1:
            requirements.check_interface_arguments(ctx, decl, generics, args, segment)
        return interfaces.existential_of(ctx.db, [ty.Interface(decl, args[1:])])
    args = arguments.complete(ctx, decl, generics, segment)
    if args:
        requirements.check_arguments(ctx, decl, generics, args, segment)
    if named.kind == "struct":
        return ty.Struct(decl, args)
    aliased = declarations.alias_of(ctx.db, decl)
    if isinstance(aliased, Bound):
        return Bound(tuple(Substitution(args).constraints(aliased.constraints)))
    return ctx.env.apply(aliased, args)
