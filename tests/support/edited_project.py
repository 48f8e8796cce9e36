"""A small project that uses most of the language, and random edits to it.

The files are templates. An edit sets one of their knobs, moves a file, mangles a token, or undoes another edit.
"""

import re
from dataclasses import dataclass, field, replace
from string import Template

MANIFEST = """\
[project]
root = "$root"
out = "$out"
cache = "$cache"
cache_size = "$cache_size"
targets = $targets
flip_y = $flip_y

[dependencies]
noise = { path = "$noise_path" }

[features]
RARE = $rare
$extra_feature

[constants]
LIGHTS = $lights

[pipelines.$pipeline]
module = "package::$draw"
entries = $entries
features = { FOG = $fog_axis }
generics = { M = $materials }
exclude = $exclude

[pipelines.simulate]
module = "$simulate_module"
constants = { STEPS = $steps }
set = { $set }
conformances = { "package::api::Shape" = $conformers }
"""

SOURCES = {
    "$draw.wesl": """\
import package::{api::Material, types::Camera, $light::{shine, Lamp}};
import package::facade::tone;
import package::util;
$draw_import

@group(0) @binding($camera_binding) var<uniform> camera: Camera;
override gain: f32 = $gain;

@vertex
fn vs_main(@location(0) at: vec3f) -> @builtin(position) vec4f {
    return vec4f(at * camera.lens.zoom, $depth);
}

@fragment
fn fs_main<M: Material>(@builtin(position) at: vec4f) -> @location(0) vec4f {
    var color = M().shade(at.xyz) * gain + vec3f(M::ROUGHNESS + M().glow());
    for (var i = 0; i < constants::LIGHTS; i++) {
        color += shine(Lamp(), at.xyz);
    }
    @if(FOG) { color *= util::haze(at.z); }
    @elif(RARE) { color *= $rare_factor; }
    @else { color += f32(util::level($level_argument)); }
    return vec4f(tone(color), $alpha);
}
""",
    "simulate.wesl": """\
import package::api::{Shape, Sized, twice, total};
import package::shapes::{Ball, Box, Scaled};
import package::blur with ($with) as wide;
import package::{blur, twins::left, twins::right};

@group(0) @binding(0) var<storage> shapes: array<Shape, $shape_count>;
@group(0) @binding(1) var<storage, read_write> results: array<f32>;

@compute @workgroup_size(package::config::WIDTH)
fn main(@builtin(local_invocation_index) id: u32) {
    var shape: Shape = shapes[id];
    if id > 2 { shape = $converted; }
    results[0] = shape.area() + twice(Box()) + total($pack);
    results[1] = wide::apply(1.0) + blur::apply(f32(constants::STEPS));
    results[2] = noise::value(left::same(1.0) + right::same(2.0));
    open shape as known: T $opened { results[3] = twice(known); } else { results[3] = package::tables::RAMP[id]; }
    results[4] = package::tables::ramp<package::tables::padded(3)>()[id] + package::skins::sampled();
    results[5] = package::prices::quoted(id);
}

$second_entry
""",
    "idle.wesl": "import package::api::Shape;\n@compute @workgroup_size(1) fn main() { _ = package::config::WIDTH; }\n",
    "api.wesl": """\
interface Material {
    const ROUGHNESS: f32;
    fn shade(self, at: vec3f) -> vec3f;
    fn glow(self) -> f32 { return $default_glow; }
    $material_member
}
interface Sized { fn size(self) -> f32; }
interface Shape: Sized { fn area(self) -> f32; }

fn twice$twice_header { return $twice_factor * shape.area(); }

fn total<each T: Sized>(items: expand each T) -> f32 {
    var sum = $total_start;
    expand sum += (each items).size();
    return sum;
}
""",
    "materials.wesl": """\
import package::api::Material;
struct Matte {}
struct Metal { $metal_members }
impl Material for Matte {
    const ROUGHNESS: f32 = $roughness;
    fn shade(self, at: vec3f) -> vec3f { return at * $matte_factor; }
    $matte_glow
}
impl Material for Metal {
    const ROUGHNESS: f32 = 0.125;
    fn shade(self, at: vec3f) -> vec3f { return package::util::blend(at, vec3f(self.tint)); }
}
alias Chosen = $chosen;
""",
    "shapes.wesl": """\
import package::api::{Shape, Sized};
struct Ball { radius: f32, $ball_member }
struct Box { side: f32, inner: package::geometry::Extent }
struct Cone { height: f32, base: array<vec4f, $cone_size> }
struct Scaled<T> { shape: T, by: f32 }
impl Sized for Ball { fn size(self) -> f32 { return self.radius; } }
impl Shape for Ball { fn area(self) -> f32 { return $ball_factor * self.size(); } }
impl Sized for Box { fn size(self) -> f32 { return self.side + f32(self.inner.depth); } }
$box_impl
impl Sized for Cone { fn size(self) -> f32 { return self.height; } }
impl Shape for Cone { fn area(self) -> f32 { return self.base[0].x; } }
impl<T: $scaled_bound> Sized for Scaled<T> { fn size(self) -> f32 { return self.by * self.shape.size(); } }
impl<T: Shape> Shape for Scaled<T> { fn area(self) -> f32 { return self.by * self.shape.area(); } }
$inherent
""",
    "types.wesl": "import package::geometry::Lens;\nstruct Camera { $camera_member lens: Lens }\n",
    "geometry.wesl": """\
struct Lens { $lens_before zoom: f32, $lens_after }
struct Extent { depth: package::config::Depth }
""",
    "config.wesl": """\
const BASE = $base;
const WIDTH = BASE * $width_factor;
alias Depth = $depth_type;
const_assert WIDTH $width_rule;
""",
    "$light.wesl": """\
import package::$falloff::falloff;
struct Lamp { power: f32, @if(RARE) flicker: f32 }
${visibility}fn shine(lamp: Lamp, at: vec3f) -> vec3f { return at * falloff(lamp.power + $power); }
""",
    "near.wesl": "fn falloff(x: f32) -> f32 { return $near; }\n",
    "far.wesl": "import package::$light::Lamp;\nfn falloff(x: f32) -> f32 { return Lamp().power / x; }\n",
    "facade.wesl": "public import package::tones::$tone as tone;\n",
    "tones.wesl": """\
public fn soft(color: vec3f) -> vec3f { return saturate(color) * $soft; }
public fn hard(color: vec3f) -> vec3f { return step(vec3f(0.5), color); }
$shadowing
""",
    "blur.wesl": """\
const RADIUS: i32 = $radius;
alias Texel = f32;
var<workgroup> taps: array<Texel, RADIUS + 1>;
fn weight() -> f32 { return $weight; }
fn apply(x: f32) -> f32 { return f32(taps[RADIUS]) + x * weight(); }
""",
    "util.wgsl": """\
fn haze(depth: f32) -> f32 { return exp(-depth * $haze); }
fn level(x: $level_parameter) -> $level_result { return $level_result(x); }
fn blend<T>(a: T, b: T) -> T where $blend_where { return $blend; }
fn unused() -> f32 { return $unused; }
""",
    "tables.wesl": """\
@const fn step_of(i: u32) -> f32 { return $step; }
$padded_attribute fn padded(n: u32) -> u32 { var size = 1u; while size < n { size $growth; } return size; }
@const fn ramp<N: u32>() -> array<f32, padded(N)> {
    var all: array<f32, padded(N)>;
    const if N > $short { for (var i = 0u; i < N; i++) { all[i] = step_of(i); } }
    return all;
}
const RAMP = ramp<u32(package::config::BASE)>();
""",
    "skins.wesl": """\
struct Layer { $layer_members }
struct Skin { under: Layer, over: Layer }
@group(1) @binding(0) var<block> skin: Skin;
fn chosen() -> Layer { return skin.$layer; }
fn sampled() -> f32 { return textureLoad(chosen().image, vec2(0), 0).x; }
""",
    "money.wesl": """\
struct Coin { n: f32 }
impl Add for Coin { fn add(self, rhs: Self) -> Self { return Coin(self.n $coin_sum rhs.n); } }
impl Mul<Coin, Coin> for $coin_factor { fn mul(self, rhs: Coin) -> Coin { return Coin(f32(self) * rhs.n); } }
$new_overload
@overload fn worth<T>(x: T) -> f32 { return FEE<f32>; }
@overload fn worth(x: Coin) -> f32 { return x.n; }
const FEE<T: Float>: T = $fee;
""",
    "prices.wesl": """\
import package::money::{Coin, worth};
fn quoted(count: u32) -> f32 { return worth(2 * Coin(1) + Coin(3)) + worth(count) + worth(1); }
""",
    "twins/left.wesl": "fn same(x: f32) -> f32 { return $twin; }\n",
    "twins/right.wesl": "fn same(x: f32) -> f32 { return $twin; }\n",
}

