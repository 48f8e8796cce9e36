import jsonschema
import pytest

from tests.support.judges import wgpu_device
from tests.support.reflected import SCHEMA, areas_shader, shader_of


def reflection_of(sources, **request):
    return shader_of(sources, **request).reflection


def by_name(items):
    return {item["name"]: item for item in items}


def test_the_schema_is_valid_and_refuses_a_wrong_document():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    reflection = reflection_of("@group(0) @binding(0) var<uniform> scale: f32;")
    reflection["bindings"][0]["layout"]["buffer"]["type"] = "constant"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(reflection, SCHEMA)


def test_a_whole_document():
    assert reflection_of("""
        struct Camera { view: mat4x4f, eye: vec3f }
        @group(0) @binding(0) var<uniform> camera: Camera;
        override gain = 0.1;
        @compute @workgroup_size(64) fn main() { _ = camera.eye * gain; }
    """) == {
        "schema": 1,
        "entry_points": [
            {
                "name": "main",
                "stage": "compute",
                "workgroup_size": [64, 1, 1],
                "inputs": [],
                "outputs": [],
                "bindings": ["camera"],
                "immediates": [],
                "overrides": ["gain"],
                "sampled": [],
            }
        ],
        "bindings": [
            {
                "group": 0,
                "binding": 0,
                "name": "camera",
                "type": "Camera",
                "visibility": ["compute"],
                "layout": {"buffer": {"type": "uniform", "minBindingSize": 80}},
            }
        ],
        "immediates": [],
        "types": {
            "Camera": {
                "size": 80,
                "align": 16,
                "members": [
                    {"name": "view", "type": "mat4x4<f32>", "offset": 0, "size": 64},
                    {"name": "eye", "type": "vec3<f32>", "offset": 64, "size": 12},
                ],
            }
        },
        "overrides": [{"name": "gain", "id": 0, "type": "f32", "default": 0.1, "key": "gain"}],
        "interfaces": {},
        "webgpu_features": [],
        "wgpu_features": [],
        "vulkan_features": [],
        "spirv_version": "1.3",
    }


def texture(sample_type, dimension="2d", multisampled=False):
    return {"texture": {"sampleType": sample_type, "viewDimension": dimension, "multisampled": multisampled}}


def storage_texture(access, format, dimension):
    return {"storageTexture": {"access": access, "format": format, "viewDimension": dimension}}


RESOURCES = [
    ("var<uniform> a: vec3f", "a", {"buffer": {"type": "uniform", "minBindingSize": 12}}),
    ("var<storage> b: array<vec3f>", "b[0]", {"buffer": {"type": "read-only-storage", "minBindingSize": 16}}),
    ("var<storage, read_write> c: atomic<u32>", "atomicLoad(&c)", {"buffer": {"type": "storage", "minBindingSize": 4}}),
    ("var smooth_: sampler", "smooth_", {"sampler": {"type": "filtering"}}),
    ("var for_depth: sampler", "for_depth", {"sampler": {"type": "non-filtering"}}),
    ("var for_integers: sampler", "for_integers", {"sampler": {"type": "non-filtering"}}),
    ("var compare: sampler_comparison", "compare", {"sampler": {"type": "comparison"}}),
    ("var d: texture_2d<f32>", "through_call(d, smooth_)", texture("float")),
    ("var e: texture_2d<f32>", "textureLoad(e, vec2i(), 0)", texture("unfilterable-float")),
    ("var f: texture_2d<f32>", "through_call(f, for_depth)", texture("unfilterable-float")),
    ("var g: texture_2d_array<u32>", "textureGather(0, g, for_integers, vec2f(), 0)", texture("uint", "2d-array")),
    ("var h: texture_1d<i32>", "textureLoad(h, 0, 0)", texture("sint", "1d")),
    ("var i: texture_3d<f32>", "textureSample(i, smooth_, vec3f())", texture("float", "3d")),
    ("var j: texture_cube_array<f32>", "textureSample(j, smooth_, vec3f(1), 0)", texture("float", "cube-array")),
    ("var k: texture_multisampled_2d<f32>", "textureLoad(k, vec2i(), 0)", texture("unfilterable-float", "2d", True)),
    ("var l: texture_depth_2d", "textureSample(l, for_depth, vec2f())", texture("depth")),
    ("var m: texture_depth_cube", "textureSampleCompare(m, compare, vec3f(1), 0.5)", texture("depth", "cube")),
    ("var n: texture_depth_multisampled_2d", "textureLoad(n, vec2i(), 0)", texture("depth", "2d", True)),
    ("var o: texture_storage_3d<rgba8unorm, write>", "o", storage_texture("write-only", "rgba8unorm", "3d")),
    ("var p: texture_storage_1d<r32uint, read>", "textureLoad(p, 0)", storage_texture("read-only", "r32uint", "1d")),
    (
        "var q: texture_storage_2d_array<r32float, read_write>",
        "textureLoad(q, vec2i(), 0)",
        storage_texture("read-write", "r32float", "2d-array"),
    ),
]


