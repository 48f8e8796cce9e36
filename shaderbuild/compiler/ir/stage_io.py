"""The built-in inputs and outputs of each stage."""

from typing import NamedTuple

from shaderbuild.compiler.ir.types import BOOL, F32, U32, Type, Vector


class BuiltinValue(NamedTuple):
    type: Type | None
    """None for an array: of up to `CLIP_DISTANCES` floats for `clip_distances`, and else of structs."""
    uses: tuple[str, ...]
    extension: str = ""


STAGES = ("vertex", "fragment", "compute", "task", "mesh")
WORKGROUP_STAGES = ("compute", "task", "mesh")
STAGE_ATTRIBUTES = (*STAGES, "workgroup_size", "payload", "early_depth_test")
IO_ATTRIBUTES = ("builtin", "location", "blend_src", "interpolate", "invariant", "per_primitive")
MEMORY_ATTRIBUTES = ("coherent", "volatile")
EARLY_DEPTH_TESTS = ("force", "greater_equal", "less_equal", "unchanged")
TOPOLOGIES = {"point_index": "point-list", "line_indices": "line-list", "triangle_indices": "triangle-list"}
"""By the built-in that a mesh shader's primitives have."""
PAYLOAD_WRITE = "task_payload"
"""Stands among the built-in functions that some stage may not call, for a write to that address space."""
MESH_OUTPUTS = ("vertices", "primitives", "vertex_count", "primitive_count")
CLIP_DISTANCES = 8
_VERTEX, _FRAGMENT = ("vertex input",), ("fragment input",)
_COMPUTE = tuple(f"{stage} input" for stage in WORKGROUP_STAGES)
_CORNER, _PRIMITIVE = ("vertex output", "mesh vertex output"), ("mesh primitive output",)
_MESH = "wgpu_mesh_shader"

BUILTIN_VALUES = {
    "vertex_index": BuiltinValue(U32, _VERTEX),
    "instance_index": BuiltinValue(U32, _VERTEX),
    "clip_distances": BuiltinValue(None, _CORNER, "clip_distances"),
    "position": BuiltinValue(Vector(4, F32), _CORNER + _FRAGMENT),
    "front_facing": BuiltinValue(BOOL, _FRAGMENT),
    "frag_depth": BuiltinValue(F32, ("fragment output",)),
    "primitive_index": BuiltinValue(U32, _FRAGMENT + _PRIMITIVE, "primitive_index"),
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
    "view_index": BuiltinValue(U32, (*_VERTEX, *_FRAGMENT, "mesh input"), "multiview"),
    "draw_index": BuiltinValue(U32, (*_VERTEX, "task input", "mesh input"), "draw_index"),
    "mesh_task_size": BuiltinValue(Vector(3, U32), ("task output",), _MESH),
    **dict.fromkeys(("vertices", "primitives"), BuiltinValue(None, ("mesh output",), _MESH)),
    **dict.fromkeys(("vertex_count", "primitive_count"), BuiltinValue(U32, ("mesh output",), _MESH)),
    "point_index": BuiltinValue(U32, _PRIMITIVE, _MESH),
    "line_indices": BuiltinValue(Vector(2, U32), _PRIMITIVE, _MESH),
    "triangle_indices": BuiltinValue(Vector(3, U32), _PRIMITIVE, _MESH),
    "cull_primitive": BuiltinValue(BOOL, _PRIMITIVE, _MESH),
}

SAMPLINGS = {
    "perspective": ("center", "centroid", "sample"),
    "linear": ("center", "centroid", "sample"),
    "flat": ("first", "either"),
}
"""By interpolation."""
