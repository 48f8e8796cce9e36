"""Small random projects with every kind of axis, whose variants differ in all that a link looks at."""

import json
import random

FLAGS = ("A", "B", "C", "D")
LIBRARIES = ("one", "two", "three")
NAMES = ("mix_in", "helper", "step", "other")
"""Every library has these, so they clash. One is a built-in's."""

AXES = {
    "constants": ("N", [1, 2, 3]),
    "generics": ("M", ["package::shapes::Ball", "package::shapes::Box"]),
    "set": ("package::shared::SIZE", [2, 3]),
}

SHAPES = """\
interface Shape { fn area(self) -> f32; }
struct Ball { r: f32 }
struct Box { w: f32, @if(%s) corner: vec4f, @if(%s) %s }
struct Dot {}
impl Shape for Ball { fn area(self) -> f32 { return self.r * 3.0; } }
impl Shape for Box { fn area(self) -> f32 { var a = self.w; @if(%s) a *= 2.0; return a; } }
@if(%s) impl Shape for Dot { fn area(self) -> f32 { return 0.0; } }
@else impl Shape for Dot { fn area(self) -> f32 { return 0.5; } }
fn twice<S: Shape>(s: S) -> f32 { return s.area() * 2.0; }
fn scaled<K: u32>(x: f32) -> f32 { return x * f32(K); }
var<private> current: Shape;
"""

STATEMENTS = (
    "x += 1.5;",
    "x *= f32(constants::N);",
    "x += package::shapes::scaled<constants::N>(x);",
    "x += package::shapes::scaled<package::shared::SIZE>(x);",
    "x += package::shapes::twice(package::shapes::Box());",
    "x += package::shapes::twice(package::shapes::Dot());",
    "package::shapes::current = package::shapes::Ball(x);",
    "package::shapes::current = package::shapes::Box();",
    "package::shapes::current = package::shapes::Dot();",
    "x += package::shapes::current.area();",
    "x += package::shared::view.gain;",
    "x += package::shared::table[1];",
    "x += package::shared::either;",
    "x += gain;",
    "x += tuning;",
    "x += package::shared::derived;",
    "x += textureSampleLevel(package::shared::image, package::shared::linear, vec2f(x), 0.0).x;",
    "x += package::shared::fetch(package::shared::image, package::shared::linear);",
    "package::shared::add(&package::shared::total, &x);",
    "x += smoothstep(0.0, 1.0, x);",
    "x += f32(package::shared::Number(2));",
)
TYPE_FAULTS = (
    "x += true;",
    "x += missing;",
    "x += package::shared::view.extra;",
    "x += package::shared::sometimes(x);",
    "x += package::shared::table[2];",
    "x += f32(6 / (constants::N - 2));",
    "x += package::nowhere::f(x);",
    "x += package::shared::LOOP;",
)
LINK_FAULTS = (
    "x += package::shared::rival + gain;",
    "x += package::shared::rival + package::one::gain + package::two::gain;",
    "x += package::shared::numbered + tuning;",
    "if x > 9.0 { discard; }",
    "if x > 1.0 { x += dpdx(x); }",
    "x += package::shared::slope(x);",
    "if x > 2.0 { x += package::shared::slope(x); }",
    "x += package::shared::tile[0];",
    "package::shared::sink = x;",
    "x += package::shared::stored.area();",
    "package::shared::add(&package::shared::total, &x); package::shared::both(&x, &x);",
    "package::shared::add(&package::shared::spare, &x);",
)
SHARED = """\
const SIZE: u32 = 2;
@if({}) alias Number = i32;
@else alias Number = u32;
struct View {{ gain: f32, @if({}) extra: f32 }}
@group(0) @binding(0) var<uniform> view: View;
@if({}) @group(0) @binding(1) var<uniform> either: f32;
@else @group(0) @binding(2) var<storage> either: f32;
@group(0) @binding(3) var image: texture_2d<f32>;
@group(0) @binding(4) var linear: sampler;
@group(0) @binding(5) var<storage, read_write> sink: f32;
@group(0) @binding(6) var<storage> stored: package::shapes::Shape;
@group(1) @binding(0) var<uniform> rival: f32;
@id(0) override numbered: f32 = 1.0;
override base: f32 = 2.0;
override derived: f32 = base * 2.0;
var<private> table: array<f32, SIZE>;
var<private> total: f32;
var<private> spare: f32;
var<workgroup> tile: array<f32, 4>;
@if({}) fn sometimes(x: f32) -> f32 {{ return x; }}
@if({}) const LOOP: f32 = AROUND;
@else const LOOP: f32 = 1.0;
const AROUND: f32 = LOOP;
fn slope(x: f32) -> f32 {{ var y = x; @if({}) y = dpdy(x); return y; }}
fn fetch(t: texture_2d<f32>, s: sampler) -> f32 {{ return textureSampleLevel(t, s, vec2f(), 0.0).x; }}
fn add(p: ptr<private, f32>, q: ptr<function, f32>) {{ *p += *q; @if({}) *q += spare; }}
fn both(p: ptr<function, f32>, q: ptr<function, f32>) {{ @if({}) *p += *q; }}
"""


