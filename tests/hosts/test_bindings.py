"""Values written by the real rustc and tsc, and read back by a shader."""

import json
import random
import struct
from itertools import count

import numpy as np
import pytest

from shaderbuild.compiler.emit.hosts.languages import LANGUAGES, host_bindings
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import F16, F32, Array, Matrix, Scalar, Struct, Vector
from shaderbuild.runtime import Library
from tests.property.random_types import Types
from tests.property.reference import source_text
from tests.support.judges import run_spirv
from tests.support.node import output_of, run_typescript
from tests.support.projects import Workbench, codes
from tests.support.reflected import areas_shader, dispatch, shader_of

HEX = "const hex = (bytes: ArrayBuffer) => Array.from(new Uint8Array(bytes), (b) => (256 + b).toString(16).slice(1));\n"
SHOW = 'fn show(bytes: &[u8]) { for byte in bytes { print!("{byte:02x}"); } println!(); }\n'


def save(folder, language, shader):
    language = LANGUAGES[language]
    (folder / f"shader{language.ending}").write_bytes(host_bindings(language, "shader", shader.reflection))


def run_rust(folder, body, prelude="mod shader;\n", edition="2021"):
    (folder / "main.rs").write_text(f"#![forbid(unsafe_code)]\n{prelude}{SHOW}fn main() {{ {body} }}", encoding="utf-8")
    output_of("clippy-driver", "--edition", edition, "-D", "warnings", "main.rs", "-o", "main", cwd=folder)
    return output_of(folder / "main", cwd=folder)


def packed_in_typescript(folder, *values, imports="import * as shader from './shader.js';\n"):
    shown = "".join(f"console.log(hex({value}).join(''));\n" for value in values)
    return run_typescript(folder, imports + HEX + shown)


def leaves(types, type, path, numbers):
    """The path of each scalar in WGSL, with a number for it."""
    if isinstance(type, Scalar):
        return [(path, type, next(numbers) % 2000)]
    step = ".m{}" if isinstance(type, Struct) else "[{}]"
    children = enumerate(types.children(type))
    return [leaf for at, child in children for leaf in leaves(types, child, path + step.format(at), numbers)]


def in_typescript(types, type, numbers):
    if isinstance(type, Scalar):
        return next(numbers)
    parts = [in_typescript(types, child, numbers) for child in types.children(type)]
    if isinstance(type, Matrix):
        return [number for column in parts for number in column]
    return parts if isinstance(type, Vector | Array) else {f"m{at}": part for at, part in enumerate(parts)}


def in_rust(type, number):
    return str(np.float16(number).view("u2")) if type is F16 else f"{number}.0" if type is F32 else str(number)


@pytest.mark.parametrize("language", ["rust", "typescript"])
@pytest.mark.parametrize("seed", [1, 2])
def test_random_structs_arrive_whole(tmp_path, language, seed):
    types = Types(random.Random(seed))
    top = types._declare([types.struct(3) for _ in range(8)], uniform=False)
    found = leaves(types, top, "data", count(1))
    shader = shader_of(
        "enable f16;\n"
        + source_text("\n".join(types.declarations))
        + "@group(0) @binding(0) var<storage, read_write> out: array<f32>;"
        + f"@group(0) @binding(1) var<storage> data: {spell(top)};"
        + "@compute @workgroup_size(1) fn main() {"
        + "".join(f"out[{at}] = f32({path});" for at, (path, _, _) in enumerate(found))
        + "}"
    )
    save(tmp_path, language, shader)
    if language == "rust":
        assignments = "".join(f"{path} = {in_rust(type, number)};\n" for path, type, number in found)
        start = "let data = &mut shader::bindings::data::Data::default();"
        text = run_rust(tmp_path, f"{start}{assignments} show(&data.to_bytes());")
    else:
        value = in_typescript(types, top, (number for _, _, number in found))
        text = packed_in_typescript(tmp_path, f"shader.bindings.data.data.pack({json.dumps(value)})")
    buffers = {(0, 0): ("storage", bytes(4 * len(found))), (0, 1): ("read-only-storage", bytes.fromhex(text))}
    read = struct.unpack(f"{len(found)}f", run_spirv(shader.spirv, "main", buffers)[0, 0])
    assert list(read) == [number for _, _, number in found]


