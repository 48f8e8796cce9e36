"""`require`, `variants` and `--select`, and conditions put back into words."""

import json
import random

import pytest

from shaderbuild import BuildError
from shaderbuild.compiler.diagrams import any_of
from shaderbuild.project.formulas import parse
from shaderbuild.project.manifest import Overrides, read_manifest
from shaderbuild.project.restrictions import by_name
from shaderbuild.project.spaces import condition_of, spaces_of
from shaderbuild.project.variants import variants_of
from shaderbuild.project.wording import in_words
from tests.project.test_manifest import toml

HEAD = '[pipelines.p]\nmodule = "package::p"\n'
AXES = """\
features = { SHADOWS = [false, true], SOFT = [false, true], FOG = true }
constants = { LIGHTS = [4, 16, 64] }
generics = { M = ["package::a::Ggx", "Layered<f32, 2>"] }
set = { "package::blur::RADIUS" = [0.5, -1] }
"""


def pipeline(text, *select):
    manifest = Overrides(select=select).applied_to(read_manifest(toml(HEAD + text)))
    return manifest, spaces_of(manifest, {})["p"]


def selections(text, *select):
    return [each.select for each in variants_of(*pipeline(text, *select))]


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("!SOFT || SHADOWS", lambda shadows, soft, *_: shadows or not soft),
        ("LIGHTS == 4 || !(SOFT && FOG)", lambda _, soft, lights, *__: lights == 4 or not soft),
        ("LIGHTS != 0x10 && SHADOWS == false", lambda shadows, _, lights, *__: lights != 16 and not shadows),
        ("M == package::a::Ggx", lambda *values: values[3] == "package::a::Ggx"),
        ('M != "package::a::Ggx"', lambda *values: values[3] != "package::a::Ggx"),
        ("M == Layered<f32, 2>||false", lambda *values: values[3] != "package::a::Ggx"),
        ("package::blur::RADIUS == -1 || 'package::blur::RADIUS' != 0.50", lambda *values: values[4] == -1),
    ],
)
def test_require(rule, holds):
    wanted = [each for each in selections(AXES) if holds(*each.values())]
    assert selections(AXES + f"require = [{json.dumps(rule)}]") == wanted != []


def test_variants_are_these_and_no_others():
    found = selections(AXES + "variants = [{ SOFT = true, LIGHTS = 64 }, {}]")
    assert [tuple(each.values())[:3] for each in found] == [(False, False, 4), (False, True, 64)]


def test_what_variants_names_becomes_an_axis():
    text = "constants = { N = 1, K = 2 }\nvariants = [{ SHADOWS = true }, { SHADOWS = true, FOG = true, N = 8 }]"
    assert selections(text) == [{"N": 1, "SHADOWS": True, "FOG": False}, {"N": 8, "SHADOWS": True, "FOG": True}]
    assert variants_of(*pipeline(text))[1].request.constants == (("K", "2"), ("N", "8"))


def test_a_listed_variant_that_is_ruled_out_gets_a_warning():
    _, found = pipeline(AXES + 'require = ["!SOFT"]\nvariants = [\n{},\n{ SOFT = true }]')
    assert (found.count, [(each.code, each.line) for each in found.warnings]) == (1, [("no_variants", 10)])


def test_select_narrows_and_its_repeats_widen():
    found = selections(AXES, "LIGHTS=4", "LIGHTS=64", "M=Layered<f32, 2>", "package::blur::RADIUS=0.5", "SOFT=true")
    assert [(each["SHADOWS"], each["LIGHTS"]) for each in found] == [(False, 4), (False, 64), (True, 4), (True, 64)]


@pytest.mark.parametrize(
    ("text", "select", "code", "words"),
    [
        ('require = ["SHADOW"]', (), "unknown_axis", "did you mean `SHADOWS`"),
        ('require = ["LIGHTS"]', (), "wrong_value", "`LIGHTS == 4`"),
        ('require = ["LIGHTS == 5"]', (), "wrong_value", "4, 16, 64"),
        ('require = ["LIGHTS > 4"]', (), "wrong_value", "compare it"),
        ('require = ["SOFT & SHADOWS"]', (), "wrong_value", "found `&`"),
        ('require = ["(SOFT"]', (), "wrong_value", "found the end"),
        ('require = [""]', (), "wrong_value", "found the end"),
        (f'require = ["{"(" * 5000}"]', (), "limit", "127"),
        ('require = "SOFT"', (), "wrong_value", "a list"),
        ('require = ["SOFT", "!SOFT"]', (), "no_variants", "no variant"),
        ("variants = []", (), "empty_axis", "no variants"),
        ("variants = [1]", (), "wrong_value", "a table"),
        ("variants = [{ LIGHTS = 5 }]", (), "wrong_value", "never 5"),
        ("variants = [{ LIGHT = 4 }]", (), "unknown_axis", "did you mean `LIGHTS`"),
        ("variants = [{ SOFT = 1 }]", (), "wrong_value", "true or false"),
        ("", ("SOFTT=true",), "unknown_axis", "did you mean `SOFT`"),
        ("", ("LIGHTS=5",), "wrong_value", "4, 16, 64"),
        ("", ("SOFT",), "wrong_value", "false, true"),
        ('require = ["!SOFT"]', ("SOFT=true",), "no_variants", "SOFT=true"),
    ],
)
def test_mistakes(text, select, code, words):
    with pytest.raises(BuildError) as raised:
        pipeline(AXES + text, *select)
    (error,) = raised.value.diagnostics
    assert (error.code, error.line) == (code, 0 if select else 7)
    assert words in error.message


def test_rules_that_tie_distant_axes_stay_small():
    axes = "".join(f"features.{side}{number} = [false, true]\n" for side in "AB" for number in range(50))
    _, found = pipeline(axes + f"require = {json.dumps([f'!A{number} || B{number}' for number in range(50)])}")
    assert found.count == 3**50


def read(text, found):
    numbers = {axis.name: number for number, axis in enumerate(found.axes)}
    return condition_of(parse(text, by_name(found.pipeline.settings))[0], found.space.diagrams, numbers)


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("SOFT && SHADOWS", "SOFT"),
        ("!SOFT || SHADOWS", "true"),
        ("LIGHTS == 4 || LIGHTS == 64", "LIGHTS != 16"),
        ("(SOFT && LIGHTS == 4) || (SOFT && M == package::a::Ggx)", 'SOFT && (LIGHTS == 4 || M == "package::a::Ggx")'),
    ],
)
def test_a_condition_is_short_and_takes_require_for_granted(text, short):
    _, found = pipeline(AXES + 'require = ["!SOFT || SHADOWS"]')
    assert in_words(read(text, found), found.space, found.axes) == (short, True)


def test_any_condition_reads_back_as_itself():
    _, found = pipeline(AXES + 'require = ["!SOFT || SHADOWS"]')
    rng, diagrams, exists = random.Random(1), found.space.diagrams, found.space.exists
    for size in range(1, 36):
        condition = diagrams.of_points(rng.sample(list(diagrams.points(exists)), size))
        text, is_whole = in_words(condition, found.space, found.axes)
        assert is_whole
        assert read(text, found) & exists is condition


def test_a_condition_without_short_words_gets_a_part_of_it():
    _, found = pipeline("".join(f"features.F{number} = [false, true]\n" for number in range(12)))
    odd = any_of([])
    for axis in range(12):
        odd = (odd - found.space.diagrams.value(axis, 1)) | (found.space.diagrams.value(axis, 1) - odd)
    text, is_whole = in_words(odd, found.space, found.axes)
    assert not is_whole
    assert read(text, found)
    assert not read(text, found) - odd
