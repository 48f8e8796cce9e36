"""Runs shaders on a lavapipe that has ray queries, mesh shaders and 64-bit atomics, which most systems' own lacks.

scripts/test installs one under .venv/programs. SHADERBUILD_TEST_DRIVER may name the ICD file of another. It gets
a process of its own, since two versions of Mesa do not load side by side.
"""

import functools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import numpy as np

from tests.support import judges
from tests.support.programs import compile_text


def _driver_file():
    installed = sorted((Path(__file__).parents[2] / ".venv/programs").glob("share/vulkan/icd.d/lvp_icd*.json"))
    found = os.environ.get("SHADERBUILD_TEST_DRIVER") or next(map(str, installed), None)
    assert found, "run scripts/test, or set SHADERBUILD_TEST_DRIVER to the ICD file of lavapipe 26 or later"
    return found


def _choose(driver):
    os.environ["VK_ICD_FILENAMES"] = os.environ["VK_DRIVER_FILES"] = driver
    os.environ["WGPU_BACKEND_TYPE"] = "Vulkan"


@functools.cache
def _process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _choose, (_driver_file(),))


def _there(function, *arguments, **options):
    try:
        return _process().submit(function, *arguments, **options).result(timeout=120)
    except BrokenProcessPool:
        _process.cache_clear()  # The driver took the process with it.
        raise


def build(text, **request):
    """Compile, and have spirv-val accept the result for the oldest Vulkan that takes its version."""
    built = compile_text(text, **request)
    environment = {3: "vulkan1.1", 4: "vulkan1.1spv1.4", 6: "vulkan1.3"}[built.spirv[5]]
    relaxed = "uniformBufferStandardLayout" in built.reflection["vulkan_features"]
    assert (
        judges.spirv_val(built.spirv, "--target-env", environment, *["--uniform-buffer-standard-layout"] * relaxed)
        is None
    )
    return built


def _bytes(given):
    return given.tobytes() if isinstance(given, np.ndarray) else [*map(_bytes, given)] if type(given) is list else given


def run(built, resources=(), **draw):
    """The SPIR-V, on a device with no features but those in its reflection. See `vulkan_host.run`."""
    from tests.support import vulkan_host

    given = {name: _bytes(each) for name, each in dict(resources).items()}
    return _there(vulkan_host.run, built.spirv, built.reflection, given, **draw)


@functools.cache
def _wgpu_device(features):
    import wgpu
    from wgpu.backends.wgpu_native.extras import set_instance_extras

    if not _wgpu_device.cache_info().currsize:
        set_instance_extras(backends=["Vulkan"])
    return wgpu.gpu.request_adapter_sync().request_device_sync(required_features=list(features))


def _naga(wgsl, features):
    try:
        _wgpu_device(features).create_shader_module(code=wgsl)
    except Exception as error:
        return str(error)
    return None


def naga(built):
    """Why wgpu refuses the WGSL on a device with no features but those in its reflection, or None."""
    return _there(_naga, built.wgsl, tuple(built.reflection["wgpu_features"]))


def _run_wgsl(wgsl, features, buffers):
    judges.wgpu_device = functools.partial(_wgpu_device, features)
    return judges.run_wgsl(wgsl, "main", buffers)


def run_wgsl(built, resources):
    """Like `run`, through wgpu, for a compute stage `main` that has only buffers."""
    slots = {(0, each["binding"]): each for each in built.reflection["bindings"] if each["visibility"]}
    buffers = {
        slot: (each["layout"]["buffer"]["type"], _bytes(resources[each["name"]])) for slot, each in slots.items()
    }
    results = _there(_run_wgsl, built.wgsl, tuple(built.reflection["wgpu_features"]), buffers)
    return {slots[slot]["name"]: data for slot, data in results.items()}
