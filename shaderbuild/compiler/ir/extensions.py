"""What not every device has: the table of extensions, and which of them a concrete definition needs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Header, Io, Variable
from shaderbuild.compiler.ir.stage_io import BUILTIN_VALUES


class Extension(NamedTuple):
    what: str
    wgpu_feature: str = ""
    """As wgpu's Python and C interfaces spell it."""
    webgpu_feature: str = ""
    """Empty if no browser has the extension."""
    is_directive: bool = False
    """Whether its name must stand in an `enable`."""


EXTENSIONS: Mapping[str, Extension] = {
    "f16": Extension("16-bit floats", "shader-f16", "shader-f16", True),
    "clip_distances": Extension("clip distances", "clip-distances", "clip-distances", True),
    "dual_source_blending": Extension("dual-source blending", "dual-source-blending", "dual-source-blending", True),
    "subgroups": Extension("subgroups", "subgroup", "subgroups", True),
    "primitive_index": Extension("primitive indices", "primitive-index", "primitive-index", True),
    "wgpu_ray_query": Extension("ray queries", "ray-query", is_directive=True),
    "wgpu_mesh_shader": Extension("mesh shaders", "mesh-shader", is_directive=True),
    "draw_index": Extension("draw indices", "shader-draw-index", is_directive=True),
    "wgpu_binding_array": Extension("binding arrays"),  # Its features depend on the elements.
    "int64": Extension("64-bit integers", "shader-int64"),
    "float64": Extension("64-bit floats", "shader-f64"),
    "int64_atomic_min_max": Extension("64-bit atomics", "shader-int64-atomic-min-max"),
    "int64_atomics": Extension("64-bit atomics", "shader-int64-atomic-all-ops"),
    "float32_atomics": Extension("`f32` atomics", "shader-float32-atomic"),
    "texture_atomics": Extension("texture atomics", "texture-atomic"),
    "int64_textures": Extension("64-bit textures", "texture-int64-atomic"),
    "subgroup_barrier": Extension("subgroup barriers", "subgroup-barrier"),
    "multiview": Extension("multiview rendering", "multiview"),
    "early_depth_test": Extension("early depth tests", "shader-early-depth-test"),
    "coherent": Extension("memory decorations", "memory-decoration-coherent"),
    "volatile": Extension("memory decorations", "memory-decoration-volatile"),
}
FOR_BROWSERS = frozenset(name for name, each in EXTENSIONS.items() if each.webgpu_feature)

SCALAR_EXTENSIONS: Mapping[ty.Type, str] = {ty.F16: "f16", ty.I64: "int64", ty.U64: "int64", ty.F64: "float64"}
ATOMIC_EXTENSIONS: Mapping[ty.Type, str] = {
    ty.I64: "int64_atomic_min_max",
    ty.U64: "int64_atomic_min_max",
    ty.F32: "float32_atomics",
}
_WIDE_ATOMICS = (ty.Atomic(ty.I64), ty.Atomic(ty.U64))


def _wide_atomic(operation: ex.Operation) -> ty.Pointer | None:
    """The type of the pointer, if this works on a 64-bit atomic."""
    first = operation.args[0].type if operation.args else None
    return first if isinstance(first, ty.Pointer) and first.store in _WIDE_ATOMICS else None


def is_blind_min_max(statement: st.Evaluate) -> bool:
    """Whether it is all that some devices can do to a 64-bit atomic: a minimum or maximum in a buffer, unread."""
    value = statement.value
    if not (isinstance(value, ex.Operation) and value.name in ("atomicMin", "atomicMax")):
        return False
    return (pointer := _wide_atomic(value)) is not None and pointer.space == "storage"


def _of_operation(operation: ex.Operation) -> Iterable[str]:
    if operation.name.startswith(("subgroup", "quad")):
        return ("subgroups", "subgroup_barrier") if operation.name == "subgroupBarrier" else ("subgroups",)
    return ("int64_atomics",) if operation.name.startswith(("atomic", "workgroup")) and _wide_atomic(operation) else ()


def _of_io(io: Io) -> Iterator[str]:
    if io.builtin and (extension := BUILTIN_VALUES[io.builtin].extension):
        yield extension
    if io.blend_src is not None:
        yield "dual_source_blending"
    if io.per_primitive:
        yield "wgpu_mesh_shader"


def _of_texture(texture: ty.Texture) -> Iterator[str]:
    if texture == ty.ACCELERATION_STRUCTURE:
        yield "wgpu_ray_query"
    if texture.access == "atomic":
        yield "texture_atomics"
    if texture.format == "r64uint":
        yield from ("int64", "int64_textures")


def _of_header(header: Header) -> Iterator[str]:
    if header.stage in ("task", "mesh"):
        yield "wgpu_mesh_shader"
    if header.options and header.options.early_depth_test:
        yield "early_depth_test"


def _of_variable(variable: Variable) -> Iterable[str]:
    return ("wgpu_mesh_shader",) if variable.space == "task_payload" else variable.memory


_FINDERS: Mapping[type, Callable[[Any], Iterable[str]]] = {
    ex.Operation: _of_operation,
    Io: _of_io,
    Header: _of_header,
    Variable: _of_variable,
    ty.Texture: _of_texture,
    ty.Atomic: lambda atomic: filter(None, [ATOMIC_EXTENSIONS.get(atomic.element)]),
    ty.BindingArray: lambda _: ("wgpu_binding_array",),
    ty.RayQuery: lambda _: ("wgpu_ray_query",),
    ty.Struct: lambda struct: ("wgpu_ray_query",) if struct.decl in ty.RAY_STRUCTS else (),
    st.Evaluate: lambda _: (),
}
TELLING_KINDS = frozenset(_FINDERS)
"""The kinds of node that can call for an extension."""


def needed_by(scalars: Iterable[ty.Scalar], nodes: Sequence[ty.Node]) -> tuple[str, ...]:
    """The extensions of a definition that has these scalars, and these nodes of `TELLING_KINDS`. Sorted."""
    found = {SCALAR_EXTENSIONS[each] for each in scalars if each in SCALAR_EXTENSIONS}
    if "int64" in found:
        blind = {id(each.value) for each in nodes if isinstance(each, st.Evaluate) and is_blind_min_max(each)}
        nodes = [each for each in nodes if id(each) not in blind]
    for node in nodes:
        found.update(_FINDERS[type(node)](node))
    return tuple(sorted(found))


def directives_for(extensions: Collection[str]) -> tuple[str, ...]:
    """Those of the extensions that WGSL must enable."""
    return tuple([name for name in extensions if EXTENSIONS[name].is_directive])
