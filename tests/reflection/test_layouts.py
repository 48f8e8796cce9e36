"""A pipeline's layout and stages follow from its own entry points."""

import json

import pytest
import wgpu

from shaderbuild.runtime.shader import Shader
from tests.support.judges import wgpu_device
from tests.support.programs import compile_text
from tests.support.reflected import shader_of

SAMPLING = """
@group(0) @binding(0) var<storage, read_write> out: vec4f;
@group(0) @binding(1) var t: texture_2d<f32>;
@group(0) @binding(2) var s: sampler;
@group(0) @binding(3) var depth: texture_depth_2d;
@group(0) @binding(1) var same: texture_2d<f32>;
fn fetch(a: texture_2d<f32>, b: sampler) -> vec4f { return textureSampleLevel(a, b, vec2f(), 0); }
@compute @workgroup_size(1) fn loads() { out = textureLoad(t, vec2u(), 0); }
@compute @workgroup_size(1) fn also_loads() { out = textureLoad(same, vec2u(), 0); }
@compute @workgroup_size(1) fn samples() { out = fetch(t, s); }
@compute @workgroup_size(1) fn shadow() { out.x = textureSampleLevel(depth, s, vec2f(), 0); }
"""
DEPTH = {"format": "depth32float", "depth_write_enabled": True, "depth_compare": "less"}


def bind(shader, entries, format, filter):
    device = wgpu_device()

    def view(format):
        return device.create_texture(size=(1, 1, 1), format=format, usage="TEXTURE_BINDING").create_view()

    given = {"out": device.create_buffer(size=16, usage="STORAGE"), "t": view(format), "depth": view("depth32float")}
    given |= {"s": device.create_sampler(mag_filter=filter), "same": given["t"]}
    pipeline = shader.compute_pipeline(device, entries[0], layout=shader.pipeline_layout(device, *entries))
    return shader.bind_groups(device, pipeline, given, *entries)


def test_filtering_follows_the_pipelines_own_entry_points():
    shader = shader_of(SAMPLING)
    assert shader.reflection["entry_points"][2]["sampled"] == [{"texture": "t", "sampler": "s"}]
    assert bind(shader, ["loads"], "r32float", "linear")
    assert bind(shader, ["samples"], "rgba8unorm", "linear")
    assert bind(shader, ["samples", "also_loads"], "rgba8unorm", "linear")
    assert bind(shader, ["samples", "shadow"], "r32float", "nearest")
    with pytest.raises(wgpu.GPUError):
        bind(shader, ["samples", "shadow"], "rgba8unorm", "linear")


def test_reflection_without_the_pairs_still_serves():
    built = compile_text(SAMPLING)
    for entry in built.reflection["entry_points"]:
        del entry["sampled"]
    shader = Shader("old", {"wgsl": built.wgsl.encode(), "reflection": json.dumps(built.reflection).encode()}.get)
    assert bind(shader, ["samples"], "rgba8unorm", "nearest")


@pytest.mark.parametrize(
    ("fragments", "vertex", "is_taken"),
    [
        ("fn lit(@location(5) color: vec4f) -> @location(0) vec4f { return color * k; }", None, False),
        ("fn lit(@location(0) x: f32) -> @location(0) vec4f { return vec4f(k); }", "shadow", False),
        ("fn a() { _ = k; } @fragment fn b() { _ = k; }", None, False),
        ("fn cut(@location(0) x: f32) { if x < k { discard; } }", "shadow", True),
        ("fn deep() -> @builtin(frag_depth) f32 { return k; }", "shadow", True),
    ],
)
def test_a_pipeline_without_targets_takes_a_fragment_stage_only_if_that_serves_it(fragments, vertex, is_taken):
    shader = shader_of(f"""
        @group(0) @binding(0) var<uniform> camera: f32;
        struct Out {{ @builtin(position) at: vec4f, @location(0) x: f32 }}
        @vertex fn shadow() -> Out {{ return Out(vec4f(camera), 1); }}
        @group(0) @binding(1) var<uniform> k: f32;
        @fragment {fragments}""")
    device = wgpu_device()
    pipeline = shader.render_pipeline(device, vertex=vertex, depth_stencil=DEPTH)
    buffers = {name: device.create_buffer(size=16, usage="UNIFORM") for name in ("camera", "k")}
    assert shader.bind_groups(device, pipeline, buffers, *([] if is_taken else ["shadow"]))


@pytest.mark.parametrize(
    ("format", "features"),
    [
        ("r8unorm", ["texture-formats-tier2"]),
        ("rg32float", ["texture-adapter-specific-format-features"]),
        ("rg16float", ["texture-adapter-specific-format-features", "texture-formats-tier1"]),
    ],
)
def test_tier_2_is_listed_only_for_the_formats_that_it_covers(format, features):
    text = f"@group(0) @binding(0) var t: texture_storage_2d<{format}, read_write>;"
    assert compile_text(text).reflection["webgpu_features"] == features


def test_the_value_that_means_unset_is_refused_for_spirv():
    shader = shader_of("override a = 1.0; override b = a * 2; @compute @workgroup_size(1) fn main() { _ = b; }")
    constants = {"b": shader.reflection["overrides"][1]["unset"]}
    assert shader.compute_pipeline(wgpu_device(), constants=constants)
    with pytest.raises(ValueError, match="means that the override `b` is not set"):
        shader.compute_pipeline(wgpu_device(), constants=constants, source="spirv")
