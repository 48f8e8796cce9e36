"""Misuses of wgpu's extensions are refused, each in its own words."""

import pytest

from tests.support.programs import findings_of

SLOT = "@group(0) @binding(0)"
RAYS, MESH = "enable wgpu_ray_query;", "enable wgpu_mesh_shader;"
SIZE = "@workgroup_size(1)"
LAUNCH = "-> @builtin(mesh_task_size) vec3u { return vec3u(); }"
PIPELINE = f"""{MESH}
    struct V {{ @builtin(position) at: vec4f, @location(0) shade: f32 }}
    struct P {{ @builtin(point_index) index: u32, @location(1) @per_primitive id: u32 }}
    struct Out {{
        @builtin(vertices) v: array<V, 1>, @builtin(primitives) p: array<P, 1>,
        @builtin(vertex_count) m: u32, @builtin(primitive_count) n: u32,
    }}
    var<workgroup> out: Out;
    var<task_payload> plan: u32;
    @task @payload(plan) {SIZE} fn ts() {LAUNCH}
    @mesh(out) @payload(plan) {SIZE} fn ms() {{ out.m = plan; }}
"""


def only_error(text):
    (found,) = [each for each in findings_of(text) if each.severity == "error"]
    return found.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("const X = 18446744073709551616lu;", "cannot be represented as `u64`"),
        ("const X = 9223372036854775808li;", "cannot be represented as `i64`"),
        ("const X = 1e400lf;", "cannot be represented as `f64`"),
        ("const X: u64 = -1;", "cannot be represented as `u64`"),
        ("fn f(x: u64) -> u64 { return x << 64; }", "shift count of a 64-bit integer must be from 0 to 63"),
        ("fn f(x: u64) -> u64 { return x / 0; }", "division by zero"),
        ("fn f(x: u64) -> u64 { return x + 1u; }", "does not apply to `u64` and `u32`"),
        ("fn f(x: u64) -> u64 { return extractBits(x, 60, 5); }", "do not fit in a 64-bit integer"),
        ("fn f(x: u64) -> vec2u { return bitcast<vec2u>(x); }", "no overload of `bitcast<vec2<u32>>`"),
        ("fn f(x: f64) -> f64 { return sin(x); }", "no overload of `sin` takes (f64)"),
        ("fn f(x: u64) { switch x { default {} } }", "a `switch` works on"),
        ("fn f<T: Float>(x: T) {} fn g() { f(1lf); }", "`f64` is not within the bound `Float`"),
        ("override n: u64;", "an override cannot be a 64-bit integer"),
        ("@fragment fn fs(@location(0) x: f64) {}", "`f64` at a `@location` is not supported"),
        ("alias A = atomic<f64>;", "`atomic` cannot hold `f64`"),
        ("alias M = mat2x2<u64>;", "`mat2x2` cannot hold `u64`"),
        ("alias T = texture_2d<u64>;", "`texture_2d` cannot hold `u64`"),
        ("var<workgroup> a: atomic<f32>; fn f() { atomicAdd(&a, 1); }", "no overload of `atomicAdd`"),
        (f"{SLOT} var<storage, read_write> a: atomic<f32>; fn f() {{ atomicMax(&a, 1); }}", "no overload"),
        ("alias T = texture_storage_2d<rgba8uint, atomic>;", "`rgba8uint` has no atomics"),
        ("fn f(t: texture_storage_2d<r32uint, read_write>) { textureAtomicAdd(t, vec2(0), 1); }", "no overload"),
        ("fn f(t: texture_storage_2d<r64uint, atomic>) { textureAtomicAdd(t, vec2(0), 1); }", "no overload"),
        (f"{SLOT} var<storage, atomic> n: u32;", "expected an access mode"),
        (f"{SLOT} @coherent var<uniform> n: u32;", "`@coherent` cannot be used on a variable in the `uniform`"),
        ("@compute @early_depth_test(force) @workgroup_size(1) fn f() {}", "only for a fragment shader"),
        ("@fragment @early_depth_test(always) fn f() {}", "invalid early depth test `always`"),
        (
            "@fragment @early_depth_test(greater_equal) fn f() -> @builtin(frag_depth, less) f32 { return 0; }",
            "contradicts",
        ),
        ("@fragment fn f(@builtin(draw_index) n: u32) {}", "needs the extension `draw_index`"),
        ("enable draw_index; @fragment fn f(@builtin(draw_index) n: u32) {}", "cannot be a fragment input"),
        ("fn f() { var q: ray_query; }", "needs the extension `wgpu_ray_query`"),
        (f"{RAYS} var<private> q: ray_query;", "can only be the type of a `var` in a function"),
        (f"{RAYS} struct S {{ q: ray_query }}", "is a ray query"),
        (f"{RAYS} fn f(q: ray_query) {{}}", "is a ray query"),
        (f"{RAYS} fn f() {{ var q: array<ray_query, 2>; }}", "is a ray query"),
        (f"{RAYS} fn f() {{ var q: ray_query; let copy = q; }}", "is a ray query"),
        (f"{RAYS} fn f() {{ var q = ray_query(); }}", "is a ray query"),
        (f"{RAYS} fn f(s: acceleration_structure) {{ _ = textureDimensions(s); }}", "no overload"),
        (f"{RAYS} fn f() {{ _ = RayDesc(1, 2); }}", "`RayDesc` is made from 6 values"),
        (f"{RAYS} alias S = acceleration_structure<vertex_return>;", "takes no generic arguments"),
        (f"{RAYS} {SLOT} var<storage> hit: RayIntersection;", "holds a `bool`"),
        ("fn f() -> u32 { return __at_run_time(1u); }", "`__at_run_time`"),
        ("var<task_payload> plan: u32;", "needs the extension `wgpu_mesh_shader`"),
    ],
)
def test_a_misuse(text, message):
    assert message in only_error(text)


