"""Operators and built-in functions."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import cases, folding, holds, terms
from shaderbuild.compiler.check.bodies import calls, expressions, leniencies, operators
from shaderbuild.compiler.check.declared import requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import need_phase
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import NoOverload, Overload, resolve
from shaderbuild.compiler.intrinsics.signatures import ENTRIES
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


def apply(ctx: Context, name: str, template: tuple[Type, ...], args: Sequence[Expr], node: tree.Node) -> Expr:
    if ctx.names and not all(terms.is_concrete(each) for each in (*template, *[arg.type for arg in args])):
        # The instance resolves it again, and converts the arguments.
        return ex.Operation(result_for_all(ctx, name, template, args, node), name, tuple(args), node.at)
    try:
        return folding.apply(name, template, args, node.at)
    except ConstError:
        if not ctx.unevaluated:
            raise
    return ex.Operation(result_for_all(ctx, name, template, args, node), name, tuple(args), node.at)


def result_for_all(ctx: Context, name: str, template: tuple[Type, ...], args: Sequence[Expr], node: tree.Node) -> Type:
    """The result's type, if the operation is valid for every member of the listed bounds."""
    subjects, rows = cases.enumerate_cases(ctx.env, [*template, *[arg.type for arg in args]])
    known, results, refused = folding.all_const(args), [], {}
    for choice, chosen in rows:
        try:
            overload = resolve(name, chosen[: len(template)], chosen[len(template) :], known)
        except NoOverload as error:
            refused[choice] = error.notes
            continue
        _need_constants(ctx, name, overload, args, node)
        results.append((choice, overload.result))
    if (
        refused
        and (case := cases.first_refusal(ctx.env, subjects, [*refused], [each for each, _ in results])) is not None
    ):
        raise not_for_all(ctx, name, args, dict(zip(subjects, case, strict=True)), node, *refused[case])
    return cases.generalize(ctx.env, subjects, results)


def not_for_all(
    ctx: Context, name: str, args: Sequence[Expr], chosen: dict[Type, Type], node: tree.Node, *notes: str
) -> Failure:
    listed = ", ".join(ctx.spell(arg.type) for arg in args)
    message = f"{'' if name[0].isalpha() else 'the operator '}`{name}` does not apply to ({listed})"
    case = " and ".join(f"`{ctx.spell(subject)}` is `{ctx.spell(member)}`" for subject, member in chosen.items())
    why = f"the bounds allow the case where {case}" if case else "a generic body may do only what its bounds allow"
    return ctx.error("no_overload", message, node, why, *notes)


def _need_constants(ctx: Context, name: str, overload: Overload, args: Sequence[Expr], node: tree.Node) -> None:
    for position in overload.const_arguments:
        need_phase(ctx, args[position], folding.Phase.CONST, f"argument {position + 1} of `{name}`", node)


def builtin_call(ctx: Context, segment: tree.Segment, node: tree.Call) -> Expr:
    return built_in(ctx, segment, calls.fixed_arguments(ctx, node.args), node)


def built_in(ctx: Context, segment: tree.Segment, args: Sequence[Expr], node: tree.Call) -> Expr:
    name = segment.name
    if extension := ENTRIES[name][0].extension:
        ctx.need_extension(extension, f"`{name}`", segment)
    template = tuple([types.type_of(ctx, each) for each in segment.args or ()])
    result = apply(ctx, name, template, leniencies.operands(ctx, name, template, list(args), node), node)
    if name == "workgroupUniformLoad":
        requirements.need_contents(ctx, result.type, holds.NOT_CONSTRUCTIBLE, f"the result of `{name}`", node)
    return result


def unary(ctx: Context, node: tree.Unary, expected: Type | None) -> Expr:
    if node.operator == "&":
        return address_of(ctx, expressions.check(ctx, node.operand), node.operand)
    operand = expressions.value(ctx, node.operand)
    if node.operator != "*":
        return operators.apply(ctx, node.operator, [operand], node, expected)
    if (pointer := cases.as_pointer(ctx.env, operand.type)) is None:
        raise ctx.error("type_mismatch", f"`*` needs a pointer, but this is `{ctx.spell(operand.type)}`", node.operand)
    return dereference(operand, pointer)


def is_writable(ctx: Context, reference: ty.Reference) -> bool:
    """Where that depends on a parameter for a mode, the instance decides."""
    if not reference.modes:
        return reference.access == "read_write"
    subjects, rows = cases.enumerate_cases(ctx.env, reference.modes[1:])
    accepted = [choice for choice, (access,) in rows if access == ty.Enumerant("read_write")]
    return cases.first_refusal(ctx.env, subjects, [choice for choice, _ in rows], accepted) is None


def dereference(pointer: Expr, type: ty.Pointer) -> Expr:
    return ex.Deref(ty.Reference(type.space, type.store, type.access, type.modes), pointer)


def address_of(ctx: Context, target: Expr, node: tree.Node) -> Expr:
    reference = target.type
    if not isinstance(reference, ty.Reference):
        raise ctx.error("not_assignable", "`&` needs a variable or a part of one", node)
    if reference.space == "handle":
        raise ctx.error("address_space", "a texture or sampler has no address", node)
    if reference.space == "uniform" and isinstance(reference.store, ty.Struct | ty.Pointer | ty.Texture | ty.Sampler):
        requirements.need_contents(ctx, reference.store, holds.RESOURCE, "pointed to", node)
    if isinstance(target, ex.Swizzle | ex.Index | ex.Field):
        wholes = cases.enumerate_cases(ctx.env, [folding.stored(target.base.type)])[1]
        if any(isinstance(whole, ty.Vector) for _, (whole,) in wholes):
            raise ctx.error("not_assignable", "a vector's component has no address", node)
    return ex.AddressOf(ty.Pointer(reference.space, reference.store, reference.access, reference.modes), target)


def binary(ctx: Context, node: tree.Binary, expected: Type | None) -> Expr:
    left = expressions.value(ctx, node.left)
    if not folding.decides(node.operator, left):
        return operators.apply(ctx, node.operator, [left, expressions.value(ctx, node.right)], node, expected)
    outer, ctx.unevaluated = ctx.unevaluated, True
    try:
        right = expressions.value(ctx, node.right)
        whole = apply(ctx, node.operator, (), [left, right], node)
    finally:
        ctx.unevaluated = outer
    if folding.all_const([right]):
        return left
    return whole
