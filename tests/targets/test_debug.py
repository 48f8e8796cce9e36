"""`debug` and `optimize`."""

import json
import re
import struct
import subprocess

import pytest

from shaderbuild import Project
from tests.support import judges
from tests.support.projects import Workbench
from tests.support.translated import built

FILES = {
    "shaderbuild.toml": """\
[project]
out = "out"
debug = true
[pipelines.main]
module = "package::main"
features = { WIDE = [false, true] }
""",
    "shaders/main.wesl": """\
import package::lib::tools::{scaled, Ball, Shape};
@group(0) @binding(0) var<storage, read_write> out: array<f32>;

@if(WIDE) fn pick() -> f32 { return out[1] + 101; }
@else fn pick() -> f32 {
    return out[1] + 102;
}

@compute @workgroup_size(1)
fn main() {
    @if(WIDE) { out[2] += 103; }
    /* 🙂 */ out[2] -= 104;
    if out[0] > 105 {
        out[3] = scaled(out[3]) + f32(scaled(i32(out[4])));
    } else if out[0] > 106 {
        out[5] = Ball(out[5]).area();
    }
    for (var i = out[6];
         i < 107;
         i *= 108) {
        let each = fn(x: f32) -> f32 {
            return x / 109; };
        out[7] = each(i)
            + pick();
    }
}
""",
    "shaders/lib/tools.wesl": """\
// Shared.
fn scaled<T: i32 | f32>(x: T) -> T {
    return x * 110;
}
interface Shape {
    fn side(self) -> f32;
    fn area(self) -> f32 { return self.side() * 111; }
}
struct Ball { r: f32 }
impl Shape for Ball {
    fn side(self) -> f32 { return self.r - 112; }
}
""",
}
NUMBER = r"\b1[01]\d\b"


def homes(bench):
    """Each number above 100 is written once."""
    return {
        int(number): (name, line)
        for name in FILES
        for line, text in enumerate((bench.folder / name).read_text().split("\n"), 1)
        for number in re.findall(NUMBER, text)
    }


def lines_in_spirv(code):
    """The place of each instruction that uses such a number."""
    assert not judges.spirv_val(code)
    text = subprocess.run(["spirv-dis", "-"], input=code, capture_output=True, check=True).stdout.decode()
    files, found, place = dict(re.findall(r'(%\w+) = OpString "(.*)"', text)), set(), None
    for line in text[text.index(" OpFunction ") :].splitlines():
        if marked := re.search(r"OpLine (%\w+) (\d+)", line):
            place = (files[marked[1]], int(marked[2]))
        place = None if "OpLabel" in line else place
        found |= {(int(number), place) for number in re.findall(r"%(?:float|int)_(1[01]\d)\b", line)}
    return found


def read_map(document):
    """By line of the output, each segment as its column, file, line and column there."""
    digits, state = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", [0, 0, 0, 0]
    for line in document["mappings"].split(";"):
        state[0], segments = 0, []
        for segment in filter(None, line.split(",")):
            for at, field in enumerate(re.findall(r"[g-z0-9+/]*[A-Za-f]", segment)):
                value = sum((digits.index(digit) & 31) << 5 * place for place, digit in enumerate(field))
                state[at] += -(value >> 1) if value & 1 else value >> 1
            segments.append((state[0], document["sources"][state[1]], state[2] + 1, state[3]))
        yield segments


def lines_in_wgsl(text, document):
    return {
        (int(number[0]), [each for each in segments if each[0] <= number.start()][-1][1:3])
        for line, segments in zip(text.split("\n"), read_map(document), strict=True)
        for number in re.finditer(r"\b1[01]\d(?!\d)", line)
    }


def check_lines(bench):
    for wide, absent in ((False, {101, 103}), (True, {102})):
        files = {key: (bench.out / name).read_bytes() for key, name in bench.files_of("main", WIDE=wide).items()}
        wanted = {number: place for number, place in homes(bench).items() if number not in absent}
        assert lines_in_spirv(files["spirv"]) == set(wanted.items())
        mapped = lines_in_wgsl(files["wgsl"].decode(), json.loads(files["wgsl.map"]))
        assert mapped == set(wanted.items())


