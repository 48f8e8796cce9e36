"""Operators, overloads and generic constants: their canonical signatures, and what an edit to one redoes."""

import pytest

from tests.language.session import Session
from tests.language.test_edits import names, start

__all__ = ["start"]

FILES = {
    "money.wesl": """
        struct Coin { n: i32 }
        impl Add for Coin { fn add(self, rhs: Self) -> Self { return Coin(self.n + rhs.n); } }
        impl Mul<Coin, Coin> for i32 { fn mul(self, rhs: Coin) -> Coin { return Coin(self * rhs.n); } }
        @overload fn worth(x: f32) -> i32 { return i32(x); }
        @overload fn worth<T: Add & Mul>(x: T) -> i32 { return 1; }
        @overload fn worth(x: Coin) -> i32 { return x.n; }
        const FEE<T: AbstractFloat>: T = 2;
        fn unrelated() -> i32 { return 3; }
    """,
    "main.wesl": """
        import package::money::{Coin, FEE, unrelated, worth};
        @group(0) @binding(0) var<storage, read_write> out: array<i32>;
        fn twice<T: Add>(x: T) -> T { return x + x; }
        fn of_coin() -> i32 { return worth(2 * twice(Coin(1))); }
        fn of_count() -> i32 { return worth(1u); }
        fn charged() -> i32 { return twice(FEE<i32>) + unrelated(); }
        @compute @workgroup_size(1) fn main() { out[0] = of_coin() + of_count() + charged(); }
    """,
}
FIRST = "@overload fn worth(x: f32)"


def edited(start, old, new):
    session = start(FILES)
    built = session.replace("money.wesl", old, new)
    assert built.outputs == session.clean_outputs()
    return names(built.work.checked), names(built.work.specialized)


def test_an_overload_that_no_call_chooses_checks_only_the_callers_of_its_name(start):
    added = f"@overload fn worth(x: bool) -> i32 {{ return 0; }} {FIRST}"
    assert edited(start, FIRST, added) == (["of_coin", "of_count"], [])


def test_a_nearer_overload_takes_over_its_calls(start):
    added = f"@overload fn worth(x: u32) -> i32 {{ return 9; }} {FIRST}"
    assert edited(start, FIRST, added) == (["of_coin", "of_count", "worth"], ["of_count", "worth"])


def test_editing_an_overload_checks_no_caller_and_no_other_overload(start):
    assert edited(start, "return x.n;", "return -x.n;") == (["worth"], ["worth"])


def test_respelling_the_bounds_of_an_overload_checks_no_caller(start):
    respelled = "worth<U>(x: U) -> i32 where U: Mul<U>, U: Add<U, U>"
    assert edited(start, "worth<T: Add & Mul>(x: T) -> i32", respelled) == (["worth"], ["worth<u32>"])


def test_editing_an_operator_redoes_only_its_method(start):
    assert edited(start, "self * rhs.n", "self * rhs.n + 1") == (["i32::mul"], ["i32::mul"])


def test_editing_a_generic_constant_redoes_only_its_readers(start):
    assert edited(start, "T = 2", "T = 4") == (["FEE", "charged"], ["charged"])


@pytest.mark.parametrize(
    ("spellings", "signature"),
    [
        (["fn f<T: Add>() {}", "fn f<U>() where U: Add<U, U> {}"], "fn f<T0>() where T0: Add"),
        (["fn f<T: Ord>() {}", "fn f<T: Eq & Ord>() {}"], "fn f<T0>() where T0: Ord"),
        (["fn f<T>() where f32: Mul<T, T> {}"], "fn f<T0>() where f32: Mul<T0, T0>"),
        (
            ["fn f<N: u32>(a: array<i32, 2 * (N + 1)>) {}", "fn f<M: u32>(a: array<i32, 2 + M + M>) {}"],
            "fn f<T0: u32>(array<i32, 2 * T0 + 2>)",
        ),
        (
            ["fn f<N: u32, M: u32>() where N + 1 == M {}", "fn f<N: u32, M: u32>() where M == 1 + N {}"],
            "fn f<T0: u32, T1: u32>() where T1 == T0 + 1",
        ),
        (
            ["fn f<S: address_space>(p: ptr<S, i32>) {}", "fn f<Q>(p: ptr<Q, i32>) where Q: address_space {}"],
            "fn f<T0>(ptr<T0, i32>) where T0: address_space",
        ),
        (
            ["fn f<T: vec2>() {}", "fn f<T: vec2<bool | AbstractFloat>>() {}"],
            "fn f<T0>() where T0 == vec2<T0::Element>, T0::Element: bool | f16 | f32 | i32 | u32",
        ),
        (["fn f<T: FloatN>() -> T::With<bool> { return T() < T(); }"], "fn f<T0>() -> T0::With<bool> where T0: FloatN"),
        (
            ["fn f<each const N: u32>() {}", "@generic(each const M) fn f() where M: u32 {}"],
            "fn f<each const T0: u32>()",
        ),
        (["const f<T: Float>: T = 1;", "const f<U>: U where U: Float = 2;"], "const f<T0>: T0 where T0: Float"),
        (["alias f<each T> = T;", "alias f<each U> = expand each U;"], "alias f<each T0> = expand each T0"),
        (
            ["@overload fn f(a: i32) {} @overload fn f<T>() {}", "@overload fn f<U>() {} @overload fn f(b: i32) {}"],
            "fn f(i32)\nfn f<T0>()",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_canonical_signature(spellings, signature):
    for text in spellings:
        found = Session({"main.wesl": text}).signature("package::main::f")
        assert found.replace("package::main::", "") == signature
