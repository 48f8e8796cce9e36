"""All that a link decides comes out of a pack as it does for each variant built alone."""

import pytest

from shaderbuild.compiler import cases
from shaderbuild.compiler.diagrams import TooComplex
from shaderbuild.publish import pack_spirv
from shaderbuild.publish.pack_writer import PipelineWriter
from tests.support import judges
from tests.support.packs import assert_holds_the_loose_files, packed
from tests.support.projects import Workbench
from tests.support.random_spaces import random_project
from tests.support.seeds import SCALE, SEED

COMPUTE = "@compute @workgroup_size(1)"
OUT = "@group(0) @binding(0) var<storage, read_write> out: array<f32>;\n"


def each(template, flags="ABC"):
    return "".join(template.replace("$", flag).replace("#", str(at + 1)) for at, flag in enumerate(flags))


def modules(template):
    return {f"m{flag}": template.replace("$", flag).replace("#", str(at + 1)) for at, flag in enumerate("ABC")}


PROJECTS = {
    "names that clash": {
        "main": "@if(D) fn fetch() -> f32 { return 0.0; }\n"
        + f"{COMPUTE} fn main() {{ {each('@if($) { out[#] = package::m$::fetch(); }')} }}",
        **modules("""struct Params { x: array<vec4f, #>, @if(D) y: f32 }
            @group(1) @binding(#) var<uniform> params: Params;
            var<private> count: f32 = #;
            fn fetch() -> f32 { count += 1; return params.x[0].x + count; }"""),
    },
    "a name that a built-in takes": {
        "main": f"""{COMPUTE} fn main() {{
            @if(A) {{ out[0] = package::own::max(out[1]); }}
            @if(B) {{ out[1] = max(out[2], 1.0); }}
            @if(C) {{ out[2] = package::own::max__own() + package::own::step; }}
            @if(D) {{ out[3] = step(out[2], 1.0); }}
        }}""",
        "own": "fn max(x: f32) -> f32 { return x; } fn max__own() -> f32 { return 1; } override step = 2.0;",
    },
    "a re-export that hides a local": {
        "main": "@if(A) public import package::lib::inner as value;\n"
        + "@if(B) public import package::lib::inner as other;\n"
        + f"{COMPUTE} fn main() {{ @if(C) {{ out[0] = package::lib::outer(); }} }}",
        "lib": """public fn inner() -> f32 { return 1; }
            fn outer() -> f32 { let value = 2.0; let other = value;
                @if(D) { return other; } return value * inner(); }""",
    },
    "overrides": {
        "main": f"""@compute @workgroup_size(package::o::size)
        fn main() {{ {each("@if($) { out[#] = package::m$::gain; }")} }}
        @if(D) @compute @workgroup_size(2) fn other() {{ out[0] = package::o::early + f32(package::o::fixed); }}""",
        "o": """@if(A) override size = zsize * 2u; @else override size = 4u;
            @if(B) override zsize = size / 2 + 1; @else override zsize = 3u;
            @if(C) override early = 0.0; @else override early = -0.0;
            @id(1) override fixed: i32;""".replace("@if(B)", "@if(B && !A)"),
        **modules("@if(D && B) override gain = package::o::early * 0.#; @else override gain = #.0;"),
    },
    "hidden overrides with one id": {
        "main": "@if(D) public import package::mA::gain;\n"
        + f"{COMPUTE} fn main() {{ {each('@if($) { out[#] = package::m$::gain; }')} }}",
        **modules("@id(0) public override gain = #.0;"),
    },
    "a size that needs floats": {
        "main": """import package::o::{scale, count};
        @if(A) @compute @workgroup_size(u32(scale * 2)) fn main() { @if(B) { out[0] = f32(count); } }
        @if(C) @fragment fn shade() -> @location(0) vec4f { @if(D) { out[0] = 1; } return vec4f(f32(count)); }""",
        "o": "override scale = 2.0; override count = 3;",
    },
    "traits of the module": {
        "main": """var<workgroup> tile: array<f32, 4>; var<workgroup> sum: atomic<u32>;
        fn store() { out[0] = 1; }
        @fragment fn shade() { @if(A) { if out[1] > 0 { discard; } } @if(D) { store(); } }
        @compute @workgroup_size(4) fn main() {
            store(); @if(B) { storageBarrier(); tile[0] = 1; } @if(C) { atomicAdd(&sum, 1); }
        }""",
    },
    "textures and samplers": {
        "main": """import package::t::*;
        struct In { @builtin(position) at: vec4f, @if(A) @location(0) uv: vec2f }
        @if(!D) @vertex fn place() -> In { var out: In; @if(B) { out.at = read(color, linear); } return out; }
        @fragment fn shade(in: In) -> @location(0) vec4f {
            var sum = vec4f();
            @if(A) { sum += read(color, linear); }
            @if(B) { sum += vec4f(textureGather(0, counts, linear, vec2f())); }
            @if(C) { sum += read(color, other) + vec4f(constants_.x); }
            @if(D) { textureStore(image, vec2u(), sum); }
            return sum;
        }""",
        "t": """@if(C) @group(0) @binding(7) var color: texture_2d<f32>;
        @else @group(0) @binding(0) var color: texture_2d<f32>;
        @group(0) @binding(1) var counts: texture_2d<u32>;
        @group(0) @binding(2) var linear: sampler; @group(0) @binding(3) var other: sampler;
        @group(1) @binding(0) var image: texture_storage_2d<bgra8unorm, write>;
        var<immediate> constants_: vec4f;
        fn read(t: texture_2d<f32>, s: sampler) -> vec4f { return textureSampleLevel(t, s, vec2f(), 0); }""",
    },
    "directives and helpers": {
        "main": "enable f16; enable subgroups; @if(D) diagnostic(off, derivative_uniformity);\n"
        + f"""fn keep<T>(x: T) -> T {{ return x; }}
        @if(!C) {COMPUTE} fn main() {{
            @if(A) {{ out[0] = f32(f16(out[1])); }}
            @if(B) {{ out[1] = subgroupAdd(out[0]) + keep(frexp(out[2])).fract; }}
        }}""",
    },
    "nothing at all": {"main": "@if(A) const a = 1; @if(B) alias b = f32; @if(C && D) struct c { x: f32 }"},
    "structs inside one another, either way": {
        "main": f"""@if(A) struct P {{ q: Q }} @else struct P {{ x: vec4f }}
        @if(A) struct Q {{ x: vec4f, @if(B) y: array<vec4f, 2> }} @else struct Q {{ p: P }}
        @if(C) @group(0) @binding(0) var<uniform> p: P; @if(D) @group(0) @binding(1) var<uniform> q: Q;
        {COMPUTE} fn main() {{ }}""",
    },
    "existentials": {
        "main": """import package::s::*;
        @if(D) @group(1) @binding(0) var<storage> stored: Shape;
        @compute @workgroup_size(1) fn main() {
            var shape: Shape = Dot();
            @if(D) { shape = stored; }
            """
        + each("@if($) { if out[#] > 0 { shape = package::m$::Box(); } }")
        + "out[0] = shape.area(); }",
        "s": """interface Shape { fn area(self) -> f32; }
        struct Dot {} impl Shape for Dot { fn area(self) -> f32 { return 0; } }""",
        **modules("""import package::s::Shape; struct Box { sides: array<vec4f, #> }
            impl Shape for Box { fn area(self) -> f32 { return self.sides[0].x; } }"""),
    },
    "a later version of SPIR-V": {
        "main": """import package::v::*;
        @if(A) @compute @workgroup_size(size) fn first() { @if(B) { out[0] = kept; } }
        @compute @workgroup_size(2) fn second() { @if(C) { tile = 1; out[1] = tile; } }
        @if(D) @fragment fn shade() { if out[0] > kept { discard; } out[2] = 1; }""",
        "v": "override size = 4u; var<private> kept = 1.0; var<workgroup> tile: f32;",
    },
}


