"""Asks a real wgpu device whether it takes a variant."""

import os
from functools import cache
from typing import Any

from shaderbuild.runtime.descriptors import Json, listed
from shaderbuild.runtime.wgpu_spirv import for_device

# Where wgpu has its own name for a feature of WebGPU, or offers it as part of another.
_WGPU_NAMES = {
    "subgroups": "subgroup",
    "texture-formats-tier1": "texture-adapter-specific-format-features",
    "texture-formats-tier2": "texture-adapter-specific-format-features",
}
_SHADER_FEATURES = {
    *_WGPU_NAMES,
    *_WGPU_NAMES.values(),
    "bgra8unorm-storage",
    "buffer-binding-array",
    "clip-distances",
    "dual-source-blending",
    "immediates",
    "primitive-index",
    "sampled-texture-and-storage-buffer-array-non-uniform-indexing",
    "shader-f16",
    "storage-resource-binding-array",
    "storage-texture-array-non-uniform-indexing",
    "subgroup-barrier",
    "texture-binding-array",
    "texture-format16bit-norm",
}


class NoDevice(Exception):
    """This machine has no GPU or software driver that wgpu can use."""


@cache
def _device() -> Any:
    if "XDG_RUNTIME_DIR" not in os.environ:  # Without a desktop, Mesa's GPU chooser prints a harmless `error:`.
        os.environ.setdefault("NODEVICE_SELECT", "1")
    try:
        import wgpu

        adapter: Any = wgpu.gpu.request_adapter_sync()
        return adapter.request_device_sync(required_features=sorted(_SHADER_FEATURES.intersection(adapter.features)))
    except Exception as error:  # Each back end of wgpu has its own ways to fail.
        raise NoDevice(f"wgpu found no device: {' '.join(str(error).split())}") from error


def validate(wgsl: str | None, spirv: bytes | None, reflection: Json) -> str | None:
    """Why a device refuses to make a module of the variant, or None.

    The SPIR-V is tried only if there is no WGSL: wgpu translates it first, and refuses some that Vulkan takes.
    """
    device = _device()
    import wgpu

    code = for_device(spirv, device) if wgsl is None and spirv is not None else wgsl
    if code is None:
        return None
    try:
        device.create_shader_module(code=code)
    except wgpu.GPUError as error:
        lacking = [
            feature
            for feature in reflection["webgpu_features"]
            if feature not in device.features and _WGPU_NAMES.get(feature) not in device.features
        ]
        return f"the device lacks {listed(lacking)}" if lacking else str(error).strip()
    return None
