"""A block, as a host sees it and fills it."""

import struct
import subprocess

import pytest

from shaderbuild.compiler.emit.hosts.c_header import c_header
from tests.support.judges import wgpu_device
from tests.support.reflected import shader_of

MATERIALS = """
interface Material { fn color(self) -> vec4f; }
struct Solid { gray: f32 }
impl Material for Solid { fn color(self) -> vec4f { return vec4f(self.gray); } }
struct Textured { gain: f32, albedo: texture_2d<f32>, filtering: sampler }
impl Material for Textured {
    fn color(self) -> vec4f { return self.gain * textureSampleLevel(self.albedo, self.filtering, vec2f(0.5), 0); }
}
struct Blend<A: Material, B: Material> { a: A, b: B, amounts: ptr<storage, array<f32>> }
impl<A: Material, B: Material> Material for Blend<A, B> {
    fn color(self) -> vec4f { return mix(self.a.color(), self.b.color(), self.amounts[0]); }
}
@group(0) @binding(0) var<storage, read_write> out: vec4f;
@group(1) @binding(2) var<block> material<M>: M;
@compute @workgroup_size(1) fn main<M: Material>() { out = material<M>.color(); }
"""


@pytest.fixture(scope="module")
def layered():
    return shader_of(MATERIALS, entries=["main<Blend<Textured, Blend<Solid, Textured>>>"])


def test_bindings_count_up_depth_first(layered):
    bindings = layered.reflection["bindings"][1:]
    assert [(each["binding"], each["name"], *each["layout"]) for each in bindings] == [
        (2, "material", "buffer"),
        (3, "material.a.albedo", "texture"),
        (4, "material.a.filtering", "sampler"),
        (5, "material.b.b.albedo", "texture"),
        (6, "material.b.b.filtering", "sampler"),
        (7, "material.b.amounts", "buffer"),
        (8, "material.amounts", "buffer"),
    ]
    assert layered.reflection["entry_points"][0]["bindings"][1:] == [each["name"] for each in bindings]
    assert bindings[1]["layout"]["texture"]["sampleType"] == "float"
    assert f"var {bindings[1]['emitted_name']}: texture_2d" in layered.wgsl
    assert bindings[0]["type"] == "Blend<Textured, Blend<Solid, Textured>>"


@pytest.mark.parametrize("source", ["wgsl", "spirv"])
def test_the_runtime_takes_resources_by_name(layered, source):
    device = wgpu_device()

    def texture(*texel):
        made = device.create_texture(size=(1, 1, 1), format="rgba16float", usage="TEXTURE_BINDING|COPY_DST")
        device.queue.write_texture({"texture": made}, struct.pack("4e", *texel), {"bytes_per_row": 8}, made.size)
        return made.create_view()

    def buffer(name, value):
        return {name: device.create_buffer_with_data(data=layered.pack(name, value), usage="UNIFORM|STORAGE|COPY_SRC")}

    resources = {
        **buffer("out", (0, 0, 0, 0)),
        **buffer("material", {"a": {"gain": 2}, "b": {"a": {"gray": 8}, "b": {"gain": 4}}}),
        **buffer("material.amounts", [0.5]),
        **buffer("material.b.amounts", [0.25]),
        "material.a.albedo": texture(1, 2, 3, 4),
        "material.b.b.albedo": texture(0, 2, 4, 6),
        **dict.fromkeys(["material.a.filtering", "material.b.b.filtering"], device.create_sampler()),
    }
    pipeline, encoder = layered.compute_pipeline(device, source=source), device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    compute.set_pipeline(pipeline)
    for index, group in enumerate(layered.bind_groups(device, pipeline, resources)):
        compute.set_bind_group(index, group)
    compute.dispatch_workgroups(1)
    compute.end()
    device.queue.submit([encoder.finish()])
    assert device.queue.read_buffer(resources["out"]).cast("f").tolist() == [4, 6, 8, 10]
    del resources["material.a.albedo"]
    with pytest.raises(ValueError, match=r"no resource is given for `material\.a\.albedo`"):
        layered.bind_groups(device, pipeline, resources)


def test_the_c_header_numbers_each_resource(layered, tmp_path):
    (tmp_path / "paint.h").write_text(c_header("paint", layered.reflection, None))
    program = """
        #include "paint.h"
        static_assert(PAINT_MATERIAL_BINDING == 2 && PAINT_MATERIAL_B_B_ALBEDO_BINDING == 5, "bindings");
        static_assert(sizeof(paint_Blend_Textured_Blend_Solid_Textured) == PAINT_MATERIAL_MIN_SIZE, "size");
        static const paint_Blend_Textured_Blend_Solid_Textured data = {.a = {.gain = 2}, .b = {.a = {.gray = 8}}};
        int main(void) { return data.b.a.gray != 8; }
    """
    subprocess.run(
        ["cc", "-std=c11", "-Werror", "-x", "c", "-", "-o", "main"], input=program.encode(), cwd=tmp_path, check=True
    )
    subprocess.run([tmp_path / "main"], check=True)


def test_a_root_block_is_listed_whole_and_used_in_part():
    shader = shader_of("""
        struct Skin { image: texture_2d<f32>, scale: f32, heights: texture_2d<f32> }
        @group(0) @binding(0) var<block> skin: Skin;
        @vertex fn lift() -> @builtin(position) vec4f { return textureLoad(skin.heights, vec2(0), 0); }
    """)
    seen = {each["name"]: each["visibility"] for each in shader.reflection["bindings"]}
    assert seen == {"skin": [], "skin.image": [], "skin.heights": ["vertex"]}


def test_blocks_that_share_a_name_go_by_their_paths():
    module = "struct Skin {{ image: texture_2d<f32> }} @group({}) @binding(0) var<block> skin: Skin;"
    sizes = "textureDimensions(package::a::skin.image) + textureDimensions(package::b::skin.image)"
    main = f"@compute @workgroup_size(1) fn main() {{ _ = {sizes}; }}"
    bindings = shader_of({"main.wesl": main, "a.wesl": module.format(0), "b.wesl": module.format(1)}).reflection[
        "bindings"
    ]
    assert [each["qualified_name"] for each in bindings] == ["package::a::skin.image", "package::b::skin.image"]
    assert {each["written_name"] for each in bindings} == {"skin.image"}
