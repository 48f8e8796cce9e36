"""Overrides are specialization constants, whatever their defaults."""

import random
import re
import subprocess

import numpy as np
import pytest

from tests.support import judges
from tests.support.programs import compile_text, findings_of
from tests.support.seeds import SCALE, SEED
from tests.support.spirv import disassemble, program, run, uses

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


def test_no_two_constants_share_an_id():
    assembly = disassemble(program("out[0] = b + i32(flag);", FLOATS))
    assert sorted(re.findall(r"SpecId (\d+)", assembly)) == ["0", "1", "2", "3"]


@pytest.mark.parametrize(("overrides", "wanted"), [({}, 0), ({"off": np.uint32(1)}, 1), ({"on": np.uint32(0)}, 1)])
def test_a_derived_flag_can_be_set_either_way(overrides, wanted):
    assert run("out[0] = i32(off);", "override on = true; override off = !on;", overrides=overrides) == [wanted]


@pytest.mark.parametrize(
    ("overrides", "wanted"),
    [({}, [5, 6, 25]), ({"f": np.float32(3.25)}, [6, 7, 32]), ({"twice": np.float32(2)}, [2, 3, 25])],
)
def test_sizes_that_need_float_arithmetic(overrides, wanted):
    declarations = """override f = 2.5; override twice = f * 2; override n = u32(twice); override wave = atan(f * 0);
        var<workgroup> row: array<i32, u32(ceil(f32(n) + 0.5))>;"""
    body = """
        if index == 0 { row[index + 99] = 1; for (var i = 0u; row[i] == 0; i++) { out[1] = i32(i) + 2; } }
        if index == n - 1 { out[0] = i32(n); out[2] = i32(f * 10 + wave); }"""
    shape = {"size": "n", "parameters": "@builtin(local_invocation_index) index: u32"}
    assert run(body, declarations, count=3, overrides=overrides, **shape) == wanted


EXACT = {
    "x + y": lambda x, y, n: x + y,
    "x - y": lambda x, y, n: x - y,
    "x * y": lambda x, y, n: x * y,
    "x / y": lambda x, y, n: x / y,
    "x % y": lambda x, y, n: x - y * np.trunc(x / y),
    "sqrt(abs(x))": lambda x, y, n: np.sqrt(abs(x)),
    "floor(x)": lambda x, y, n: np.floor(x),
    "ceil(x)": lambda x, y, n: np.ceil(x),
    "round(x)": lambda x, y, n: np.round(x),
    "f32(n)": lambda x, y, n: np.float32(n),
    "f32(i32(n))": lambda x, y, n: np.float32(np.uint32(n).view(np.int32)),
    "f32(i32(y))": lambda x, y, n: np.trunc(y),
    "select(min(x, y), -x, x >= y * 2)": lambda x, y, n: -x if x >= y * 2 else min(x, y),
    "dot(vec2(x, y).yx * 2, vec2(1, x))": lambda x, y, n: y * 2 + x * 2 * x,
    "pow(3, f32(n % 9)) + pow(2, f32(n % 9) - 4)": lambda x, y, n: 3 ** (n % 9) + 2 ** (n % 9 - 4),
    "log2(f32(1u << (n % 32)))": lambda x, y, n: n % 32,
    "array(1.5, y, 4)[n % 4]": lambda x, y, n: [1.5, y, 4, 4][n % 4],
    "f32(firstLeadingBit(n) + 32 * countOneBits(n))": lambda x, y, n: n.bit_length() - 1 + 32 * n.bit_count(),
    "f32(countTrailingZeros(reverseBits(n)))": lambda x, y, n: 32 - n.bit_length(),
    "f32(extractBits(i32(insertBits(n, 5, 4, 3)), 2, 5))": lambda x, y, n: -12 + (n >> 2 & 3),
}
CLOSE = {
    "log(abs(x))": lambda x, y, n: np.log(abs(x)),
    "exp(y % 8)": lambda x, y, n: np.exp(np.fmod(y, 8)),
    "pow(f32(n % 7), 1.7)": lambda x, y, n: (n % 7) ** 1.7,
    "sin(x % 8) + 3 * cos(y % 8)": lambda x, y, n: np.sin(np.fmod(x, 8)) + 3 * np.cos(np.fmod(y, 8)),
    "smoothstep(-9, 9, f32(n % 10))": lambda x, y, n: (n % 10 / 18 + 0.5) ** 2 * (2 - n % 10 / 9),
    "normalize(vec2(x, y)).x": lambda x, y, n: x / np.hypot(x, y),
}


