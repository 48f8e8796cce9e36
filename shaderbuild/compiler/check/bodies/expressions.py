"""Types an expression, by handing each kind of node to the module that knows it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from shaderbuild.compiler.check.algebra import folding, holds, inference, structs, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.bodies import access, by_name, calls, closures, constants, leniencies, operations, packs
from shaderbuild.compiler.check.declared import (
    arguments,
    declarations,
    extensions,
    headers,
    members,
    paths,
    requirements,
    variables,
)
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Head, PackName, Predeclared, TypeName
from shaderbuild.compiler.intrinsics import evaluate
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS, NoOverload
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.syntax import tree


def check(ctx: Context, node: tree.Expr, expected: Type | None = None, *, dropped: bool = False) -> Expr:
    """The result may be a reference, a pack or nothing. `expected` only helps to infer generic arguments."""
    try:
        found = _checkers()[type(node)](ctx, node, expected)
        return constants.folded(ctx, found, node) if type(found) is ex.Call and not dropped else found
    except ConstError as error:
        raise ctx.error("const_evaluation", str(error), node) from None
    except NoOverload as error:
        raise ctx.error("no_overload", error.message, node, *error.notes) from None


def value(ctx: Context, node: tree.Expr, expected: Type | None = None) -> Expr:
    return load(ctx, check(ctx, node, expected), node)


def load(ctx: Context, found: Expr, node: tree.Node) -> Expr:
    kind = found.type
    if type(kind) is ty.Reference:
        store = kind.store
        if type(store) is ty.Atomic:
            return leniencies.read_atomic(ctx, found, node)
        is_plain = type(store) in (ty.Scalar, ty.Vector, ty.Matrix, ty.Texture, ty.Sampler)
        if not is_plain and (flaws := structs.contents(ctx.db, store) & holds.NOT_VALUE):
            message = f"`{ctx.spell(store)}` cannot be read as a whole: it {holds.describe(flaws)}"
            raise ctx.error("type_mismatch", message, node)
        if type(found) is ex.Swizzle and len(found.components) > 1:
            return folding.swizzle(found.base, found.components)
        return ex.Load(store, found)
    if type(kind) is ty.Void:
        raise ctx.error("type_mismatch", "this call gives no value", node)
    if type(kind) is ty.Pack:
        raise ctx.error("pack", "this is a pack of values: use it with `expand` and `each`", node)
    return found


def _literal(ctx: Context, node: tree.Constant, _: Type | None) -> Expr:
    extensions.need_for_literal(ctx, node)
    return evaluate.literal(node.value, node.suffix, node.exact)


def _path(ctx: Context, node: tree.Path, expected: Type | None) -> Expr:
    if type(expected) is ty.Struct and (shape := by_name.shape_expected(expected)) and by_name.is_open(ctx, node):
        return by_name.first_fitting(ctx, node, [shape])
    return of_head(ctx, paths.resolve(ctx, node), expected)


def of_head(ctx: Context, head: Head, expected: Type | None = None) -> Expr:
    meaning, segment, rest = head
    if rest:
        if isinstance(member := members.static_member(ctx, head), members.Offer):
            return closures.function_value(ctx, member.decl, members.settled(member), head.rest[-1])
        return member
    if type(meaning) is ex.Local and segment.args is None:
        return meaning
    if isinstance(meaning, Declared):
        if meaning.kind == "var":
            return _variable(ctx, meaning.decl, segment)
        if meaning.kind == "fn":
            return closures.function_value(ctx, meaning.decl, (), segment)
        if meaning.kind == "overloads":
            message = f"`{segment.name}` has overloads, and nothing here says which is meant"
            raise ctx.error("cannot_infer", message, segment, by_name.HINT)
        if meaning.kind == "const":
            return _constant(ctx, meaning.decl, segment, expected)
        if meaning.kind != "override":
            raise paths.misused(ctx, head, "a value")
        paths.refuse_arguments(ctx, segment)
        return ex.Global(variables.override_type(ctx.db, meaning.decl), ex.Instance(meaning.decl), segment.at)
    if isinstance(meaning, PackName) and ctx.bare_packs and (scalar := ctx.params[meaning.index].value):
        meaning = ex.Symbolic(scalar, ty.Param(meaning.index))
    if isinstance(meaning, Predeclared | TypeName | PackName):
        is_function = isinstance(meaning, Predeclared) and meaning.name in BUILTIN_FUNCTIONS
        raise paths.misused(ctx, head, "a value", *[by_name.HINT] * is_function)
    paths.refuse_arguments(ctx, segment)
    if type(meaning) is ex.Symbolic:
        return members.as_constant(ctx, ty.Value(meaning))
    return meaning


def _constant(ctx: Context, decl: ty.DeclId, segment: tree.Segment, expected: Type | None) -> Expr:
    found = declarations.const_value(ctx.db, decl)
    if type(found) is not ex.Symbolic:
        paths.refuse_arguments(ctx, segment)
        return found
    generics = headers.generics_of(ctx.db, decl)
    solver = inference.Inference(ctx.env, generics, arguments.given(ctx, decl, generics, segment))
    if expected and expected != ty.VOID:
        solver.try_match(found.type, expected)
    solver.propagate()
    known = {index: arg for index, arg in enumerate(solver.finish()) if arg}
    args = arguments.filled(ctx, decl, generics, known, segment)
    requirements.check_arguments(ctx, decl, generics, args, segment)
    return members.as_constant(ctx, Substitution(args)(found.term))


def _variable(ctx: Context, decl: ty.DeclId, segment: tree.Segment) -> Expr:
    reference, generics = variables.reference_to(ctx.db, decl), headers.generics_of(ctx.db, decl)
    if args := arguments.complete(ctx, decl, generics, segment):
        requirements.check_arguments(ctx, decl, generics, args, segment)
    return ex.Global(ctx.env.apply(reference, args), ex.Instance(decl, args), segment.at)


def _parenthesized(ctx: Context, node: tree.Parenthesized, expected: Type | None) -> Expr:
    return check(ctx, node.inner, expected)


def _stray_expand(ctx: Context, node: tree.Expand, _: Type | None) -> Expr:
    raise ctx.error("pack", "`expand` can stand only among the arguments of a function or constructor", node)


def constant_limits(ctx: Context, type: Type, node: tree.Node) -> None:
    """Refuse a value that would be too large to write out."""
    is_composite = isinstance(type, ty.Array | ty.Struct) and terms.is_concrete(type)
    if is_composite and (reason := structs.why_too_large(ctx.db, type)):
        raise ctx.error("limit", f"`{ctx.spell(type)}` {reason}", node)


@cache
def _checkers() -> dict[type, Callable[[Context, Any, Type | None], Expr]]:
    """Made late, because these modules import one another."""
    return {
        tree.Constant: _literal,
        tree.Path: _path,
        tree.Parenthesized: _parenthesized,
        tree.Unary: operations.unary,
        tree.Binary: operations.binary,
        tree.Member: access.member,
        tree.Index: access.index,
        tree.Call: calls.call,
        tree.MethodCall: calls.method_call,
        tree.Each: packs.each,
        tree.Expand: _stray_expand,
        tree.Closure: closures.closure,
    }
