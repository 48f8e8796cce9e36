"""What generic code can say of WGSL's own types: their parts, bare shapes as bounds, and modes as parameters."""

from __future__ import annotations

from functools import partial
from typing import cast

from shaderbuild.compiler.check.algebra import cases, modes, terms
from shaderbuild.compiler.check.declared import address_spaces, bounds, extensions, paths, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope.predeclared import ENUMERANTS, FLOATS, INTEGERS, MATRICES, SCALARS, VECTORS
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import SUBJECT, Bound, Within
from shaderbuild.compiler.ir.types import Enumerant, Type
from shaderbuild.compiler.syntax import tree

WITH = "With"
_SPACE, _ACCESS, _FORMAT = "an address space", "an access mode", "a texel format"
_MODE_NAMES = {_SPACE: "address_space", _ACCESS: "access_mode", _FORMAT: "texel_format"}
_ATOMIC = "atomic"
"""The access mode that wgpu adds for textures."""
_MODES = {what: tuple(map(Enumerant, (*ENUMERANTS[what], *[_ATOMIC] * (what == _ACCESS)))) for what in _MODE_NAMES}
MODE_BOUNDS = {name: Bound((Within(SUBJECT, _MODES[what]),)) for what, name in _MODE_NAMES.items()}
ENUMERANT_NAMES = frozenset(name for listed in ENUMERANTS.values() for name in listed)

_OVER_SCALARS: dict[str, tuple[Type, tuple[Type, ...]]] = {
    **{name: (ty.Vector(size, ty.VOID), SCALARS) for name, size in VECTORS.items()},
    **{name: (ty.Matrix(*sides, ty.VOID), FLOATS) for name, sides in MATRICES.items()},
    "atomic": (ty.Atomic(ty.VOID), INTEGERS),
}


def bare_bound(name: str) -> Bound | None:
    """That shape over anything."""
    if name == "array":
        return bounds.shaped(ty.Array(ty.VOID, terms.measure_of(SUBJECT, terms.LENGTH)), Bound(()))
    if name not in _OVER_SCALARS:
        return None
    shape, allowed = _OVER_SCALARS[name]
    return Bound((Within(SUBJECT, tuple([terms.with_element(shape, each) for each in allowed])),))


def part_type(ctx: Context, subject: Type, segment: tree.Segment) -> Type | None:
    """`T::Element` or `T::With<bool>`, if the type has it."""
    if segment.name == terms.ELEMENT:
        paths.refuse_arguments(ctx, segment)
        is_known = terms.inner_type(subject) or isinstance(subject, ty.Scalar | ty.Choice) or ctx.env.options(subject)
        return ctx.env.normalize(terms.element_of(subject)) if is_known else None
    if segment.name != WITH or measure(ctx, subject, terms.WIDTH) is None:
        return None
    if len(segment.args or ()) != 1 or not segment.args:
        raise ctx.error("generic_arguments", "`With` takes one scalar type, as in `T::With<bool>`", segment)
    scalar = types.type_of(ctx, segment.args[0])
    if not cases.over_cases(ctx.env, [scalar], lambda each: each if isinstance(each, ty.Scalar) else None):
        raise ctx.error("invalid_type", f"`With` takes a scalar type, not `{ctx.spell(scalar)}`", segment.args[0])
    return cases.over_cases(ctx.env, [subject, scalar], ty.with_scalar)


def measure(ctx: Context, subject: Type, name: str) -> Type | None:
    """`T::WIDTH` or `T::LENGTH`, if the type has it."""
    if name in (terms.WIDTH, terms.LENGTH) and cases.over_cases(ctx.env, [subject], partial(terms.measure, name=name)):
        return terms.measure_of(subject, name)
    return None


def _names_parameter(ctx: Context, node: tree.Expr) -> bool:
    return isinstance(node, tree.Each) or paths.word(node) in ctx.names


def _mode(ctx: Context, node: tree.Expr, what: str) -> Type:
    if what == _ACCESS and paths.word(node) == _ATOMIC:
        extensions.need(ctx, "texture_atomics", "the access mode `atomic`", node)
        return Enumerant(_ATOMIC)
    if not _names_parameter(ctx, node):
        return Enumerant(paths.enumerant(ctx, node, what))
    found = types.argument(ctx, node)
    if not set(ctx.env.options(found) or (found,)) <= set(_MODES[what]):
        hint = f"a parameter for one is declared as `{ctx.spell(found)}: {_MODE_NAMES[what]}`"
        raise ctx.error("invalid_type", f"expected {what}", node, hint)
    return found


def _default_access(space: Type) -> Type | None:
    return (
        Enumerant(address_spaces.default_access(cast(ty.Space, space.name))) if isinstance(space, Enumerant) else None
    )


def with_generic_modes(ctx: Context, segment: tree.Segment) -> Type | Bound | None:
    """A pointer or a storage texture, if a parameter stands for one of its modes."""
    args = segment.args or ()
    if segment.name.startswith("texture_storage") and len(args) == 2:
        if any(_names_parameter(ctx, each) for each in args):
            return modes.with_modes(
                ty.Texture(segment.name), _mode(ctx, args[0], _FORMAT), _mode(ctx, args[1], _ACCESS)
            )
    elif segment.name == "ptr" and len(args) in (2, 3) and any(_names_parameter(ctx, each) for each in args[::2]):
        space = _mode(ctx, args[0], _SPACE)
        access = _mode(ctx, args[2], _ACCESS) if args[2:] else cases.over_cases(ctx.env, [space], _default_access)
        assert access
        shape = modes.with_modes(ty.Pointer("function", ty.VOID, "read"), space, access)
        store = types.denote(ctx, args[1])
        return bounds.shaped(shape, store) if isinstance(store, Bound) else terms.with_element(shape, store)
    return None
