"""Calls of a type."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import cases, folding, holds, inference, structs, terms
from shaderbuild.compiler.check.bodies import calls, conversions, expressions, fitting, operations
from shaderbuild.compiler.check.declared import arguments, builtin_types, headers, requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Head, Predeclared
from shaderbuild.compiler.check.scope.predeclared import MATRICES, VECTORS
from shaderbuild.compiler.check.scope.suggestions import counted
from shaderbuild.compiler.intrinsics.conversions import common_type, concretize, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import NoOverload, resolve
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.syntax import tree


def construct(ctx: Context, head: Head, node: tree.Call, expected: Type | None) -> Expr:
    meaning, segment, rest = head
    if isinstance(meaning, Predeclared) and segment.args is None and not rest:
        if meaning.name in VECTORS or meaning.name in MATRICES:
            return _inferred_numbers(ctx, meaning.name, node)
        if meaning.name == "array":
            return _inferred_array(ctx, node, expected)
        if meaning.name == "Tuple":
            return _inferred_tuple(ctx, node, expected)
    if (
        isinstance(meaning, Declared)
        and meaning.kind == "struct"
        and not rest
        and headers.generics_of(ctx.db, meaning.decl).params
    ):
        return _generic_struct(ctx, meaning.decl, segment, node, expected)
    type = types.as_type(ctx, types.single_type(ctx, types.of_head(ctx, head), segment), segment)
    return _of_type(ctx, type, calls.argument_list(ctx, node.args, _parts(ctx, type, len(node.args)) or ()), node)


def _parts(ctx: Context, type: Type, count: int) -> Sequence[Type] | None:
    if isinstance(type, ty.Array):
        return [type.element] * count
    if terms.is_existential(type):
        return [type]
    if isinstance(type, ty.Struct) and (
        type.decl in (ty.TUPLE, *ty.RAY_STRUCTS) or (type.decl.module and not terms.is_function_value(type))
    ):
        return structs.member_types(ctx.env, type)
    return None


def _of_type(ctx: Context, type: Type, given: Sequence[calls.Argument], node: tree.Call) -> Expr:
    values = [each.value for each in given]
    if not isinstance(type, ty.Scalar | ty.Vector | ty.Matrix):
        requirements.need_contents(ctx, type, holds.NOT_VALUE, "constructed", node.callee)
        if not (node.args and isinstance(type, ty.Struct)):
            role = "constructed" if node.args else "made without arguments"
            requirements.need_contents(ctx, type, holds.RESOURCE, role, node.callee)
        expressions.constant_limits(ctx, type, node)
    if not node.args:
        return folding.construct(type, (), node.at) if terms.is_concrete(type) else ex.Construct(type, (), node.at)
    if (parts := _parts(ctx, type, len(given))) is None:
        return _numbers(ctx, type, values, node)
    is_open_ended = any(isinstance(each, ex.Expand) for each in values)
    if isinstance(type, ty.Array):
        parts = [
            ty.Expansion(type.element, each.packs) if isinstance(each, ex.Expand) else type.element for each in values
        ]
    wanted = type.count if isinstance(type, ty.Array) else len(parts)
    if isinstance(wanted, int) and wanted != len(given) and not (is_open_ended and isinstance(type, ty.Array)):
        message = f"`{ctx.spell(type)}` is made from {counted(wanted, 'value')}, but is given {len(given)}"
        raise ctx.error("no_overload", message, node)
    values = [conversions.coerce(ctx, each.value, part, each.node) for each, part in zip(given, parts, strict=True)]
    if terms.is_existential(type):
        return values[0]
    if folding.all_const(values):
        _need_small_constant(ctx, type, node)
    if terms.is_concrete(type) and not is_open_ended:
        return folding.construct(type, values, node.at)
    return ex.Construct(type, tuple(values), node.at)


def _need_small_constant(ctx: Context, type: Type, node: tree.Call) -> None:
    """Constants can double one another, and each part is stored and printed with its whole type."""
    if (
        terms.is_concrete(type)
        and (extent := structs.extent(ctx.db, type)).leaves * extent.depth > limits.CONSTANT_SIZE
    ):
        size = f"it has {extent.leaves} parts, which count once for each of its {extent.depth} levels"
        raise ctx.error("limit", f"this constant is over the size limit of {limits.CONSTANT_SIZE}", node, size)


def _numbers(ctx: Context, type: Type, values: Sequence[Expr], node: tree.Call) -> Expr:
    if not ctx.names or all(terms.is_concrete(each) for each in (type, *[value.type for value in values])):
        if not isinstance(type, ty.Scalar | ty.Vector | ty.Matrix):
            raise ctx.error("no_overload", f"`{ctx.spell(type)}` has no constructor with arguments", node)
        try:
            return folding.construct(type, values, node.at)
        except ConstError:
            if not ctx.unevaluated:
                raise
    spread = [each for each in values if isinstance(each, ex.Expand)]
    operands = [each.base if isinstance(each, ex.Expand) else each for each in values]
    subjects, rows = cases.enumerate_cases(ctx.env, [type, *[each.type for each in operands]])
    accepted = []
    for choice, (made, *given) in rows:
        if spread:  # How many there are is known only in the instance.
            fits = all(ty.scalar_of(each) == ty.scalar_of(made) or is_abstract(each) for each in given)
        else:
            fits = _has_constructor(made, tuple(given), folding.all_const(values))
        if fits and isinstance(made, ty.Scalar | ty.Vector | ty.Matrix):
            accepted.append(choice)
    if (case := cases.first_refusal(ctx.env, subjects, [choice for choice, _ in rows], accepted)) is not None:
        raise operations.not_for_all(ctx, ctx.spell(type), values, dict(zip(subjects, case, strict=True)), node)
    return ex.Construct(type, tuple(values), node.at)


def _has_constructor(type: Type, given: tuple[Type, ...], all_const: bool) -> bool:
    try:
        return isinstance(type, ty.Scalar | ty.Vector | ty.Matrix) and bool(
            resolve(*folding.constructor_of(type), given, all_const)
        )
    except NoOverload:
        return False


def _inferred_numbers(ctx: Context, name: str, node: tree.Call) -> Expr:
    values = [each.value for each in calls.argument_list(ctx, node.args)]
    if any(isinstance(each, ex.Expand) for each in values):
        raise ctx.error("cannot_infer", f"with `expand`, write the element type, as in `{name}<f32>(...)`", node)
    if all(terms.is_concrete(each.type) for each in values):
        try:
            return folding.construct_numbers(name, (), values, node.at)
        except ConstError:
            if not ctx.unevaluated:
                raise
    return ex.Construct(operations.result_for_all(ctx, name, (), values, node), tuple(values), node.at)


def _inferred_array(ctx: Context, node: tree.Call, expected: Type | None) -> Expr:
    hint = expected.element if isinstance(expected, ty.Array) else ty.VOID
    given = calls.argument_list(ctx, node.args, [hint] * len(node.args))
    if not given:
        raise ctx.error("cannot_infer", "cannot infer the type of an array without elements", node)
    found = [each.value.type for each in given]
    count = terms.as_count(terms.as_value(terms.length_of(found)))
    found = [each.pattern if isinstance(each, ty.Expansion) else each for each in found]
    element = hint if terms.is_existential(hint) else common_type(found)
    element = element or next((each for each in found if terms.is_existential(each)), None)
    element = element or next((each for each in found if not is_abstract(each)), found[0])
    if terms.free_packs(element, ctx.packs):
        raise ctx.error("type_mismatch", "an array's elements must have one type, but this pack's may differ", node)
    if not folding.all_const([each.value for each in given]):
        element = concretize(element)
    return _of_type(ctx, ty.Array(element, count), given, node)


def _inferred_tuple(ctx: Context, node: tree.Call, expected: Type | None) -> Expr:
    wanted = terms.elements(expected.args[0]) if isinstance(expected, ty.Struct) and expected.decl == ty.TUPLE else ()
    given = calls.argument_list(ctx, node.args, wanted)
    found = [each.value.type for each in given]
    if len(wanted) == len(found):
        pairs = zip(found, wanted, strict=True)
        found = [hint if is_abstract(own) or terms.is_existential(hint) else own for own, hint in pairs]
    type = builtin_types.tuple_within_limit(ctx, [concretize(each) for each in found], node)
    return _of_type(ctx, type, given, node) if given else folding.construct(type, (), node.at)


def _generic_struct(ctx: Context, decl: DeclId, segment: tree.Segment, node: tree.Call, expected: Type | None) -> Expr:
    generics = headers.generics_of(ctx.db, decl)
    own = ty.Struct(decl, generics.own_arguments)
    solver = inference.Inference(ctx.env, generics, arguments.given(ctx, decl, generics, segment))
    patterns = structs.declared_types(ctx.db, decl) if node.args else []
    guess = inference.Inference(ctx.env, generics, arguments.given(ctx, decl, generics, segment))
    if expected:
        guess.try_match(own, expected)
    given = fitting.generic_arguments(ctx, generics, guess, patterns, node.args, (own, expected))
    if isinstance(expected, ty.Struct) and expected.decl == decl and any(map(terms.is_existential, expected.args)):
        solver = guess  # Conforming values are to be converted, and not to decide the arguments.
    args = fitting.infer(ctx, decl, generics, solver, patterns, given, (own, expected), node)
    requirements.check_arguments(ctx, decl, generics, args, node, fitting.places(generics, segment, patterns, given))
    return _of_type(ctx, ty.Struct(decl, args), given, node)
