"""Textures, samplers and binding arrays."""

import numpy as np
import pytest

from shaderbuild.compiler.ir.textures import TEXEL_FORMATS, TEXTURE_KINDS
from tests.support import judges
from tests.support.spirv import build, definitions, disassemble, draw, uses


def picture(expression, declarations):
    return f"""{declarations}
        @vertex fn vs(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {{
            return vec4(f32(i & 1) * 4 - 1, f32(i >> 1) * 4 - 1, 0, 1);
        }}
        @fragment fn fs(@builtin(position) at: vec4f) -> @location(0) vec4f {{
            let uv = at.xy / 7.3;
            let texel = vec2i(at.xy);
            return vec4f({expression});
        }}"""


def noise(layers, format="rgba8unorm", dtype="u1", channels=4):
    """A view of a 4 by 4 texture with two levels, and its texels by level."""
    device, random = judges.wgpu_device(), np.random.default_rng(1)
    texture = device.create_texture(
        size=(4, 4, layers), mip_level_count=2, format=format, usage="TEXTURE_BINDING|COPY_DST"
    )
    levels = [random.integers(np.iinfo(dtype).max, size=(layers, side, side, channels), dtype=dtype) for side in (4, 2)]
    for level, texels in enumerate(levels):
        layout = {"bytes_per_row": texels.strides[1], "rows_per_image": texels.shape[1]}
        device.queue.write_texture({"texture": texture, "mip_level": level}, texels, layout, texels.shape[2::-1])
    return texture.create_view(dimension="2d-array" if layers > 1 else "2d"), levels


@pytest.mark.parametrize(
    "expression",
    [
        "textureSample(t, s, uv, texel.x % 3, vec2(1, -1))",
        "textureSampleBias(t, s, uv, 1u, 1.5)",
        "textureSampleLevel(t, s, uv, 2, 0.5, vec2(1, 0))",
        "textureSampleGrad(t, s, uv, 1, vec2(0.4, 0), vec2(0, 0.1))",
        "textureGather(2, t, s, uv, 1, vec2(0, 1))",
        "through(t, s, uv) + vec4f(vec4(textureDimensions(t, 1), 3, textureNumLevels(t)))",
    ],
)
def test_sampling_agrees_with_wgpu(expression):
    declarations = """
        @group(0) @binding(0) var t: texture_2d_array<f32>;
        @group(0) @binding(1) var s: sampler;
        fn through(t: texture_2d_array<f32>, s: sampler, uv: vec2f) -> vec4f { return textureSample(t, s, uv, 0); }"""
    sampler = judges.wgpu_device().create_sampler(mag_filter="linear", min_filter="linear", mipmap_filter="linear")
    text, resources = picture(expression, declarations), [noise(3)[0], sampler]
    np.testing.assert_allclose(draw(build(text).spirv, resources), draw(text, resources), atol=1e-5)


@pytest.mark.parametrize(
    "expression",
    [
        "textureSampleCompare(t, s, uv, 0.5, vec2(1, 0))",
        "textureSampleCompareLevel(t, s, uv, 0.5)",
        "textureGatherCompare(t, s, uv, 0.5)",
    ],
)
def test_comparing_agrees_with_wgpu(expression):
    declarations = "@group(0) @binding(0) var t: texture_depth_2d; @group(0) @binding(1) var s: sampler_comparison;"
    resources = [noise(1, "depth16unorm", "u2", 1)[0], judges.wgpu_device().create_sampler(compare="less")]
    text = picture(expression, declarations)
    wanted = draw(text, resources)
    assert 0 < wanted.mean() < 1
    np.testing.assert_array_equal(draw(build(text).spirv, resources), wanted)


def test_a_load_clamps_its_coordinates_and_level():
    view, levels = noise(1)
    text = picture("textureLoad(t, texel, texel.y + 1)", "@group(0) @binding(0) var t: texture_2d<f32>;")
    inside = np.minimum(np.arange(8), 1)
    np.testing.assert_allclose(draw(build(text).spirv, [view]), levels[1][0][inside][:, inside] / 255, atol=1e-5)


