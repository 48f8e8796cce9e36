"""Every later version must open version1.shaderpack and version2.shaderpack.

Never make one again: a new format gets a new file. They were packed from

    [pipelines.scale]
    module = "package::scale"
    features = { HALF = [false, true] }
    constants = { K = [2, 3] }
    exclude = [{ HALF = true, K = 2 }]

    @group(0) @binding(0) var<storage, read_write> out: array<f32>;
    fn factor() -> f32 { @if(HALF) return constants::K * 0.5; @else return constants::K; }
    @compute @workgroup_size(1) fn main() { out[0] *= factor(); }

The second also has a pipeline `sized`, whose SPIR-V is of version 1.6 and so has a run that extends another.
"""

import json
import struct

import pytest

from shaderbuild.runtime import Library, VariantNotFoundError
from tests.support import judges
from tests.support.packs import VERSION_1, VERSION_2, read_in_c
from tests.support.reflected import dispatch

FACTORS = [({"HALF": False, "K": 2}, 2), ({"HALF": False, "K": 3}, 3), ({"HALF": True, "K": 3}, 1.5)]


@pytest.fixture(params=[VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def stored(request):
    return request.param


def test_it_lists_its_variants(stored):
    with Library.open(stored) as library:
        assert library.variants("scale") == [select for select, _ in FACTORS]
        with pytest.raises(VariantNotFoundError, match="excludes"):
            library.get("scale", {"HALF": True})


@pytest.mark.parametrize("source", ["wgsl", "spirv"])
def test_its_shaders_run(stored, source):
    with Library.open(stored) as library:
        for select, factor in FACTORS:
            shader = library.get("scale", select)
            assert dispatch(shader, 1, inputs={"out": struct.pack("f", 10)}, source=source) == [10 * factor]


@pytest.mark.parametrize("compiler", [("cc", "-std=c99"), ("c++", "-std=c++17", "-x", "c++")])
def test_c_and_cpp_read_the_same(stored, compiler):
    with Library.open(stored) as library:
        for select, _ in FACTORS:
            shader = library.get("scale", select)
            wgsl, spirv, reflection = (
                read_in_c(stored, part, "scale", select, compiler=compiler) for part in ("wgsl", "spirv", "reflection")
            )
            assert (wgsl.decode(), spirv, json.loads(reflection)) == (shader.wgsl, shader.spirv, shader.reflection)


def test_a_run_that_extends_another():
    module = Library.open(VERSION_2).get("sized").spirv
    assert judges.spirv_val(module, "--target-env", "vulkan1.3") is None
    assert read_in_c(VERSION_2, "spirv", "sized", {}) == module
