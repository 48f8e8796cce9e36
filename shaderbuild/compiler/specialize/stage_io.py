"""The rules for a stage's inputs and outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from shaderbuild.compiler.check.declared import declarations
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedIo
from shaderbuild.compiler.ir.definitions import Io, Stage, StructDef, Structs
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.stage_io import BUILTIN_VALUES, CLIP_DISTANCES
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.problems import NAME
from shaderbuild.compiler.specialize import amounts
from shaderbuild.compiler.specialize.frame import Frame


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
        wanted = BUILTIN_VALUES[io.builtin].type
        if type not in ([wanted] if wanted else [ty.Array(ty.F32, count + 1) for count in range(CLIP_DISTANCES)]):
            described = f"`{spell(wanted)}`" if wanted else f"an array of up to {CLIP_DISTANCES} `f32`"
            raise frame.error("entry_point", f"`@builtin({io.builtin})` must be {described}, not `{spell(type)}`", at)
    elif isinstance(type, ty.Matrix) or scalar not in (ty.I32, ty.U32, ty.F32, ty.F16):
        raise frame.error(
            "entry_point", f"a `@location` holds a number or a vector of numbers, not `{spell(type)}`", at
        )
    elif scalar in (ty.I32, ty.U32) and io.interpolation not in ("", "flat"):
        raise frame.error("entry_point", "an integer can only be interpolated `flat`", at)
    return io


def check_struct(frame: Frame, struct: StructDef) -> None:
    if not any(each.io for each in struct.members):
        return
    places = {each.name: each.at for each in declarations.struct_members(frame.db, struct.struct.decl)}
    slots = [Slot(each.name, each.type, each.io, places[each.name]) for each in struct.members]
    located = [each for each in slots if each.io and each.io.location is not None]
    _check_distinct(frame, located)
    blended = [(each.io.location, each.io.blend_src) for each in located if each.io]
    is_blended = any(source is not None for _, source in blended)
    if is_blended and (set(blended) != {(0, 0), (0, 1)} or located[0].type != located[1].type):
        message = "`@blend_src` needs exactly two members of one type at `@location(0)`, with sources 0 and 1"
        raise frame.error("entry_point", message, NAME)


def _check_distinct(frame: Frame, slots: Sequence[Slot]) -> None:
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
    _check_distinct(frame, slots)
    if use == "vertex output" and not any(each.io and each.io.builtin == "position" for each in slots):
        raise frame.error("entry_point", "a vertex shader must return `@builtin(position)`", NAME)


def _why_not(slot: Slot, use: str) -> str | None:
    name, type, io, _ = slot
    if io is None:
        return f"{f'`{name}`' if name else 'the result'} is a {use}, so it needs `@location` or `@builtin`"
    if io.builtin and io.location is not None:
        return "`@builtin` and `@location` cannot be used together"
    if io.builtin:
        return None if use in BUILTIN_VALUES[io.builtin].uses else f"`@builtin({io.builtin})` cannot be a {use}"
    if use.startswith("compute"):
        return "a compute shader has no `@location`s"
    if io.blend_src is not None and use != "fragment output":
        return f"`@blend_src` cannot be used on a {use}"
    if use in ("vertex output", "fragment input") and ty.scalar_of(type) in (ty.I32, ty.U32) and not io.interpolation:
        return f"an integer {use} needs `@interpolate(flat)`"
    return None