def test_a_load_clamps_its_layer():
    """By the instructions, because wgpu cannot read SPIR-V that asks for a number of layers."""
    text = picture("textureLoad(t, texel, texel.x, 0)", "@group(0) @binding(0) var t: texture_2d_array<f32>;")
    assembly = disassemble(text)
    made = definitions(assembly)
    ((_, _, address, *_),) = uses(assembly, "OpImageFetch")
    _, type, _, function, _, last = made[address]
    opcode, _, size, _ = made[last]
    assert (type, function, opcode, made[size][0]) == ("%v3uint", "UMin", "OpISub", "OpImageQuerySizeLod")


def test_sampling_clamped_to_the_edge_never_wraps():
    view, levels = noise(1)
    declarations = "@group(0) @binding(0) var t: texture_external; @group(0) @binding(1) var s: sampler;"
    sampler = judges.wgpu_device().create_sampler(mag_filter="linear", address_mode_u="repeat", address_mode_v="repeat")
    pixels = draw(build(picture("textureSampleBaseClampToEdge(t, s, uv + 1)", declarations)).spirv, [view, sampler])
    np.testing.assert_allclose(pixels[0, 0], levels[0][0, 3, 3] / 255, atol=1e-2)


def test_a_store_out_of_bounds_is_skipped():
    assembly = disassemble("""
        @group(0) @binding(0) var t: texture_storage_2d_array<r32float, write>;
        @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {
            let named = t;
            textureStore(named, id.xy, id.z, vec4f());
        }""")
    made = definitions(assembly)
    ((_, address, _),), ((condition, *_),) = uses(assembly, "OpImageWrite"), uses(assembly, "OpBranchConditional")
    opcode, _, compared, size = made[made[condition][-1]]
    assert (made[condition][0], opcode, compared, made[size][0]) == (
        "OpAll",
        "OpULessThan",
        address,
        "OpImageQuerySize",
    )


def test_every_kind_and_format_is_valid():
    arguments = {"sampled": "<u32>", "depth": "", "external": "", "storage": "<r32sint, read_write>"}
    types = [name + arguments[kind.family] for name, kind in TEXTURE_KINDS.items() if kind.family in arguments]
    types += [f"texture_storage_2d<{format}, write>" for format in TEXEL_FORMATS]
    text = "".join(f"@group(0) @binding({n}) var t{n}: {type};" for n, type in enumerate(types))
    body = "".join(f"_ = textureDimensions(t{n});" for n in range(len(types)))
    assert build(f"{text} @compute @workgroup_size(1) fn main() {{ {body} }}").reflection["vulkan_features"] == [
        "imageCubeArray",
        "shaderImageInt64Atomics",
        "shaderInt64",
        "shaderStorageImageExtendedFormats",
        "shaderStorageImageWriteWithoutFormat",
    ]


ARRAYS = """
    struct Data { scale: f32, more: array<f32> }
    @group(0) @binding(0) var textures: binding_array<texture_2d<f32>, 4>;
    @group(0) @binding(1) var samplers: binding_array<sampler>;
    @group(0) @binding(2) var<storage> buffers: binding_array<Data, 2>;
    fn sample(t: texture_2d<f32>, s: sampler) -> vec4f { return textureSampleLevel(t, s, vec2f(), 0); }"""


def test_a_varying_descriptor_is_marked_also_in_a_callee():
    text = picture("sample(textures[texel.x], samplers[texel.y]) * buffers[texel.x].more[texel.y]", ARRAYS)
    assembly = disassemble(text)
    made = definitions(assembly)
    marked = {target for target, decoration, *_ in uses(assembly, "OpDecorate") if decoration == "NonUniform"}
    assert uses(assembly, "OpImageSampleExplicitLod")[0][1] in marked
    assert uses(assembly, "OpArrayLength")[0][1] in marked
    (index,) = [operands[-1] for operands in uses(assembly, "OpAccessChain") if operands[1] == "%textures"]
    assert made[index][3::2] == ["UMin", "%uint_3"]
    assert "shaderStorageBufferArrayNonUniformIndexing" in build(text).reflection["vulkan_features"]


def test_a_constant_descriptor_is_not_marked():
    text = picture("sample(textures[1], samplers[0]) * buffers[1].scale", ARRAYS)
    assert "NonUniform" not in disassemble(text)
    assert build(text).reflection["vulkan_features"] == ["runtimeDescriptorArray"]
