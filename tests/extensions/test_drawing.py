"""Mesh and task shaders draw, and the smaller extensions of a render pipeline do what they say."""

import numpy as np
import pytest

from tests.support import new_driver
from tests.support.vulkan_host import SIZE

MESH = """
enable wgpu_mesh_shader;
struct Corner { @builtin(position) at: vec4f, @location(0) shade: f32 }
struct Face {
    @builtin(INDICES) corners: TYPE,
    @builtin(cull_primitive) hidden: bool,
    @per_primitive @location(1) id: u32,
}
struct Mesh {
    @builtin(vertex_count) corner_count: u32,
    @builtin(primitive_count) face_count: u32,
    @builtin(vertices) corners: array<Corner, 6>,
    @builtin(primitives) faces: array<Face, 2>,
}
var<workgroup> mesh: Mesh;
@fragment fn fs(in: Corner, @per_primitive @location(1) id: u32) -> @location(0) vec4f {
    return vec4f(in.shade, f32(id), 0, 1);
}
"""
TRIANGLES = MESH.replace("INDICES", "triangle_indices").replace("TYPE", "vec3u")
HALVES = """
const CORNERS = array(vec2f(-1, -1), vec2f(1.01, -1), vec2f(-1, 1.01), vec2f(1, 1), vec2f(1.01, -1), vec2f(-1, 1.01));
@mesh(mesh) @workgroup_size(SIZE) fn ms(@builtin(local_invocation_index) lane: u32) {
    for (var i = lane; i < 6; i += SIZE) { mesh.corners[i] = Corner(vec4f(CORNERS[i], 0.5, 1), 0.25); }
    if lane != 0 { return; }
    mesh.corner_count = 6;
    mesh.face_count = 2;
    mesh.faces = array(Face(vec3(0, 1, 2), false, 7), Face(vec3(3, 4, 5), false, 9));
    CHANGE
}
"""
COVER = "vec4f(f32(i == 1) * 4 - 1, f32(i == 2) * 4 - 1, 0.5, 1)"
FIRST_HALF = np.add.outer(range(SIZE), range(SIZE)) < SIZE


def draw(text, resources=(), request=(), **options):
    results = new_driver.run(new_driver.build(text, **dict(request)), resources, **options)
    return np.frombuffer(results["target"], "<f4").reshape(-1, SIZE, SIZE, 4), results


def halves(change="", size="1", **request):
    return draw(TRIANGLES + HALVES.replace("CHANGE", change).replace("SIZE", size), request=request)[0][0]


@pytest.mark.parametrize("size", ["1", "4", "32"])
def test_a_mesh_shader_draws_triangles(size):
    pixels = halves(size=size)
    assert (pixels[..., 1] == np.where(FIRST_HALF, 7, 9)).all()
    assert pixels[..., 0] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("change", "second"),
    [("mesh.faces[1].hidden = true;", 0), ("mesh.face_count = 1;", 0), ("mesh.face_count = 1000;", 9)],
)
def test_primitives_are_culled_counted_and_kept_within_bounds(change, second):
    assert (halves(change)[..., 1] == np.where(FIRST_HALF, 7, second)).all()


def test_flip_y_turns_a_mesh_over():
    assert (halves(flip_y=True)[::-1, :, 1] == np.where(FIRST_HALF, 7, 9)).all()


@pytest.mark.parametrize(
    ("indices", "type", "value", "lit"), [("point_index", "u32", "0", 1), ("line_indices", "vec2u", "vec2(0, 1)", 4)]
)
def test_points_and_lines(indices, type, value, lit):
    stage = f"""@mesh(mesh) @workgroup_size(1) fn ms() {{
        mesh.corner_count = 2;
        mesh.face_count = 1;
        mesh.corners[0].at = vec4(-0.875, 0.125, 0.5, 1);
        mesh.corners[1].at = vec4(0.125, 0.125, 0.5, 1);
        mesh.faces[0] = Face({value}, false, 5);
    }}"""
    pixels, _ = draw(MESH.replace("INDICES", indices).replace("TYPE", type) + stage)
    assert np.argwhere(pixels[0, ..., 1] == 5).tolist() == [[4, x] for x in range(lit)]


