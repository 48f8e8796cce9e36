"""Rays are traced through real scenes."""

import numpy as np
import pytest

from tests.support import new_driver
from tests.support.vulkan_host import Instance

TRIANGLE = (0, 0, 0, 4, 0, 0, 0, 4, 0)
BOX = (0, 0, 0, 4, 4, 1)
HEAD = """
enable wgpu_ray_query;
@group(0) @binding(0) var scene: acceleration_structure;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
fn ray(x: f32, flags: u32) -> RayDesc { return RayDesc(flags, 0xff, 0.1, 100, vec3(x, 2, 0), vec3(0, 0, 1)); }
"""


def trace(body, scene, count, declarations="", **more):
    built = new_driver.build(f"{HEAD}{declarations}\n@compute @workgroup_size(1) fn main() {{ {body} }}")
    results = new_driver.run(built, {"scene": scene, "out": np.zeros(count, "<f4"), **more})
    return np.frombuffer(results["out"], "<f4").tolist()


def test_a_ray_hits_the_nearest_triangle():
    scene = [
        Instance(TRIANGLE, offset=(0, 0, 9)),
        Instance((9, 9, 0, 10, 9, 0, 9, 10, 0, *TRIANGLE), custom_data=77, offset=(0, 0, 5)),
    ]
    body = """
        var query: ray_query;
        rayQueryInitialize(&query, scene, ray(1, RAY_FLAG_NONE));
        while rayQueryProceed(&query) {}
        let hit = rayQueryGetCommittedIntersection(&query);
        let parts = array(
            f32(hit.kind == RAY_QUERY_INTERSECTION_TRIANGLE), hit.t, f32(hit.instance_custom_data),
            f32(hit.instance_index), f32(hit.primitive_index), f32(hit.geometry_index), hit.barycentrics.x,
            hit.barycentrics.y, hit.object_to_world[3].z, hit.world_to_object[3].z,
        );
        for (var i = 0; i < 10; i++) { out[i] = parts[i]; }
    """
    assert trace(body, scene, 10) == pytest.approx([1, 5, 77, 1, 1, 0, 0.25, 0.5, 5, -5])


def test_misses_and_flags_in_a_loop_and_through_a_function():
    cast = """
        fn cast_ray(world: acceleration_structure, wanted: RayDesc) -> RayIntersection {
            var query: ray_query;
            rayQueryInitialize(&query, world, wanted);
            finish(&query);
            return rayQueryGetCommittedIntersection(&query);
        }
        fn finish(query: ptr<function, ray_query>) { while rayQueryProceed(query) {} }
    """
    body = """
        var short = ray(1, 0);
        short.tmax = 2;
        let rays = array(ray(1, 0), ray(-1, 0), short, ray(1, RAY_FLAG_CULL_OPAQUE), ray(1, RAY_FLAG_SKIP_AABBS));
        for (var i = 0; i < 5; i++) { out[i] = cast_ray(scene, rays[i]).t; }
        let is_front = cast_ray(scene, ray(1, 0)).front_face;
        out[5] = cast_ray(scene, ray(1, select(RAY_FLAG_CULL_BACK_FACING, RAY_FLAG_CULL_FRONT_FACING, is_front))).t;
        out[6] = cast_ray(scene, ray(1, select(RAY_FLAG_CULL_FRONT_FACING, RAY_FLAG_CULL_BACK_FACING, is_front))).t;
    """
    assert trace(body, [Instance(TRIANGLE, offset=(0, 0, 3))], 7, cast) == [3, 0, 0, 0, 3, 0, 3]


def test_the_shader_decides_on_candidates():
    scene = [
        Instance(TRIANGLE, is_opaque=False, custom_data=1, offset=(0, 0, 2)),
        Instance(BOX, is_boxes=True, custom_data=2, offset=(0, 0, 4)),
        Instance(TRIANGLE, is_opaque=False, custom_data=3, offset=(0, 0, 8)),
    ]
    body = """
        for (var wanted = 1u; wanted <= 4; wanted++) {
            var query: ray_query;
            rayQueryInitialize(&query, scene, ray(1, 0));
            while rayQueryProceed(&query) {
                let found = rayQueryGetCandidateIntersection(&query);
                if wanted == 4 { rayQueryTerminate(&query); }
                if found.instance_custom_data != wanted { continue; }
                if found.kind == RAY_QUERY_INTERSECTION_AABB { rayQueryGenerateIntersection(&query, 4.5); }
                if found.kind == RAY_QUERY_INTERSECTION_TRIANGLE && found.t > 1 { rayQueryConfirmIntersection(&query); }
            }
            let hit = rayQueryGetCommittedIntersection(&query);
            out[2 * wanted - 2] = f32(hit.kind);
            out[2 * wanted - 1] = hit.t;
        }
    """
    assert trace(body, scene, 8) == [1, 2, 2, 4.5, 1, 8, 0, 0]


def test_scenes_in_a_binding_array():
    declarations = "@group(0) @binding(2) var scenes: binding_array<acceleration_structure, 2>;"
    body = """
        for (var i = 0; i < 2; i++) {
            var query: ray_query;
            rayQueryInitialize(&query, scenes[i], ray(1, 0));
            rayQueryProceed(&query);
            out[i] = rayQueryGetCommittedIntersection(&query).t;
        }
    """
    scenes = [[Instance(TRIANGLE, offset=(0, 0, z))] for z in (3, 6)]
    assert trace(body, [], 2, declarations, scenes=scenes) == [3, 6]


def test_what_the_host_is_told():
    built = new_driver.build(
        f"{HEAD}@fragment fn fs() {{ var q: ray_query; rayQueryInitialize(&q, scene, ray(0, 0)); }}"
    )
    assert built.wgsl.startswith("enable wgpu_ray_query;\n") and "struct " not in built.wgsl
    assert built.reflection["bindings"][0]["layout"] == {"accelerationStructure": {}}
    assert built.reflection["vulkan_features"] == ["accelerationStructure", "rayQuery"]
    assert built.reflection["wgpu_features"] == ["ray-query"]
    assert built.reflection["spirv_version"] == "1.3"
