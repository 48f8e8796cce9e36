"""Programs give the same results as HLSL, GLSL and GLSL ES that WGSL says they must."""

import json
import random
import re
import struct

import jsonschema
import pytest

from shaderbuild import BuildError
from shaderbuild.tools.spirv import copies
from shaderbuild.tools.spirv.module import Module
from tests.support import judges, translated
from tests.support.translated import SCHEMAS, built, facts_of, glslang

RUNNING = ("hlsl", "glsl", "glsl-es")
OUT = "@group(0) @binding(0) var<storage, read_write> out: array<i32>;\n"
MAIN = "@compute @workgroup_size(1) fn main"


def results(shader, target, count, overrides=None, **given):
    if target == "glsl-es":
        glslang(translated.with_macros(shader, target, "main", overrides), target, "compute")
    data = translated.run(shader, target, "main", {"out": bytes(4 * count), **given}, overrides)["out"]
    return list(struct.unpack(f"{count}i", data))


def expect(text, wanted, overrides=None, targets=RUNNING, **given):
    shader = built(OUT + text, targets)
    assert {each: results(shader, each, len(wanted), overrides, **given) for each in targets} == dict.fromkeys(
        targets, wanted
    )
    return shader


def random_struct(rng, name, inner, scalars):
    def type_of(depth):
        scalar, shape = rng.choice(scalars), rng.randrange(6 if depth else 3)
        if shape >= 4 or (shape == 3 and not inner):
            return f"array<{type_of(depth - 1)}, {rng.randint(1, 3)}>"
        if shape == 3:
            return rng.choice(inner)
        if shape == 2 and scalar[0] == "f":
            return f"mat{rng.randint(2, 4)}x{rng.randint(2, 4)}<{scalar}>"
        return f"vec{rng.randint(2, 4)}<{scalar}>" if shape else scalar

    members = [f"{rng.choice(['', '', '', '@align(32) '])}m{at}: {type_of(2)}" for at in range(rng.randint(1, 4))]
    return f"struct {name} {{ {', '.join(members)} }}\n"


LAYOUTS = [(("f32", "u32", "i32"), RUNNING), (("f32", "u32", "f16"), RUNNING), (("f32", "i64", "f64"), ["glsl"])]


@pytest.mark.parametrize("seed", range(6))
def test_buffers_have_wgsl_layout(seed):
    """Whole values are copied, so each byte of data must arrive where the SPIR-V puts it, and no padding be touched."""
    rng, text = random.Random(seed), "enable f16;\n"
    scalars, targets = LAYOUTS[seed % len(LAYOUTS)]
    for number in range(5):
        text += random_struct(rng, f"S{number}", [f"S{each}" for each in range(number)][:2], scalars)
    spaces = ("uniform", "uniform", "uniform", "storage")
    text += "".join(
        f"@group(0) @binding({at + 1}) var<{space}> in{at}: S{at + 1};\n" for at, space in enumerate(spaces)
    )
    text += "struct All { a: S1, b: S2, c: S3, d: S4 }\n@group(0) @binding(0) var<storage, read_write> out: All;\n"
    shader = built(f"{text}{MAIN}() {{ out = All(in0, in1, in2, in3); }}", ["spirv", *targets])
    given = {f"in{at}": struct.pack("4096e", *[rng.uniform(1, 2) for _ in range(4096)]) for at in range(4)}
    given["out"] = b"\x55" * 32768
    buffers = {(0, at + 1): (space, given[f"in{at}"]) for at, space in enumerate(spaces)}
    wanted = judges.run_spirv(shader.spirv, "main", {**buffers, (0, 0): ("storage", given["out"])})[0, 0]
    assert wanted != given["out"]
    for target in targets:
        assert translated.run(shader, target, "main", given)["out"] == wanted, f"{target}\n{text}"


def test_a_layout_that_the_target_has_keeps_its_members():
    text = "struct U { m: mat4x4f, eye: vec3f, fog: f32 }\n@group(0) @binding(1) var<uniform> u: U;\n"
    shader = built(f"{OUT}{text}{MAIN}() {{ out[0] = i32(u.fog + u.m[1].x); }}")
    assert all("fog_" in shader.code(target) for target in ("msl", *RUNNING))


