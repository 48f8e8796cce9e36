"""The rules for what an entry point's attributes name: its early depth test, payload and mesh output."""

from __future__ import annotations

from msgspec.structs import replace

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Header, StageOptions
from shaderbuild.compiler.ir.mesh import mesh_output, store_type
from shaderbuild.compiler.ir.stage_io import MESH_OUTPUTS, TOPOLOGIES
from shaderbuild.compiler.query.problems import NAME
from shaderbuild.compiler.specialize import expressions, layouts, stage_io
from shaderbuild.compiler.specialize.frame import Frame
from shaderbuild.compiler.specialize.stage_io import Slot

_LEAST_PAYLOAD = 4


def with_options(frame: Frame, header: Header, checked: StageOptions | None) -> Header:
    """The entry point uses the variables that they name."""
    if checked is None:
        return header
    payload, output = _variable(frame, checked.payload), _variable(frame, checked.mesh_output)
    header = replace(header, options=StageOptions(checked.early_depth_test, payload, output))
    if checked.early_depth_test:
        _check_depth_mode(frame, header, checked.early_depth_test)
    if payload and layout.size_of(store_type(payload), layouts.lookup(frame.db)) < _LEAST_PAYLOAD:
        raise frame.error("entry_point", f"a payload must have at least {_LEAST_PAYLOAD} bytes", payload.at)
    if output:
        _check_mesh(frame, header, output, has_payload=payload is not None)
    return replace(header, options=StageOptions(checked.early_depth_test, _unplaced(payload), _unplaced(output)))


def _variable(frame: Frame, named: ex.Expr | None) -> ex.Global | None:
    if not isinstance(named, ex.Global):
        return None
    if not isinstance(found := expressions.expression(frame, named), ex.Global):
        raise frame.error("entry_point", "this variable holds no data", named.at)
    return found


def _unplaced(variable: ex.Global | None) -> ex.Global | None:
    return variable and replace(variable, at=0)


def _slots(frame: Frame, type: ty.Type, slot: Slot) -> list[Slot]:
    if not isinstance(type, ty.Struct):
        return [slot]
    return [Slot(each.name, each.type, each.io, slot.at) for each in layouts.struct_def(frame.db, type).members]


def _check_depth_mode(frame: Frame, header: Header, test: str) -> None:
    for _, _, io, _ in _slots(frame, header.result, Slot("", header.result, header.result_io, NAME)):
        if io and io.depth_mode and test not in ("force", f"{io.depth_mode}_equal"):
            message = f"`@early_depth_test({test})` contradicts `@builtin(frag_depth, {io.depth_mode})`"
            raise frame.error("entry_point", message, NAME)


def _check_mesh(frame: Frame, header: Header, variable: ex.Global, has_payload: bool) -> None:
    defined, at, whole = layouts.lookup(frame.db), variable.at, store_type(variable)
    if header.result != ty.VOID:
        raise frame.error("entry_point", "a mesh shader returns nothing: its output is the variable in `@mesh`", NAME)
    builtins = [each.io.builtin if each.io else "" for each in _slots(frame, whole, Slot("", whole, None, at))]
    if sorted(builtins) != sorted(MESH_OUTPUTS):
        listed = ", ".join(f"`@builtin({each})`" for each in MESH_OUTPUTS)
        raise frame.error("entry_point", f"a mesh shader's output must be a struct of exactly {listed}", at)
    output = mesh_output(header, defined)
    located = []
    for side, elements in (("vertex output", output.vertices), ("primitive output", output.primitives)):
        slots = [Slot(each.name, each.type, each.io, at) for each in elements.struct.members]
        stage_io.check_side(frame, "mesh", side, slots, defined)
        if any(each.io is None for each in slots):
            raise frame.error("entry_point", f"a {side} of a mesh shader cannot hold a struct", at)
        located += slots
    stage_io.check_distinct(frame, located)
    if sum([each.io is not None and each.io.builtin in TOPOLOGIES for each in located]) != 1:
        listed = ", ".join(f"`@builtin({each})`" for each in TOPOLOGIES)
        raise frame.error("entry_point", f"a mesh shader's primitives must have exactly one of {listed}", at)
    inputs = [slot for each in header.parameters for slot in _slots(frame, each.type, Slot("", each.type, each.io, at))]
    if has_payload and any(each.io and each.io.builtin == "draw_index" for each in inputs):
        hint = "read it in the task shader, and put it in the payload"
        raise frame.error("entry_point", "a mesh shader with a payload has no `@builtin(draw_index)`", NAME, hint)
