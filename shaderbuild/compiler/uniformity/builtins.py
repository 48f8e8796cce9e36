"""Which built-ins need uniformity, and which values differ between invocations."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Io
from shaderbuild.compiler.ir.expressions import Operation
from shaderbuild.compiler.specialize.uses import Uses

BARRIER, DERIVATIVE, SUBGROUP = "", "derivative_uniformity", "subgroup_uniformity"
"""The rules, as filters name them. That of barriers has no name."""


class Spread(IntEnum):
    """How far invocations may disagree on a value."""

    NONE = 0
    BY_SUBGROUP = 1
    BY_INVOCATION = 2


class Collective(NamedTuple):
    """A built-in function that invocations must call together."""

    rule: str
    result: Spread = Spread.BY_INVOCATION
    argument: tuple[int, str] | None = None
    """The position and name of an argument that must be uniform too."""


def _rows(names: str, row: Collective) -> dict[str, Collective]:
    return dict.fromkeys(names.split(), row)


COLLECTIVES = {
    **_rows("storageBarrier textureBarrier workgroupBarrier", Collective(BARRIER, Spread.NONE)),
    "workgroupUniformLoad": Collective(BARRIER, Spread.NONE, (0, "pointer")),
    **_rows("dpdx dpdxCoarse dpdxFine dpdy dpdyCoarse dpdyFine fwidth fwidthCoarse fwidthFine", Collective(DERIVATIVE)),
    **_rows("textureSample textureSampleBias textureSampleCompare", Collective(DERIVATIVE)),
    **_rows(
        "subgroupAdd subgroupAll subgroupAnd subgroupAny subgroupBallot subgroupBroadcast subgroupBroadcastFirst "
        "subgroupMax subgroupMin subgroupMul subgroupOr subgroupXor",
        Collective(SUBGROUP, Spread.BY_SUBGROUP),
    ),
    **_rows(
        "subgroupElect subgroupExclusiveAdd subgroupExclusiveMul subgroupInclusiveAdd subgroupInclusiveMul "
        "subgroupShuffle quadBroadcast quadSwapDiagonal quadSwapX quadSwapY",
        Collective(SUBGROUP),
    ),
    **_rows("subgroupShuffleDown subgroupShuffleUp", Collective(SUBGROUP, argument=(1, "`delta`"))),
    "subgroupShuffleXor": Collective(SUBGROUP, argument=(1, "`mask`")),
}

_INPUT_SPREADS = {
    **dict.fromkeys(("workgroup_id", "num_workgroups", "num_subgroups", "subgroup_size"), Spread.NONE),
    "subgroup_id": Spread.BY_SUBGROUP,
}


def calls_collective(uses: Uses) -> bool:
    """Each of them is restricted to some stages, so a unit lists those that it calls."""
    return any(name in COLLECTIVES for name, _ in uses.restricted)


def breaking_spread(rule: str) -> Spread:
    """The least spread that breaks a rule."""
    return Spread.BY_INVOCATION if rule == SUBGROUP else Spread.BY_SUBGROUP


def input_spread(io: Io | None, stage: str) -> Spread:
    if io is None or stage in ("vertex", "fragment"):
        return Spread.BY_INVOCATION
    return _INPUT_SPREADS.get(io.builtin, Spread.BY_INVOCATION)


def reads_shared_state(call: Operation) -> bool:
    """Whether a built-in that is not collective can give different results for the same arguments."""
    if call.name == "textureLoad":
        texture = call.args[0].type
        return isinstance(texture, ty.Texture) and texture.access not in ("read", "write")
    return call.name.startswith(("atomic", "rayQuery", "getCommitted", "getCandidate"))