def test_a_gappy_buffer_has_its_length_and_its_atomics():
    expect(
        f"""struct Cell {{ @size(20) low: atomic<i32>, high: atomic<u32> }}
        struct Cells {{ @size(40) count: atomic<i32>, cells: array<Cell> }}
        @group(1) @binding(0) var<storage, read_write> gappy: Cells;
        {MAIN}() {{
            let last = &gappy.cells[out[7] + 99];
            atomicStore(&last.low, 5);
            atomicMin(&last.low, -3);
            atomicMax(&last.high, 0x80000000u);
            out[0] = i32(arrayLength(&gappy.cells));
            out[1] = atomicLoad(&gappy.cells[2].low);
            out[2] = i32(atomicLoad(&gappy.cells[2].high) >> 31);
            out[3] = atomicSub(&gappy.count, 2) + atomicCompareExchangeWeak(&gappy.count, -2, 7).old_value;
            out[4] = atomicLoad(&gappy.count);
        }}""",
        [3, -3, 1, -2, 7, 0, 0, 0],
        targets=("glsl", "glsl-es"),  # glslang takes each atomic in a `ByteAddressBuffer` for unsigned.
        gappy=bytes(40 + 3 * 24 + 8),
    )


def test_invocations_write_the_halves_of_one_word():
    text = """enable f16;
    @group(0) @binding(0) var<storage, read_write> out: array<f16>;
    @compute @workgroup_size(7) fn main(@builtin(local_invocation_index) i: u32) { out[i] = f16(i) + 0.5; }"""
    shader = built(text, RUNNING)
    for target in RUNNING:
        got = translated.run(shader, target, "main", {"out": struct.pack("8e", *[9] * 8)})["out"]
        assert struct.unpack("8e", got) == (0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 9)
        glslang(shader.code(target), target, "compute")
    assert facts_of(shader, "glsl", "main")["extensions"] == []


def test_memory_is_zeroed_and_indices_are_clamped():
    expect(
        f"""struct Shared {{ n: atomic<i32>, v: array<vec2i, 3> }}
        var<workgroup> w: Shared;
        var<private> p: array<i32, 2>;
        {MAIN}() {{
            let far = out[5] + 1000;
            var local = array(4, 5, 6);
            for (var i = 0; i < 2; i++) {{ var fresh: i32; fresh += 1; out[0] += fresh; }}
            out[1] = atomicAdd(&w.n, 1) + w.v[far].y + p[far] + 1;
            out[2] = local[far];
            out[3] = 7 / out[5];
            out[4] = 1 << u32(far - 967);
            out[far] = 9;
        }}""",
        [2, 1, 6, 7, 2, 9],
    )


def test_any_name_will_do():
    words = "float half main0 texture sample in out_ gl_Position spvFoo _1 kernel device cbuffer sb_words café a__b"
    members = ", ".join(f"{word}: i32" for word in words.split())
    text = f"struct matrix {{ {members} }}\n@group(0) @binding(1) var<uniform> buffer: matrix;\n"
    text += "".join(f"fn {word}(x: i32) -> i32 {{ return x + buffer.{word}; }}\n" for word in words.split())
    calls = "".join(f"out[0] = {word}(out[0]);" for word in words.split())
    shader = expect(f"{text}{MAIN}() {{ {calls} }}", [120], buffer=struct.pack("16i", *range(16)))
    assert not re.search(r"\b(kernel|device|half)\(", built(f"{OUT}{text}{MAIN}() {{ {calls} }}", ["msl"]).code("msl"))
    assert all(shader.code(target).isascii() for target in RUNNING)


OVERRIDES = """override base: u32; override twice = base * 2; override scale = 1.5; override scaled = scale * 4;
override on = false;
var<workgroup> seen: array<atomic<i32>, twice>;
@compute @workgroup_size(SIZE) fn main(@builtin(local_invocation_index) i: u32) {
    atomicAdd(&seen[1000 + i], 1);
    workgroupBarrier();
    if i == 0 { out[0] = atomicLoad(&seen[twice - 1]); out[1] = i32(twice); out[2] = i32(scaled); out[3] = i32(on); }
}"""


@pytest.mark.parametrize(
    ("size", "overrides", "wanted", "targets"),
    [
        ("base", {"base": 3}, [3, 6, 6, 0], RUNNING),
        ("base + 1, twice", {"base": 2, "twice": 5, "scale": 2, "on": True}, [15, 5, 8, 1], ("hlsl", "glsl")),
        ("i32(scaled)", {"base": 1, "scale": 0.75}, [3, 2, 3, 0], ("hlsl", "glsl")),
    ],
)
def test_overrides_are_macros(size, overrides, wanted, targets):
    expect(OVERRIDES.replace("SIZE", size), wanted, overrides, targets)


def test_metal_is_told_how_to_set_each_override():
    shader = built(OUT + OVERRIDES.replace("SIZE", "4"), ["msl"])
    ways = {each.pop("name"): each for each in facts_of(shader, "msl", "main")["overrides"]}
    assert {name for name, way in ways.items() if "macro" in way} == {"base", "twice"}
    for way in ways.values():
        wanted = f"#ifndef {way['macro']}\n" if "macro" in way else f"[[function_constant({way['function_constant']})]]"
        assert shader.code("msl").count(wanted) == 1


