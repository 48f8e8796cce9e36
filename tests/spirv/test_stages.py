"""Stage inputs and outputs, `flip_y` and `discard`."""

import numpy as np
import pytest

from tests.support import judges
from tests.support.spirv import build, disassemble, draw, run, uses

LOPSIDED = """
    struct Varyings { @builtin(position) clip: vec4f, @location(0) shade: f32, @location(1) @interpolate(flat) n: u32 }
    @vertex fn vs(@builtin(vertex_index) i: u32) -> Varyings {
        let corner = array(vec2(-0.93, 0.91), vec2(0.87, 0.62), vec2(-0.71, -0.33))[i];
        return Varyings(vec4(corner, 0, 1), f32(i), 7);
    }
    @fragment fn fs(in: Varyings) -> @location(0) vec4f { return vec4(in.shade, f32(in.n), in.clip.x, 1); }"""
COVER = """
    @vertex fn vs(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4(f32(i & 1) * 4 - 1, f32(i >> 1) * 4 - 1, 0, 1);
    }"""


def decorations(assembly, name):
    return [" ".join(rest) for target, *rest in uses(assembly, "OpDecorate") if target == f"%{name}"]


def test_flip_y_mirrors_the_picture():
    wanted = draw(LOPSIDED)
    assert wanted[:4, :, 3].sum() > 2 * wanted[4:, :, 3].sum() > 0
    np.testing.assert_allclose(draw(build(LOPSIDED).spirv), wanted, atol=1e-4)
    np.testing.assert_allclose(draw(build(LOPSIDED, flip_y=True).spirv), wanted[::-1], atol=1e-4)


def test_a_discarded_invocation_helps_with_derivatives_and_writes_nothing():
    text = f"""{COVER}
        struct Log {{ count: atomic<u32>, columns: array<u32, 8> }}
        @group(0) @binding(0) var<storage, read_write> log: Log;
        fn drop_odd(column: u32) {{ if column % 2 == 1 {{ discard; }} }}
        fn record(column: u32) {{ atomicAdd(&log.count, 1); log.columns[column] = 1; }}
        @fragment fn fs(@builtin(position) at: vec4f) -> @location(0) vec4f {{
            drop_odd(u32(at.x));
            record(u32(at.x));
            return vec4(dpdx(at.x * 3));
        }}"""
    device = judges.wgpu_device()
    log = device.create_buffer(size=36, usage="STORAGE|COPY_SRC")
    built = build(text)
    assert draw(built.spirv, [{"buffer": log}])[:, :, 0].tolist() == [[3, 0] * 4] * 8
    assert np.frombuffer(device.queue.read_buffer(log), "<u4").tolist() == [32, *[1, 0] * 4]
    assert built.reflection["vulkan_features"] == ["fragmentStoresAndAtomics"]


def test_writes_are_not_guarded_in_a_module_without_discard():
    text = """
        @group(0) @binding(0) var<storage, read_write> n: u32;
        fn write() { n = 1; }
        @fragment fn fs() { write(); }"""
    assert not uses(disassemble(text), "OpBranchConditional")


def test_interpolation_is_decorated_only_between_the_stages():
    assembly = disassemble("""enable f16;
        struct Out { @builtin(position) @invariant p: vec4f, @location(2) @interpolate(linear, centroid) passed: f16 }
        @vertex fn vs(@location(0) @interpolate(flat) attribute_in: u32) -> Out { return Out(); }
        @fragment fn fs(
            @location(0) @interpolate(flat, either) whole: vec2i,
            @location(1) @interpolate(perspective, sample) each: f32,
            @builtin(sample_index) sample: u32,
        ) -> @location(0) u32 { return 1; }""")
    assert decorations(assembly, "attribute_in") == decorations(assembly, "result") == ["Location 0"]
    assert decorations(assembly, "position") == ["BuiltIn Position", "Invariant"]
    assert decorations(assembly, "passed") == ["Location 2", "NoPerspective", "Centroid"]
    assert decorations(assembly, "whole") == ["Location 0", "Flat"]
    assert decorations(assembly, "each") == ["Location 1", "Sample"]
    assert decorations(assembly, "sample_index") == ["BuiltIn SampleId", "Flat"]


@pytest.mark.parametrize(
    ("text", "instruction", "features"),
    [
        (
            """enable clip_distances;
            struct Out { @builtin(position) p: vec4f, @builtin(clip_distances) d: array<f32, 2> }
            @vertex fn vs(@builtin(instance_index) i: u32) -> Out { return Out(); }""",
            "BuiltIn ClipDistance",
            ["shaderClipDistance"],
        ),
        (
            """enable dual_source_blending;
            struct Out { @location(0) @blend_src(0) a: vec4f, @location(0) @blend_src(1) b: vec4f }
            @fragment fn fs() -> Out { return Out(); }""",
            "%b Index 1",
            ["dualSrcBlend"],
        ),
        (
            """enable primitive_index;
            @fragment fn fs(@builtin(primitive_index) i: u32, @builtin(front_facing) f: bool) {}""",
            "BuiltIn PrimitiveId",
            ["geometryShader"],
        ),
        ("@fragment fn fs(@builtin(sample_mask) m: u32) -> @builtin(sample_mask) u32 { return m; }", "SampleMask", []),
        ("@fragment fn fs() -> @builtin(frag_depth) f32 { return 0; }", "DepthReplacing", []),
        ("@fragment fn fs() -> @builtin(frag_depth, less) f32 { return 0; }", "DepthLess", []),
        (
            """enable subgroups;
            @compute @workgroup_size(1) fn main(@builtin(subgroup_id) i: u32, @builtin(num_subgroups) n: u32) {}""",
            "BuiltIn NumSubgroups",
            [],
        ),
    ],
)
def test_built_in_values(text, instruction, features):
    assert instruction in disassemble(text)
    assert build(text).reflection["vulkan_features"] == features


def test_linear_indices():
    parameters = """@builtin(global_invocation_index) index: u32, @builtin(workgroup_index) group: u32,
        @builtin(global_invocation_id) id: vec3u"""
    wanted = [x + 10 * y + 100 * z for z in range(2) for y in range(3) for x in range(4)]
    body = "out[index] = dot(id, vec3(1, 10, 100)) + group;"
    assert run(body, out="u32", count=24, size="4, 3, 2", parameters=parameters) == wanted