@pytest.mark.parametrize("language", ["rust", "typescript"])
def test_existentials_arrive_with_their_tags(tmp_path, language):
    shader = areas_shader()
    save(tmp_path, language, shader)
    if language == "rust":
        body = """use shader::*;
        let slab = Slab { corner: 1, size: [2.0, 0.0, 4.0], ..Default::default() };
        let square = Square { side: 3.0 };
        let shapes = [Shape::slab(slab), Shape::square(square), Shape::dot(), Shape::vec2_f32([7.0, 2.0])];
        let items = shapes.map(|shape| Item { weight: 2.0, shape, ..Default::default() });
        let mut bytes = [0; 4 * bindings::items::STRIDE as usize];
        Item::write_all(&items, &mut bytes);
        assert_eq!(shapes[1].tag, Shape::TAG_SQUARE);
        show(&bytes);"""
        text = run_rust(tmp_path, body)
    else:
        shapes = """[{ type: "Slab", value: { corner: 1, size: [2, 0, 4] } }, { type: "Square", value: { side: 3 } },
            { type: "Dot" }, { type: "vec2<f32>", value: new Float32Array([7, 2]) }] satisfies shader.Shape[]"""
        text = packed_in_typescript(
            tmp_path, f"shader.bindings.items.data.pack(({shapes}).map((shape) => ({{ weight: 2, shape }})))"
        )
    assert dispatch(shader, 4, inputs={"items": bytes.fromhex(text)}) == [18, 18, 1, 10]


AWKWARD = """
enable f16;
struct Option { dyn: f32, dyn_: f32, box: vec3f, function: u32, café: i32, _pad8: f32, to_bytes: f16 }
struct DataView { constructor: mat3x3f, length: f32, value: Option }
struct u8 { view: f32, tail: array<DataView> }
struct string { in: f32 }
struct Vertex { @location(3) in: vec3h, @location(1) at: vec2f }
@group(1) @binding(2) var<storage> bindings: u8;
@group(0) @binding(0) var<uniform> Data: string;
@group(0) @binding(1) var sky: texture_2d<f32>;
@id(7) override in = true;
override toString: f32;
@vertex fn entry_points(v: Vertex, @location(0) in: u32) -> @builtin(position) vec4f {
    return vec4f(bindings.view + Data.in + toString) + textureLoad(sky, vec2u(), 0);
}
@compute @workgroup_size(4, 2) fn dyn() { _ = in; }
"""


@pytest.mark.parametrize("prelude", ["mod shader;\n", 'mod shader { include!("shader.rs"); }\n'])
def test_awkward_names_are_harmless_in_rust(tmp_path, prelude):
    shader = shader_of(AWKWARD)
    save(tmp_path, "rust", shader)
    body = """use shader::*;
    assert_eq!((bindings::bindings_::GROUP, bindings::bindings_::BINDING, u8_::TAIL_OFFSET), (1, 2, 16));
    assert_eq!((entry_points::dyn_::NAME, entry_points::dyn_::WORKGROUP_SIZE), ("dyn", [4, 2, 1]));
    assert_eq!((overrides::in_::ID, overrides::in_::KEY), (7, "7"));
    let attributes = entry_points::entry_points_::VERTEX_ATTRIBUTES;
    let formats: Vec<_> = attributes.iter().map(|a| (a.location, a.offset)).collect();
    assert_eq!(formats, [(0, 0), (1, 4), (3, 12)]);
    assert_eq!(entry_points::entry_points_::VERTEX_STRIDE, STRIDE);
    show(&Option_ { dyn__: 1.0, dyn_: 2.0, caf_u00e9: 3, ..Default::default() }.to_bytes());"""
    text = run_rust(tmp_path, body.replace(", STRIDE", f", {shader.vertex_dtype().itemsize}"), prelude, "2024")
    assert bytes.fromhex(text) == shader.pack("Option", {"dyn": 1, "dyn_": 2, "café": 3})


def test_awkward_names_are_harmless_in_typescript(tmp_path):
    shader = shader_of(AWKWARD)
    save(tmp_path, "typescript", shader)
    inner = {"dyn": 1, "dyn_": 2, "box": [3, 4, 5], "function": 6, "café": -7, "_pad8": 8, "to_bytes": 0.1}
    value = {"view": 9, "tail": [{"constructor": list(range(9)), "length": 1, "value": inner}] * 2}
    script = f"""import * as shader from "./shader.js";{HEX}
    const layout: GPUBindGroupLayoutEntry = shader.bindings.sky.layout;
    const buffer: GPUVertexBufferLayout = shader.entryPoints.entry_points.vertexBuffer;
    const bytes = hex(shader.u8.pack({json.dumps(value)})).join("");
    console.log(JSON.stringify([bytes, shader.constants({{ in: false, toString: 2 }}), layout, buffer.arrayStride]));"""
    text, constants, layout, stride = json.loads(run_typescript(tmp_path, script))
    value["tail"] = [{**value["tail"][0], "constructor": np.arange(9).reshape(3, 3)}] * 2
    assert bytes.fromhex(text) == shader.pack("u8", value)
    assert (constants, stride) == ({"7": 0, "toString": 2}, shader.vertex_dtype().itemsize)
    assert (layout["binding"], layout["visibility"], "texture" in layout) == (1, 1, True)


