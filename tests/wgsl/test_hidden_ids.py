"""A library's override that the root does not expose gives its `@id` up if another claims the number."""

import json

import pytest

from tests.support import judges
from tests.support.projects import Workbench


def built(folder, root="", first="= 1.0", second="= 2.0"):
    bench = Workbench(
        folder,
        {
            "shaderbuild.toml": '[project]\nout = "out"\n[pipelines.p]\nmodule = "package::main"\n',
            "shaders/main.wesl": root + "@compute @workgroup_size(1) fn main() { _ = package::p::a + package::q::b; }",
            "shaders/p.wesl": f"@id(7) public override a: f32 {first};",
            "shaders/q.wesl": f"@id(7) public override b: f32 {second};",
        },
    )
    return bench, bench.build()


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, {"a": (0, "a"), "b": (1, "b")}),
        ({"root": "public import package::q::b;"}, {"a": (0, "a"), "b": (7, "7")}),
        ({"first": ""}, {"a": (7, "7"), "b": (0, "b")}),
    ],
)
def test_who_keeps_the_number(tmp_path, options, wanted):
    bench, report = built(tmp_path, **options)
    assert report.ok
    files = {target: (bench.out / name).read_bytes() for target, name in bench.files_of("p").items()}
    assert {each["name"]: (each["id"], each["key"]) for each in json.loads(files["reflection"])["overrides"]} == wanted
    assert files["wgsl"].count(b"@id(7)") == sum(id == 7 for id, _ in wanted.values())
    assert judges.tint(files["wgsl"].decode()) is None
    assert judges.spirv_val(files["spirv"]) is None


def test_two_that_the_host_must_set_still_collide(tmp_path):
    _, report = built(tmp_path, first="", second="")
    assert [each.code for each in report.diagnostics if each.severity == "error"] == ["binding_collision"]