class Writer:
    def __init__(self, seed, faults):
        self.rng = random.Random(seed)
        self.faults = faults

    def condition(self):
        a, b = ["!" * (self.rng.random() < 0.3) + flag for flag in self.rng.sample(FLAGS, 2)]
        return self.rng.choice([a, a, f"{a} && {b}", f"{a} || {b}"])

    def is_faulty(self):
        return self.rng.random() < self.faults

    def statement(self, callees, anyone):
        if self.is_faulty():
            calls = [f"x += {name}(x);" for name in anyone]
            (kind,) = self.rng.choices([TYPE_FAULTS, calls, LINK_FAULTS], [1, 1, 5])  # The first two hide the third.
            fault = self.rng.choice(kind)
            return f"@if({self.condition()}) {{ {fault} }}"
        is_call = callees and self.rng.random() < 0.4
        text = f"x += {self.rng.choice(callees)}(x);" if is_call else self.rng.choice(STATEMENTS)
        if self.rng.random() < 0.15:
            return f"@if({self.condition()}) {{ {text} }} @else {{ {self.statement(callees, anyone)} }}"
        return f"@if({self.condition()}) {text}" if self.rng.random() < 0.6 else text

    def body(self, callees, anyone, most=3):
        return "".join(f"    {self.statement(callees, anyone)}\n" for _ in range(self.rng.randint(1, most)))

    def globals(self, number):
        slot = 0 if self.is_faulty() or self.is_faulty() else number + 1
        id = f"@id({slot}) " * (self.rng.random() < 0.5)
        text = f"@group(1) @binding({slot}) var<uniform> gain: f32;\n{id}override tuning: f32 = {number}.5;\n"
        return text + f"@if({self.condition()}) const_assert constants::N < 3;\n" * self.is_faulty()

    def library(self, number, functions):
        text = self.globals(number)
        for name in NAMES:
            later = functions[functions.index(f"package::{LIBRARIES[number]}::{name}") + 1 :]
            for prefix in [f"@if({self.condition()}) ", "@else "] if self.rng.random() < 0.25 else [""]:
                body = self.body(later, functions)
                text += f"{prefix}fn {name}(given: f32) -> f32 {{\n    var x = given;\n{body}    return x;\n}}\n"
        return text

    def root(self, functions, is_generic):
        rng, text = self.rng, f"@if({self.condition()}) import package::two::helper;\n" + self.globals(len(LIBRARIES))
        text += f"@if({self.condition()}) fn own(x: f32) -> f32 {{ return {rng.choice(functions)}(x); }}\n"
        text += f"fn unused<T>(t: T) {{\n    var x = 1.0;\n{self.body(functions, functions, 1)}}}\n"
        text += "fn bump(p: ptr<private, f32>) { *p += 1.0; }\n"
        generic, start = ("<M: package::shapes::Shape>", "M().area()") if is_generic else ("", "1.0")
        text += (
            f"@fragment fn fs{generic}(@location(0) v: f32, @if({self.condition()}) @location(1) w: f32)"
            f" -> @location(0) vec4f {{\n    var x = v * {start};\n{self.body(functions, functions, 5)}"
            f"    @if({self.condition()}) bump(&package::shared::total);\n    return vec4f(x);\n}}\n"
        )
        vertex = "@vertex fn second() -> @builtin(position) vec4f {\n    var x = 1.0;\n%s    return vec4f(x);\n}\n"
        compute = "@compute @workgroup_size(%s) fn second() {\n    var x = 1.0;\n%s}\n"
        text += f"@if({self.condition()}) " + vertex % self.body(functions, functions)
        if rng.random() < 0.5:
            size = rng.choice(["1", "constants::N", "u32(package::shared::base)"])
            text += "@else " + compute % (size, self.body(functions, functions))
        return text

    def manifest(self, is_generic):
        rng, lines = self.rng, ['[project]\nout = "out"\n', '[pipelines.main]\nmodule = "package::main"']
        values = {flag: rng.choice([[False, True]] * 5 + [[True, False], True]) for flag in FLAGS}
        axes = {flag: each for flag, each in values.items() if isinstance(each, list)}
        lines += [f"features.{flag} = {json.dumps(each)}" for flag, each in values.items()]
        for table, (name, listed) in AXES.items():
            if table != "generics" or is_generic or self.is_faulty():
                is_axis = rng.random() < 0.5
                lines.append(f'{table}."{name}" = {json.dumps(listed if is_axis else listed[0])}')
                axes |= {name: listed} if is_axis else {}
        if rng.random() < 0.3:
            lines.append('conformances = { "package::shapes::Shape" = ["package::shapes::Box"] }')
        if rng.random() < 0.25:
            lines.append(f"entries = {json.dumps(['fs', 'second'] if self.is_faulty() else ['fs'])}")
        if len(axes) > 1 and rng.random() < 0.5:
            a, b = [f"{name} != {json.dumps(rng.choice(axes[name]))}" for name in rng.sample(sorted(axes), 2)]
            lines.append(f"require = {json.dumps([f'{a} || {b}'])}")
        elif rng.random() < 0.2:
            rows = [[f'"{name}" = {json.dumps(rng.choice(each))}' for name, each in axes.items()] for _ in range(6)]
            lines.append(f"variants = [{', '.join('{' + ', '.join(row) + '}' for row in rows)}]")
        return "\n".join(lines) + "\n"


def random_project(seed, faults=0.0):
    """Files by name, with the pipeline `main`. `faults` is about the share of statements that may be wrong."""
    writer = Writer(seed, faults)
    is_generic = writer.rng.random() < 0.5
    functions = [f"package::{library}::{name}" for library in LIBRARIES for name in NAMES]
    first, second, third, fourth = [writer.condition() for _ in range(4)]
    files = {
        "shapes": SHAPES % (first, second, "solid: bool" if writer.faults else "depth: u32", third, fourth),
        "shared": SHARED.format(*[writer.condition() for _ in range(8)]),
        "main": writer.root(functions, is_generic),
        **{library: writer.library(number, functions) for number, library in enumerate(LIBRARIES)},
    }
    if not faults:
        files["shared"] = files["shared"].replace("f32 = AROUND", "f32 = 2.0")
    return {"shaderbuild.toml": writer.manifest(is_generic)} | {f"shaders/{name}.wesl": files[name] for name in files}
