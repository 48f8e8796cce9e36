import json
import subprocess
import sys

import numpy as np
import pytest

from shaderbuild.runtime.shader import Shader
from shaderbuild.runtime.validate import validate
from tests.support.judges import wgpu_device
from tests.support.reflected import areas_shader, dispatch, shader_of

OUT = "@group(0) @binding(0) var<storage, read_write> out: array<f32>;\n"
both_sources = pytest.mark.parametrize("source", ["wgsl", "spirv"])


@pytest.fixture(scope="module")
def nested():
    return shader_of(f"""{OUT}
        struct Cell {{ id: i32, corner: vec3f }}
        struct Data {{ scale: f32, basis: mat3x3f, grid: array<array<vec3f, 2>, 2>, count: u32, cells: array<Cell> }}
        @group(1) @binding(0) var<storage> data: Data;
        @compute @workgroup_size(1) fn main() {{
            out[0] = data.scale; out[1] = data.basis[2].y; out[2] = data.grid[1][0].z; out[3] = f32(data.count);
            out[4] = f32(data.cells[2].id); out[5] = data.cells[1].corner.x; out[6] = f32(arrayLength(&data.cells));
        }}
    """)


@pytest.fixture(scope="module")
def areas():
    return areas_shader()


@both_sources
def test_an_imported_override_is_set_by_its_written_name(source):
    shader = shader_of(
        {
            "main.wesl": f"""
                import package::tuning::{{gain, bias, negate}};
                {OUT}
                @compute @workgroup_size(1) fn main() {{ out[0] = select(gain, -gain, negate); out[1] = f32(bias); }}
            """,
            "tuning.wesl": "override gain = 1.0; @id(0) override bias: i32; override negate = false;",
        }
    )
    assert dispatch(shader, 2, constants={"bias": -3}, source=source) == [1, -3]
    assert dispatch(shader, 2, constants={"gain": 2.5, "bias": 4, "negate": True}, source=source) == [-2.5, 4]
    with pytest.raises(ValueError, match="without a default: `bias`"):
        dispatch(shader, 2, source=source)
    with pytest.raises(ValueError, match=r"no override `gian`; the shader has .*`gain`"):
        dispatch(shader, 2, constants={"gian": 1}, source=source)


@both_sources
def test_overrides_that_share_a_name_are_set_by_their_paths(source):
    main = "@compute @workgroup_size(1) fn main() { out[0] = package::a::gain; out[1] = package::b::gain; }"
    shader = shader_of({"main.wesl": OUT + main, "a.wesl": "override gain = 1.0;", "b.wesl": "override gain = 2.0;"})
    assert dispatch(shader, 2, constants={"package::a::gain": 5}, source=source) == [5, 2]
    assert dispatch(shader, 2, constants={"package::b::gain": 5}, source=source) == [1, 5]


@both_sources
def test_the_gpu_reads_what_was_written_through_a_dtype(nested, source):
    data = np.zeros((), nested.dtype("Data", 3))
    data["scale"], data["count"] = 1.5, 4
    data["basis"][2, 1] = 2
    data["grid"][1, 0, 2] = 3
    data["cells"]["id"] = [0, 0, -5]
    data["cells"]["corner"][1] = (6, 0, 0)
    assert dispatch(nested, 7, inputs={"data": data.tobytes()}, source=source) == [1.5, 2, 3, 4, -5, 6, 3]


def test_the_gpu_reads_what_was_packed(nested):
    value = {
        "scale": 1.5,
        "basis": np.arange(9).reshape(3, 3),
        "grid": [[], [(0, 0, 3)]],
        "cells": [{}, (0, (6, 0, 0)), {"id": -5}],
    }
    packed = nested.pack("data", value)
    assert dispatch(nested, 7, inputs={"data": packed}) == [1.5, 7, 3, 0, -5, 6, 3]
    assert nested.pack("Data", np.frombuffer(packed, nested.dtype("data", 3))[0]) == packed


