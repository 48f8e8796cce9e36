"""What each dialect allows, and which directives its output has."""

import re
from pathlib import Path

import pytest

from tests.support import judges, new_driver
from tests.support.cases import check_case, read_cases
from tests.support.programs import compile_text, findings_of

SLOT = "@group(0) @binding(0)"
VERTEX = "@vertex fn vs({}) -> @builtin(position) vec4f {{ {} return vec4f(); }}"
LENIENCIES = {
    "assigning an atomic": "var<workgroup> a: atomic<u32>; fn f() { a = 1u; }",
    "reading an atomic": "var<workgroup> a: atomic<u32>; fn f() -> u32 { return a; }",
    "an infinity": "fn f() -> f32 { return bitcast<f32>(0x7f800000u); }",
    "no enable": "fn f(x: u32) -> u32 { return subgroupMax(x); }",
    "an integer varying": "@fragment fn fs(@location(0) id: u32) {}",
    "mixed operators": "fn f(x: u32) -> u32 { return 8 | x % 3; }",
    "mixed sides": "@compute @workgroup_size(1u, 1i) fn cs() {}",
    "a buffer in a vertex stage": f"{SLOT} var<storage, read_write> n: u32;" + VERTEX.format("", "n = 1;"),
    "a texture in a vertex stage": f"{SLOT} var t: texture_storage_1d<r32uint, write>;"
    + VERTEX.format("", "textureStore(t, 0, vec4u());"),
}
EXTENSIONS = {
    "u64": "alias Wide = vec2<u64>;",
    "a literal": "const BIG = 1li;",
    "f64": "override scale: f64 = 0.1; @fragment fn fs() -> @location(0) f32 { return f32(scale); }",
    "an f64 literal": "fn f() -> f32 { return f32(1.5lf); }",
    "f32 atomics": f"{SLOT} var<storage, read_write> sum: atomic<f32>;",
    "atomics in a bound": "fn f<T: f32 | u64>(p: ptr<storage, atomic<T>, read_write>) -> T { return atomicLoad(p); }",
    "texture atomics": f"{SLOT} var t: texture_storage_3d<r32sint, atomic>;",
    "r64uint": f"{SLOT} var t: texture_storage_2d<r64uint, read>;",
    "binding arrays": f"{SLOT} var t: binding_array<sampler, 2>;",
    "view_index": VERTEX.format("@builtin(view_index) view: u32", ""),
    "draw_index": "enable draw_index;" + VERTEX.format("@builtin(draw_index) draw: u32", ""),
    "early_depth_test": "@fragment @early_depth_test(unchanged) fn fs() -> @builtin(frag_depth) f32 { return 0; }",
    "coherent": f"{SLOT} @coherent var<storage, read_write> n: u32;",
    "volatile": f"{SLOT} @volatile var<storage> n: u32;",
    "a ray flag": "const FLAGS = RAY_FLAG_SKIP_AABBS;",
    "ray queries": "enable wgpu_ray_query; fn f() { var query: ray_query; }",
    "a payload": "enable wgpu_mesh_shader; var<task_payload> payload: u32;",
    "per_primitive": "enable wgpu_mesh_shader; @fragment fn fs(@location(0) @per_primitive x: f32) {}",
}


def errors(text, **request):
    return [each for each in findings_of(text, **request) if each.severity == "error"]


@pytest.mark.parametrize("name", LENIENCIES)
def test_a_leniency_is_for_wgpu_alone(name):
    text = LENIENCIES[name]
    for dialect in ("native", "webgpu"):
        found = errors(text, dialect=dialect)
        assert found and all(any("`wgpu`" in note.message for note in each.notes) for each in found), found
    built = new_driver.build(text, dialect="wgpu") if "@" in text else compile_text(text, dialect="wgpu")
    assert new_driver.naga(built) is None
    if name != "no enable" and "vertex stage" not in name:
        assert judges.tint(built.wgsl) is None


def test_a_ballot_of_nothing_is_a_ballot_of_all():
    text = "enable subgroups; fn f() -> vec4u { return subgroupBallot(); }"
    assert [each.code for each in errors(text)] == ["no_overload"]
    assert "subgroupBallot(true)" in compile_text(text, dialect="wgpu").wgsl


@pytest.mark.parametrize("name", EXTENSIONS)
def test_an_extension_is_not_for_browsers(name):
    text = EXTENSIONS[name]
    found = errors(text, dialect="webgpu")
    assert found and all(each.code == "extension" and "no browser has" in each.message for each in found), found
    assert not findings_of(text, dialect="wgpu")
    built = new_driver.build(text) if re.search("@vertex|@fragment", text) else compile_text(text)
    if "enable wgpu_" not in text:
        assert new_driver.naga(built) is None


@pytest.mark.parametrize("case", read_cases(Path(__file__).with_name("leniencies.cases")), ids=lambda case: case.name)
def test_case(case):
    check_case(case)


MODULES = {
    "main.wesl": """
        import package::{half::HALF, lanes::widest, unused::never};
        enable clip_distances;
        @fragment fn fs() -> @location(0) f32 { return widest(f32(HALF)); }
    """,
    "half.wesl": "enable f16; @if(RAYS) enable wgpu_ray_query; const HALF = 0.5h;",
    "lanes.wesl": "enable subgroups, wgpu_binding_array; fn widest(x: f32) -> f32 { return subgroupMax(x); }",
    "unused.wesl": "enable primitive_index; fn never() {}",
}


@pytest.mark.parametrize(
    ("request_", "wanted"),
    [
        ({}, "subgroups"),
        ({"dialect": "wgpu"}, "clip_distances f16 subgroups wgpu_binding_array"),
        ({"dialect": "wgpu", "features": ["RAYS"]}, "clip_distances f16 subgroups wgpu_binding_array wgpu_ray_query"),
    ],
)
def test_the_directives_of_an_output(request_, wanted):
    assert re.findall(r"enable (\w+);", compile_text(MODULES, **request_).wgsl) == wanted.split()


def test_wgpu_warns_of_a_directive_that_wgpu_will_miss():
    built = compile_text("fn half() -> f16 { return 1h; }", dialect="wgpu")
    assert "enable" not in built.wgsl
    assert [(each.severity, each.code) for each in built.findings] == [("warning", "extension")]


def test_a_program_keeps_its_own_names_and_bounds():
    text = f"""
        struct RayDesc {{ t: f32 }}
        alias u64 = vec2u;
        const RAY_FLAG_NONE = 5;
        fn rayQueryProceed(ray: RayDesc) -> u64 {{ return u64(u32(ray.t), RAY_FLAG_NONE); }}
        fn turned<T>(m: mat2x2<T>) -> vec2<T> {{ return sin(m[0]); }}
        fn raise<T>(p: ptr<storage, atomic<T>, read_write>, to: T) {{ atomicMax(p, to); }}
        {SLOT} var<storage, read_write> top: atomic<u32>;
        @fragment fn fs() {{ raise(&top, rayQueryProceed(RayDesc(turned(mat2x2f()).x)).y); }}
    """
    built = compile_text(text, dialect="webgpu")
    assert judges.tint(built.wgsl) is None and built.reflection["wgpu_features"] == []