OUTSIDE_THE_ROOT = {
    "shaderbuild.toml": MANIFEST,
    "noise/package.wesl": "fn value(x: f32) -> f32 { return package::hash::mixed(x) * $noise; }\n",
    "noise/hash.wesl": "fn mixed(x: f32) -> f32 { return fract(x * $hash); }\n",
    "other noise/package.wesl": "fn value(x: f32) -> f32 { return sin(x); }\n",
}

OPTIONAL = {
    "$root/util.wesl": SOURCES["util.wgsl"].replace("exp(", "exp2("),
    "$root/near.wgsl": "fn falloff(x: f32) -> f32 { return -x; }\n",
    "$root/package.wesl": "const UNRELATED = 1;\n",
    "$root/twins.wesl": "const UNRELATED = 2;\n",
    "$root/shapes/Ball.wesl": "fn unrelated() {}\n",
    "$root/missing.wesl": "fn falloff(x: f32) -> f32 { return x + 1.0; }\n",
}
"""Files that come and go, each on the path of some look-up."""

NUMBERS = ["0.25", "0.50", "0.75", "1.25"]
MATTE, METAL, CHOSEN = (f'"package::materials::{name}"' for name in ("Matte", "Metal", "Chosen"))
BALL, BOX, CONE = (f'"package::shapes::{name}"' for name in ("Ball", "Box", "Cone"))
BOX_IMPL = "impl Shape for Box { fn area(self) -> f32 { return self.side * self.side; } }"

