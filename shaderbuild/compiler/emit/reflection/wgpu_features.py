"""The features to ask of wgpu, as its Python and C interfaces spell them. A variant needs the union of these."""

from shaderbuild.compiler.emit.reflection.resources import resource_features, resource_type
from shaderbuild.compiler.ir.definitions import Variable
from shaderbuild.compiler.ir.extensions import EXTENSIONS
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.types import Texture

_FOR_WEBGPU_FEATURES = dict.fromkeys(
    ("texture-formats-tier1", "texture-formats-tier2"), "texture-adapter-specific-format-features"
)
_SAMPLED_OR_STORAGE = "sampled-texture-and-storage-buffer-array-non-uniform-indexing"
_FOR_VULKAN_FEATURES = {
    "vertexPipelineStoresAndAtomics": "vertex-writable-storage",
    "multiviewMeshShader": "mesh-shader-multiview",
    "shaderSampledImageArrayNonUniformIndexing": _SAMPLED_OR_STORAGE,
    "shaderStorageBufferArrayNonUniformIndexing": _SAMPLED_OR_STORAGE,
    "shaderStorageImageArrayNonUniformIndexing": "storage-texture-array-non-uniform-indexing",
    "shaderUniformBufferArrayNonUniformIndexing": "uniform-buffer-binding-arrays",
}


def _of_extension(name: str) -> list[str]:
    return [feature] if (feature := EXTENSIONS[name].wgpu_feature) else []


def _of_variable(variable: Variable) -> list[str]:
    features = [_FOR_WEBGPU_FEATURES.get(each, each) for each in resource_features(variable)]
    if isinstance(type := resource_type(variable), Texture):
        features += ["external-texture"] * (type.kind == "texture_external")
        features += ["texture-format16bit-norm"] * type.format.endswith(("16unorm", "16snorm"))
    return features + ["immediates"] * (variable.space == "immediate")


def of_vulkan_feature(name: str) -> list[str]:
    """For what only the code shows."""
    return [_FOR_VULKAN_FEATURES[name]] if name in _FOR_VULKAN_FEATURES else []


def of_program(program: Program) -> list[str]:
    return [
        each
        for listed in (*map(_of_extension, program.extensions), *map(_of_variable, program.variables))
        for each in listed
    ]
