"""Tables of programs that fit on a line."""

from pathlib import Path

PRELUDE = """
struct S { a: i32, b: f32 }
struct Data { size: u32, items: array<i32> }
var<private> i: i32; var<private> u: u32; var<private> x: f32; var<private> v: vec2f; var<private> m: mat2x2f;
var<private> s: S; var<private> fixed: array<i32, 2>; var<workgroup> counter: atomic<u32>;
@group(0) @binding(0) var<uniform> settings: S;
@group(0) @binding(1) var<storage, read_write> data: Data;
@group(0) @binding(2) var image: texture_2d<f32>;
@group(0) @binding(3) var linear: sampler;
"""


def whole(line):
    return "@compute @workgroup_size(1) fn main() " * line.startswith("{") + line + PRELUDE


def lines_of(name):
    lines = Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]