def test_wgpu_makes_a_pipeline_with_every_kind_of_resource():
    declarations = "".join(f"@group(2) @binding({n}) {text};\n" for n, (text, _, _) in enumerate(RESOURCES))
    uses = "".join(f"_ = {use};\n" for _, use, _ in RESOURCES)
    shader = shader_of(f"""{declarations}
        fn through_call(t: texture_2d<f32>, s: sampler) -> vec4f {{ return textureSample(t, s, vec2f()); }}
        @vertex fn vs() -> @builtin(position) vec4f {{ return vec4f(a, 1); }}
        @fragment fn fs() -> @location(0) vec4f {{ {uses} return vec4f(); }}
    """)
    bindings = shader.reflection["bindings"]
    assert [binding["layout"] for binding in bindings] == [layout for _, _, layout in RESOURCES]
    assert [binding["visibility"] for binding in bindings[:2]] == [["vertex", "fragment"], ["fragment"]]
    assert len(shader.bind_group_layouts(wgpu_device())) == 3
    assert shader.render_pipeline(wgpu_device(), ["rgba8unorm"]).get_bind_group_layout(2)


def test_an_external_texture_is_a_plain_one_in_spirv():
    shader = shader_of("""
        @group(0) @binding(0) var video: texture_external;
        @group(0) @binding(1) var bilinear: sampler;
        @compute @workgroup_size(1) fn main() { _ = textureSampleBaseClampToEdge(video, bilinear, vec2f()); }
    """)
    layouts = [binding["layout"] for binding in shader.reflection["bindings"]]
    assert layouts == [{"externalTexture": {}}, {"sampler": {"type": "filtering"}}]
    assert shader.compute_pipeline(wgpu_device(), source="spirv")
    with pytest.raises(ValueError, match="`video` is an external texture"):
        shader.bind_group_layouts(wgpu_device())


def test_binding_arrays_have_a_count():
    shader = shader_of("""
        struct Item { value: vec4f }
        @group(0) @binding(0) var pictures: binding_array<texture_2d<f32>, 8>;
        @group(0) @binding(1) var samplers: binding_array<sampler>;
        @group(0) @binding(2) var<storage> items: binding_array<Item, 2>;
        @fragment fn main() -> @location(0) vec4f {
            return textureSample(pictures[1], samplers[0], vec2f()) + items[1].value;
        }
    """)
    assert [(each["type"], each["count"], each["layout"]) for each in shader.reflection["bindings"]] == [
        ("texture_2d<f32>", 8, texture("float")),
        ("sampler", None, {"sampler": {"type": "filtering"}}),
        ("Item", 2, {"buffer": {"type": "read-only-storage", "minBindingSize": 16}}),
    ]
    assert shader.reflection["webgpu_features"] == [
        "buffer-binding-array",
        "storage-resource-binding-array",
        "texture-binding-array",
    ]
    with pytest.raises(ValueError, match="`pictures` is a binding array"):
        shader.bind_group_layouts(wgpu_device())


@pytest.mark.parametrize(
    ("type", "features"),
    [
        ("rgba16float, read", []),
        ("r32sint, read_write", []),
        ("bgra8unorm, write", ["bgra8unorm-storage"]),
        ("rg16float, write", ["texture-formats-tier1"]),
        ("rgba8unorm, read_write", ["texture-formats-tier2"]),
    ],
)
def test_storage_formats_ask_for_features(type, features):
    assert reflection_of(f"@group(0) @binding(0) var t: texture_storage_2d<{type}>;")["webgpu_features"] == features


def test_stage_inputs_and_outputs():
    reflection = reflection_of("""
        enable f16, dual_source_blending;
        struct Vertex { @location(3) uv: vec2f, @location(1) tint: vec3h, @builtin(instance_index) instance: u32 }
        struct Varyings {
            @builtin(position) @invariant clip: vec4f,
            @location(0) uv: vec2f,
            @location(1) @interpolate(flat) id: i32,
            @location(2) @interpolate(linear, centroid) fade: f32,
        }
        struct Blended { @location(0) @blend_src(0) color: vec4f, @location(0) @blend_src(1) factor: vec4f }
        @vertex fn vs(vertex: Vertex, @location(0) id: i32) -> Varyings { return Varyings(); }
        @fragment fn fs(varyings: Varyings) -> Blended { return Blended(); }
        @fragment fn depth() -> @builtin(frag_depth) f32 { return 0; }
    """)
    entries = by_name(reflection["entry_points"])
    assert entries["vs"]["inputs"] == [
        {"name": "uv", "type": "vec2<f32>", "location": 3, "format": "float32x2"},
        {"name": "tint", "type": "vec3<f16>", "location": 1, "format": "float16x4"},
        {"name": "instance", "type": "u32", "builtin": "instance_index"},
        {"name": "id", "type": "i32", "location": 0, "format": "sint32"},
    ]
    assert entries["vs"]["outputs"] == [
        {"name": "clip", "type": "vec4<f32>", "builtin": "position", "invariant": True},
        {"name": "uv", "type": "vec2<f32>", "location": 0, "interpolation": "perspective", "sampling": "center"},
        {"name": "id", "type": "i32", "location": 1, "interpolation": "flat", "sampling": "first"},
        {"name": "fade", "type": "f32", "location": 2, "interpolation": "linear", "sampling": "centroid"},
    ]
    assert entries["fs"]["inputs"] == entries["vs"]["outputs"]
    assert [(each["location"], each["blend_src"]) for each in entries["fs"]["outputs"]] == [(0, 0), (0, 1)]
    assert entries["depth"]["outputs"] == [{"type": "f32", "builtin": "frag_depth"}]
    assert reflection["webgpu_features"] == ["dual-source-blending", "shader-f16"]
    assert "shaderFloat16" in reflection["vulkan_features"]


