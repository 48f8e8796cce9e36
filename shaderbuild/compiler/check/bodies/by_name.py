"""Names that stand for many functions, as values: generic ones, overloads, built-ins and constructors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.bodies import closures, expressions
from shaderbuild.compiler.check.declared import paths
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Predeclared, TypeName
from shaderbuild.compiler.check.scope.predeclared import GENERATORS, TYPES
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

Shape: TypeAlias = tuple[Type | None, Type | None]
"""The pack of parameters and the result that are wanted of a function, as far as they are known."""

HINT = "pass it for a parameter with a `Func` bound, or call it from a closure"
_LACKS_ARGUMENTS = ("ambiguous_name", "generic_arguments", "invalid_type")
"""The errors of `f32::add`, `Pair::of` and `Add::add`, which a call of them would not have."""


def is_open(ctx: Context, node: tree.Path) -> bool:
    """Whether it takes a `Func` to tell which function is meant."""
    meaning, _, rest = head = paths.resolve(ctx, node)
    if rest:
        try:
            expressions.of_head(ctx, head)
        except Failure as failed:
            return failed.problem is not None and failed.problem.code in _LACKS_ARGUMENTS
        return False
    if isinstance(meaning, Predeclared):
        return any(meaning.name in each for each in (BUILTIN_FUNCTIONS, TYPES, GENERATORS))
    if not isinstance(meaning, Declared):
        return isinstance(meaning, TypeName)
    return meaning.kind in ("overloads", "struct", "alias") or closures.generic_function_named(ctx, node) is not None


def shape_expected(expected: Type | None) -> Shape | None:
    """Of an existential `Func`."""
    listed = terms.interfaces_in(expected) if terms.is_existential(expected) else []
    return next(((each.args[1], each.args[0]) for each in listed if each.decl == ty.FUNC), None)


def first_fitting(ctx: Context, node: tree.Path, shapes: Sequence[Shape]) -> Expr:
    """The first shape is the likeliest, and if none fits, the one whose error is told."""
    if len(shapes) > 1:
        for parameters, result in dict.fromkeys(shapes):
            made = len(ctx.closures)
            try:
                found = _value(ctx, node, parameters, result)
            except Failure:
                continue
            taken, given = terms.children(found.type)[-2:]
            if parameters in (None, taken) and result in (None, given):
                return found
            del ctx.closures[made:]
    return _value(ctx, node, *shapes[0])


def _value(ctx: Context, node: tree.Path, parameters: Type | None, result: Type | None) -> Expr:
    if decl := closures.generic_function_named(ctx, node):
        return closures.fitted_value(ctx, decl, parameters, result, node)
    if parameters is None:
        name = node.segments[-1].name
        raise ctx.error("cannot_infer", f"nothing here says what `{name}` is to take", node, "call it from a closure")
    return _forwarding(ctx, node, terms.elements(parameters), result)


def _forwarding(ctx: Context, node: tree.Path, parameters: Sequence[Type], expected: Type | None) -> Expr:
    """The closure `fn(a: A, ...) -> R { return node(a, ...); }`, under names that hide none of the user's."""
    if any(isinstance(each, ty.Expansion) for each in parameters):
        raise ctx.error("pack", f"`{node.segments[-1].name}` would have to take a pack", node, "call it from a closure")
    span = node.at, node.end

    def named(text: str) -> tree.Path:
        return tree.Path(*span, (tree.Segment(*span, text),))

    values = [
        f"arg{position}" + "_" * (node.segments[0].name == f"arg{position}") for position in range(len(parameters))
    ]
    call = tree.Call(*span, node, tuple(map(named, values)))
    with ctx.scope():
        ctx.scopes[-1] |= {name: ex.Local(type, 0) for name, type in zip(values, parameters, strict=True)}
        result = expressions.check(ctx, call, expected).type
    with ctx.scope():
        ctx.scopes[-1] |= {str(position): TypeName(type) for position, type in enumerate((result, *parameters))}
        written = [
            tree.Parameter(*span, (), tree.Name(*span, name), named(str(at))) for at, name in enumerate(values, 1)
        ]
        body = tree.Evaluate(*span, call) if result == ty.VOID else tree.Return(*span, call)
        return closures.closure(ctx, tree.Closure(*span, tuple(written), named("0"), tree.Block(*span, (body,))), None)
