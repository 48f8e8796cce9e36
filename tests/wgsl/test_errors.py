"""The errors of the WGSL specification, each with its code and its place. Tint must refuse each program too."""

from pathlib import Path

import pytest

from shaderbuild.syntax.tokens import token_spans
from tests.support.judges import tint
from tests.support.programs import findings_of

PLACE = "»"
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


def table():
    code = None
    for line in Path(__file__).with_name("errors.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            code = line.strip("[]")
        elif line and not line.startswith("#"):
            yield code, line


@pytest.mark.parametrize(("code", "line"), list(table()))
def test_an_error_has_its_code_and_place(code, line):
    text = whole(line).replace(PLACE, "")
    assert tint(text)
    found = set()
    for finding in findings_of(text):
        start = token_spans(text)[finding.place.at][0]
        found.add((finding.severity, finding.code, text[:start] + PLACE + text[start:]))
    assert found == {("error", code, whole(line))}


def test_the_prelude_is_valid():
    assert (tint(whole("{}")), findings_of(whole("{}"))) == (None, ())


def notes_of(line):
    (finding,) = findings_of(whole(line))
    return "\n".join(note.message for note in finding.notes)


@pytest.mark.parametrize("misspelt", ["ambient_occlusoin", "mbient_occlusion"])
def test_the_nearest_name_is_found_among_thousands(misspelt):
    names = "".join(f"const {letter}{number} = 1;" for letter in "abm" for number in range(400))
    assert "`ambient_occlusion`" in notes_of(f"{names} const ambient_occlusion = 1; const c = {misspelt};")


def test_a_failed_call_shows_the_closest_overloads():
    assert "textureLoad(t: texture_2d<T>, coords: vec2<I>, level: L)" in notes_of("{ _ = textureLoad(image, v, 0); }")


@pytest.mark.parametrize(
    ("line", "nearest"),
    [
        ("{ _ = setings; }", "settings"),
        ("{ _ = data.item; }", "items"),
        ("{ let length2 = 1; _ = lenght2; }", "length2"),
        ("{ _ = normalise(v); }", "normalize"),
        ("@fragmnt fn f() {}", "fragment"),
    ],
)
def test_an_unknown_name_shows_the_nearest(line, nearest):
    assert f"`{nearest}`" in notes_of(line)