@pytest.fixture
def bench(tmp_path):
    bench = Workbench(tmp_path, FILES)
    assert not bench.build().diagnostics
    return bench


def test_lines_are_right_and_follow_a_comment_edit(bench):
    check_lines(bench)
    bench.replace("shaders/lib/tools.wesl", "// Shared.", "// Shared,\n// and explained.\n")
    report = bench.build()
    assert (report.checked, report.specialized) == ([], [])
    assert {name.rpartition(".")[2] for name in report.written} == {"spv", "map"}
    check_lines(bench)


def test_a_warm_compiler_follows_moved_declarations(bench):
    with Project.load(bench.folder, cache=bench.folder / "warm.db") as project:
        project.build()
        for old, new in (
            ("fn scaled", "fn spare() {}\nfn scaled"),
            ("return x *", "\nreturn -x *"),
            ("// Shared.", "\n"),
        ):
            bench.replace("shaders/lib/tools.wesl", old, new)
            assert project.build().ok
            check_lines(bench)
    assert bench.outputs() == bench.clean_outputs()


def test_the_outputs_hold_the_files(bench):
    files = bench.files_of("main", WIDE=True)
    document, code = json.loads((bench.out / files["wgsl.map"]).read_text()), (bench.out / files["spirv"]).read_bytes()
    texts = {name: (bench.folder / name).read_text() for name in FILES if name.endswith(".wesl")}
    assert (document["version"], dict(zip(document["sources"], document["sourcesContent"], strict=True))) == (3, texts)
    assert all(text.encode() in code for text in texts.values())
    columns = [each[3] for line in read_map(document) for each in line if each[1:3] == ("shaders/main.wesl", 12)]
    assert columns and min(columns) >= len("    /* 🙂 */ ".encode("utf-16-le")) // 2


def test_without_debug_no_output_has_a_path(bench):
    wgsl = bench.wgsl("main", WIDE=True)
    bench.run("build", "--no-debug", *[f"--target={each}" for each in ("wgsl", "spirv", "msl", "hlsl", "glsl")])
    assert bench.wgsl("main", WIDE=True) == wgsl
    assert not [name for name, data in bench.outputs().items() if name.endswith(".map") or b".wesl" in data]


def test_compile_writes_the_map_beside_the_wgsl_and_a_long_source_whole(bench):
    bench.replace("shaders/lib/tools.wesl", "// Shared.", "// " + "🙂" * 70_000)
    bench.run("compile", "shaders/main.wesl", "-o", "x.wgsl", "-o", "x.spv", "--debug", "--optimize")
    assert "shaders/lib/tools.wesl" in json.loads((bench.folder / "x.wgsl.map").read_text())["sources"]
    assert (110, ("shaders/lib/tools.wesl", 3)) in lines_in_spirv((bench.folder / "x.spv").read_bytes())
    assert (bench.folder / "x.spv").read_bytes().count("🙂".encode()) == 70_001


def test_optimize_shrinks_and_keeps_results_and_the_interface():
    text = """@group(0) @binding(0) var<storage, read_write> out: array<i32>;
    @group(0) @binding(1) var<uniform> idle: i32;
    override step = 3; override unread = 1;
    fn sum(n: i32) -> i32 {
        var total = 0;
        for (var i = 0; i < n; i++) { var v = vec2(i, step); total += v.x * v.y; }
        return total;
    }
    @compute @workgroup_size(1) fn main() { _ = idle; _ = unread; out[0] = sum(4) + sum(5); out[1] = sum(out[0]); }"""
    plain, small = (built(text, ["spirv"], f"optimize = {each}") for each in ("false", "true"))
    assert len(small.spirv) < 0.9 * len(plain.spirv)
    assert not judges.spirv_val(small.spirv)
    assert small.reflection == plain.reflection
    assert b"idle" in small.spirv and b"unread" in small.spirv
    buffers = {(0, 0): ("storage", bytes(8)), (0, 1): ("uniform", bytes(16))}
    step = next(each["id"] for each in small.reflection["overrides"] if each["name"] == "step")
    assert struct.unpack("2i", judges.run_spirv(small.spirv, "main", buffers, {step: struct.pack("i", 2)})[0, 0]) == (
        32,
        992,
    )
