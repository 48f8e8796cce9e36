"""What a module asks of the device, and whether its fragments can share a module at all. Neither needs a link."""

from collections.abc import Sequence

from shaderbuild.compiler.emit.spirv.codes import Capability
from shaderbuild.compiler.emit.spirv.fragment import SpirvFragment, Unsupported

_FEATURES: dict[int, str] = {
    Capability.ClipDistance: "shaderClipDistance",
    Capability.Float16: "shaderFloat16",
    Capability.Geometry: "geometryShader",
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


def vulkan_features(fragments: Sequence[SpirvFragment]) -> tuple[str, ...]:
    """The members of Vulkan's feature structs that must be enabled for the linked module, sorted."""
    features = {feature for fragment in fragments for feature in fragment.features}
    features.update(_FEATURES[each] for fragment in fragments for each in fragment.capabilities if each in _FEATURES)
    return tuple(sorted(features))


def check_linkable(fragments: Sequence[SpirvFragment]) -> None:
    """Raise `Unsupported` if the entry points among the fragments cannot be in one module."""
    compute = [fragment for fragment in fragments if fragment.workgroup_size is not None]
    overridden = next((fragment for fragment in compute if fragment.workgroup_size), None)
    for other in compute:
        if overridden and other.workgroup_size != overridden.workgroup_size:
            raise Unsupported(
                f"`{overridden.name}` has an override in its workgroup size, which in SPIR-V 1.3 would also resize "
                f"`{other.name}`: give both the same size, or build them separately with `entries` or `--entry`"
            )