def test_the_host_supplies_what_a_target_lacks():
    text = f"""struct Push {{ a: i32, b: vec2i }} var<immediate> push: Push;
    {MAIN}(@builtin(num_workgroups) count: vec3u) {{ out[0] = push.a + push.b.y; out[1] = i32(count.x * count.z); }}"""
    expect(text, [13, 1], immediates=struct.pack("4i", 3, 0, 5, 10), num_workgroups=struct.pack("4I", 1, 1, 1, 0))


def test_builtins_that_a_target_lacks():
    expect(
        f"""{MAIN}() {{
            let x = f32(out[0]) - 0.75;
            out[1] = i32(1000 * asinh(vec2(x)).y); out[2] = i32(1000 * acosh(1 - x)); out[3] = i32(1000 * atanh(x));
            out[4] = i32(1000 * frexp(8 * x).fract); out[5] = frexp(vec3(8 * x)).exp.z; out[6] = i32(fma(x, 8, 1));
            out[7] = i32(ldexp(vec2(x), vec2(out[0] + 128)).x / 0x1p125f);
            out[8] = i32(quantizeToF16(vec2(x + 4097)).y);
        }}""",
        [0, -693, 1158, -972, -750, 3, -5, -6, 4096],
    )


def test_slots():
    shader = built(
        """@group(0) @binding(3) var<uniform> a: vec4f;
        @group(2) @binding(0) var<uniform> b: vec4f;
        @group(1) @binding(5) var<storage> c: array<vec4f>;
        @group(1) @binding(6) var t: texture_depth_2d;
        @group(1) @binding(7) var plain: sampler;
        @group(1) @binding(8) var compare: sampler_comparison;
        fn both(d: texture_depth_2d, s: sampler) -> f32 {
            return textureSample(d, s, b.xy) + textureSampleCompare(d, compare, b.xy, 0.5) + textureLoad(d, vec2(1), 0);
        }
        @vertex fn vs(@builtin(instance_index) i: u32) -> @builtin(position) vec4f {
            return a * textureLoad(t, vec2(i), 0);
        }
        @fragment fn fs() -> @location(0) vec4f { return c[1] * both(t, plain); }""",
        ["msl", "hlsl", "glsl"],
    )

    def slots(target, entry):
        keys = ("binding", "supplies", "sampler", "kind", "slot", "space")
        return [
            tuple(each[key] for key in keys if key in each) for each in facts_of(shader, target, entry)["resources"]
        ]

    assert slots("hlsl", "vs") == [("a", "cbv", 3, 0), ("t", "srv", 6, 1), ("first_indices", "cbv", 1, 100)]
    assert slots("glsl", "vs") == [
        ("a", "uniform_buffer", 3),
        ("t", None, "texture", 31),
        ("first_instance", "uniform"),
    ]
    assert slots("glsl", "fs") == [
        ("c", "storage_buffer", 0),
        ("b", "uniform_buffer", 4),
        ("t", "plain", "texture", 0),
        ("t", "compare", "texture", 1),
    ]
    jsonschema.validate(shader.reflection, json.loads((SCHEMAS / "reflection.schema.json").read_text()))
    metal = shader.code("msl", "fs")
    assert [each[0] for each in slots("msl", "fs")] == ["c", "t", "plain", "compare", "b", "buffer_sizes"]
    for name, kind, slot in slots("msl", "fs"):
        assert f"{'spvBufferSizeConstants' if name == 'buffer_sizes' else f'{name}_'} [[{kind}({slot})]]" in metal
    assert f" {facts_of(shader, 'msl', 'fs')['name']}(" in metal
    with translated.opengl() as gl:
        program = gl.program(shader.code("glsl", "vs"), shader.code("glsl", "fs"))
        for each in (each for entry in ("vs", "fs") for each in facts_of(shader, "glsl", entry)["resources"]):
            if each["kind"] in ("uniform_buffer", "texture"):
                member = program[each["symbol"]]
                assert (member.value if each["kind"] == "texture" else member.binding) == each["slot"]


def test_a_binding_array_needs_room_in_direct3d():
    text = """@group(0) @binding(0) var maps: binding_array<texture_2d<f32>, 4>;
    @group(0) @binding(3) var last: texture_2d<f32>;
    @fragment fn main() -> @location(0) vec4f {
        return textureLoad(maps[1], vec2(0), 0) + textureLoad(last, vec2(0), 0);
    }"""
    with pytest.raises(BuildError, match="the registers of the array `maps` reach that of `last`"):
        built(text, ["hlsl"])
    shader = built(text.replace("(3)", "(4)"), ["hlsl", "msl"])
    assert [each["slot"] for each in facts_of(shader, "msl", "main")["resources"]] == [0, 4]


