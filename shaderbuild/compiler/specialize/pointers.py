"""Pointer arguments outside the function address space. Neither SPIR-V 1.3 nor naga takes them as parameters.

The callee is specialized for the variable and the path within it, and takes only the array indices.
"""

from __future__ import annotations

from collections.abc import Callable

from shaderbuild.compiler.check.algebra import folding
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr, PointerPath
from shaderbuild.compiler.specialize import composites, layouts
from shaderbuild.compiler.specialize.frame import Frame


def take_apart(frame: Frame, pointer: Expr) -> tuple[PointerPath, list[Expr]] | None:
    """None if it leads to a parameter, in a function that is emitted without being called."""
    steps: list[int | None] = []
    indices: list[Expr] = []
    while not isinstance(pointer, ex.Global):
        if isinstance(pointer, ex.Local) and pointer.id in frame.pointees:
            pointer = frame.pointees[pointer.id]
            continue
        if isinstance(pointer, ex.Member):
            steps.append(pointer.index)
        elif isinstance(pointer, ex.Index):
            steps.append(None)
            indices.append(
                pointer.index if pointer.index.type is ty.U32 else folding.construct(ty.U32, [pointer.index], 0)
            )
        elif not isinstance(pointer, ex.AddressOf | ex.Deref):
            return None
        pointer = pointer.base
    return PointerPath(ex.Global(pointer.type, pointer.instance), tuple(reversed(steps))), indices[::-1]


def put_together(frame: Frame, path: PointerPath, position: int, index: Callable[[], Expr]) -> Expr:
    target: Expr = ex.Global(path.variable.type, path.variable.instance, -2 - position)
    for step in path.steps:
        whole = folding.stored(target.type)
        if step is not None and isinstance(whole, ty.Struct):
            target = folding.member(target, step, layouts.struct_def(frame.db, whole).members[step].type)
        else:
            target = folding.index(target, index(), 0)
    return composites.address_of(target)