def test_the_sizes_of_dtypes(nested):
    assert nested.dtype("Data").itemsize == nested.reflection["types"]["Data"]["size"]
    assert nested.dtype("array<Cell>") == nested.dtype("Cell")
    assert nested.dtype("out", 5).shape == (5,)
    with pytest.raises(ValueError, match="fixed size"):
        nested.dtype("Cell", 2)
    with pytest.raises(ValueError, match=r"no buffer or type `Cel`; the shader has .*`Cell`"):
        nested.dtype("Cel")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"scael": 1}, "`data` is a `Data`, which has no member `scael`"),
        ({"scale": "1"}, "`data.scale` is a `f32`, so it needs numbers"),
        ({"scale": 1e39}, "cannot hold"),
        ({"count": -1}, "`data.count` is a `u32`, which cannot hold -1"),
        ({"count": 0.5}, "cannot hold 0.5"),
        ({"basis": [1, 2, 3]}, r"shape \(3, 3\), not \(3,\)"),
        ({"basis": [[1, 2, 3], [1]]}, "differ in length"),
        ({"grid": [[], [], []]}, "3 elements are given"),
        ({"cells": 4}, "needs a sequence"),
        ({"cells": [{}, (1,)]}, r"`data.cells\[1\]` is a `Cell`"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(nested, value, message):
    with pytest.raises(ValueError, match=message):
        nested.pack("data", value)


@both_sources
def test_existentials_are_packed_with_their_tags(areas, source):
    shapes = [
        ("Square", {"side": 3}),
        ("package::shapes::Slab", {"corner": 1, "size": (2, 9, 5)}),
        None,
        ("Dot", {}),
        ("vec2<f32>", (7, 3)),
    ]
    packed = areas.pack("items", [{"weight": 2, "shape": shape} for shape in shapes])
    assert np.frombuffer(packed, areas.dtype("items"))["shape"]["tag"].tolist() == [2, 1, 0, 3, 4]
    assert dispatch(areas, 5, inputs={"items": packed}, source=source) == [18, 22, 0, 1, 8]


def test_a_type_without_a_tag_is_refused(areas):
    with pytest.raises(ValueError, match="but not `Circle`; list the type under `conformances`"):
        areas.pack("package::shapes::Shape", ("Circle", {}))
    with pytest.raises(ValueError, match="needs a type's name and a value"):
        areas.pack("Shape", {"side": 1})


def test_entry_points_can_use_one_slot_differently():
    shader = shader_of(f"""{OUT}
        @group(0) @binding(1) var<uniform> small: f32;
        @group(0) @binding(1) var<uniform> large: vec4f;
        @group(0) @binding(1) var picture: texture_2d<f32>;
        @compute @workgroup_size(1) fn a() {{ out[0] = small; }}
        @compute @workgroup_size(1) fn b() {{ out[0] = large.w; }}
        @compute @workgroup_size(1) fn c() {{ out[0] = textureLoad(picture, vec2i(), 0).x; }}
    """)
    device = wgpu_device()
    assert dispatch(shader, 1, "a", {"small": shader.pack("small", 2)}) == [2]
    shared = shader.pipeline_layout(device, "a", "b")
    assert dispatch(shader, 1, "b", {"large": shader.pack("large", (1, 2, 3, 4))}, layout=shared) == [4]
    with pytest.raises(ValueError, match=r"different kinds of resource at @group\(0\) @binding\(1\)"):
        shader.bind_group_layouts(device)
    with pytest.raises(ValueError, match="name one of the compute entry points: `a`, `b`, `c`"):
        shader.compute_pipeline(device)
    with pytest.raises(ValueError, match="no resource is given for `picture`"):
        dispatch(shader, 1, "c")
    with pytest.raises(ValueError, match="no vertex entry point"):
        shader.render_pipeline(device, ["rgba8unorm"])


@both_sources
def test_a_render_pipeline_takes_vertices_and_immediates(source):
    import wgpu

    shader = shader_of("""
        struct Tint { scale: f32, blue: f32 }
        var<immediate> tint: Tint;
        struct Varyings { @builtin(position) clip: vec4f, @location(0) color: vec2f }
        @vertex fn vs(@location(4) green: u32, @location(1) corner: vec3f, @location(2) red: f32) -> Varyings {
            return Varyings(vec4f(corner, 1), vec2f(red, f32(green)));
        }
        @fragment fn fs(in: Varyings) -> @location(0) vec4f { return vec4f(in.color * tint.scale, tint.blue, 1); }
    """)
    assert shader.reflection["immediates"] == [{"name": "tint", "type": "Tint", "size": 8, "visibility": ["fragment"]}]
    device = wgpu.gpu.request_adapter_sync().request_device_sync(required_features=["immediates"])
    vertices = np.zeros(3, shader.vertex_dtype())
    vertices["corner"], vertices["red"], vertices["green"] = [(-1, -1, 0), (3, -1, 0), (-1, 3, 0)], 2, 3
    target = device.create_texture(size=(1, 1, 1), format="rgba32float", usage="RENDER_ATTACHMENT|COPY_SRC")
    encoder = device.create_command_encoder()
    draws = encoder.begin_render_pass(
        color_attachments=[{"view": target.create_view(), "load_op": "clear", "store_op": "store"}]
    )
    draws.set_pipeline(shader.render_pipeline(device, targets=[{"format": "rgba32float"}], source=source))
    draws.set_vertex_buffer(0, device.create_buffer_with_data(data=vertices.tobytes(), usage="VERTEX"))
    draws.set_immediates(0, shader.pack("tint", {"scale": 2, "blue": 7}), 0, 8)
    draws.draw(3)
    draws.end()
    device.queue.submit([encoder.finish()])
    pixel = device.queue.read_texture({"texture": target}, {"bytes_per_row": 16}, (1, 1, 1)).cast("f")
    assert pixel.tolist() == pytest.approx([4, 6, 7, 1])


def test_a_depth_only_pipeline_needs_no_fragment_stage():
    shader = shader_of("@vertex fn vs(@location(0) p: vec4f) -> @builtin(position) vec4f { return p; }")
    depth = {"format": "depth32float", "depth_write_enabled": True, "depth_compare": "less"}
    assert shader.render_pipeline(wgpu_device(), depth_stencil=depth, label="shadow").label == "shadow"


def test_outputs_are_read_once_and_only_when_needed(nested):
    outputs, asked = {"spirv": nested.spirv, "reflection": json.dumps(nested.reflection).encode()}, []
    shader = Shader("narrowed", lambda kind: asked.append(kind) or outputs.get(kind))
    assert (shader.spirv, shader.spirv, asked) == (nested.spirv, nested.spirv, ["spirv"])
    assert shader.wgsl is None
    assert shader.compute_pipeline(wgpu_device())
    with pytest.raises(ValueError, match="narrowed was built without wgsl"):
        shader.module(wgpu_device(), "wgsl")


def test_a_newer_reflection_is_refused():
    with pytest.raises(ValueError, match="has schema 2"):
        Shader("new", lambda kind: b'{"schema": 2}').dtype("f32")


def test_importing_loads_no_compiler_and_no_heavy_library():
    code = "import sys, shaderbuild.runtime.shader, shaderbuild.runtime.validate; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "wgpu", "lark", "msgspec", "shaderbuild.compiler"}


def test_validate_gives_the_reason(nested):
    assert validate(nested.wgsl, nested.spirv, nested.reflection) is None
    assert validate(None, nested.spirv, nested.reflection) is None
    assert "missing" in validate("@compute @workgroup_size(1) fn main() { missing(); }", None, nested.reflection)
    lacking = {"webgpu_features": ["shader-f16", "subgroup-size-control"]}
    assert validate("enable subgroup_size_control;", None, lacking) == "the device lacks `subgroup-size-control`"
