import re
import struct

import pytest

from tests.support.judges import naga, run_wgsl, tint
from tests.support.programs import compile_text

BUFFERS = """
@group(0) @binding(0) var<storage, read_write> out: array<i32>;
@group(0) @binding(1) var<storage> inp: array<i32>;
"""
MAIN = "@compute @workgroup_size(1) fn main"


def accepted(source):
    wgsl = compile_text(source).wgsl
    assert tint(wgsl) is None, wgsl
    assert naga(wgsl) is None, wgsl
    return wgsl


def check(source, expected, inputs=(), **modules):
    """Build and run a program, and give its WGSL."""
    files = {f"{name}.wesl": text for name, text in modules.items()}
    wgsl = accepted({"main.wesl": source.replace("fn main", MAIN) + BUFFERS, **files})
    given = struct.pack(f"{len(inputs)}i", *inputs).ljust(64, b"\0")
    results = run_wgsl(wgsl, "main", {(0, 0): ("storage", bytes(64)), (0, 1): ("read-only-storage", given)})
    assert list(struct.unpack_from(f"{len(expected)}i", results[0, 0])) == expected, wgsl
    return wgsl


def test_plain_code_comes_out_as_it_went_in():
    source = """\
fn walk(p: ptr<function, vec2f>, n: i32) -> f32 {
    var total: f32;
    let q = p;
    for (var i = 0i; i < n; i++) {
        (*q).x *= -(total + 0.1f);
    }
    while total < 2.0f {
        total += (*p).yx[n];
    }
    if n == 1i {
        return 1.0f;
    } else if n == 2i && (total > 0.0f || !(n < 3i)) {
        _ = sin(total);
    } else {
        total = f32(n - (n - 1i) * 2i - (n - n));
    }
    switch n {
        case 1i, 2i: {
            break;
        }
        default: {
        }
    }
    loop {
        continuing {
            break if n > 0i;
        }
    }
    return total;
}
"""
    assert accepted(source) == source


def test_an_align_inside_a_member_reaches_wgpu():
    source = """
        struct Inner { @align(16) a: i32 }
        struct Middle { inner: array<Inner, 1> }
        struct Outer { first: i32, middle: Middle }
        @group(0) @binding(0) var<storage, read_write> outer: Outer;
        @compute @workgroup_size(1) fn main() { outer.middle.inner[0].a = 7; }"""
    written = run_wgsl(accepted(source), "main", {(0, 0): ("storage", bytes(32))})[0, 0]
    assert struct.unpack("8i", written) == (0, 0, 0, 0, 7, 0, 0, 0)


def test_a_swizzle_is_read_before_its_index_is_evaluated():
    source = """
        var<private> v = vec2(1, 2);
        fn change() -> i32 { v = vec2(3, 4); return 0; }
        fn main() { out[0] = v.yx[change()]; v.yx[inp[0]] = 9; out[1] = v.x; }"""
    check(source, [2, 9], [1])


def test_a_number_too_large_for_an_i32_has_a_suffix():
    assert tint(compile_text("@group(4294967295u) @binding(0) var s: sampler;").wgsl) is None


def test_comparisons_are_not_read_as_template_lists():
    source = """fn main() {
        let a = inp[0]; let b = inp[1];
        out[0] = i32(all(vec2((a < b), b > a)));
        out[1] = i32(a < (b >> 1u));
        out[2] = i32(any(vec2((b == 0 || b < a), (a >> 1u) >= b)));
        out[3] = a - -b - -(-a);
        out[4] = ((a & b) | (a ^ b)) + (a << (1u + u32(a)));
    }"""
    check(source, [1, 1, 0, 8, 13], [1, 8])


def test_extreme_constants():
    source = """
    const least = -9223372036854775807 - 1;
    const mixed = array(vec2(1, 2.5), vec2(0));
    const parts = modf(2.5f).whole;
    fn main() {
        out[0] = inp[0] + -2147483648;
        out[1] = bitcast<i32>(array(3.402823466e38f, -0.0f)[inp[0]]);
        out[2] = bitcast<i32>(vec2(3.402823466e38f, -0.0f)[inp[1]]);
        out[3] = i32(mat2x2f(1, 2, 3, 4)[inp[1]].x);
        let split = frexp(12.0f);
        out[4] = split.exp;
    }"""
    check(source, [-(2**31), 0x7F7FFFFF, -(2**31), 3, 4], [0, 1])


def test_a_long_constant_is_wrapped():
    values = ", ".join(map(str, range(1000, 1200)))
    wgsl = check(f"fn main() {{ out[0] = array({values})[inp[0]]; }}", [1150], [150])
    assert max(map(len, wgsl.splitlines())) <= 120


def test_a_variable_in_a_loop_starts_at_zero_each_time():
    check("fn main() { for (var i = 0; i < 3; i++) { var sum: vec2i; sum.x += i; out[i] = sum.x; } }", [0, 1, 2])


