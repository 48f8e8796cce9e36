"""64-bit numbers give Python's results: folded, as SPIR-V, and through wgpu."""

import math
import struct

import numpy as np
import pytest

from tests.support import new_driver

DTYPES = {"i64": "<i8", "u64": "<u8", "f64": "<f8"}
SUFFIXES = {"i64": "li", "u64": "lu", "f64": "lf"}
BIG, LEAST, FULL = 0x1234_5678_9ABC_DEF0, -(2**63), 2**64 - 1

# Each row has an expression over `a` and `b`, their values, and the result.
ANYWHERE = {
    "u64": [
        ("a + b", FULL, 2, 1),
        ("a * b + 1", 2**40 + 1, 2**20, 2**60 + 2**20 + 1),
        ("a / b + a % b", FULL, 2**33, FULL // 2**33 + FULL % 2**33),
        ("(a << 40u) | (b >> 33u)", 5, 2**63, 5 * 2**40 + 2**30),
        ("~a ^ b", BIG, 1, (FULL - BIG) ^ 1),
        ("u64(a > b) + max(a, b) - min(a, b)", 2**63, 1, 2**63),
        ("u64(u32(a)) + u64(i32(b))", BIG, 2**32 - 1, 0x9ABCDEF0 - 1),
        ("u64(f64(a)) + u64(f32(b))", 2**63 + 2**11, 2**40, 2**63 + 2**11 + 2**40),
        ("dot(vec2(a, b), vec2<u64>(3, 1lu << 32u))", 2**33, 3, 3 * 2**33 + 3 * 2**32),
        ("select(a, b, bool(a)) + u64(true)", 2**32, 6, 7),
        ("bitcast<u64>(bitcast<f64>(a) * 2)", 0x3FF << 52, 0, 0x400 << 52),
    ],
    "i64": [
        ("a / b * 100 + a % b", -(2**40) - 1, 2, -(2**39) * 100 - 1),
        ("(a >> 62u) + abs(b) + sign(b)", LEAST, -(2**40), -2 + 2**40 - 1),
        ("clamp(a, -b, b)", LEAST, 2**50, -(2**50)),
        ("i64(i32(a)) + i64(u32(b))", 2**32 - 1, -1, 2**32 - 2),
        ("i64(f64(a) * 0.5)", -(2**60), 0, -(2**59)),
        ("i64(a < b)", -1, 0, 1),
    ],
    "f64": [
        ("a + b", 1.0, 2.0**-50, 1 + 2.0**-50),
        ("a * b / 4", 1e200, 1e100, 1e200 * 1e100 / 4),
        ("sqrt(a) + floor(b) + abs(-b)", 2.0**200, 0.0, 2.0**100),
        ("fma(a, b, 0.1)", 2.0, 0.25, 0.6),
        ("length(vec2(a, b)) + dot(vec2(a), vec2(b))", 3.0, 4.0, 29.0),
        ("(mat2x2(a, b, b, a) * vec2<f64>(1, 2)).y + determinant(mat2x2<f64>(a, 0, 0, a))", 3.0, 5.0, 20.0),
        ("f64(f32(a) + f32(b))", 0.1, 0.0, struct.unpack("f", struct.pack("f", 0.1))[0]),
        ("mix(a, b, 0.25) + step(a, b) + saturate(b)", 4.0, 8.0, 7.0),
        ("ldexp(a, 300) + modf(b).whole", 1.0, 0.5, 2.0**300),
    ],
}
# wgpu hands these to Vulkan as they are, though it has them for 32 bits alone, or does not saturate.
NOT_THROUGH_WGPU = {
    "u64": [
        ("countOneBits(a) * 100 + countOneBits(vec2(a, b)).y", FULL, 2**32, 6401),
        ("countLeadingZeros(a) * 100 + countLeadingZeros(b)", 0, 2**31, 6432),
        ("countTrailingZeros(a) * 100 + countTrailingZeros(b)", 0, 2**35, 6435),
        ("firstLeadingBit(a) ^ firstTrailingBit(b)", 2**45 + 1, 0, FULL - 45),
        ("firstLeadingBit(a) ^ firstTrailingBit(b)", 0, 2**40, FULL - 40),
        ("reverseBits(a)", 2**40 + 1, 0, 2**63 + 2**23),
        ("extractBits(a, 28u, u32(b))", BIG, 12, 0x789),
        ("extractBits(a, 0u, u32(b)) + extractBits(a, u32(b), 0u)", BIG, 64, BIG),
        ("insertBits(vec2(a), vec2(b), 28u, 8u).y", BIG, 0xFFF, 0x1234_567F_FABC_DEF0),
        ("insertBits(a, b, 0u, 64u) + insertBits(a, b, 64u, 0u)", 1, 2, 3),
    ],
    "i64": [
        ("extractBits(a, 60u, u32(b))", LEAST, 4, -8),
        ("firstLeadingBit(a) * 100 + firstLeadingBit(b)", -(2**40), -1, 3899),
        ("i64(f64(a) * 4)", 2**62, 0, 2**63 - 1024),
        ("i64(f32(a) * 4)", 2**62, 0, 2**63 - 2**39),
        ("i64(u64(f64(a))) + i64(i32(f64(b)))", -5, 2**40, 2**31 - 1),
    ],
}
ONLY_AT_RUN_TIME = {
    "i64": [("a / b", LEAST, -1, LEAST), ("a / b + a % b", 7, 0, 7), ("a << u32(b)", 1, 65, 2)],
    "u64": [("extractBits(a, u32(b), 9u)", FULL, 60, 15), ("insertBits(a, ~a, u32(b), 9u)", 0, 60, 15 << 60)],
}


def literal(type, value):
    return "i64(-9223372036854775807 - 1)" if value == LEAST else f"{value!r}{SUFFIXES[type]}"


def check(type, rows, run, folded):
    lines = [
        f"{{ const a = {literal(type, a)}; const b = {literal(type, b)}; const r = {expression}; out[{at}] = r; }}"
        if folded
        else f"{{ let a = inp[{2 * at}]; let b = inp[{2 * at + 1}]; out[{at}] = {expression}; }}"
        for at, (expression, a, b, _) in enumerate(rows)
    ]
    built = new_driver.build(f"""
        @group(0) @binding(0) var<storage, read_write> out: array<{type}>;
        @group(0) @binding(1) var<storage> inp: array<{type}>;
        @compute @workgroup_size(1) fn main() {{ {" ".join(lines)} }}
    """)
    given = np.array([value for row in rows for value in row[1:3]], DTYPES[type])
    results = np.frombuffer(run(built, {"inp": given, "out": bytes(8 * len(rows))})["out"], DTYPES[type]).tolist()
    for (expression, *_, wanted), got in zip(rows, results, strict=True):
        assert math.isclose(got, wanted, rel_tol=2**-52) if type == "f64" else got == wanted, expression


@pytest.mark.parametrize("type", DTYPES)
@pytest.mark.parametrize("folded", [False, True], ids=["at run time", "folded"])
def test_spirv(type, folded):
    rows = [*ANYWHERE[type], *NOT_THROUGH_WGPU.get(type, ()), *([] if folded else ONLY_AT_RUN_TIME.get(type, ()))]
    check(type, rows, new_driver.run, folded)


@pytest.mark.parametrize("type", DTYPES)
@pytest.mark.parametrize("folded", [False, True], ids=["at run time", "folded"])
def test_wgsl(type, folded):
    check(type, [*ANYWHERE[type], *(NOT_THROUGH_WGPU.get(type, ()) if folded else ())], new_driver.run_wgsl, folded)


@pytest.mark.parametrize("run", [new_driver.run, new_driver.run_wgsl])
def test_generics_and_existentials_hold_them(run):
    built = new_driver.build("""
        interface Amount { fn get(self) -> u64; }
        struct Mixed { small: u32, wide: vec2<u64>, signed: i64, real: f64 }
        impl Amount for Mixed { fn get(self) -> u64 { return self.wide.y + u64(-self.signed) + u64(self.real); } }
        impl Amount for u32 { fn get(self) -> u64 { return u64(self); } }
        fn sum<T: u32 | u64>(pair: vec2<T>) -> T { var total = pair.x; total += pair.y; total++; return total; }
        @group(0) @binding(0) var<storage, read_write> out: array<u64>;
        @compute @workgroup_size(1) fn main() {
            var amount: Amount = 1u;
            if out[0] > 0 { amount = Mixed(1, vec2(0, out[0]), -0x100000000li, f64(out[0] * 4)); }
            out[1] = amount.get();
            out[2] = sum(vec2(out[0], 1lu)) + u64(sum(vec2(1u, 2u)));
        }
    """)
    results = run(built, {"out": np.array([2**40, 0, 0], "<u8")})
    assert np.frombuffer(results["out"], "<u8").tolist() == [2**40, 5 * 2**40 + 2**32, 2**40 + 6]
