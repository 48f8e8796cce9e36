"""The built-in inputs and outputs of each stage."""

from typing import NamedTuple

from shaderbuild.compiler.ir.types import BOOL, F32, U32, Type, Vector


class BuiltinValue(NamedTuple):
    type: Type | None
    """None for `clip_distances`, an array of up to `CLIP_DISTANCES` floats."""
    uses: tuple[str, ...]
    extension: str = ""


STAGES = ("vertex", "fragment", "compute")
IO_ATTRIBUTES = ("builtin", "location", "blend_src", "interpolate", "invariant")
CLIP_DISTANCES = 8
_VERTEX, _FRAGMENT, _COMPUTE = ("vertex input",), ("fragment input",), ("compute input",)

BUILTIN_VALUES = {
    "vertex_index": BuiltinValue(U32, _VERTEX),
    "instance_index": BuiltinValue(U32, _VERTEX),
    "clip_distances": BuiltinValue(None, ("vertex output",), "clip_distances"),
    "position": BuiltinValue(Vector(4, F32), ("vertex output", *_FRAGMENT)),
    "front_facing": BuiltinValue(BOOL, _FRAGMENT),
    "frag_depth": BuiltinValue(F32, ("fragment output",)),
    "primitive_index": BuiltinValue(U32, _FRAGMENT, "primitive_index"),
    "sample_index": BuiltinValue(U32, _FRAGMENT),
    "sample_mask": BuiltinValue(U32, (*_FRAGMENT, "fragment output")),
    **dict.fromkeys(
        ("local_invocation_id", "global_invocation_id", "workgroup_id", "num_workgroups"),
        BuiltinValue(Vector(3, U32), _COMPUTE),
    ),
    **dict.fromkeys(
        ("local_invocation_index", "global_invocation_index", "workgroup_index"), BuiltinValue(U32, _COMPUTE)
    ),
    **dict.fromkeys(("subgroup_invocation_id", "subgroup_size"), BuiltinValue(U32, _COMPUTE + _FRAGMENT, "subgroups")),
    **dict.fromkeys(("subgroup_id", "num_subgroups"), BuiltinValue(U32, _COMPUTE, "subgroups")),
}

SAMPLINGS = {
    "perspective": ("center", "centroid", "sample"),
    "linear": ("center", "centroid", "sample"),
    "flat": ("first", "either"),
}
"""By interpolation."""
