"""The targets whose outputs a pack holds in pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from shaderbuild.compiler.link.packing import reflection, spirv, wgsl
from shaderbuild.compiler.link.packing.linking import Linking
from shaderbuild.compiler.link.packing.plans import Plan

_PLANNERS: Mapping[str, Callable[[Linking], Plan]] = {
    "wgsl": wgsl.plan,
    "spirv": spirv.plan,
    "reflection": reflection.plan,
}


def plans(linking: Linking, targets: Iterable[str]) -> dict[str, Plan]:
    """Raises `TooManyCases`, and `TooComplex`."""
    return {target: _PLANNERS[target](linking) for target in targets}