def project(folder, sources, pipeline="", settings=""):
    manifest = f"""[project]\nout = "out"\n{settings}\n[pipelines.p]\nmodule = "package::main"\n{pipeline}
        [pipelines.p.features]\n{each("$ = [false, true]; ", "ABCD").replace("; ", chr(10))}"""
    sources = {name: text + OUT * (name == "main" and "out[" in text) for name, text in sources.items()}
    return Workbench(folder, {"shaderbuild.toml": manifest} | {f"shaders/{k}.wesl": v for k, v in sources.items()})


def assert_packs_as_it_builds(bench, **options):
    built = bench.build(**options)
    assert built.ok, [each.message for each in built.diagnostics]
    pack, report = packed(bench, **options)
    assert report.ok, report.diagnostics
    assert_holds_the_loose_files(bench, pack)


@pytest.mark.parametrize("name", PROJECTS)
def test_every_variant(tmp_path, name):
    assert_packs_as_it_builds(bench := project(tmp_path, PROJECTS[name]))
    for module in sorted(bench.out.glob("p/*.spv"))[::3]:
        assert judges.spirv_val(module.read_bytes(), "--target-env", "vulkan1.3") is None


@pytest.mark.parametrize("name", ["names that clash", "overrides", "existentials"])
def test_with_some_combinations_ruled_out(tmp_path, name):
    assert_packs_as_it_builds(project(tmp_path, PROJECTS[name], 'require = ["A || B", "!(B && C) || D"]'))


