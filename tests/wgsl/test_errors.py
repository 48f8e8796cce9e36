"""The errors of the WGSL specification, each with its code and its place. Tint must refuse each program too."""

import pytest

from shaderbuild.compiler.syntax.tokens import token_spans
from tests.support.judges import tint
from tests.support.programs import findings_of
from tests.wgsl.one_liners import lines_of, whole

PLACE = "»"


def table():
    code = None
    for line in lines_of("errors.txt"):
        if line.startswith("["):
            code = line.strip("[]")
        else:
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