def test_a_function_may_end_in_a_loop():
    source = (
        "fn f() -> i32 { if inp[0] > 0 { loop { return inp[0]; } } else { return 0; } } fn main() { out[0] = f(); }"
    )
    check(source, [4], [4])


def test_a_chain_too_long_for_tint_is_split():
    chain = " else ".join(f"if tested(x <= {n}) {{ return {n * 2}; }}" for n in range(300))
    source = f"""
    fn tested(condition: bool) -> bool {{ out[4]++; return condition; }}
    fn pick(x: i32) -> i32 {{ {chain} else {{ return -1; }} }}
    fn main() {{ for (var i = 0; i < 4; i++) {{ out[i] = pick(inp[i]); }} }}"""
    check(source, [0, 96, 598, -1, 1 + 49 + 300 + 300], [0, 48, 299, 300])


def test_a_local_is_renamed_only_if_it_hides_something():
    source = """
    fn main() {
        let inner = 10; let vec2i = 1; let max = 2; let a__b = 3;
        { let max = max + 1; out[1] = max; }
        out[0] = inner + package::lib::inner() + vec2<i32>(vec2i).x + a__b;
    }"""
    wgsl = check(source, [114, 3], lib="fn inner() -> i32 { return 100; }")
    assert re.findall(r"let (\w+)", wgsl) == ["inner_1", "vec2i_1", "max", "a_b_1", "max"]


def test_locals_that_generics_make():
    source = """
    struct Cell { value: i32 }
    impl Cell { fn get(self) -> i32 { let read = fn() -> i32 { return self.value; }; return read(); } }
    fn total<each T: AbstractInt>(xs: T) -> i32 { var sum = 0; expand sum += i32(each xs); return sum; }
    fn main() { out[0] = total(1i, 2u, Cell(4).get()); }"""
    check(source, [7])


def test_colliding_and_hiding_symbols_get_other_names():
    source = (
        "fn f() -> i32 { return 1; } fn main() { out[0] = f() + package::a::f() + package::a::abs() + abs(inp[0]); }"
    )
    wgsl = check(source, [1111], [-1000], a="fn f() -> i32 { return 10; } fn abs() -> i32 { return 100; }")
    assert sorted(re.findall(r"fn (\w+)", wgsl)) == ["abs__a", "f", "f__a", "main"]


def test_a_built_in_result_as_a_type_argument():
    source = """
    struct Box<T> { inner: T }
    fn same<T>(x: T) -> T { var copy: T; copy = x; return copy; }
    fn main() { out[0] = same(frexp(f32(inp[0]))).exp; out[1] = i32(Box(modf(2.5f)).inner.whole); }"""
    check(source, [4, 2], [12])


def test_a_private_variable_that_holds_a_built_in_result():
    check("var<private> x = modf(2.5f); fn main() { out[0] = i32(x.whole); x = modf(f32(inp[0])); }", [2])


def test_a_texture_let_is_inlined():
    wgsl = accepted("""
    @group(0) @binding(0) var image: texture_2d<f32>;
    fn f() -> vec4f { let t = image; let image = 0; return textureLoad(t, vec2i(), image); }""")
    assert "textureLoad(image, vec2i(), image_1)" in wgsl


def test_a_block_s_filter_moves_to_its_function():
    wgsl = accepted("""
    @fragment fn f(@location(0) x: f32) -> @location(0) f32 {
        @diagnostic(off, derivative_uniformity) if x > 0 { return dpdx(x); }
        return 0;
    }""")
    assert wgsl.startswith("@diagnostic(off, derivative_uniformity)\n@fragment")


def test_overrides():
    wgsl = accepted("""
    @id(7) override size: u32 = 4;
    override half = size / 2;
    var<workgroup> tile: array<f32, (size >> 1) + half>;
    @compute @workgroup_size(size, 2) fn main() { tile[0] = 1; }""")
    assert wgsl.count("@id") == 1
    assert "array<f32, (size >> 1u) + half>" in wgsl
    assert "@workgroup_size(size, 2)" in wgsl


@pytest.mark.parametrize(
    ("extension", "source"),
    [
        ("f16", "fn f(x: f32) -> bool { return vec2h(vec2(x)).x > 0; }"),
        ("subgroups", "fn f(x: u32) -> u32 { return quadSwapX(x); }"),
        ("subgroups", "@compute @workgroup_size(1) fn f(@builtin(subgroup_size) n: u32) {}"),
        ("primitive_index", "@fragment fn f(@builtin(primitive_index) n: u32) {}"),
        ("clip_distances", "struct V { @builtin(position) p: vec4f, @builtin(clip_distances) d: array<f32, 1> }"),
        ("dual_source_blending", "struct F { @location(0) @blend_src(0) a: f32, @location(0) @blend_src(1) b: f32 }"),
    ],
)
def test_only_the_extensions_in_use_are_enabled(extension, source):
    wgsl = compile_text(f"enable f16, subgroups, primitive_index, clip_distances, dual_source_blending; {source}").wgsl
    assert re.findall(r"enable (\w+)", wgsl) == [extension]
    assert tint(wgsl) is None
