"""Pointer arguments outside the function address space. Neither SPIR-V 1.3 nor naga takes them as parameters.

The callee is specialized for the variable and the path within it, and takes only the array indices. The same goes for
a binding array, and for a texture that can be written: naga stores only to a variable.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import folding
from shaderbuild.compiler.check.declared.address_spaces import is_handle
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr, PointerPath
from shaderbuild.compiler.specialize import composites, layouts
from shaderbuild.compiler.specialize.frame import UNTRACKED, Frame

_LOCAL = ex.Instance(ty.DeclId("", "part"))


class Trace(NamedTuple):
    root: Expr
    steps: tuple[int | None, ...]
    """As in a `PointerPath`."""
    indices: list[Expr]


def is_bound(type: ty.Type) -> bool:
    if isinstance(type, ty.Texture):
        return type.access != "read"
    return isinstance(type, ty.BindingArray) or (isinstance(type, ty.Pointer) and type.space != "function")


def trace(frame: Frame, resource: Expr) -> Trace:
    """The variable or parameter that a pointer or handle comes from, and the way from there."""
    steps: list[int | None] = []
    indices: list[Expr] = []
    while True:
        if isinstance(resource, ex.Local) and resource.id in frame.pointees:
            resource = frame.pointees[resource.id]
            continue
        if isinstance(resource, ex.Member):
            steps.append(resource.index)
        elif isinstance(resource, ex.Index):
            steps.append(None)
            index = resource.index
            indices.append(index if index.type is ty.U32 else folding.construct(ty.U32, [index], 0))
        elif not isinstance(resource, ex.AddressOf | ex.Deref | ex.Load):
            return Trace(resource, tuple(reversed(steps)), indices[::-1])
        resource = resource.base


def take_apart(frame: Frame, pointer: Expr) -> tuple[PointerPath, list[Expr]] | None:
    """None if it leads to a parameter, in a function that is emitted without being called."""
    root, steps, indices = trace(frame, pointer)
    if not isinstance(root, ex.Global):
        return None
    frame.handed_on.add(root.instance)
    return PointerPath(ex.Global(root.type, root.instance), steps), indices


def widen_local(frame: Frame, pointer: Expr) -> tuple[PointerPath, list[Expr]]:
    """A pointer to a part of a function's variable, as one to all of it and the indices, so that none is copied."""
    root, steps, indices = trace(frame, pointer)
    whole = composites.dereference(root)
    return PointerPath(ex.Global(whole.type, _LOCAL), steps), [composites.address_of(whole), *indices]


def local_parameter(path: PointerPath) -> ty.Pointer | None:
    """The type of the parameter that such a path starts from."""
    whole = path.variable.type
    assert isinstance(whole, ty.Reference)
    return ty.Pointer(whole.space, whole.store, whole.access) if path.variable.instance == _LOCAL else None


def untracked(variable: ex.Global) -> ex.Global:
    """WGSL's rule against aliasing is about the pointer parameters of the source. Nothing else needs it."""
    return (
        variable if is_handle(folding.stored(variable.type)) else ex.Global(variable.type, variable.instance, UNTRACKED)
    )


def put_together(frame: Frame, path: PointerPath, position: int | None, index: Callable[[], Expr]) -> Expr:
    """`position` is that of the parameter, unless the pointer is inside it or is a receiver."""
    variable = path.variable
    frame.mentioned[variable.instance], frame.may_lose_uses = variable, True
    if position is None or is_handle(folding.stored(variable.type)):
        return follow(frame, untracked(variable), path.steps, index)
    return follow(frame, ex.Global(variable.type, variable.instance, -2 - position), path.steps, index)


def follow(frame: Frame, start: Expr, steps: tuple[int | None, ...], index: Callable[[], Expr]) -> Expr:
    """The pointer or handle at the end of a path from a variable, pointer or handle."""
    target = composites.dereference(start)
    for step in steps:
        whole = folding.stored(target.type)
        if step is not None and isinstance(whole, ty.Struct):
            target = folding.member(target, step, layouts.struct_def(frame.db, whole).members[step].type)
        else:
            target = folding.index(target, index(), 0)
    return composites.load(frame, target) if is_handle(folding.stored(target.type)) else composites.address_of(target)
