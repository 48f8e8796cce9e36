"""Asks a real wgpu device whether it takes a variant."""

import os
from functools import cache
from typing import Any

from shaderbuild.runtime.descriptors import Json, listed
from shaderbuild.runtime.wgpu_spirv import for_device

# All that a shader can need, but for ray queries and mesh stages, which wgpu's Python API grants to no device.
_SHADER_FEATURES = {
    "bgra8unorm-storage",
    "buffer-binding-array",
    "clip-distances",
    "dual-source-blending",
    "immediates",
    "memory-decoration-coherent",
    "memory-decoration-volatile",
    "multiview",
    "primitive-index",
    "sampled-texture-and-storage-buffer-array-non-uniform-indexing",
    "shader-draw-index",
    "shader-early-depth-test",
    "shader-f16",
    "shader-f64",
    "shader-float32-atomic",
    "shader-int64",
    "shader-int64-atomic-all-ops",
    "shader-int64-atomic-min-max",
    "storage-resource-binding-array",
    "storage-texture-array-non-uniform-indexing",
    "subgroup",
    "subgroup-barrier",
    "texture-adapter-specific-format-features",
    "texture-atomic",
    "texture-binding-array",
    "texture-format16bit-norm",
    "texture-int64-atomic",
    "vertex-writable-storage",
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
        needed = reflection["wgpu_features" if "wgpu_features" in reflection else "webgpu_features"]
        lacking = [each for each in needed if each not in device.features]
        return f"the device lacks {listed(lacking)}" if lacking else str(error).strip()
    return None
