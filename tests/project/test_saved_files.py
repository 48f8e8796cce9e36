"""Files as people save them, where the meaning is unclear. Encodings are with the sources' and the manifest's tests."""

import pytest

from tests.support.projects import MANIFEST, SAMPLE, Workbench

FOG = "shaders/fx/fog.wesl"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("const\u00a0A = 1;", 6, "non-breaking space"),
        ("#import bevy_pbr::mesh::{a, b}", 1, "import bevy_pbr::mesh::{a, b};"),
        ("  #ifdef SHADOWS", 3, "@if(SHADOWS)"),
        ('#include "lib/noise.wgsl"', 1, "import package::lib::noise"),
    ],
)
def test_the_cause_is_named_at_its_place(tmp_path, encoding, line, column, words):
    bench = Workbench(tmp_path)
    bench.write({FOG: f"// caf\u00e9\n{line}\n{SAMPLE[FOG]}".replace("\n", "\r\n").encode(encoding)})
    (error,) = bench.build().diagnostics
    assert (error.file, error.line, error.column) == (FOG, 2, column)
    assert words in " ".join([error.message, *error.notes])


def test_a_project_from_windows_gives_the_same_bytes_and_is_then_up_to_date(tmp_path):
    keys = "[project]\nroot = 'mes sources\\\u00e9t\u00e9'\ncache = '.shaderbuild\\caf\u00e9.db'"
    files = {name.replace("shaders/", "mes sources/\u00e9t\u00e9/"): text for name, text in SAMPLE.items()}
    files["shaderbuild.toml"] = MANIFEST.replace("[project]", keys)
    saved = {name: text.rstrip().replace("\n", "\r\n").encode("utf-16") for name, text in files.items()}
    bench = Workbench(tmp_path / "Mon Projet", saved)
    assert len(bench.report("build")["written"]) == 10
    assert bench.outputs() == Workbench(tmp_path / "plain").clean_outputs()
    assert bench.run("build").stdout == "3 variants up to date\n"


def test_a_path_in_a_legacy_code_page_is_named_as_the_cause(tmp_path):
    bench = Workbench(tmp_path, {"\u00e9t\u00e9/a.wesl": ""})
    bench.write({"shaderbuild.toml": '[project]\nroot = "\u00e9t\u00e9"'.encode("cp1252")})
    (error,) = bench.report("build", status=2)["diagnostics"]
    assert (error["line"], error["column"]) == (2, 8)
    assert "UTF-8" in " ".join([error["message"], *error["notes"]])