KNOBS = {
    "body": {
        **dict.fromkeys(["alpha", "depth", "haze", "power", "soft", "weight", "noise", "hash", "unused"], NUMBERS),
        "near": ["x * x", "x + x", "package::util::haze(x)"],
        "twin": ["x", "x * 2.0"],
        "second_entry": ["", "@compute @workgroup_size(2) fn clear() { results[0] = 0.0; }"],
        "shadowing": ["", "fn saturate(color: vec3f) -> vec3f { return color; }"],
    },
    "signature": {
        "level_parameter": ["f32", "i32", "u32"],
        "level_result": ["f32", "i32", "u32"],
        "level_argument": ["1", "2"],
        "camera_binding": ["0", "3"],
        "visibility": [""],
    },
    "member": {
        "camera_member": ["", "view: mat4x4f,"],
        "metal_members": ["tint: f32", "tint: vec3f", "shine: u32, tint: f32"],
        "ball_member": ["", "center: vec3f"],
    },
    "member two modules away": {
        "lens_before": ["", "focus: f32,", "@size(32) focus: vec2f,"],
        "lens_after": ["", "shift: vec4f,"],
        "depth_type": ["f32", "u32", "i32"],
    },
    "constant": {
        "base": ["4", "8", "8u"],
        "width_factor": ["1", "2"],
        "width_rule": ["> 0", "< 99"],
        "gain": NUMBERS,
        "shape_count": ["4", "5"],
        "radius": ["1", "2", "3"],
    },
    "impl": {
        **dict.fromkeys(["roughness", "matte_factor", "ball_factor", "default_glow"], NUMBERS),
        "matte_glow": ["", "fn glow(self) -> f32 { return 3.0; }"],
        "material_member": ["", "fn spare(self) -> u32 { return 1; }"],
        "box_impl": [BOX_IMPL, BOX_IMPL.replace("*", "+")],
        "inherent": ["", "impl Ball { fn size(self) -> f32 { return 9.0; } }"],
    },
    "generic": {
        **dict.fromkeys(["twice_factor", "total_start"], NUMBERS),
        "blend": ["a + b", "a * b"],
        "pack": ["Ball()", "Ball(), Box()", "", "Scaled(Box(), 2.0), shape"],
        "chosen": ["Matte", "Metal"],
    },
    "constraint": {
        "twice_header": [
            "<T: Shape>(shape: T) -> f32",
            "<U>(shape: U) -> f32 where U: Shape",
            "<T: Shape & Sized>(shape: T) -> f32",
            "<T>(shape: T) -> f32 where T: Sized, T: Shape",
        ],
        "blend_where": ["T: FloatN", "T: vec2f | vec3f", "T: vec3<Float>"],
        "scaled_bound": ["Sized", "Shape"],
    },
    "const function": {
        "step": ["f32(i)", "f32(i) * 1.0", "f32(i) * 0.5", "f32(padded(i))"],
        "growth": ["*= 2", "+= size", "*= 3"],
        "short": ["1", "4"],
        "padded_attribute": ["@const"],
    },
    "overload": {
        "new_overload": [
            "",
            "@overload fn worth(x: u32) -> f32 { return 7; }",
            "@overload fn worth(x: bool) -> f32 { return 8; }",
            "@overload fn worth(x: i32) -> f32 { return 9; }",
            "@overload private fn worth(x: i32) -> f32 { return 9; }",
        ],
    },
    "operator": {"coin_sum": ["+", "-"], "coin_factor": ["f32", "u32"], "fee": NUMBERS},
    "block": {
        "layer_members": [
            "image: texture_2d<f32>",
            "gain: f32, image: texture_2d<f32>",
            "first: sampler, image: texture_2d<f32>",
        ],
        "layer": ["under", "over"],
    },
    "conformer": {
        "opened": ["", "where T == Ball"],
        "converted": ["Ball()", "Box()", "package::shapes::Cone()", "Scaled(Ball(), 2.0)"],
        "cone_size": ["1", "4"],
    },
    "import": {"draw_import": ["", "import package::config::*;", "import package::blur;"]},
    "import two modules away": {"falloff": ["near", "far"], "tone": ["soft", "hard"]},
    "import with": {"with": ["RADIUS = 2", "RADIUS = 4", "Texel = u32", "RADIUS = i32(package::config::BASE) / 2"]},
    "elif": {"rare": ["false", "true"], "rare_factor": NUMBERS},
    "rename": {"light": ["light", "lamp"], "draw": ["draw", "render"], "root": ["shaders", "source"]},
    "manifest": {
        "out": ["out", "built/shaders"],
        "cache": [".shaderbuild/cache.db", ".shaderbuild/other.db"],
        "cache_size": ["512 MB", "300 KB"],
        "targets": ['["wgsl", "spirv"]', '["wgsl"]', '["spirv"]'],
        "flip_y": ["false", "true"],
        "noise_path": ["noise", "other noise"],
        "extra_feature": ["", "UNUSED = true"],
        "lights": ["2", "4", '"1 + 2"'],
        "pipeline": ["forward", "main"],
        "entries": ['["vs_main", "fs_main"]', '["fs_main"]', '["fs_main", "vs_main"]'],
        "fog_axis": ["[false, true]", "[true, false]"],
        "materials": [f"[{MATTE}, {METAL}]", f"[{CHOSEN}]", f"[{METAL}]", CHOSEN],
        "exclude": ["[]", "[{ FOG = true }]"],
        "simulate_module": ["package::simulate"] * 3 + ["package::idle"],
        "steps": ["1", "[1, 2]", "1.5"],
        "conformers": [f"[{BALL}, {BOX}]", f"[{BOX}, {BALL}]", f"[{CONE}]"],
    },
    "set": {
        "set": ["", '"package::blur::RADIUS" = 5', '"package::config::BASE" = 2', '"package::config::Depth" = "u32"']
    },
}
"""By kind of edit, the values of each knob with which the project builds. The first is where it starts."""

