import itertools
import re

import pytest

from shaderbuild import BuildError
from shaderbuild.disk.facts import FileFact, Reading
from shaderbuild.project.manifest import read_manifest
from shaderbuild.project.names import could_be_output, folder_name, variant_name
from shaderbuild.project.spaces import spaces_of
from shaderbuild.project.toml_file import TomlFile
from shaderbuild.project.variants import variants_of

PIPELINE = '[pipelines.p]\nmodule = "package::p"\n'

FULL = """\
[project]
root = "shaders"  # a comment with "quotes" and [brackets]
out = 'build\\shaders'
cache_size = "64 MB"
targets = ["wgsl", "spirv"]
flip_y = false
[dependencies]
noise = { path = "../noise" }
[features]
FOG = true
[pipelines.forward]
module = "package::forward"
entries = ["vs_main", "fs_main"]
features = { SHADOWS = [false, true] }
constants = { MAX_LIGHTS = [4, 16], GAIN = 0.5 }
generics = { M = ["package::a::Lambert", "package::a::Ggx"], Steps = "" }
set = { "package::blur::RADIUS" = 2 }
conformances = { "package::shape::Shape" = ["package::shapes::Ball", "package::shapes::Box"] }
exclude = [{ SHADOWS = true, MAX_LIGHTS = 16 }]
"""


def toml(text):
    data = text if isinstance(text, bytes) else text.encode()
    return TomlFile(Reading(FileFact("/p/shaderbuild.toml", "", "0"), data), "/p")


def variants(text):
    manifest = read_manifest(toml(text))
    return [each for space in spaces_of(manifest, {}).values() for each in variants_of(manifest, space)]


def errors(text):
    with pytest.raises(BuildError) as raised:
        variants(text)
    return raised.value.diagnostics


def test_axes_multiply_and_excludes_subtract():
    found = variants(FULL)
    assert [tuple(variant.select.values())[:2] for variant in found[::2]] == [(False, 4), (False, 16), (True, 4)]
    request = found[-1].request
    assert request.features == {"FOG", "SHADOWS"}
    assert request.constants == (("GAIN", "0.5"), ("MAX_LIGHTS", "4"))
    assert request.generics == (("M", "package::a::Ggx"), ("Steps", ""))
    assert request.replacements == (("package::blur::RADIUS", "2"),)
    assert request.conformances == (("package::shape::Shape", ("package::shapes::Ball", "package::shapes::Box")),)


def test_project_keys():
    manifest = read_manifest(toml(FULL))
    assert manifest.out.replace("\\", "/").endswith("/p/build/shaders")
    assert manifest.cache_size == 64 * 2**20


def test_a_pipeline_overrides_a_default_and_a_default_can_be_an_axis():
    found = variants("[features]\nA = true\nB = [true, false]\n" + PIPELINE + "features.A = false")
    assert [variant.request.features for variant in found] == [{"B"}, set()]


def test_an_exclude_tells_one_from_true_and_takes_lists():
    found = variants(PIPELINE + "constants.N = [1, true, 1.0, 2]\nexclude = [{ N = [true, 2] }]")
    assert [variant.request.constants[0][1] for variant in found] == ["1", "1.0"]


