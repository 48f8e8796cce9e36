import json
import sys

import pytest

from tests.support.projects import Workbench, codes

MAIN = """\
import noise::gain;
const RADIUS = 1;
@group(0) @binding(0) var<storage, read_write> out: array<f32>;
@compute @workgroup_size(1) fn first<N: u32>() {
    @if(WIDE) out[0] = f32(N) * gain() * constants::SCALE;
    @if(OFF) out[1] = oops;
    out[RADIUS] = 1.0;
}
@compute @workgroup_size(1) fn second() {}
"""
SIMPLE = "import package::lib::value;\n@fragment fn main() -> @location(0) f32 { return value(); }"


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path, {"my-shader.frag.wesl": SIMPLE, "lib.wgsl": "fn value() -> f32 { return 0.25; }"})


def test_every_flag_and_every_kind_of_output(bench):
    bench.write({"src/fx/main.wesl": MAIN, "noise/package.wesl": "fn gain() -> f32 { return 0.625; }"})
    flags = "--entry first<77> --feature WIDE --feature OFF=false --const SCALE=3.5 --set package::fx::main::RADIUS=9"
    outputs = ["gen/o.wgsl", "gen/o.spv", "gen/o.json", "gen/o.h"]
    words = f"compile src/fx/main.wesl {flags} --root src --package noise=noise -o {' -o '.join(outputs)}".split()
    assert bench.report(*words)["written"] == outputs
    wgsl, spirv, reflection, header = ((bench.folder / name).read_bytes() for name in outputs)
    assert all(text in wgsl for text in (b"77", b"0.625", b"3.5", b"9"))
    assert spirv[:4] == b"\x03\x02\x23\x07"
    assert [entry["name"] for entry in json.loads(reflection)["entry_points"]] == ["first"]
    assert b"0x07230203" in header


def test_conformances_give_the_tags(bench):
    text = """
interface Shape { fn area(self) -> f32; }
struct Ball { r: f32 }
struct Pair<A, B> { a: A, b: B }
impl Shape for Ball { fn area(self) -> f32 { return self.r; } }
impl<A, B> Shape for Pair<A, B> { fn area(self) -> f32 { return 1.0; } }
@group(0) @binding(0) var<storage> shape: Shape;
@fragment fn main() -> @location(0) f32 { return shape.area(); }
"""
    bench.write({"main.wesl": text})
    bench.run("compile", "main.wesl", "-o", "o.json", "--conformance", "Shape=Pair<f32, u32>,Ball")
    (interface,) = json.loads((bench.folder / "o.json").read_text())["interfaces"].values()
    assert interface["tags"]["package::main::Ball"] == 2


def test_a_hit_restores_outputs_without_the_compiler_and_sees_a_displacing_file(bench):
    words = ("compile", "my-shader.frag.wesl", "-o", "o.wgsl")
    assert bench.run(*words).stdout == ""
    before = (bench.folder / "o.wgsl").read_text()
    bench.remove("o.wgsl")
    hit = bench.run(*words, "--json", command=[sys.executable, "-X", "importtime", "-m", "shaderbuild"])
    assert "click" not in hit.stderr
    assert (json.loads(hit.stdout)["written"], (bench.folder / "o.wgsl").read_text()) == (["o.wgsl"], before)
    bench.write({"lib.wesl": "fn value() -> f32 { return 0.75; }"})
    bench.run(*words)
    assert "0.75" in (bench.folder / "o.wgsl").read_text()


def test_the_root_comes_from_a_wesl_toml_above(bench):
    bench.write({"wesl.toml": 'root = "."', "deep/down/main.wesl": SIMPLE})
    bench.run("compile", "main.wesl", "-o", "o.spv", "--depfile", "o.d", cwd="deep/down")
    assert all(name in (bench.folder / "deep/down/o.d").read_text() for name in ("o.spv:", "wesl.toml", "lib.wgsl"))


def test_a_failure_writes_nothing(bench):
    report = bench.report("compile", "lib.wgsl", "-o", "o.wgsl", "-o", "o.spv", status=1)
    assert (codes(report), (bench.folder / "o.wgsl").exists()) == (["no_entry_point"], False)
    shown = bench.run("compile", "my-shader.frag.wesl", "-o", "o.wgsl", "--entry", "mian", status=1).stderr
    assert "1 | --entry mian\n  |         ^^^^" in shown


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("lib.wgsl -o o.txt", "does not end in"),
        ("lib.wgsl -o o.wgsl --feature A=maybe", "true or false"),
        ("lib.wgsl -o o.wgsl --const A", "NAME=VALUE"),
        ("lib.wgsl -o o.wgsl --package a=nowhere", "no folder"),
        ("gone.wgsl -o o.wgsl", "no such file"),
        ("my-shader.frag.wesl -o lib.wgsl", "one of this shader's sources"),
        ("lib.wgsl -o lib.wgsl/o.wgsl", "cannot write lib.wgsl/o.wgsl"),
    ],
)
def test_a_wrong_command_is_status_two(bench, words, complaint):
    assert complaint in bench.run("compile", *words.split(), status=2).stderr


def test_an_output_may_be_named_twice(tmp_path):
    bench = Workbench(tmp_path)
    bench.run("compile", "shaders/clear.wesl", "-o", "made/a.wgsl", "-o", "./made/a.wgsl")
    assert [path.name for path in (tmp_path / "made").iterdir()] == ["a.wgsl"]