def test_with_one_target(tmp_path):
    assert_packs_as_it_builds(project(tmp_path, PROJECTS["a name that a built-in takes"]), targets=["spirv"])


def test_wgpus_directives_come_from_the_modules_that_are_reached(tmp_path):
    sources = {
        "main": f"@if(A) enable f16;\n{COMPUTE} fn main() {{ @if(B) {{ package::other::f(); }} }}",
        "other": "@if(C) enable dual_source_blending; @if(D) enable f16; const_assert package::last::yes; fn f() {}",
        "last": "@if(A) enable clip_distances; const yes = true;",
    }
    assert_packs_as_it_builds(project(tmp_path, sources, settings='dialect = "wgpu"'))


def test_axes_of_every_kind(tmp_path):
    sources = {
        "main": f"""import package::lib::{{scale, bias}};
        {COMPUTE} fn main<T: Float, N: u32>() {{ out[N] = f32(scale(T(constants::K))) + bias; }}
        @if(A) @fragment fn shade() {{ out[0] = constants::K; }}""",
        "lib": "const bias = 1.0; fn scale<T: Float>(x: T) -> T { @if(B) { return x * 2; } @else { return x; } }",
    }
    axes = """constants = { K = [1, 0.5, -0.0] }\ngenerics = { T = ["f32"], N = [1, 2, 3] }
        set = { "package::lib::bias" = [2.0, 3.0] }\nexclude = [{ K = 1, N = 2 }]\nrequire = ["!C", "D"]"""
    assert_packs_as_it_builds(project(tmp_path, sources, axes, "flip_y = true"))


@pytest.mark.parametrize("number", range(4 * SCALE))
def test_random_projects(tmp_path, number):
    assert_packs_as_it_builds(Workbench(tmp_path, random_project(SEED * 1000 + number)))


@pytest.mark.parametrize("name", ["overrides", "existentials"])
def test_a_space_that_is_visited_a_variant_at_a_time(tmp_path, monkeypatch, name):
    monkeypatch.setattr(cases, "MOST_CASES", 1)
    assert_packs_as_it_builds(project(tmp_path, PROJECTS[name]))


def test_an_attempt_that_is_given_up_while_it_writes(tmp_path, monkeypatch):
    bench, finish, attempts = project(tmp_path, PROJECTS["overrides"]), PipelineWriter.finish, []

    def too_complex_at_first(writer):
        attempts.append(finish(writer))
        if len(attempts) == 1:
            raise TooComplex
        return attempts[-1]

    monkeypatch.setattr(PipelineWriter, "finish", too_complex_at_first)
    assert_packs_as_it_builds(bench)
    assert len(attempts) == 2


def test_spirv_with_more_items_than_a_reader_can_number_is_stored_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(pack_spirv, "MOST_ITEMS", 20)
    assert_packs_as_it_builds(project(tmp_path, PROJECTS["names that clash"]))