def test_direct3d_stages_have_matching_signatures():
    shader = built(
        """struct Out { @builtin(position) p: vec4f, @location(0) @interpolate(flat) id: vec2u, @location(1) uv: vec2f }
        @vertex fn vs() -> Out { return Out(); }
        @fragment fn fs(@location(1) uv: vec2f) -> @location(0) vec4f { return uv.xyxy; }""",
        ["hlsl"],
    )
    vertex, fragment = (re.findall(r"(\w+) \w+ : TEXCOORD(\d)", shader.code("hlsl", each)) for each in ("vs", "fs"))
    assert vertex == fragment == [("uint2", "0"), ("float2", "1")]


@pytest.mark.parametrize("use", ["atomicStore(&n, 1)", "_ = atomicLoad(&n)", "atomicOr(&n, 1)"])
def test_a_metal_function_is_given_the_atomic_that_it_uses(use):
    shader = built(f"var<workgroup> n: atomic<u32>;\nfn put() {{ {use}; }}\n{MAIN}() {{ put(); }}", ["msl"])
    assert "void put_(threadgroup uint& n_)" in shader.code("msl")


def test_no_function_is_overloaded_for_textures_that_dxc_does_not_tell_apart():
    text = f"""@group(0) @binding(0) var a: texture_storage_2d<rgba8unorm, write>;
    @group(0) @binding(1) var b: texture_storage_2d<rgba16float, write>;
    {MAIN}() {{ textureStore(a, vec2(0), vec4f()); textureStore(b, vec2(0), vec4f()); }}"""
    code = built(text, ["hlsl"]).code("hlsl")
    glslang(code, "hlsl", "compute")
    assert len(set(re.findall(r"^uint2 (\w+)\(RWTexture2D", code, re.MULTILINE))) == 2


def test_metal_copies_workgroup_arrays_by_element():
    text = """struct W { rows: array<array<i32, 2>, 3> } var<workgroup> w: W;
    fn corner(rows: array<array<i32, 2>, 3>) -> i32 { return rows[2][1]; }
    @compute @workgroup_size(1) fn main() {
        w.rows = array(array(1, 2), array(3, 4), array(5, 6));
        let copy = w;
        w = W(copy.rows);
        w.rows[0] = w.rows[1];
        out[0] = i32(out[0] == 0 && corner(w.rows) == 6) + w.rows[0][1];
    }"""
    shader = built(OUT + text, ["spirv", "msl"])
    assert "spvArrayCopy" not in shader.code("msl")
    module = Module(shader.spirv)
    copies.by_element(module)
    assert not judges.spirv_val(module.to_bytes())
    assert judges.run_spirv(module.to_bytes(), "main", {(0, 0): ("storage", bytes(4))})[0, 0] == struct.pack("i", 5)


def test_a_bool_in_a_metal_struct_is_a_bool():
    text = f"struct B {{ v: vec3<bool> }}\n{MAIN}() {{ var b = B(vec3(out[0]) > vec3(1)); out[0] = i32(all(b.v)); }}"
    assert "bool3 v_;" in built(OUT + text, ["msl"]).code("msl")


def test_a_sample_mask_is_one_word():
    text = "@fragment fn main(@builtin(sample_mask) m: u32) -> @builtin(sample_mask) u32 { return m & 1; }"
    shader = built(text, ["hlsl", "msl"])
    glslang(shader.code("hlsl"), "hlsl", "fragment")
    assert not re.search(r"gl_SampleMask = (int\()?_\d+\)?;|SampleMask\w*\[", shader.code("msl") + shader.code("hlsl"))


@pytest.mark.parametrize(
    ("target", "settings", "line", "message"),
    [
        ("glsl-es", "", 2, "storage buffers cannot be translated to GLSL ES 3.00"),
        ("glsl-es", "", 5, "subgroups cannot be translated to GLSL ES 3.00"),
        ("hlsl", 'shader_model = "5.1"', 5, "subgroups cannot be translated to HLSL at shader model 5.1"),
    ],
)
def test_a_refusal_is_at_the_authors_line_and_for_that_target_alone(target, settings, line, message):
    text = """enable subgroups;
    @group(0) @binding(0) var<storage> data: f32;
    fn total() -> f32 {
        let x = data;
        return subgroupAdd(x);
    }
    @fragment fn main() -> @location(0) f32 { return total(); }"""
    with pytest.raises(BuildError) as refused:
        built(text, ["spirv", target], settings)
    assert ("unsupported", line, message) in [
        (each.code, each.line, each.message) for each in refused.value.diagnostics
    ]
    others = built(text, ["hlsl", "glsl"])
    for each in ("hlsl", "glsl"):
        glslang(others.code(each), each, "fragment")
