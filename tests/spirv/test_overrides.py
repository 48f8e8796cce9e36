"""Overrides are specialization constants, whatever their defaults."""

import numpy as np
import pytest

from tests.support.programs import findings_of
from tests.support.spirv import build, disassemble, program, run, uses

INTEGERS = "override a = 3; override flag = true; override b = select(0, max(a, 2) * 2 % 100, flag && a > 0);"
FLOATS = "override a = 3; override root = sqrt(f32(a + 1)); override b = i32(root) * a; override flag = b > 0;"


@pytest.mark.parametrize("declarations", [INTEGERS, FLOATS])
@pytest.mark.parametrize(
    ("overrides", "wanted"),
    [
        ({}, [3, 6, 7]),
        ({"a": np.int32(0)}, [0, 0, 1]),
        ({"b": np.int32(0)}, [3, 0, 1]),
        ({"b": np.int32(1)}, [3, 1, 2]),
    ],
)
def test_a_derived_default_gives_way_to_the_host(declarations, overrides, wanted):
    declarations += "var<private> start = b + 1; fn read() -> i32 { _ = flag; return b; }"
    assert run("out[0] = a; out[1] = read(); out[2] = start;", declarations, count=3, overrides=overrides) == wanted


def test_every_scalar_type_can_be_set():
    declarations = """enable f16;
        @id(7) override on: bool; override off = !on; override half = 1h; override twice = half * 2; override n: u32;"""
    body = "out[0] = f32(on); out[1] = f32(off); out[2] = f32(twice); out[3] = f32(n);"
    overrides = {"on": np.uint32(0), "half": np.float16(1.5), "n": np.uint32(9)}
    assert run(body, declarations, count=4, out="f32", overrides=overrides) == [0, 1, 3, 9]
    assert ["%on", "SpecId", "7"] in uses(disassemble(program(body, declarations, out="f32")), "OpDecorate")


@pytest.mark.parametrize("other", ["override gain = 1.0;", "override base = 0.5; override gain = base * 2;"])
@pytest.mark.parametrize(("overrides", "count"), [({}, 4), ({"side": np.int32(3)}, 6), ({"width": np.int32(5)}, 5)])
def test_workgroup_and_array_sizes(other, overrides, count):
    declarations = f"override side = 2; override width = side * 2; var<workgroup> row: array<i32, width + 1>; {other}"
    body = """
        row[index] = i32(gain);
        workgroupBarrier();
        if index == 0 { row[index + 99] = 100; for (var i = 0; i <= width; i++) { out[0] += row[i]; } }"""
    shape = {"size": "width", "parameters": "@builtin(local_invocation_index) index: u32"}
    assert run(body, declarations, overrides=overrides, **shape) == [100 + count]


@pytest.mark.parametrize(
    "text",
    [
        "override f = 2.0; @compute @workgroup_size(u32(f)) fn main() {}",
        """override f = 2.0; override n = u32(f); override m = n + 1; var<workgroup> a: array<i32, m>;
           @compute @workgroup_size(1) fn main() { a[0] = 1; }""",
    ],
)
def test_a_size_that_needs_float_arithmetic_is_refused(text):
    (finding,) = findings_of(text)
    assert "cannot compute the size" in finding.message


def test_entry_points_can_share_an_overridden_size():
    text = "override n = 4; @compute @workgroup_size(n) fn a() {} @compute @workgroup_size(n, 1) fn b() {}"
    assert disassemble(text).count("BuiltIn WorkgroupSize") == 1


def test_an_overridden_size_never_resizes_another_entry_point():
    text = "override n = 4; @compute @workgroup_size(n) fn a() {} @compute @workgroup_size(2) fn b() {}"
    (finding,) = findings_of(text)
    assert "would also resize `b`" in finding.message
    assert build(text, entries=("a",)).spirv
