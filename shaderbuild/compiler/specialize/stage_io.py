"""The rules for a stage's inputs and outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from shaderbuild.compiler.check.declared import declarations
from shaderbuild.compiler.check.scope.modules import dialect
from shaderbuild.compiler.dialects import LENIENCY_NOTE
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedIo
from shaderbuild.compiler.ir.definitions import Io, Stage, StructDef, Structs
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.stage_io import BUILTIN_VALUES, CLIP_DISTANCES
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import NAME
from shaderbuild.compiler.specialize import amounts
from shaderbuild.compiler.specialize.frame import Frame

_REQUIRED = {
    "vertex output": ("position", "a vertex shader must return"),
    "mesh vertex output": ("position", "a mesh shader's vertices must have"),
    "task output": ("mesh_task_size", "a task shader must return"),
}
_INTERPOLATED = ("vertex output", "mesh vertex output", "fragment input")
_LOCATED = (*_INTERPOLATED, "vertex input", "mesh primitive output", "fragment output")


class Slot(NamedTuple):
    name: str
    type: Type
    io: Io | None
    at: int


def concrete(frame: Frame, checked: CheckedIo | None, type: Type, at: int) -> Io | None:
    if checked is None:
        return None
    location, blend_src = (
        amounts.number(frame, checked.location, "location"),
        amounts.number(frame, checked.blend_src, "blend_src", 0, 1),
    )
    io, scalar = replace(checked.io, location=location, blend_src=blend_src), ty.scalar_of(type)
    if io.builtin:
        if wanted := _wanted_instead(io.builtin, type):
            raise frame.error("entry_point", f"`@builtin({io.builtin})` must be {wanted}, not `{spell(type)}`", at)
    elif scalar in ty.WIDE_SCALARS:
        raise frame.error("unsupported", f"`{spell(type)}` at a `@location` is not supported", at)
    elif isinstance(type, ty.Matrix) or scalar not in (ty.I32, ty.U32, ty.F32, ty.F16):
        raise frame.error(
            "entry_point", f"a `@location` holds a number or a vector of numbers, not `{spell(type)}`", at
        )
    elif scalar in (ty.I32, ty.U32) and io.interpolation not in ("", "flat"):
        raise frame.error("entry_point", "an integer can only be interpolated `flat`", at)
    elif scalar in (ty.I32, ty.U32) and not io.interpolation and dialect(frame.db, None).is_lenient:
        return replace(io, interpolation="flat")  # Where nothing is interpolated, it does no harm.
    return io


def _wanted_instead(builtin: str, type: Type) -> str | None:
    """What a built-in's type must be, unless it is that."""
    if wanted := BUILTIN_VALUES[builtin].type:
        return None if type == wanted else f"`{spell(wanted)}`"
    element, count = (type.element, type.count) if isinstance(type, ty.Array) else (None, None)
    if builtin == "clip_distances":
        fits = element is ty.F32 and isinstance(count, int) and count <= CLIP_DISTANCES
        return None if fits else f"an array of up to {CLIP_DISTANCES} `f32`"
    return None if isinstance(element, ty.Struct) and isinstance(count, int) else "an array of structs, of a fixed size"


def check_struct(frame: Frame, struct: StructDef) -> None:
    if not any(each.io for each in struct.members):
        return
    places = {each.name: each.at for each in declarations.struct_members(frame.db, struct.struct.decl)}
    slots = [Slot(each.name, each.type, each.io, places[each.name]) for each in struct.members]
    located = [each for each in slots if each.io and each.io.location is not None]
    check_distinct(frame, located)
    blended = [(each.io.location, each.io.blend_src) for each in located if each.io]
    is_blended = any(source is not None for _, source in blended)
    if is_blended and (set(blended) != {(0, 0), (0, 1)} or located[0].type != located[1].type):
        message = "`@blend_src` needs exactly two members of one type at `@location(0)`, with sources 0 and 1"
        raise frame.error("entry_point", message, NAME)


def check_distinct(frame: Frame, slots: Sequence[Slot]) -> None:
    seen = set()
    for _, _, io, at in slots:
        assert io
        if (io.builtin, io.location, io.blend_src) in seen:
            attribute = f"@builtin({io.builtin})" if io.builtin else f"@location({io.location})"
            raise frame.error("entry_point", f"`{attribute}` is used twice", at)
        seen.add((io.builtin, io.location, io.blend_src))


def check_side(frame: Frame, stage: Stage, side: str, written: Sequence[Slot], defined: Structs) -> None:
    """All the inputs, or all the outputs, of an entry point."""
    slots: list[Slot] = []
    for slot in written:
        if slot.io is None and isinstance(slot.type, ty.Struct) and slot.type.decl != ty.EXISTENTIAL:
            slots += [Slot(each.name, each.type, each.io, slot.at) for each in defined(slot.type).members]
        else:
            slots.append(slot)
    use = f"{stage} {side}"
    for slot in slots:
        if problem := _why_not(slot, use):
            raise frame.error("entry_point", problem, slot.at)
        if _lacks_flat(slot, use):
            raise frame.error("entry_point", f"an integer {use} needs `@interpolate(flat)`", slot.at, LENIENCY_NOTE)
    check_distinct(frame, slots)
    if use in _REQUIRED and not any(each.io and each.io.builtin == _REQUIRED[use][0] for each in slots):
        raise frame.error("entry_point", "{1} `@builtin({0})`".format(*_REQUIRED[use]), NAME)


def _why_not(slot: Slot, use: str) -> str | None:
    name, _, io, _ = slot
    if io is None:
        return f"{f'`{name}`' if name else 'the result'} is a {use}, so it needs `@location` or `@builtin`"
    if io.builtin and io.location is not None:
        return "`@builtin` and `@location` cannot be used together"
    if io.builtin:
        return None if use in BUILTIN_VALUES[io.builtin].uses else f"`@builtin({io.builtin})` cannot be a {use}"
    if use not in _LOCATED:
        return "a compute shader has no `@location`s" if use.startswith("compute") else f"a {use} has no `@location`"
    if use != "fragment input" and io.per_primitive != (use == "mesh primitive output"):
        return f"`@per_primitive` {'cannot be used' if io.per_primitive else 'is needed'} on a {use}"
    if io.blend_src is not None and use != "fragment output":
        return f"`@blend_src` cannot be used on a {use}"
    return None


def _lacks_flat(slot: Slot, use: str) -> bool:
    io = slot.io
    is_interpolated = io is not None and use in _INTERPOLATED and not (io.builtin or io.per_primitive)
    return bool(io and is_interpolated and not io.interpolation and ty.scalar_of(slot.type) in (ty.I32, ty.U32))
