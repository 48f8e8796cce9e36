"""What the source uses statically, the output uses too, so that `layout: "auto"` is the same for both."""

import re

import pytest

from tests.support import judges
from tests.support.programs import compile_text

BINDINGS = """
@group(0) @binding(0) var<uniform> number: u32;
@group(0) @binding(1) var<storage> numbers: array<u32>;
@group(0) @binding(2) var image: texture_2d<f32>;
@group(0) @binding(3) var linear: sampler;
const OFF = false;
struct White {}
fn reads(x: u32) -> bool { return number == x; }
fn ignores(p: ptr<storage, array<u32>>) {}
fn passes(p: ptr<storage, array<u32>>) { ignores(p); }
fn when<ON: bool>() -> bool { return ON && number == 1; }
fn count<N: u32>() -> bool { return N > 0 && (numbers[0] == 1 || count<N - 1>()); }
struct Map { image: texture_2d<f32>, data: ptr<storage, array<u32>>, k: u32 }
struct Holder { white: White, k: u32 }
"""
USES = {
    "if OFF && number == 1 {}": ["number"],
    "_ = !OFF || numbers[number] == 1;": ["number", "numbers"],
    "while OFF && reads(1) {}": ["number"],
    "_ = OFF && (true || reads(numbers[0]));": ["number", "numbers"],
    "_ = OFF && number / 0 == 1;": ["number"],
    "_ = OFF && reads(1u / 0);": ["number"],
    "_ = OFF && array(1u)[3] == numbers[0];": ["numbers"],
    "_ = OFF && textureSampleLevel(image, linear, vec2f(), 0).x > 0;": ["image", "linear"],
    "_ = when<false>();": ["number"],
    "_ = count<0>();": ["numbers"],
    "let unused = image; let other = linear;": ["image", "linear"],
    "_ = &numbers; _ = linear;": ["numbers", "linear"],
    "return; _ = number;": ["number"],
    "ignores(&numbers);": ["numbers"],
    "passes(&numbers);": ["numbers"],
    "_ = Map(image, &numbers, 1).k;": ["numbers", "image"],
    "let p = &numbers; let f = fn() { _ = p; };": ["numbers"],
    "_ = Holder(White(), number).white;": ["number"],
    "var all: array<White, 2>; all[numbers[0]] = all[number];": ["number", "numbers"],
    "": [],
}
LAYOUTS = [
    {"binding": 0, "buffer": {"type": "uniform"}},
    {"binding": 1, "buffer": {"type": "read-only-storage"}},
    {"binding": 2, "texture": {"sample_type": "float"}},
    {"binding": 3, "sampler": {"type": "filtering"}},
]
NAMES = re.findall(r"var\S* (\w+):", BINDINGS)


def needed_by(device, wgsl):
    """The bindings without which the device makes no pipeline."""

    def is_refused(entries):
        group = device.create_bind_group_layout(entries=[{**each, "visibility": 4} for each in entries])
        try:
            device.create_compute_pipeline(
                layout=device.create_pipeline_layout(bind_group_layouts=[group]), compute=stage
            )
        except Exception:
            return True
        return False

    stage = {"module": device.create_shader_module(code=wgsl), "entry_point": "main"}
    assert not is_refused(LAYOUTS)
    return [name for at, name in enumerate(NAMES) if is_refused(LAYOUTS[:at] + LAYOUTS[at + 1 :])]


@pytest.mark.parametrize(("body", "used"), USES.items())
def test_a_binding_stays_in_use(body, used):
    built = compile_text(f"{BINDINGS} @compute @workgroup_size(1) fn main() {{ {body} }}", entries=["main"])
    assert built.reflection["entry_points"][0]["bindings"] == used
    assert needed_by(judges.dawn_device(), built.wgsl) == used
    assert needed_by(judges.wgpu_device(), built.wgsl) == used
    assert judges.spirv_val(built.spirv) is None


def test_a_texture_that_is_never_sampled_is_still_filterable():
    body = "_ = OFF && textureSampleLevel(image, linear, vec2f(), 0).x > 0;"
    built = compile_text(f"{BINDINGS} @compute @workgroup_size(1) fn main() {{ {body} }}", entries=["main"])
    assert built.reflection["bindings"][0]["layout"]["texture"]["sampleType"] == "float"


def test_an_override_stays_in_use():
    source = """
        override wanted: bool;
        override other: bool;
        override derived = false && wanted;
        @compute @workgroup_size(1) fn main() { _ = derived; _ = true || other; }
    """
    built = compile_text(source, entries=["main"])
    assert sorted(built.reflection["entry_points"][0]["overrides"]) == ["derived", "other", "wanted"]
    assert judges.tint(built.wgsl) is None
    assert judges.spirv_val(built.spirv) is None