FAULTS = {
    "near": ["true", "falloff(x)", "package::$light::shine(package::$light::Lamp(), vec3f()).x", "nowhere"],
    "twin": ["y", "1u"],
    "step": ["1.0 / f32(i)", "RAMP[i]", "step_of(i)"],
    "padded_attribute": [""],
    "new_overload": ["fn worth() {}", "@overload fn worth<T: AbstractInt>(x: T) -> f32 { return 7; }"],
    "coin_factor": ["bool"],
    "layer_members": ["on: bool, image: texture_2d<f32>"],
    "unused": ["nowhere"],
    "rare_factor": ["nowhere"],
    "level_parameter": ["vec2f"],
    "visibility": ["private "],
    "lens_before": ["camera: package::types::Camera,", "flag: bool,", "zoom: f32,"],
    "base": ["WIDTH", "0", "1.5"],
    "width_rule": ["< 0"],
    "depth_type": ["package::geometry::Extent", "Depth"],
    "box_impl": ["", f"{BOX_IMPL}\n{BOX_IMPL}"],
    "material_member": ["fn needed(self) -> u32;"],
    "twice_header": ["<T: Sized>(shape: T) -> f32"],
    "blend_where": ["T: IntN"],
    "pack": ["1.0"],
    "ball_member": ["inner: Shape"],
    "falloff": ["missing"],
    "tone": ["absent"],
    "with": ["RADIUS = -3", "ABSENT = 1"],
    "camera_binding": ["-1"],
    "entries": ['["absent"]'],
    "materials": [f"[{MATTE}, {BALL}]"],
    "conformers": [f"[{MATTE}]"],
    "set": ['"package::blur::ABSENT" = 1'],
    "lights": ['"1 +"'],
    "flip_y": ['"true"', "tru e"],
}
"""Values that break some variants or the manifest: wrong types, cycles, unmet bounds and missing names."""