def test_typescript_rounds_to_f16_as_numpy_does(tmp_path):
    save(
        tmp_path,
        "typescript",
        shader_of(
            "enable f16; @group(0) @binding(0) var<storage> h: array<f16>;"
            "@compute @workgroup_size(1) fn main() { _ = h[0]; }"
        ),
    )
    rng = random.Random(1)
    numbers = [0.0, -0.0, 65504, 65519.9, 65520, 2049, 2051, 2047.5, 2**-25, 3 * 2**-25, 2**-14 - 2**-26]
    numbers += [rng.uniform(-1, 1) * 2 ** rng.randint(-26, 16) for _ in range(500)]
    text = packed_in_typescript(tmp_path, f"shader.bindings.h.data.pack({numbers})")
    with np.errstate(over="ignore"):
        assert bytes.fromhex(text) == np.array(numbers, "<f2").tobytes()


PROJECT = {
    "shaderbuild.toml": """\
[project]
out = "out"
[pipelines.lit]
module = "package::lit"
features = { FOG = [false, true] }
constants = { COUNT = [2, 4], TINT = ["1.0 /* \\"*/", "-0.5"] }
bindings = ["c", "rust", "typescript"]
exclude = [{ FOG = true, COUNT = 4 }]
""",
    "shaders/lit.wesl": """\
struct Lights { power: array<f32, constants::COUNT> }
struct Fog { density: f32 }
@group(0) @binding(0) var<storage, read_write> out: array<f32>;
@group(0) @binding(1) var<storage> lights: Lights;
@if(FOG) @group(0) @binding(2) var<uniform> fog: Fog;
@compute @workgroup_size(1) fn main() {
    out[0] = lights.power[constants::COUNT - 1] * constants::TINT;
    @if(FOG) out[0] *= fog.density;
}
""",
}


def test_a_pipeline_has_one_file_for_all_of_its_variants(tmp_path):
    bench = Workbench(tmp_path, PROJECT)
    assert codes(bench.build()) == []
    body = """use shader::*;
    let variant = Variant { count: Count::V4, tint: Tint::VMinus0_5, ..Default::default() };
    assert_eq!(variant.select(), [("FOG", "false"), ("COUNT", "4"), ("TINT", "-0.5")]);
    assert_eq!((Variant { fog: true, ..variant }.name(), Variant::ALL.len(), bindings::fog::BINDING), (None, 6, 2));
    println!("{}", variant.name().unwrap());
    show(&Lights_COUNT_4 { power: [1.0, 2.0, 3.0, 8.0] }.to_bytes());"""
    name, data = run_rust(tmp_path, body, '#[path = "out/lit/bindings.rs"] mod shader;\n').split()
    select = {"FOG": False, "COUNT": 4, "TINT": "-0.5"}
    assert bench.files_of("lit", **select)["wgsl"] == f"lit/{name}.wgsl"
    with Library.open(bench.out) as library:
        assert dispatch(library.get("lit", select), 1, inputs={"lights": bytes.fromhex(data)}) == [-4]
    (tmp_path / "lit.ts").write_bytes((bench.out / "lit/bindings.ts").read_bytes())
    script = f"""import * as lit from "./lit.js";{HEX}
    // @ts-expect-error
    export const wrong: lit.Axes["COUNT"] = 3;
    console.log(hex(lit.Lights_COUNT_4.pack({{ power: [1, 2, 3, 8] }})).join(""), lit.variants.length);"""
    assert run_typescript(tmp_path, script).split() == [data, "6"]
    (tmp_path / "main.c").write_text('#include "out/lit/bindings.h"\nlit_Lights_COUNT_2 a; int b = LIT_FOG_BINDING;')
    output_of("cc", "-Wall", "-Werror", "-c", "main.c", cwd=tmp_path)


def test_a_pipelines_bindings_follow_its_sources(tmp_path):
    bench = Workbench(tmp_path, PROJECT)
    bench.build()
    bench.replace("shaders/lit.wesl", "*= fog", "+= fog")
    assert not [name for name in bench.build().written if "bindings" in name]
    bench.replace("shaders/lit.wesl", "density: f32", "density: f32, height: f32")
    assert "lit/bindings.rs" in bench.build().written
    assert bench.outputs() == bench.clean_outputs()
    bench.replace("shaderbuild.toml", '"c", "rust", ', "")
    assert bench.build().removed == ["lit/bindings.h", "lit/bindings.rs"]


def test_compile_writes_each_by_its_ending(tmp_path):
    bench = Workbench(tmp_path, {"main.wesl": AWKWARD})
    bench.run("compile", "main.wesl", "-o", "a.rs", "-o", "a.ts")
    reflection = shader_of(AWKWARD).reflection
    for language in (LANGUAGES["rust"], LANGUAGES["typescript"]):
        assert (tmp_path / f"a{language.ending}").read_bytes() == host_bindings(language, "a", reflection)
