"""WGSL's types that take arguments, and `Tuple`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import cases, folding, holds, structs, terms
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.declared import (
    address_spaces,
    arguments,
    bounds,
    extensions,
    paths,
    requirements,
    types,
)
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope.predeclared import FLOATS, INTEGERS, MATRICES, SCALARS, VECTORS
from shaderbuild.compiler.check.scope.suggestions import counted
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.extensions import ATOMIC_EXTENSIONS
from shaderbuild.compiler.ir.generics import Bound, Within
from shaderbuild.compiler.ir.textures import ATOMIC_FORMATS, TEXTURE_KINDS
from shaderbuild.compiler.ir.types import Access, Space, Type
from shaderbuild.compiler.syntax import tree


def generate(ctx: Context, segment: tree.Segment) -> Type | Bound:
    name = segment.name
    if name in VECTORS:
        return _over_scalar(ctx, segment, ty.Vector(VECTORS[name], ty.VOID), SCALARS, ty.WIDE_SCALARS)
    if name in MATRICES:
        return _over_scalar(ctx, segment, ty.Matrix(*MATRICES[name], ty.VOID), FLOATS, (ty.F64,))
    return _GENERATORS.get(name, _texture)(ctx, segment)


def _arguments(ctx: Context, segment: tree.Segment, least: int, most: int) -> Sequence[tree.Expr]:
    if not least <= len(segment.args or ()) <= most:
        wanted = counted(most, "template argument") if least == most else f"{least} or {most} template arguments"
        raise ctx.error("generic_arguments", f"`{segment.name}` takes {wanted}", segment)
    return segment.args or ()


def _need_one_of(ctx: Context, element: Type, allowed: tuple[Type, ...], name: str, node: tree.Expr) -> None:
    if element in allowed or (not terms.is_concrete(element) and requirements.is_met(ctx, Within(element, allowed))):
        return
    listed = ", ".join(f"`{ctx.spell(each)}`" for each in allowed)
    raise ctx.error("invalid_type", f"`{name}` cannot hold `{ctx.spell(element)}`", node, f"it holds one of {listed}")


def _choices(ctx: Context, element: Type | Bound) -> Sequence[Type]:
    """The types that a scalar or a listed bound can be."""
    if isinstance(element, Bound):
        return bounds.options_of(element) or ()
    return [each for _, (each,) in cases.enumerate_cases(ctx.env, [element])[1]]


def _over_scalar(
    ctx: Context, segment: tree.Segment, shape: Type, allowed: tuple[Type, ...], extended: tuple[Type, ...]
) -> Type | Bound:
    """A parameter can be one of `extended` only if its bound lists a 64-bit type: a body must suit every choice."""
    (node,) = _arguments(ctx, segment, 1, 1)
    element = types.denote(ctx, node)
    if element not in allowed:
        choices = _choices(ctx, element)
        if element in extended or any(each in ty.WIDE_SCALARS for each in choices):
            allowed += extended
            for each in choices if isinstance(shape, ty.Atomic) else ():
                if each in ATOMIC_EXTENSIONS:
                    extensions.need(ctx, ATOMIC_EXTENSIONS[each], f"`atomic<{each}>`", segment)
    if isinstance(element, Bound) or terms.is_existential(element):
        return bounds.shaped(shape, bounds.as_bound(ctx, element), allowed)
    _need_one_of(ctx, element, allowed, segment.name, node)
    return terms.with_element(shape, element)


def _atomic(ctx: Context, segment: tree.Segment) -> Type | Bound:
    return _over_scalar(ctx, segment, ty.Atomic(ty.VOID), INTEGERS, tuple(ATOMIC_EXTENSIONS))


def _count(ctx: Context, node: tree.Expr) -> int | ty.Value:
    size = evaluator(ctx).value(ctx, node)
    if any(each not in (*INTEGERS, ty.ABSTRACT_INT) for _, (each,) in cases.enumerate_cases(ctx.env, [size.type])[1]):
        raise ctx.error("invalid_type", f"an array's size must be an integer, not `{ctx.spell(size.type)}`", node)
    need_phase(ctx, size, folding.Phase.OVERRIDE, "an array's size", node)
    return terms.as_count(terms.as_value(folding.make_concrete(size)))


def _array(ctx: Context, segment: tree.Segment) -> Type | Bound:
    node, *size = _arguments(ctx, segment, 1, 2)
    element = types.denote(ctx, node)
    count = _count(ctx, size[0]) if size else None
    if isinstance(element, Bound):
        return bounds.shaped(ty.Array(ty.VOID, count), element)
    refused = (holds.NOT_PLAIN | holds.NOT_FIXED) & ~Holds.BOUND
    requirements.need_contents(ctx, element, refused, "an array's element", node)
    array = ty.Array(element, count)
    if ctx.implied is None and structs.extent(ctx.db, array).depth > limits.TYPE_NESTING:
        raise ctx.error("limit", f"this type is nested beyond the limit of {limits.TYPE_NESTING}", segment)
    return array


def _binding_array(ctx: Context, segment: tree.Segment) -> Type:
    node, *size = _arguments(ctx, segment, 1, 2)
    element, count = types.type_of(ctx, node), _count(ctx, size[0]) if size else None
    if not isinstance(element, ty.Texture | ty.Sampler | ty.Struct):
        raise ctx.error("invalid_type", "a `binding_array` holds textures, samplers or structs", node)
    if isinstance(count, ty.Value):
        raise ctx.error("unsupported", "a `binding_array` sized by a parameter or override is not supported", size[0])
    return ty.BindingArray(element, count)


def address_space(ctx: Context, space_node: tree.Expr, access_nodes: Sequence[tree.Expr]) -> tuple[Space, Access]:
    space = cast(Space, paths.enumerant(ctx, space_node, "an address space"))
    if not access_nodes:
        return space, address_spaces.default_access(space)
    access = cast(Access, paths.enumerant(ctx, access_nodes[0], "an access mode"))
    if space != "storage":
        raise ctx.error("address_space", "only the `storage` address space takes an access mode", access_nodes[0])
    if access == "write":
        raise ctx.error("address_space", "the `storage` address space is `read` or `read_write`", access_nodes[0])
    return space, access


def _pointer(ctx: Context, segment: tree.Segment) -> Type | Bound:
    space_node, node, *access_nodes = _arguments(ctx, segment, 2, 3)
    space, access = address_space(ctx, space_node, access_nodes)
    store = types.denote(ctx, node)
    if isinstance(store, Bound):
        return bounds.shaped(ty.Pointer(space, ty.VOID, access), store)
    is_settled = ctx.implied is None and not structs.contents(ctx.db, store) & Holds.BOUND
    if is_settled and (reason := address_spaces.why_not_storable(ctx.db, space, access, store)):
        raise ctx.error("address_space", f"`{ctx.spell(store)}` {reason}", node)
    return ty.Pointer(space, store, access)


def _texture(ctx: Context, segment: tree.Segment) -> Type:
    if TEXTURE_KINDS[segment.name].family == "storage":
        format, access = _arguments(ctx, segment, 2, 2)
        if paths.word(access) == "atomic":
            return _atomic_texture(ctx, segment.name, format, access)
        mode = cast(Access, paths.enumerant(ctx, access, "an access mode"))
        return ty.Texture(segment.name, None, paths.enumerant(ctx, format, "a texel format"), mode)
    (node,) = _arguments(ctx, segment, 1, 1)
    sampled = types.type_of(ctx, node)
    _need_one_of(ctx, sampled, (*INTEGERS, ty.F32), segment.name, node)
    return ty.Texture(segment.name, sampled)


def _atomic_texture(ctx: Context, kind: str, format_node: tree.Expr, access: tree.Expr) -> Type:
    extensions.need(ctx, "texture_atomics", "the access mode `atomic`", access)
    if (format := paths.enumerant(ctx, format_node, "a texel format")) not in ATOMIC_FORMATS:
        listed = ", ".join(f"`{each}`" for each in ATOMIC_FORMATS)
        raise ctx.error("invalid_type", f"`{format}` has no atomics", format_node, f"these formats have: {listed}")
    return ty.Texture(kind, None, format, "atomic")


def _tuple(ctx: Context, segment: tree.Segment) -> Type:
    held = arguments.type_list(ctx, segment.args or ())
    for each in held:
        requirements.need_contents(ctx, each, holds.NOT_VALUE, "in a tuple", segment)
    return tuple_within_limit(ctx, held, segment)


def tuple_within_limit(ctx: Context, held: Sequence[Type], node: tree.Node) -> Type:
    made = terms.tuple_of(held)
    if terms.size_of_term(made) > limits.TYPE_SIZE:
        raise ctx.error("limit", f"this type is over the limit of {limits.TYPE_SIZE} names when written out", node)
    return made


_GENERATORS: dict[str, Callable[[Context, tree.Segment], Type | Bound]] = {
    "array": _array,
    "atomic": _atomic,
    "binding_array": _binding_array,
    "ptr": _pointer,
    "Tuple": _tuple,
}