def test_constants_compute_floats_as_numpy_does():
    """In a module with such a size, the code reads every override from its constant."""
    formulas = [*EXACT, *CLOSE]
    declarations = "override x: f32; override y: f32; override n: u32; override one = 1.0;"
    declarations += "".join(f"override r{index}: f32 = {text};" for index, text in enumerate(formulas))
    body = "".join(f"out[{index}] = r{index};" for index in range(len(formulas)))
    built = compile_text(program(body, declarations, out="f32", size="u32(one)"))
    assert judges.spirv_val(built.spirv) is None
    assembly = subprocess.run(["spirv-dis", "-"], input=built.spirv, capture_output=True, check=True).stdout.decode()
    assert not re.search("OpFAdd|OpFMul|OpExtInst %float", assembly)
    ids, rng = {each["name"]: each["id"] for each in built.reflection["overrides"]}, random.Random(SEED)
    for _ in range(12 * SCALE):
        x, y = [
            np.float32(rng.choice([rng.randint(-9, 9) + 0.5, rng.uniform(-1, 1) * 2 ** rng.randint(-9, 26)]))
            for _ in "xy"
        ]
        n = rng.getrandbits(rng.randint(1, 32)) or 1
        constants = {ids["x"]: x.tobytes(), ids["y"]: y.tobytes(), ids["n"]: np.uint32(n).tobytes()}
        buffers = {(0, 0): ("storage", bytes(4 * len(formulas)))}
        got = dict(
            zip(
                formulas,
                np.frombuffer(judges.run_spirv(built.spirv, "main", buffers, constants)[0, 0], "<f4"),
                strict=True,
            )
        )
        assert {text: got[text] for text in EXACT} == {text: np.float32(each(x, y, n)) for text, each in EXACT.items()}
        assert [got[text] for text in CLOSE] == pytest.approx([each(x, y, n) for each in CLOSE.values()], 1e-5, 1e-5)


def test_a_size_that_no_constant_can_compute_is_refused():
    text = "override f = 2.0; override s = atan(f); @compute @workgroup_size(u32(s) + 1) fn main() {}"
    (finding,) = findings_of(text)
    assert "cannot compute the size" in finding.message


def test_entry_points_can_share_an_overridden_size():
    text = "override n = 4; @compute @workgroup_size(n) fn a() {} @compute @workgroup_size(n, 1) fn b() {}"
    assert disassemble(text).count("BuiltIn WorkgroupSize") == 1


@pytest.mark.parametrize(("entry", "count"), [("a", 3), ("b", 2), ("c", 6)])
def test_an_overridden_size_never_resizes_another_entry_point(entry, count):
    text = "override n = 4; @group(0) @binding(0) var<storage, read_write> total: atomic<u32>;"
    for name, size in {"a": "n", "b": "2", "c": "2, n"}.items():
        text += f"@compute @workgroup_size({size}) fn {name}() {{ atomicAdd(&total, 1); }}"
    built = compile_text(text)
    assert "maintenance4" in built.reflection["vulkan_features"]
    subprocess.run(["spirv-val", "--target-env", "vulkan1.3", "-"], input=built.spirv, check=True)
    results = judges.run_spirv(built.spirv, entry, {(0, 0): ("storage", bytes(4))}, {0: np.int32(3).tobytes()})
    assert int.from_bytes(results[0, 0], "little") == count