TASK = """
struct Plan { ids: array<u32, 4>, lanes: atomic<u32> }
var<task_payload> plan: Plan;
var<private> width = 0.5;
@group(0) @binding(0) var<uniform> strips: u32;
@task @payload(plan) @workgroup_size(4)
fn ts(@builtin(local_invocation_index) lane: u32) -> @builtin(mesh_task_size) vec3u {
    plan.ids[lane] += 10 * (lane + 1);
    atomicAdd(&plan.lanes, 1);
    return vec3(strips, 1, 1);
}
@mesh(mesh) @payload(plan) @workgroup_size(1) fn ms(@builtin(workgroup_id) group: vec3u) {
    let left = f32(group.x) * width - 1;
    mesh.corner_count = 4;
    mesh.face_count = 2;
    for (var i = 0u; i < 4; i++) { mesh.corners[i].at = vec4(left + f32(i & 1) * width, f32(i & 2) - 1, 0.5, 1); }
    let id = plan.ids[group.x] + atomicLoad(&plan.lanes);
    mesh.faces = array(Face(vec3(0, 1, 2), false, id), Face(vec3(1, 2, 3), false, id));
}
"""


def test_a_task_shader_launches_meshes_with_its_payload():
    pixels, _ = draw(TRIANGLES + TASK, {"strips": np.array([3], "<u4")})
    assert (pixels[0, ..., 1] == [14, 14, 24, 24, 34, 34, 0, 0]).all()


def test_what_the_host_is_told_of_a_mesh_pipeline():
    built = new_driver.build(TRIANGLES + TASK + "@fragment fn other() { if width > 1 { discard; } }")
    entries = {each["stage"]: each for each in built.reflection["entry_points"]}
    assert entries["task"]["workgroup_size"] == [4, 1, 1]
    assert entries["task"]["payload_size"] == entries["mesh"]["payload_size"] == 20
    assert [entries["mesh"][key] for key in ("topology", "max_vertices", "max_primitives")] == ["triangle-list", 6, 2]
    assert entries["mesh"]["outputs"][-1] == {"name": "id", "type": "u32", "location": 1, "per_primitive": True}
    assert built.reflection["bindings"][0]["visibility"] == ["task"]
    assert built.reflection["vulkan_features"] == ["meshShader", "taskShader"]
    assert built.reflection["wgpu_features"] == ["mesh-shader"]
    assert built.reflection["spirv_version"] == "1.4"


def test_the_wgsl_of_a_mesh_pipeline_means_the_same():
    first = new_driver.build(TRIANGLES + TASK)
    assert "@mesh(mesh) @payload(plan) @workgroup_size(1)\nfn ms(" in first.wgsl
    pixels, _ = draw(first.wgsl, {"strips": np.array([1], "<u4")})
    assert (pixels[0, ..., 1] == [14, 14, 0, 0, 0, 0, 0, 0]).all()


def test_each_view_has_its_index():
    text = f"""
        struct Out {{ @builtin(position) at: vec4f, @location(0) view: f32 }}
        @vertex fn vs(@builtin(vertex_index) i: u32, @builtin(view_index) view: u32) -> Out {{
            return Out({COVER}, f32(view));
        }}
        @fragment fn fs(in: Out, @builtin(view_index) view: u32) -> @location(0) vec4f {{
            return vec4f(in.view, f32(view), 0, 1);
        }}
    """
    assert draw(text, views=3)[0][:, 1, 1, :2] == pytest.approx(np.array([[0, 0], [1, 1], [2, 2]]))
    assert new_driver.naga(new_driver.build(text)) is None


def test_each_draw_has_its_index_and_a_vertex_stage_writes_under_wgpu():
    text = """
        enable draw_index;
        @group(0) @binding(0) var<storage, read_write> seen: array<atomic<u32>, 4>;
        @vertex fn vs(@builtin(draw_index) draw: u32) -> @builtin(position) vec4f {
            atomicStore(&seen[draw], draw + 10);
            return vec4f();
        }
        @fragment fn fs() -> @location(0) vec4f { return vec4f(); }
    """
    _, results = draw(text, {"seen": bytes(16)}, {"dialect": "wgpu"}, draws=3)
    assert np.frombuffer(results["seen"], "<u4").tolist() == [10, 11, 12, 0]
    built = new_driver.build(text, dialect="wgpu")
    assert built.reflection["wgpu_features"] == ["shader-draw-index", "vertex-writable-storage"]
    assert new_driver.naga(built) is None


@pytest.mark.parametrize(("attribute", "count"), [("", SIZE * SIZE), ("@early_depth_test(force)", 0)])
def test_a_forced_early_depth_test_keeps_hidden_fragments_from_running(attribute, count):
    text = f"""
        @group(0) @binding(0) var<storage, read_write> runs: atomic<u32>;
        @vertex fn vs(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {{ return {COVER}; }}
        @fragment {attribute} fn fs() -> @location(0) vec4f {{ atomicAdd(&runs, 1); return vec4f(1); }}
    """
    assert draw(text, {"runs": bytes(4)}, depth=0.25)[1]["runs"] == count.to_bytes(4, "little")
    assert new_driver.naga(new_driver.build(text)) is None