def test_an_exclude_that_matches_nothing_is_a_warning():
    (warning,) = read_manifest(toml(PIPELINE + "constants.N = [1, 2]\n[[pipelines.p.exclude]]\nN = 3")).warnings
    assert warning.code == "unused_exclude"
    assert warning.line == 5


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ('[project]\nroot = "."\nouts = "x"', 3, 1, "did you mean `out`"),
        ('\n[pipeline.p]\nmodule = "package::p"', 2, 2, "did you mean `pipelines`"),
        ('[pipelines.p]\n  modul = "package::p"', 2, 3, "did you mean `module`"),
        ('[dependencies]\nn = { pth = "x" }', 2, 7, "did you mean `path`"),
        ('[dependencies]\nn = "../n"', 2, 5, "path ="),
        (PIPELINE + 'features = { A = "true" }', 3, 18, "without the quotes"),
        (PIPELINE + 'features.A = [\n  false,\n  "true",\n]', 5, 3, "without the quotes"),
        ('[project]\nflip_y = "false"', 2, 10, "without the quotes"),
        (PIPELINE + "features.A = []", 3, 14, "empty"),
        (PIPELINE + "features.A = [true, true]", 3, 21, "twice"),
        (PIPELINE + "constants.A = nan", 3, 15, "not a number"),
        (PIPELINE + "constants.A = 1979-05-27 07:32:00", 3, 15, "date"),
        (PIPELINE + 'generics.T = [["a"]]', 3, 15, "one string"),
        (PIPELINE + "features.FOG = [true]\nexclude = [{ FOGG = true }]", 4, 14, "did you mean `FOG`"),
        (PIPELINE + "features.A = [true]\n" + "[[pipelines.p.exclude]]\nA = true\n" * 2 + "B = 1", 8, 1, "`B`"),
        (PIPELINE + "exclude = [{}]", 3, 12, "every variant"),
        (PIPELINE + "features.A = [true]\nconstants.A = [1]", 4, 11, "both"),
        (PIPELINE + "entries = []", 3, 11, "empty"),
        ("[pipelines.p]", 1, 12, "no `module`"),
        ('[pipelines.p]\nmodule = "package::..::x"', 2, 10, "not the path of a module"),
        ('[pipelines."../up"]\nmodule = "package::p"', 1, 12, "one folder"),
        (PIPELINE + '[pipelines.P]\nmodule = "package::p"', 3, 12, "ignore case"),
        ('[project]\ntargets = ["spriv"]', 2, 11, "did you mean `spirv`"),
        ('[project]\ncache_size = "big"', 2, 14, "512 MB"),
        ('[project]\nroot = "..\\noise"', 2, 8, "backslash"),
        ('[project]\nroot = "a\\shaders"', 2, 12, "backslash"),
        ('[project]\nroot =\u00a0"a"', 2, 7, "non-breaking space"),
        (PIPELINE + "set = { package::a::N = 2 }", 3, 16, "needs quotes"),
        ("[pipelines.p]\nmodule = package::p", 2, 10, "needs quotes"),
        ("[project]\nflip_y = True", 2, 10, "lower case"),
        ('[project]\nroot = """\nouts = 1\n"""\nouts = 2'.replace("\nouts = 1\n", "\\\nouts = 1"), 4, 1, "`out`"),
        pytest.param("x = " + "[" * 300_000, 1, 1, "nested too deeply", id="nesting"),
    ],
)
def test_an_error_has_its_place_and_its_cause(text, line, column, words):
    (error,) = errors(text)
    assert (error.file, error.line, error.column) == ("shaderbuild.toml", line, column)
    assert words in " ".join([error.message, *error.notes])


def test_all_errors_come_at_once():
    assert [error.line for error in errors("[project]\nrot = 1\nout = 2\n" + PIPELINE + "features.A = 1")] == [2, 3, 6]


def test_too_many_variants_are_refused_without_multiplying_them_out():
    (error,) = errors(PIPELINE + "".join(f"features.F{i} = [false, true]\n" for i in range(40)))
    assert error.code == "too_many_variants"
    assert "65536" in error.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_and_line_ends(encoding):
    def saved(text):
        return f"# caf\u00e9\n{text}".replace("\n", "\r\n").rstrip().encode(encoding)

    assert variants(saved(FULL)) == variants(FULL)
    (error,) = errors(saved("[project]\n  rot = 1"))
    assert (error.line, error.column) == (3, 3)


def test_names_are_readable_and_outlast_new_values_and_a_new_order():
    before = variants(PIPELINE + 'features.FOG = [true]\nconstants.N = [4]\ngenerics.M = ["package::a::Ggx"]')
    after = variants(
        PIPELINE + 'generics.M = ["b::Ggx", "package::a::Ggx"]\nconstants.N = [2, 4]\nfeatures.FOG = [true]'
    )
    assert re.fullmatch("FOG-Ggx-N_4-[0-9a-f]{8}", before[0].name)
    assert before[0].name in [variant.name for variant in after]


def test_names_are_distinct_and_legal_whatever_the_values():
    values = [
        "a",
        "A",
        "a::X",
        "b::X",
        "../..",
        "",
        "con",
        1,
        "1",
        1.0,
        True,
        -1,
        "x" * 300,
        "x" * 301,
        "\u00e9",
        "<>:|",
    ]
    names = [variant_name({"P": p, "Q": q}) for p, q in itertools.product(values, repeat=2)]
    assert len({name.lower() for name in names}) == len(names)
    assert all(could_be_output(f"p/{name}.spv") and len(name) < 90 for name in names)


@pytest.mark.parametrize("pipeline", ["aux", "COM1", "a b", "index.json", ".git", "\u00e9", "x" * 300, "-"])
def test_any_pipeline_gets_a_legal_folder(pipeline):
    assert folder_name(pipeline) != pipeline
    assert could_be_output(f"{folder_name(pipeline)}/default.wgsl")