def test_arrays_tails_and_tuples():
    reflection = reflection_of("""
        struct Item { @size(20) id: u32, @align(32) grid: array<array<vec3f, 2>, 3> }
        struct List { pair: Tuple<u32, vec2f>, items: array<Item> }
        @group(0) @binding(0) var<storage> list: List;
    """)
    types = reflection["types"]
    assert types["array<vec3<f32>, 2>"] == {"size": 32, "align": 16, "element": "vec3<f32>", "count": 2, "stride": 16}
    assert [(each["offset"], each["size"]) for each in types["Item"]["members"]] == [(0, 20), (32, 96)]
    assert types["array<Item>"] == {"size": 128, "align": 32, "element": "Item", "count": None, "stride": 128}
    assert types["List"]["tail"] == {"offset": 32, "stride": 128}
    assert [(each["name"], each["offset"]) for each in types["Tuple<u32, vec2<f32>>"]["members"]] == [
        ("_0", 0),
        ("_1", 8),
    ]
    assert reflection["bindings"][0]["layout"]["buffer"]["minBindingSize"] == 160
    assert reflection["bindings"][0]["visibility"] == []


def test_only_names_that_collide_are_qualified():
    reflection = reflection_of(
        {
            "main.wesl": """
                struct Pair<T> { first: T, second: T }
                @group(0) @binding(2) var<storage> pairs: array<Pair<package::b::Light>>;
                @compute @workgroup_size(1) fn main() {
                    _ = package::a::light.power + package::b::light.color.x + pairs[0].first.color.x;
                }
            """,
            "a.wesl": "struct Light { power: f32 } @group(0) @binding(0) var<uniform> light: Light;",
            "b.wesl": "struct Light { color: vec4f } @group(0) @binding(1) var<uniform> light: Light;",
        }
    )
    assert {name: each["size"] for name, each in reflection["types"].items()} == {
        "package::a::Light": 4,
        "package::b::Light": 16,
        "Pair<package::b::Light>": 32,
        "array<Pair<package::b::Light>>": 32,
    }
    first, second, pairs = reflection["bindings"]
    assert first["name"] != second["name"]
    assert (first["written_name"], first["qualified_name"]) == ("light", "package::a::light")
    assert (second["written_name"], second["qualified_name"]) == ("light", "package::b::light")
    assert "written_name" not in pairs


def test_overrides_and_the_workgroup_sizes_that_they_set():
    source = """
        @id(7) override block = 8u;
        override rows = block / 2;
        override depth: u32;
        override fast = true;
    """
    reflection = reflection_of(source + "@compute @workgroup_size(block, rows * 3) fn known() { _ = fast; }")
    other = reflection_of(source + "@compute @workgroup_size(2, 1, depth) fn unknown() {}")
    overrides, entries = by_name(reflection["overrides"]), by_name(reflection["entry_points"] + other["entry_points"])
    assert overrides["block"] == {"name": "block", "id": 7, "type": "u32", "default": 8, "key": "7"}
    assert overrides["fast"]["default"] is True
    assert overrides["rows"].keys() == {"name", "id", "type", "unset", "key"}
    assert overrides["depth"]["required"]
    assert len({each["id"] for each in overrides.values()}) == 4
    assert entries["known"]["workgroup_size"] == [8, 12, 1]
    assert entries["known"]["workgroup_size_overrides"] == ["block", "(rows * 3)", None]
    assert set(entries["known"]["overrides"]) == {"block", "rows", "fast"}
    assert entries["unknown"]["workgroup_size"] == [2, 1, None]
    assert entries["unknown"]["workgroup_size_overrides"] == [None, None, "depth"]


def test_existentials():
    reflection = areas_shader().reflection
    paths = ["package::shapes::Slab", "package::shapes::Square", "package::shapes::Dot", "vec2<f32>"]
    assert reflection["interfaces"] == {
        "package::shapes::Shape": {
            "type": "Shape",
            "size": 48,
            "payload_offset": 16,
            "tags": dict(zip(paths, [1, 2, 3, 4], strict=True)),
            "conformers": dict(zip(paths, ["Slab", "Square", "Dot", "vec2<f32>"], strict=True)),
        }
    }
    types = reflection["types"]
    assert types["Shape"]["interface"] == "package::shapes::Shape"
    assert (types["Slab"]["size"], types["Dot"]["members"], types["array<Item>"]["stride"]) == (32, [], 64)
