import pytest

from shaderbuild import Project
from shaderbuild.engine import actions
from tests.support.projects import MANIFEST, SAMPLE, Workbench, codes

FOG = "shaders/fx/fog.wesl"
BROKEN = "fn broken() -> f32 { return oops; }\n"


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path)


def places(report):
    return [(diagnostic.file, diagnostic.line) for diagnostic in report.diagnostics]


def test_an_error_appears_once_with_its_variants_and_moves_with_its_text(bench):
    bench.replace("shaders/util.wgsl", "0.125", "oops")
    (error,) = bench.build().diagnostics
    names = [f"forward/{variant['name']}" for variant in bench.index()["pipelines"]["forward"]["variants"]]
    assert (error.line, error.column, error.variants) == (2, 16, names)
    bench.replace("shaders/util.wgsl", "    return", "// Moved.\n\treturn")
    report = bench.build()
    assert (report.checked, report["diagnostics"][0]["line"], report.diagnostics[0].column) == ([], 3, 13)


def test_identical_files_get_their_own_paths(bench):
    bench.write({"shaders/forward.wesl": BROKEN, "shaders/clear.wesl": BROKEN})
    assert places(bench.build()) == [("shaders/clear.wesl", 1), ("shaders/forward.wesl", 1)]


def test_what_is_wrong_in_a_request_is_placed_in_the_manifest(bench):
    generic = "@fragment fn main<T: Float>() -> @location(0) vec4f { return vec4f(f32(T(1))); }"
    more = """\
entries = [
  "main",
  "mian",
]
[pipelines.lost]
module = "package::lost"
[pipelines.generic]
module = "package::generic"
generics.T = [
  "f32",
  "Nothing",
]
"""
    bench.write({"shaderbuild.toml": MANIFEST + more, "shaders/generic.wesl": generic})
    assert places(bench.build()) == [("shaderbuild.toml", line) for line in (12, 15, 20)]


def test_a_feature_that_nothing_mentions_is_a_warning(bench):
    bench.write({"shaderbuild.toml": MANIFEST.replace("FOG =", "FOGG =") + "[features]\nSPARE = true"})
    report = bench.build()
    assert (report.ok, codes(report)) == (True, ["unused_feature"] * 2)
    assert places(report) == [("shaderbuild.toml", 6), ("shaderbuild.toml", 11)]
    assert codes(bench.build("forward")) == ["unused_feature"]  # Another pipeline may use the default.
    assert "did you mean `FOG`" in report.diagnostics[0].message


def test_check_covers_what_no_variant_reaches_and_writes_nothing(bench):
    bench.write({FOG: SAMPLE[FOG] + BROKEN, "shaders/sub-folder/my.shader.wgsl": BROKEN})
    assert places(bench.check()) == [(FOG, 4), ("shaders/sub-folder/my.shader.wgsl", 1)]
    assert places(bench.check(FOG)) == [(FOG, 4)]
    assert not bench.out.exists()
    assert bench.build().ok


def test_check_uses_the_default_features_for_the_rest(bench):
    bench.write({FOG: f"{SAMPLE[FOG]}@if(FOG) {BROKEN}"})
    assert bench.check().ok
    bench.write({"shaderbuild.toml": MANIFEST + "[features]\nFOG = true"})
    assert places(bench.check()) == [(FOG, 4)]


def test_check_accepts_code_that_needs_its_pipelines_features_and_constants(bench):
    bench.write(
        {
            "shaderbuild.toml": MANIFEST.replace("true] }", "true] }\nconstants.GAIN = 2"),
            FOG: "@if(FOG) const THICK = 0.5;\nfn density(depth: f32) -> f32 { return THICK * constants::GAIN; }",
        }
    )
    assert codes(bench.check()) == []


def test_a_fault_of_ours_fails_one_variant_and_says_so(bench, monkeypatch):
    build = actions.Build.__call__

    def faulty(self, compiler, variant):
        return {}[variant.pipeline] if variant.pipeline == "forward" else build(self, compiler, variant)

    monkeypatch.setattr(actions.Build, "__call__", faulty)
    report = bench.build()
    assert (codes(report), places(report)) == (["internal_error"], [("shaders/forward.wesl", 1)])
    assert "clear/default.spv" in report.written


def test_the_device_is_asked_once_about_the_same_bytes_and_its_refusal_keeps_the_old_outputs(bench, monkeypatch):
    asked = []

    def device(wgsl, spirv, reflection):
        asked.append(wgsl)
        return "too bright" if "0.75" in wgsl else None

    monkeypatch.setattr("shaderbuild.runtime.validate.validate", device)
    with Project.load(bench.folder) as project:
        assert project.build(validate=True).ok
        before = bench.outputs()
        bench.replace("shaders/clear.wesl", "0.5", "0.75")
        assert [codes(project.build(validate=True)) for _ in range(2)] == [["validation_failed"]] * 2
    assert (len(asked), bench.outputs()) == (4, before)


def test_a_cache_that_cannot_be_used_only_warns(bench):
    bench.write({".shaderbuild": "a file where the folder should be"})
    report = bench.build()
    assert [diagnostic.severity for diagnostic in report.diagnostics] == ["warning"]
    assert bench.outputs() == bench.clean_outputs()
