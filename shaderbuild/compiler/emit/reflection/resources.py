"""What WebGPU must be told about each resource, and the device features that it calls for."""

from collections.abc import Iterator
from typing import NamedTuple

from shaderbuild.compiler.emit.reflection.types import Json
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir.definitions import Structs, Variable
from shaderbuild.compiler.ir.extensions import EXTENSIONS
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.textures import TEXTURE_KINDS
from shaderbuild.compiler.ir.types import ACCELERATION_STRUCTURE, F32, I32, BindingArray, Sampler, Texture, Type

_STORAGE_ACCESS = {"read": "read-only", "write": "write-only", "read_write": "read-write", "atomic": "atomic"}
_ALWAYS_READ_WRITE = frozenset({"r32uint", "r32sint", "r32float"})
_ALWAYS_STORAGE = _ALWAYS_READ_WRITE | {
    *("rgba8unorm", "rgba8snorm", "rgba8uint", "rgba8sint", "rgba16uint", "rgba16sint", "rgba16float"),
    *("rg32uint", "rg32sint", "rg32float", "rgba32uint", "rgba32sint", "rgba32float"),
}
_TIER_2_READ_WRITE = {
    *("r8unorm", "r8uint", "r8sint", "rgba8unorm", "rgba8uint", "rgba8sint", "r16uint", "r16sint", "r16float"),
    *("rgba16uint", "rgba16sint", "rgba16float", "rgba32uint", "rgba32sint", "rgba32float"),
}


def resource_type(variable: Variable) -> Type:
    return variable.type.element if isinstance(variable.type, BindingArray) else variable.type


class Filtering(NamedTuple):
    """By symbol key: the samplers that must not filter, and the textures that one of the others is used with."""

    unfiltered_samplers: frozenset[str]
    filtered_textures: frozenset[str]


def is_unfilterable(variable: Variable) -> bool:
    """Whether it is a texture that only a sampler which does not filter may be used with."""
    texture = resource_type(variable)
    return isinstance(texture, Texture) and texture.sampled != F32 and TEXTURE_KINDS[texture.kind].family != "external"


def binding_layout(variable: Variable, uses: Filtering, structs: Structs) -> Json:
    """The resource half of a `GPUBindGroupLayoutEntry`."""
    key, type = symbol(variable.instance).key, resource_type(variable)
    if isinstance(type, Texture):
        return _texture_layout(type, filtered=key in uses.filtered_textures)
    if isinstance(type, Sampler):
        plain = "non-filtering" if key in uses.unfiltered_samplers else "filtering"
        return {"sampler": {"type": "comparison" if type.comparison else plain}}
    storage = "read-only-storage" if variable.access == "read" else "storage"
    kind = "uniform" if variable.space == "uniform" else storage
    return {"buffer": {"type": kind, "minBindingSize": layout.size_of(type, structs)}}


def _texture_layout(texture: Texture, *, filtered: bool) -> Json:
    kind = TEXTURE_KINDS[texture.kind]
    dimension = f"{kind.dimension}-array" if kind.arrayed else kind.dimension
    if kind.family == "acceleration":
        return {"accelerationStructure": {}}
    if kind.family == "external":
        return {"externalTexture": {}}
    if kind.family == "storage":
        access = _STORAGE_ACCESS[texture.access]
        return {"storageTexture": {"access": access, "format": texture.format, "viewDimension": dimension}}
    if kind.family == "depth":
        sample_type = "depth"
    elif texture.sampled == F32:
        sample_type = "float" if filtered else "unfilterable-float"
    else:
        sample_type = "sint" if texture.sampled == I32 else "uint"
    return {"texture": {"sampleType": sample_type, "viewDimension": dimension, "multisampled": kind.multisampled}}


def webgpu_features(program: Program) -> list[str]:
    features = {feature for name in program.extensions if (feature := EXTENSIONS[name].webgpu_feature)}
    for variable in program.variables:
        features.update(resource_features(variable))
    return sorted(features)


def resource_features(variable: Variable) -> Iterator[str]:
    type = resource_type(variable)
    is_storage_texture = isinstance(type, Texture) and bool(type.format)
    if isinstance(variable.type, BindingArray) and type == ACCELERATION_STRUCTURE:
        yield "acceleration-structure-binding-array"
    elif isinstance(variable.type, BindingArray):  # WebGPU has none, so these are wgpu's names.
        yield "texture-binding-array" if variable.space == "handle" else "buffer-binding-array"
        if is_storage_texture or variable.space == "storage":
            yield "storage-resource-binding-array"
    if isinstance(type, Texture) and is_storage_texture and type.format != "r64uint":
        needs_more = type.access == "read_write" and type.format not in _ALWAYS_READ_WRITE
        if needs_more and type.format not in _TIER_2_READ_WRITE:  # Nothing in WebGPU allows it.
            yield "texture-adapter-specific-format-features"
        if needs_more and type.format in _TIER_2_READ_WRITE:
            yield "texture-formats-tier2"
        elif type.format == "bgra8unorm":
            yield "bgra8unorm-storage"
        elif type.format not in _ALWAYS_STORAGE:
            yield "texture-formats-tier1"
