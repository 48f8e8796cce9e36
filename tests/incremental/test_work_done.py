"""What each kind of edit costs a run that starts from the cache alone, and the reason that it gives."""

import shutil
from dataclasses import replace

import pytest

from tests.support.edited_project import State
from tests.support.projects import Workbench

FOG = "shaders/fx/fog.wesl"


def test_each_run_of_the_command_does_only_what_the_edit_demands(tmp_path):
    bench = Workbench(tmp_path)

    def build():
        report = bench.report("build")
        assert bench.outputs() == bench.clean_outputs()
        return report["checked"], report["specialized"], sorted(report["written"])

    assert len(build()[2]) == 10
    files = bench.files_of("forward", FOG=True)
    holders = [files["spirv"], files["wgsl"]]
    bench.replace(FOG, "0.25", "0.75")
    assert build() == (["package::fx::fog::density"], ["package::fx::fog::density"], holders)
    bench.replace(FOG, "fn", "// A comment.\nfn")
    assert build() == ([], [], [])
    bench.replace(FOG, "0.75", "0.25")
    assert build() == ([], [], holders)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    bench = Workbench(tmp_path_factory.mktemp("built"), State().files())
    assert bench.build().ok
    return bench


@pytest.fixture
def bench(built, tmp_path):
    """A copy, cache included, since no key holds a path."""
    return Workbench(shutil.copytree(built.folder, tmp_path / "copy"), {})


def edited(bench, **knobs):
    bench.write(replace(State(), knobs=State().knobs | knobs).files())
    return bench.build()


@pytest.mark.parametrize(
    ("knob", "function", "instances"),
    [
        ("haze", "package::util::haze", [""]),
        ("hash", "noise::hash::mixed", [""]),
        ("matte_factor", "package::materials::Matte::shade", [""]),
        ("twice_factor", "package::api::twice", ["<package::shapes::Ball>", "<package::shapes::Box>"]),
        ("alpha", "package::draw::fs_main", ["<package::materials::Matte>", "<package::materials::Metal>"]),
    ],
)
def test_a_body_edit_redoes_one_function_and_its_undoing_nothing(bench, knob, function, instances):
    before = bench.outputs()
    report = edited(bench, **{knob: "0.6875"})
    assert (report.checked, report.specialized) == ([function], [function + arguments for arguments in instances])
    assert f"checked {function}: its text changed" in report.reasons
    holders = [name.removesuffix(".wgsl") for name, data in bench.outputs().items() if b"0.6875" in data]
    assert sorted(report.written) == sorted(stem + ending for stem in holders for ending in (".wgsl", ".spv")) != []
    undone = edited(bench)
    assert (undone.checked, undone.specialized, undone.written) == ([], [], report.written)
    assert bench.outputs() == before


def test_comments_and_code_that_nothing_reaches_cost_nothing(bench):
    files = replace(State(), knobs=State().knobs | {"unused": "nowhere"}).files()
    bench.write({name: f"{'#' if name.endswith('.toml') else '//'} Note.\n\n{text}" for name, text in files.items()})
    report = bench.build()
    assert (report.ok, report.checked, report.specialized, report.written, report.reasons) == (True, [], [], [], [])


def test_a_respelled_signature_checks_no_caller(bench):
    report = edited(bench, twice_header="<U>(shape: U) -> f32 where U: Shape")
    assert (report.checked, report.written) == (["package::api::twice"], [])


@pytest.mark.parametrize(
    ("knobs", "subject", "cause"),
    [
        ({"level_result": "i32"}, "checked package::draw::fs_main", "the signature of package::util::level"),
        ({"base": "8"}, "checked package::config::WIDTH", "package::config::BASE"),
        ({"lens_after": "shift: vec4f,"}, "specialized package::draw::camera", "layout of package::types::Camera"),
        ({"tone": "hard"}, "checked package::draw::fs_main", "tone"),
        ({"tone": "hard"}, "checked package::tones::hard", "not in the cache"),
        ({"set": '"package::blur::RADIUS" = 5'}, "checked package::blur::RADIUS", "`set`"),
        ({"flip_y": "true"}, "wrote forward/", "what it is made from changed"),
        ({"exclude": "[{ FOG = true }]"}, "removed forward/FOG", "no longer built"),
    ],
)
def test_the_reason_is_the_real_one(bench, knobs, subject, cause):
    bench.build()
    report = edited(bench, **knobs)
    reasons = [reason for reason in report.reasons if reason.startswith(subject)]
    assert reasons and all(cause in reason for reason in reasons), report.reasons
    assert len(report.reasons) == sum(map(len, (report.checked, report.specialized, report.written, report.removed)))


def test_a_restored_output_says_what_happened_to_it(bench):
    bench.build()
    bench.remove("out/simulate/default.spv")
    bench.write({"out/simulate/default.wgsl": "altered"})
    assert bench.build().reasons == [
        "wrote simulate/default.wgsl: it was altered",
        "wrote simulate/default.spv: it was deleted",
    ]
