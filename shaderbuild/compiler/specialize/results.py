"""Results that are split, or that are resources.

Which resources a function returns is known at build time, so its callers name them themselves. What is left is the
*outputs*: the data, and the array indices on the way to each resource. One output is returned. Several are written
through pointers, so that each keeps its own uniformity.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from shaderbuild.compiler.check.declared.blocks import holds_resource
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Parameter
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.specialize import composites, parts, pointers
from shaderbuild.compiler.specialize.frame import Frame, Origin

MOST_OUTPUTS = 32


def _is_sparing(frame: Frame, result: Type) -> bool:
    return parts.exceeds(frame, [result], MOST_OUTPUTS)


def is_split(frame: Frame, result: Type) -> bool:
    if isinstance(result, ty.Scalar | ty.Vector | ty.Void):
        return False
    return holds_resource(frame.db, result) or (parts.is_split(frame, result) and not _is_sparing(frame, result))


def outputs(frame: Frame, result: Type, origins: Sequence[Origin]) -> list[Type]:
    found, pending = list[Type](), iter(origins)
    for type in parts.leaf_types(frame, result, sparing=_is_sparing(frame, result)):
        if holds_resource(frame.db, type):
            found += [ty.U32] * next(pending).steps.count(None)
        elif not frame.is_empty(type):
            found.append(type)
    return found


def _pointer_to(output: Type) -> ty.Pointer:
    return ty.Pointer("function", output, "read_write")


def _output_id(number: int) -> int:
    """Beyond those that a frame hands out."""
    return (1 << 30) + number


class Interface(NamedTuple):
    parameters: list[Parameter]
    result: Type


def interface(frame: Frame, result: Type) -> Interface:
    """What the function's header has in the place of such a result, once its body is made."""
    types = outputs(frame, result, frame.origins or ())
    if len(types) <= 1:
        return Interface([], types[0] if types else ty.VOID)
    return Interface(
        [Parameter(_output_id(at), f"result_{at}", _pointer_to(each)) for at, each in enumerate(types)], ty.VOID
    )


def _origin(frame: Frame, resource: Expr) -> tuple[Origin, list[Expr]]:
    root, steps, indices = pointers.trace(frame, resource)
    if isinstance(root, ex.Global):
        return Origin(ex.Global(root.type, root.instance), steps), indices
    if isinstance(root, ex.Local) and root.id in frame.parameter_roots:
        return Origin(frame.parameter_roots[root.id], steps), indices
    raise parts.refusal(frame, resource.type, "be returned", "it points to a variable that ends with this call")


def give(frame: Frame, value: Expr, at: int) -> None:
    """`return value;`"""
    values, origins = list[Expr](), list[Origin]()
    for leaf in parts.leaves(frame, frame.spill(value), sparing=_is_sparing(frame, value.type)):
        if holds_resource(frame.db, leaf.type):
            origin, indices = _origin(frame, leaf)
            origins.append(origin)
            values += indices
        elif not frame.is_empty(leaf.type):
            values.append(leaf)
    if frame.origins not in (None, tuple(origins)):
        hint = "they must be known at build time: choose with `const if`, or where they are used"
        raise frame.error("invalid_type", "this `return` gives other resources than the one before it", at, hint)
    frame.origins, frame.may_lose_uses = tuple(origins), True
    for number, each in enumerate(values if len(values) > 1 else ()):
        target = composites.dereference(ex.Local(_pointer_to(each.type), _output_id(number)))
        frame.block.append(st.Assign(target, each, "", at))
    frame.block.append(st.Return(values[0] if len(values) == 1 else None, at))


def places_for(frame: Frame, types: Sequence[Type]) -> list[Expr]:
    """The variables that a call writes its outputs to."""
    return [frame.declare("result", each, None, mutable=True) for each in types] if len(types) > 1 else []


def take(frame: Frame, result: Type, origins: Sequence[Origin], values: Sequence[Expr], given: Sequence[Expr]) -> Expr:
    """The result of a call, from the `values` of its outputs and the leaves of the arguments that it was `given`."""
    pending, output = iter(origins), iter(values)

    def leaf(each: parts.Leaf) -> Expr:
        if not holds_resource(frame.db, each.type):
            return Const(each.type) if frame.is_empty(each.type) else next(output)
        root, steps = next(pending)
        start = given[root] if isinstance(root, int) else pointers.untracked(root)
        return pointers.follow(frame, start, steps, lambda: next(output))

    return parts.assemble(frame, result, "", leaf, sparing=_is_sparing(frame, result))