KINDS = (*KNOBS, "comment", "new file", "same size", "undo", "fault", "mangle", "delete")
_TOKEN = re.compile(r"\w+|\S")


@dataclass(frozen=True)
class State:
    knobs: dict = field(default_factory=lambda: {k: v[0] for group in KNOBS.values() for k, v in group.items()})
    optional: frozenset = frozenset()
    comments: dict = field(default_factory=dict)
    """By file: the line and the text of a comment."""
    faults: dict = field(default_factory=dict)
    mangled: dict = field(default_factory=dict)
    """By file: the index of a token to drop, or None to drop the file."""

    def files(self):
        """The text of each file, by its path."""
        knobs = {name: Template(value).substitute(self.knobs) for name, value in (self.knobs | self.faults).items()}
        files = {}
        for name, template in self.templates().items():
            text = Template(template).substitute(knobs)
            if name in self.mangled:
                if self.mangled[name] is None:
                    continue
                tokens = list(_TOKEN.finditer(text))
                token = tokens[self.mangled[name] % len(tokens)]
                text = text[: token.start()] + text[token.end() :]
            if name in self.comments:
                lines, (line, comment) = text.splitlines(keepends=True), self.comments[name]
                lines.insert(line % len(lines), f"{'#' if name.endswith('.toml') else '//'} {comment}\n")
                text = "".join(lines)
            files[Template(name).substitute(knobs)] = text
        return files

    def templates(self):
        sources = {f"$root/{name}": text for name, text in SOURCES.items()}
        return OUTSIDE_THE_ROOT | sources | {name: OPTIONAL[name] for name in sorted(self.optional)}

    @property
    def broken(self):
        return bool(self.faults or self.mangled)


@dataclass(frozen=True)
class Edit:
    kind: str
    description: str
    state: State


def edits(random):
    """An endless series of edits. Every kind comes once in each round, and faults are soon mended."""
    history = [State()]
    while True:
        for kind in random.sample(KINDS, len(KINDS)):
            edit = Edit(kind, *_edited(kind, history, random))
            history = [*history[-5:], edit.state]
            yield edit
            if edit.state.broken and random.random() < 0.45:
                history.append(replace(edit.state, faults={}, mangled={}))
                yield Edit("mend", "all faults", history[-1])


def _edited(kind, history, random):
    state = history[-1]
    file = random.choice(list(state.templates()))
    match kind:
        case "comment":
            comment = random.randrange(40), "note " * random.randrange(4)
            return file, replace(state, comments=state.comments | {file: comment})
        case "new file":
            name = random.choice([*OPTIONAL, "$root/util.wesl", "$root/util.wesl"])
            return name, replace(state, optional=state.optional ^ {name})
        case "undo":
            steps = random.randint(1, len(history))
            return f"{steps} back", history[max(0, len(history) - 1 - steps)]
        case "fault":
            knob = random.choice(list(FAULTS))
            value = random.choice(FAULTS[knob])
            return f"{knob} = {value}", replace(state, faults=state.faults | {knob: value})
        case "mangle" | "delete":
            file = random.choice([name for name in state.templates() if name != "shaderbuild.toml"])
            token = random.randrange(1000) if kind == "mangle" else None
            return f"{file} {token}", replace(state, mangled=state.mangled | {file: token})
        case "same size":
            knobs = {knob: values for knob, values in KNOBS["body"].items() if values is NUMBERS}
        case _:
            knobs = KNOBS[kind]
    knob, value = random.choice([(k, v) for k, values in knobs.items() for v in values if v != state.knobs[k]])
    return f"{knob} = {value}", replace(state, knobs=state.knobs | {knob: value})