def test_the_pipeline_is_valid():
    assert not findings_of(PIPELINE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("@task @payload(plan)", "@task", "a task shader needs `@payload`"),
        ("@task @payload(plan)", "@task @payload(out)", "`@payload` needs the name of a `var<task_payload>`"),
        ("@mesh(out)", "@mesh(plan)", "`@mesh` needs the name of a `var<workgroup>`"),
        ("@mesh(out)", "@mesh", "`@mesh` takes 1 argument"),
        ("@mesh(out)", "@compute", "`@payload` is only for a task or mesh shader"),
        ("@mesh(out) @payload(plan)", "@mesh(out)", "`plan`, which is not its `@payload`"),
        (f"{SIZE} fn ms", "fn ms", "`@mesh` and `@workgroup_size` go together"),
        (LAUNCH, "{}", "a task shader must return `@builtin(mesh_task_size)`"),
        ("fn ts()", "fn ts(@location(0) x: f32)", "a task input has no `@location`"),
        ("out.m = plan;", "plan = 1;", "a mesh shader cannot use its payload except to read it"),
        ("out.m = plan; }", "bump(&plan); } fn bump(p: ptr<task_payload, u32>) { *p += 1; }", "except to read it"),
        ("out.m = plan;", "discard;", "a mesh shader cannot use `discard`"),
        ("fn ms() { out.m = plan; }", "fn ms() -> @builtin(position) vec4f { return vec4f(); }", "a mesh output"),
        ("@builtin(vertex_count) m", "m", "a mesh shader's output must be a struct of exactly"),
        ("array<V, 1>", "V", "`@builtin(vertices)` must be an array of structs"),
        ("@builtin(position) at", "@location(5) at", "vertices must have `@builtin(position)`"),
        ("@builtin(point_index) index: u32", "@builtin(cull_primitive) hidden: bool", "exactly one of"),
        ("index: u32,", "index: u32, @builtin(line_indices) ends: vec2u,", "exactly one of"),
        ("@per_primitive id", "id", "`@per_primitive` is needed on a mesh primitive output"),
        ("@location(0) shade", "@location(0) @per_primitive shade", "cannot be used on a mesh vertex output"),
        ("@location(1)", "@location(0)", "`@location(0)` is used twice"),
        ("shade: f32", "shade: u32", "an integer mesh vertex output needs `@interpolate(flat)`"),
    ],
)
def test_a_broken_mesh_pipeline(old, new, message):
    assert old in PIPELINE
    assert message in only_error(PIPELINE.replace(old, new))
