"""Members, swizzles and elements."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import cases, folding, structs, terms
from shaderbuild.compiler.check.bodies import expressions, operations
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.intrinsics.conversions import concretize
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


def whole(ctx: Context, node: tree.Expr) -> Expr:
    """What stands before `.` or `[`. A pointer there means what it points to."""
    base = expressions.check(ctx, node)
    if type(base.type) is ty.Reference:
        if type(base.type.store) is not ty.Pointer:
            return base
        base = expressions.load(ctx, base, node)  # A member of a block, or of `ref self`.
    if pointer := cases.as_pointer(ctx.env, base.type):
        return operations.dereference(base, pointer)
    return expressions.load(ctx, base, node)


def member(ctx: Context, node: tree.Member, _: Type | None) -> Expr:
    base, name = whole(ctx, node.base), node.name.text
    store = folding.stored(base.type)
    if type(store) is ty.Vector:
        return _swizzle(base, _components(ctx, store, node.name))
    if type(store) is ty.Struct and (found := structs.member(ctx.env, store, name)):
        return folding.member(base, *found)
    if name in ctx.env.assumed_members(store):
        part = ctx.env.normalize(ty.Projection(store, None, f".{name}"))
        return ex.Field(folding.like(base, part), base, name)
    subjects, rows = cases.enumerate_cases(ctx.env, [store])
    if not subjects:
        raise _no_member(ctx, store, node.name)
    parts = [(choice, _member_type(ctx, each, node.name)) for choice, (each,) in rows]
    if any(isinstance(each, ty.Vector) for _, (each,) in rows) and len(name) > 1:
        base = expressions.load(ctx, base, node.base)
    return ex.Field(folding.like(base, cases.generalize(ctx.env, subjects, parts)), base, name)


def has_member(ctx: Context, store: Type, name: str) -> bool:
    return name in ctx.env.assumed_members(store) or bool(
        isinstance(store, ty.Struct) and structs.member(ctx.env, store, name)
    )


def _swizzle(base: Expr, components: tuple[int, ...]) -> Expr:
    """Several components of a variable stay a reference, to be assigned to. Loading it makes a plain swizzle."""
    if type(base.type) is not ty.Reference:
        return folding.swizzle(base, components)
    if type(base) is ex.Swizzle:
        components = tuple(map(base.components.__getitem__, components))
        base = base.base
    element = ty.scalar_of(folding.stored(base.type))
    part = ty.Vector(len(components), element) if len(components) > 1 else element
    return ex.Swizzle(folding.like(base, part), base, components)


def _components(ctx: Context, vector: ty.Vector, name: tree.Name) -> tuple[int, ...]:
    components = folding.components_named(name.text)
    if components is None or max(components) >= vector.size:
        letters = f"up to four of `{'xyzw'[: vector.size]}`, or of `{'rgba'[: vector.size]}`"
        raise ctx.error("unknown_name", f"`{ctx.spell(vector)}` has no `{name.text}`", name, f"a swizzle is {letters}")
    return components


def _member_type(ctx: Context, store: Type, name: tree.Name) -> Type:
    if isinstance(store, ty.Vector):
        count = len(_components(ctx, store, name))
        return ty.Vector(count, store.element) if count > 1 else store.element
    if isinstance(store, ty.Struct) and (found := structs.member(ctx.env, store, name.text)):
        return found[1]
    raise _no_member(ctx, store, name)


def _no_member(ctx: Context, store: Type, name: tree.Name) -> Failure:
    known = list(ctx.env.assumed_members(store))
    if isinstance(store, ty.Struct) and not terms.is_function_value(store):
        known += [each.name for each in structs.members(ctx.env, store)]
    message = f"`{ctx.spell(store)}` has no member `{name.text}`"
    return ctx.error("unknown_name", message, name, *nearest(name.text, known))


def index(ctx: Context, node: tree.Index, _: Type | None, *, assigned: bool = False) -> Expr:
    base = whole(ctx, node.base)
    position = expressions.value(ctx, node.index)
    if position.type is not ty.I32 and position.type is not ty.U32:
        kinds = cases.enumerate_cases(ctx.env, [position.type])[1]
        if any(kind not in (ty.I32, ty.U32, ty.ABSTRACT_INT) for _, (kind,) in kinds):
            raise ctx.error(
                "type_mismatch", f"an index must be an integer, not `{ctx.spell(position.type)}`", node.index
            )
    if type(base) is ex.Swizzle and type(base.type) is ty.Reference and len(base.components) > 1:
        if assigned:
            return _index_swizzle(ctx, base, position, node)
        base = expressions.load(ctx, base, node.base)
    store = folding.stored(base.type)
    if indexed := folding.elements_of(store):
        try:
            return folding.index(base, position, node.index.at, ctx.spell)
        except ConstError:
            if not ctx.unevaluated:
                raise
            return ex.Index(folding.like(base, concretize(indexed[0])), base, position)
    subjects, rows = cases.enumerate_cases(ctx.env, [store])
    parts = [(choice, found[0]) for choice, (each,) in rows if (found := folding.elements_of(each))]
    if len(parts) < len(rows):
        raise ctx.error("type_mismatch", f"`{ctx.spell(store)}` cannot be indexed", node.base)
    for _choice, (option,) in rows:  # A constant index must fit the shortest.
        folding.index(ex.Local(option, 0), position, 0)
    return ex.Index(folding.like(base, cases.generalize(ctx.env, subjects, parts)), base, position, node.index.at)


def _index_swizzle(ctx: Context, base: ex.Swizzle, position: Expr, node: tree.Index) -> Expr:
    """Assigning to an element of a swizzled variable assigns to an element of the variable."""
    order = ex.Const(ty.Vector(len(base.components), ty.U32), base.components)
    return folding.index(base.base, folding.index(order, position, node.index.at), node.index.at)
