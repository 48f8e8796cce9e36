"""The kinds of texture and the storage formats."""

from typing import Literal, NamedTuple

from shaderbuild.compiler.ir.types import F32, I32, U32, U64, Scalar, Texture, Type


class TextureKind(NamedTuple):
    family: Literal["sampled", "depth", "storage", "external", "acceleration"]
    dimension: Literal["1d", "2d", "3d", "cube"]
    arrayed: bool = False
    multisampled: bool = False


TEXTURE_KINDS = {
    "texture_1d": TextureKind("sampled", "1d"),
    "texture_2d": TextureKind("sampled", "2d"),
    "texture_2d_array": TextureKind("sampled", "2d", arrayed=True),
    "texture_3d": TextureKind("sampled", "3d"),
    "texture_cube": TextureKind("sampled", "cube"),
    "texture_cube_array": TextureKind("sampled", "cube", arrayed=True),
    "texture_multisampled_2d": TextureKind("sampled", "2d", multisampled=True),
    "texture_depth_2d": TextureKind("depth", "2d"),
    "texture_depth_2d_array": TextureKind("depth", "2d", arrayed=True),
    "texture_depth_cube": TextureKind("depth", "cube"),
    "texture_depth_cube_array": TextureKind("depth", "cube", arrayed=True),
    "texture_depth_multisampled_2d": TextureKind("depth", "2d", multisampled=True),
    "texture_storage_1d": TextureKind("storage", "1d"),
    "texture_storage_2d": TextureKind("storage", "2d"),
    "texture_storage_2d_array": TextureKind("storage", "2d", arrayed=True),
    "texture_storage_3d": TextureKind("storage", "3d"),
    "texture_external": TextureKind("external", "2d"),
    "acceleration_structure": TextureKind("acceleration", "3d"),
}

_CHANNEL_TYPES = {"unorm": F32, "snorm": F32, "float": F32, "ufloat": F32, "uint": U32, "sint": I32}
_ENCODINGS = {
    "r8 rg8 rgba8": "unorm snorm uint sint",
    "r16 rg16 rgba16": "unorm snorm uint sint float",
    "r32 rg32 rgba32": "uint sint float",
    "bgra8": "unorm",
    "rgb10a2": "unorm uint",
    "rg11b10": "ufloat",
}
TEXEL_FORMATS: dict[str, Scalar] = {
    channels + encoding: _CHANNEL_TYPES[encoding]
    for all_channels, encodings in _ENCODINGS.items()
    for channels in all_channels.split()
    for encoding in encodings.split()
} | {"r64uint": U64}
"""Each storage format, with the scalar that a shader reads and writes."""
ATOMIC_FORMATS = ("r32uint", "r32sint", "r64uint")


def channel_type(texture: Texture) -> Type:
    return texture.sampled or TEXEL_FORMATS.get(texture.format, F32)
