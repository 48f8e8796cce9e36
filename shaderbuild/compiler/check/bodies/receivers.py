"""`ref self`: a pointer whose address space and access mode each instance takes from its caller."""

from __future__ import annotations

from shaderbuild.compiler.check.bodies import operations
from shaderbuild.compiler.check.declared import bounds
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.shapes import MODE_BOUNDS
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Type


def borrowed_self(ctx: Context, id: int, own: Type) -> ex.Local:
    """The two are bound like the type of an `open`, around all of the body."""
    modes = (ty.Param(len(ctx.names)), ty.Param(len(ctx.names) + 1))
    ctx.names += ["_", "_"]
    ctx.opened += modes
    for mode, bound in zip(modes, ("address_space", "access_mode"), strict=True):
        ctx.env.assume_all(bounds.on(MODE_BOUNDS[bound], mode))
    return ex.Local(ty.Pointer("storage", own, "read_write", modes), id)


def referent(pointer: Expr) -> Expr:
    assert isinstance(pointer.type, ty.Pointer)
    return operations.dereference(pointer, pointer.type)


def is_borrowed(named: Expr) -> bool:
    """Whether a name stands for `ref self`."""
    return isinstance(named, ex.Deref) and isinstance(named.base.type, ty.Pointer) and bool(named.base.type.modes)
