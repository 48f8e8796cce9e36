"""Statements that declare, assign or call."""

from __future__ import annotations

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import cases, folding, holds, terms
from shaderbuild.compiler.check.bodies import access, conversions, expressions, leniencies, operations, operators, packs
from shaderbuild.compiler.check.declared import declarations, headers, requirements, variables
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Broken
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS, NoOverload
from shaderbuild.compiler.intrinsics.signatures import ENTRIES
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.spelling import written_name
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

_ONE = ex.Const(ty.ABSTRACT_INT, (1,))


def local(ctx: Context, node: tree.Local) -> st.Declare | st.Evaluate | None:
    try:
        if node.kind == "const" and node.value:
            value = declarations.constant(ctx, declarations.constant_type(ctx, node.type), node.value)
            if _is_over(value, limits.TYPE_SIZE):
                message = f"this generic constant is over the limit of {limits.TYPE_SIZE} names when written out"
                raise ctx.error("limit", message, node.value)
            ctx.declare(node.name, value)
            return None
        type, initial = _variable(ctx, node) if node.kind == "var" else _let(ctx, node)
    except Failure:
        ctx.declare(node.name, Broken())
        raise
    made = st.Declare(ctx.fresh_id(), node.name.text, type, node.kind == "var", initial, node.name.at)
    ctx.declare(node.name, ex.Local(ty.Reference("function", type, "read_write") if made.mutable else type, made.id))
    return made


def _is_over(root: Expr, most: int) -> bool:
    """A constant that waits for the instance is copied into each use, so a few lines can double it many times."""
    pending = [root]
    for _ in range(most):
        match pending.pop():
            case ex.Operation(args=args) | ex.Construct(args=args) | ex.Call(args=args):
                pending += [each for each in args if not isinstance(each, ex.Const)]
            case ex.Index(_, base, position):
                pending += (base, position)
            case ex.Member(_, base) | ex.Swizzle(_, base) | ex.Erase(_, base) | ex.Expand(_, base):
                pending.append(base)
        if not pending:
            return False
    return True


def _variable(ctx: Context, node: tree.Local) -> tuple[ty.Type, Expr | None]:
    space, mode = variables.space_of(ctx, node, "function")
    if space != "function":
        raise ctx.error("address_space", f"a `{space}` variable must be declared at module scope", node.template[0])
    type, value = variables.typed_value(ctx, node)
    if not isinstance(type, ty.Scalar | ty.Vector):
        variables.need_storable(ctx, space, mode, type, node.type or node.name)
    return type, value


def _let(ctx: Context, node: tree.Local) -> tuple[ty.Type, Expr | None]:
    if pack := packs.bound_by_let(ctx, node):
        return pack.type, pack
    type, value = variables.typed_value(ctx, node)
    if not isinstance(type, ty.Scalar | ty.Vector | ty.Pointer | ty.Texture | ty.Sampler):
        requirements.need_contents(ctx, type, holds.NOT_VALUE, "the type of a `let`", node.type or node.name)
    return type, value


def _target(ctx: Context, node: tree.Expr) -> tuple[Expr, ty.Type]:
    while isinstance(node, tree.Parenthesized):
        node = node.inner
    if isinstance(node, tree.Index):
        target = access.index(ctx, node, None, assigned=True)
    else:
        target = expressions.check(ctx, node)
    reference = target.type
    if not isinstance(reference, ty.Reference):
        hint = "write `*` before a pointer" if isinstance(reference, ty.Pointer) else "only a `var` can be changed"
        raise ctx.error("not_assignable", "this cannot be assigned to", node, hint)
    if not operations.is_writable(ctx, reference):
        if reference.modes:
            raise ctx.error("not_assignable", "the bounds allow this to be read-only", node)
        hints = ["declare it as `var<storage, read_write>`"] * (reference.space == "storage")
        raise ctx.error("not_assignable", f"this is read-only, in the `{reference.space}` address space", node, *hints)
    if isinstance(target, ex.Swizzle) and len(set(target.components)) < len(target.components):
        raise ctx.error("not_assignable", "a swizzle that is assigned to cannot repeat a component", node)
    if not isinstance(reference.store, ty.Scalar | ty.Vector | ty.Atomic):
        requirements.need_contents(ctx, reference.store, holds.NOT_CONSTRUCTIBLE, "assigned to", node)
    return target, reference.store


def assign(ctx: Context, node: tree.Assign) -> st.Assign | st.Evaluate:
    if node.target is None:
        dropped = expressions.value(ctx, node.value)
        if terms.is_function_value(dropped.type) and isinstance(node.value, tree.Path) and folding.all_const([dropped]):
            raise ctx.error("type_mismatch", "this names a function and does not call it", node.value)
        return st.Evaluate(
            ex.Const(ty.BOOL, (False,)) if type(dropped) is ex.Const else conversions.concrete(ctx, dropped, node)
        )
    target, store = _target(ctx, node.target)
    if isinstance(store, ty.Atomic):
        return leniencies.assign_atomic(ctx, target, store, node)
    value = expressions.value(ctx, node.value, store)
    if node.operator:
        return _compound(ctx, target, store, node.operator, value, node)
    return st.Assign(target, conversions.coerce(ctx, value, store, node.value), "", node.at)


def increment(ctx: Context, node: tree.Increment) -> st.Assign:
    target, store = _target(ctx, node.target)
    if any(each not in ty.ALL_INTEGERS for _, (each,) in cases.enumerate_cases(ctx.env, [store])[1]):
        raise ctx.error(
            "type_mismatch", f"`{node.operator * 2}` needs an integer, not `{ctx.spell(store)}`", node.target
        )
    return _compound(ctx, target, store, node.operator, _ONE, node)


def _compound(ctx: Context, target: Expr, store: ty.Type, operator: str, value: Expr, node: tree.Node) -> st.Assign:
    place = ex.Local(target.type, ctx.fresh_id())
    try:
        result = operators.apply(ctx, operator, [ex.Load(store, place), value], node, store)
    except ConstError as error:
        raise ctx.error("const_evaluation", str(error), node) from None
    except NoOverload as error:
        raise ctx.error("no_overload", error.message, node, *error.notes) from None
    converted = conversions.coerce(ctx, result, store, node)
    if isinstance(result, ex.Call):
        return st.Assign(target, converted, "", node.at, place=place.id)
    assert isinstance(result, ex.Operation)
    return st.Assign(target, result.args[1], operator, node.at)


def evaluate(ctx: Context, node: tree.Evaluate) -> st.Evaluate:
    result = expressions.check(ctx, node.call, dropped=True)
    if isinstance(result, ex.Call):
        decl = result.function.decl
        if not headers.signature_of(ctx.db, decl).must_use:
            return st.Evaluate(result)
        what = f"`{written_name(decl)}`"
    elif isinstance(result, ex.Operation) and result.name in BUILTIN_FUNCTIONS:
        if result.type == ty.VOID or not ENTRIES[result.name][0].must_use:
            return st.Evaluate(result)
        what = f"`{result.name}`"
    else:
        what = "this call"
    raise ctx.error("must_use", f"the result of {what} must be used", node, "to drop it, write `_ = ...;`")
