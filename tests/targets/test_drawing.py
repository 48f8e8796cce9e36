"""Pictures through OpenGL and WebGL 2 are those that wgpu draws."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

from shaderbuild import Project
from tests.support import judges, opengl_host
from tests.support.browser import page_of
from tests.support.translated import built, facts_of, opengl, with_macros

ROOT = Path(__file__).parents[2]
SIZE = 32
TEXELS = bytes([255, 0, 0, 255, 0, 255, 0, 255, 0, 0, 255, 255, 255, 255, 0, 255])
TRIANGLE = """
struct Shape { corners: mat3x2f, depth: f32 }
@group(0) @binding(1) var<uniform> shape: Shape;
@group(1) @binding(0) var picture: texture_2d<f32>;
@group(1) @binding(1) var nearest: sampler;
override dimming = 1.0;
struct Between { @builtin(position) at: vec4f, @location(3) uv: vec2f }

@vertex fn vs(@builtin(vertex_index) i: u32) -> Between {
    return Between(vec4(shape.corners[i], shape.depth, 1), shape.corners[i] * vec2(0.5, -0.5) + 0.5);
}
@fragment fn fs(in: Between, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    let color = textureSample(picture, nearest, in.uv).rgb * 0.5 + textureLoad(picture, vec2(1), 0).rgb * 0.1;
    let row = in.at.y / 128 + in.at.z * shape.depth / 2;
    return vec4(color * dimming + vec3(row, f32(dpdy(in.uv.y) > 0) / 4, f32(front) / 4), 1);
}
"""
SHAPE = {"corners": [(-0.81, 0.93), (-0.57, -0.9), (0.97, -0.31)], "depth": 0.25}
BITS = """
@group(0) @binding(0) var<uniform> shape: vec4u;
@vertex fn vs(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
    return vec4(f32(i & 1) * 4 - 1, f32(i / 2) * 4 - 1, 0, 1);
}
@fragment fn fs(@builtin(position) at: vec4f) -> @location(0) vec4f {
    let v = (shape.xy * u32(at.x)) >> vec2(u32(at.x) / 2);
    let s = bitcast<vec2i>(v);
    let n = u32(at.x);
    let f = frexp(vec2f(s) / 3);
    let all = array(
        countOneBits(v).y, reverseBits(v).x, firstLeadingBit(v.x), u32(firstLeadingBit(s).y), firstTrailingBit(v).x,
        countLeadingZeros(v.y), countTrailingZeros(v.x), extractBits(v, n, 9).x, u32(extractBits(s.y, 3, n)),
        insertBits(v, v.yx, n, 11).y, u32(f.exp.y), u32(i32(f.fract.x * 64)), u32(ldexp(3.0, i32(n) - 4)),
        pack4x8unorm(unpack4x8unorm(v.x)), pack4x8snorm(unpack4x8snorm(v.y)), u32(fma(at.x, 2, 1)),
    );
    let word = all[u32(at.y) / 2] >> (u32(at.y) % 2 * 16);
    return vec4(f32(word & 255) / 255, f32((word >> 8) & 255) / 255, 0, 1);
}
"""


def pixels(data):
    return np.array(list(data), int).reshape(SIZE, SIZE, 4)


def through_wgpu(shader, data, constants):
    device = judges.wgpu_device()
    target = device.create_texture(size=(SIZE, SIZE, 1), format="rgba8unorm", usage="RENDER_ATTACHMENT|COPY_SRC")
    picture = device.create_texture(size=(2, 2, 1), format="rgba8unorm", usage="TEXTURE_BINDING|COPY_DST")
    device.queue.write_texture({"texture": picture}, TEXELS, {"bytes_per_row": 8}, (2, 2, 1))
    shape = device.create_buffer_with_data(data=data, usage="UNIFORM")
    pipeline, encoder = (
        shader.render_pipeline(device, ["rgba8unorm"], constants=constants),
        device.create_command_encoder(),
    )
    cleared = {"view": target.create_view(), "load_op": "clear", "store_op": "store", "clear_value": (0, 0, 0, 1)}
    draws = encoder.begin_render_pass(color_attachments=[cleared])
    draws.set_pipeline(pipeline)
    resources = {"shape": shape, "picture": picture, "nearest": device.create_sampler()}
    for index, group in enumerate(shader.bind_groups(device, pipeline, resources)):
        draws.set_bind_group(index, group)
    draws.draw(3)
    draws.end()
    device.queue.submit([encoder.finish()])
    return pixels(device.queue.read_texture({"texture": target}, {"bytes_per_row": 4 * SIZE}, target.size))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("webgl")
    (folder / "index.html").write_text("<!doctype html>")
    with page_of(folder) as page:
        page.open("")
        yield page


def through_webgl(page, shader, data, constants, to_texture):
    macros = ["SHADERBUILD_TO_TEXTURE"] * to_texture
    stages = {
        stage: {**facts_of(shader, "glsl-es", entry), "code": with_macros(shader, "glsl-es", entry, constants, *macros)}
        for stage, entry in (("vertex", "vs"), ("fragment", "fs"))
    }
    given = {**stages, "buffers": {"shape": list(data)}, "texels": list(TEXELS), "toTexture": to_texture}
    draw = Path(__file__).with_name("webgl.js").read_text().rstrip(";\n")
    return pixels(page.evaluate(f"({draw})({json.dumps(given)})"))


@pytest.fixture(scope="module")
def triangle():
    shader = built(TRIANGLE, ["wgsl", "glsl", "glsl-es"], "flip_y = true")
    data = shader.pack("shape", SHAPE)
    wanted = through_wgpu(shader, data, {"dimming": 0.75})
    assert wanted[4, 4, 0] > 100 and wanted[24, 9, 2] > 100 and not wanted[4, 27, :3].any()
    return shader, data, wanted


def assert_alike(got, wanted):
    """Rasterizers may differ on a pixel at an edge."""
    assert (np.abs(got - wanted).max(axis=2) > 2).sum() <= 3


@pytest.mark.parametrize("to_texture", [False, True])
def test_a_lopsided_triangle_is_the_right_way_up_in_webgl(page, triangle, to_texture):
    shader, data, wanted = triangle
    assert_alike(through_webgl(page, shader, data, {"dimming": 0.75}, to_texture), wanted)


def test_and_in_an_opengl_window(triangle):
    shader, data, wanted = triangle
    with opengl() as gl:
        program = gl.program(*[with_macros(shader, "glsl", entry, {"dimming": 0.75}) for entry in ("vs", "fs")])
        framebuffer, picture, shape = (
            gl.simple_framebuffer((SIZE, SIZE)),
            gl.texture((2, 2), 4, TEXELS),
            gl.buffer(data),
        )
        for each in facts_of(shader, "glsl", "fs")["resources"]:
            if each["kind"] == "texture":
                gl.sampler(texture=picture, filter=(gl.NEAREST, gl.NEAREST)).use(each["slot"])
            else:
                shape.bind_to_uniform_block(each["slot"])
        gl.enable_only(gl.NOTHING)
        gl.front_face = "ccw"
        framebuffer.use()
        framebuffer.clear(alpha=1)
        gl.vertex_array(program, []).render(vertices=3)
        assert_alike(pixels(framebuffer.read(components=4))[::-1], wanted)


def test_webgl_gets_the_builtins_that_it_lacks(page):
    shader = built(BITS, ["wgsl", "glsl-es"])
    data = shader.pack("shape", (0x9E3779B1, 0x85EBCA6C, 0, 0))
    assert (through_webgl(page, shader, data, {}, False) == through_wgpu(shader, data, {})).all()


def test_the_example_through_opengl(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "example_project")
    renderer = importlib.import_module("renderer")
    settings = {"features": {"SHADOWS": True, "FOG": True}, "meter": "Average", "supersampling": 2, "source": None}
    settings["chain"] = "fx::Bloom, fx::Expose, fx::Vignette, fx::Filmic"
    with Project.load(ROOT, cache=tmp_path / "cache.db") as project:

        class Variants:
            def get(self, pipeline, select):
                return project.get(pipeline, select, targets=["wgsl", "glsl"])

        wanted = renderer.Renderer(judges.wgpu_device(), Variants(), **settings).render(64, 32).astype(int)
        with opengl() as gl:
            got = renderer.Renderer(opengl_host.Device(gl), opengl_host.Library(Variants()), **settings).render(64, 32)
    assert wanted.std() > 30
    # Rounding can decide whether a ray grazes an edge, so a few pixels may differ.
    assert (np.abs(got - wanted).max(axis=2) > 3).mean() < 0.01
