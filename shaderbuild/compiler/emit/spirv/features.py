"""What a module asks of the device, and whether its fragments can share a module at all. Neither needs a link."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from shaderbuild.compiler.emit.spirv.codes import Capability
from shaderbuild.compiler.emit.spirv.fragment import SpirvFragment

_FEATURES: dict[int, str] = {
    Capability.ClipDistance: "shaderClipDistance",
    Capability.DrawParameters: "shaderDrawParameters",
    Capability.Float16: "shaderFloat16",
    Capability.Float64: "shaderFloat64",
    Capability.Geometry: "geometryShader",
    Capability.Int64: "shaderInt64",
    Capability.Int64ImageEXT: "shaderImageInt64Atomics",
    Capability.MeshShadingEXT: "meshShader",
    Capability.MultiView: "multiview",
    Capability.RayQueryKHR: "rayQuery",
    Capability.RuntimeDescriptorArray: "runtimeDescriptorArray",
    Capability.SampleRateShading: "sampleRateShading",
    Capability.SampledCubeArray: "imageCubeArray",
    Capability.SampledImageArrayDynamicIndexing: "shaderSampledImageArrayDynamicIndexing",
    Capability.SampledImageArrayNonUniformIndexing: "shaderSampledImageArrayNonUniformIndexing",
    Capability.StorageBuffer16BitAccess: "storageBuffer16BitAccess",
    Capability.StorageBufferArrayDynamicIndexing: "shaderStorageBufferArrayDynamicIndexing",
    Capability.StorageBufferArrayNonUniformIndexing: "shaderStorageBufferArrayNonUniformIndexing",
    Capability.StorageImageArrayDynamicIndexing: "shaderStorageImageArrayDynamicIndexing",
    Capability.StorageImageArrayNonUniformIndexing: "shaderStorageImageArrayNonUniformIndexing",
    Capability.StorageImageExtendedFormats: "shaderStorageImageExtendedFormats",
    Capability.StorageImageReadWithoutFormat: "shaderStorageImageReadWithoutFormat",
    Capability.StorageImageWriteWithoutFormat: "shaderStorageImageWriteWithoutFormat",
    Capability.StoragePushConstant16: "storagePushConstant16",
    Capability.UniformAndStorageBuffer16BitAccess: "uniformAndStorageBuffer16BitAccess",
    Capability.UniformBufferArrayDynamicIndexing: "shaderUniformBufferArrayDynamicIndexing",
    Capability.UniformBufferArrayNonUniformIndexing: "shaderUniformBufferArrayNonUniformIndexing",
}

CAPABILITY_EXTENSIONS: Mapping[int, str] = {
    Capability.AtomicFloat32AddEXT: "SPV_EXT_shader_atomic_float_add",
    Capability.Int64ImageEXT: "SPV_EXT_shader_image_int64",
    Capability.MeshShadingEXT: "SPV_EXT_mesh_shader",
    Capability.RayQueryKHR: "SPV_KHR_ray_query",
    Capability.RuntimeDescriptorArray: "SPV_EXT_descriptor_indexing",
    Capability.ShaderNonUniform: "SPV_EXT_descriptor_indexing",
}
LEAST_VERSION = 0x00010300
OWN_WORKGROUP_SIZE = Capability.Matrix
"""`LocalSizeId` is in Vulkan 1.3, but has no capability. One that `Shader` implies stands for it."""
CAPABILITY_VERSIONS: Mapping[int, int] = {Capability.MeshShadingEXT: 0x00010400, OWN_WORKGROUP_SIZE: 0x00010600}
"""Those that need a later version than the least, as the second word of a module has it."""
_TELLING_FEATURES = (("maintenance4", OWN_WORKGROUP_SIZE), ("meshShader", Capability.MeshShadingEXT))


def version_word(capabilities: Iterable[int]) -> int:
    return max([CAPABILITY_VERSIONS.get(each, LEAST_VERSION) for each in capabilities], default=LEAST_VERSION)


def version_name(has_feature: Callable[[str], bool]) -> str:
    """The same for reflection, from the Vulkan features, which show each of those capabilities."""
    word = next((CAPABILITY_VERSIONS[each] for name, each in _TELLING_FEATURES if has_feature(name)), LEAST_VERSION)
    return f"{word >> 16}.{word >> 8 & 0xFF}"


def extensions_of(capabilities: Iterable[int]) -> list[str]:
    """The SPIR-V extensions that a module with these capabilities declares, sorted."""
    return sorted({CAPABILITY_EXTENSIONS[each] for each in capabilities if each in CAPABILITY_EXTENSIONS})


def vulkan_features(fragments: Sequence[SpirvFragment]) -> tuple[str, ...]:
    """The members of Vulkan's feature structs that must be enabled for the linked module, sorted."""
    features = {feature for fragment in fragments for feature in fragment.features}
    features.update(_FEATURES[each] for fragment in fragments for each in fragment.capabilities if each in _FEATURES)
    return tuple(sorted(features))
