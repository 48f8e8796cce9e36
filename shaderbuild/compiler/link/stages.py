"""What each stage may reach. Each answer is about one entry point and one thing, so it holds in any variant."""

from __future__ import annotations

from typing import NamedTuple

from shaderbuild.compiler.dialects import LENIENCY_NOTE, Dialect
from shaderbuild.compiler.intrinsics.overloads import stages_of
from shaderbuild.compiler.ir.definitions import Header, Stage, Variable, resource_access
from shaderbuild.compiler.ir.expressions import Global
from shaderbuild.compiler.ir.stage_io import PAYLOAD_WRITE, WORKGROUP_STAGES
from shaderbuild.compiler.query.problems import Remark

_STATEMENTS = {"discard": ("fragment",), PAYLOAD_WRITE: ("task",)}
_WRITERS = ("atomic", "textureAtomic", "textureStore")


class Refusal(NamedTuple):
    text: str
    notes: tuple[Remark, ...] = ()


def _unless_lenient(dialect: Dialect, text: str) -> Refusal | None:
    return None if dialect.is_lenient else Refusal(text, (Remark(LENIENCY_NOTE),))


def why_not_restricted(dialect: Dialect, stage: Stage, name: str) -> Refusal | None:
    """For one of a unit's `restricted`. The text goes after "cannot use"."""
    if stage in (stages_of(name) or _STATEMENTS[name]):
        return None
    if name == PAYLOAD_WRITE:
        return Refusal("its payload except to read it") if stage == "mesh" else None  # Others cannot have one at all.
    return _unless_lenient(dialect, f"`{name}`") if name.startswith(_WRITERS) else Refusal(f"`{name}`")


def why_not_variable(dialect: Dialect, entry: Header, variable: Variable) -> Refusal | None:
    """The text goes after the variable's name and "which"."""
    if variable.space == "workgroup" and entry.stage not in WORKGROUP_STAGES:
        return Refusal("is in the `workgroup` address space")
    if variable.space == "task_payload":
        payload = entry.options.payload if entry.options else None
        return (
            None
            if isinstance(payload, Global) and payload.instance == variable.instance
            else Refusal("is not its `@payload`")
        )
    is_writable = entry.stage == "vertex" and resource_access(variable) in ("write", "read_write")
    return _unless_lenient(dialect, "is writable") if is_writable else None
