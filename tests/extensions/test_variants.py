"""Extensions that only some variants of a pipeline have, in loose files, in packs and after edits."""

import json

import pytest

from tests.support import packs
from tests.support.projects import Workbench

FILES = {
    "shaderbuild.toml": """\
[project]
out = "out"
dialect = "wgpu"

[pipelines.scene]
module = "package::scene"
features = { RAYS = [false, true], WIDE = [false, true], MESH = [false, true] }
""",
    "shaders/scene.wesl": """\
@if(MESH) enable wgpu_mesh_shader;

@if(WIDE) @group(0) @binding(0) var<storage, read_write> count: atomic<u64>;

struct Vertex { @builtin(position) at: vec4f }
@if(MESH) struct Triangle { @builtin(triangle_indices) corners: vec3u }
@if(MESH) struct Mesh {
    @builtin(vertices) vertices: array<Vertex, 3>,
    @builtin(primitives) triangles: array<Triangle, 1>,
    @builtin(vertex_count) vertex_count: u32,
    @builtin(primitive_count) triangle_count: u32,
}
@if(MESH) var<workgroup> made: Mesh;

@if(MESH) @mesh(made) @workgroup_size(1) fn shape() { made.vertex_count = 3; }
@else @vertex fn shape() -> Vertex { return Vertex(); }

@fragment fn shade(vertex: Vertex) -> @location(0) vec4f {
    @if(WIDE) count = 1lu;
    @if(RAYS) if !package::shadows::is_lit(vertex.at.xyz) { discard; }
    return vec4f(1);
}
""",
    "shaders/shadows.wesl": """\
enable wgpu_ray_query;

@group(0) @binding(1) var world: acceleration_structure;

fn is_lit(point: vec3f) -> bool {
    var query: ray_query;
    rayQueryInitialize(&query, world, RayDesc(RAY_FLAG_NONE, 0xff, 0.1, 100, point, vec3f(0, 1, 0)));
    rayQueryProceed(&query);
    return rayQueryGetCommittedIntersection(&query).kind == RAY_QUERY_INTERSECTION_NONE;
}
""",
}


@pytest.fixture
def bench(tmp_path):
    bench = Workbench(tmp_path, FILES)
    assert bench.build().ok
    return bench


def test_a_variant_asks_only_for_what_it_uses(bench):
    variants = bench.index()["pipelines"]["scene"]["variants"]
    assert len(variants) == 8
    for variant in variants:
        select, files = variant["select"], variant["files"]
        text = bench.wgsl("scene", **select)
        reflection = json.loads((bench.out / files["reflection"]).read_text())
        assert ("enable wgpu_ray_query;" in text, "enable wgpu_mesh_shader;" in text) == (
            select["RAYS"],
            select["MESH"],
        )
        for axis, feature in {"RAYS": "ray-query", "WIDE": "shader-int64", "MESH": "mesh-shader"}.items():
            assert (feature in reflection.get("wgpu_features", ())) == select[axis]
        minor_version = (bench.out / files["spirv"]).read_bytes()[5]
        assert f"1.{minor_version}" == reflection["spirv_version"] == ("1.4" if select["MESH"] else "1.3")


def test_a_pack_holds_the_same(bench):
    pack, _ = packs.packed(bench)
    packs.assert_holds_the_loose_files(bench, pack)


@pytest.mark.parametrize("directive", ["", "enable wgpu_ray_query, wgpu_binding_array;"])
def test_editing_a_directive_gives_what_a_clean_build_does(bench, directive):
    before = bench.outputs()
    bench.replace("shaders/shadows.wesl", "enable wgpu_ray_query;", directive)
    assert bench.build().ok
    assert before != bench.outputs() == bench.clean_outputs()


def test_another_dialect_is_checked_anew(bench):
    bench.replace("shaderbuild.toml", '"wgpu"', '"native"')
    assert not bench.build().ok


def test_every_command_finds_where_a_directive_is_missing(bench):
    bench.replace("shaders/shadows.wesl", "enable wgpu_ray_query;", "@if(WIDE) enable wgpu_ray_query;")
    for report in (bench.check(), bench.build(), packs.packed(bench)[1]):
        assert [(each.code, each.when) for each in report.diagnostics] == [("extension", "RAYS && !WIDE")]


def test_a_library_may_leave_its_directive_to_the_root(bench):
    bench.replace("shaders/shadows.wesl", "enable wgpu_ray_query;", "")
    bench.replace("shaders/scene.wesl", "@if(MESH) enable", "enable wgpu_ray_query;\n@if(MESH) enable")
    assert not bench.check().diagnostics
