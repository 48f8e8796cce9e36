"""Control flow, calls and the order of evaluation."""

import pytest

from tests.support.spirv import run

COUNTER = "var<private> calls: i32; fn next() -> i32 { calls++; return calls; }"


def test_logical_operators_short_circuit():
    body = """
        if inp[0] == 1 && next() > 0 {} out[0] = calls;
        if inp[0] == 0 || next() > 0 {} out[1] = calls;
        if inp[0] == 1 || (next() > 0 && (next() < 0 || next() > 0)) { out[2] = calls; }"""
    assert run(body, COUNTER, count=3) == [0, 0, 3]


def test_operands_and_targets_are_evaluated_once_and_in_order():
    body = "out[next()] += next() * 10; out[0] = calls + next(); calls += next(); out[2] = calls;"
    assert run(body, COUNTER, count=3) == [5, 20, 7]


def test_a_variable_is_zero_on_each_turn():
    assert run("for (var i = 0; i < 3; i++) { var sum: array<i32, 2>; sum[1] += i; out[i] = sum[1]; }", count=3) == [
        0,
        1,
        2,
    ]


def test_continue_and_break_inside_a_switch():
    body = """
        var i = -2;
        loop {
            let step = 1;
            switch i {
                case -2, 1: { continue; }
                case 0: { if inp[0] == 0 { break; } out[0] += 1000; }
                case 7, default: { out[0] += 10; }
            }
            out[0]++;
            continuing { let after = i + step; i = after; break if after > 2; }
        }"""
    assert run(body) == [23]


@pytest.mark.parametrize(
    "body",
    [
        "return 4; out[1] = 1;",
        "loop { return 4; }",
        "if inp[0] == 0 { return 4; } else { return 5; }",
        "switch inp[0] { default { { return 4; } } }",
        "loop { break; let unused = inp[0]; continuing { out[1] = unused; } } return 4;",
        "var i = 0; loop { if i == 4 { return i; } continuing { loop { if i > 1 { break; } else { break; } } i++; } }",
    ],
)
def test_code_that_cannot_be_reached(body):
    assert run("out[0] = f();", f"fn f() -> i32 {{ {body} }}", count=2) == [4, 0]


@pytest.mark.parametrize("given", [0, 64, 129, 130])
def test_a_long_chain_takes_one_branch(given):
    chain = " else ".join(f"if x <= {n} {{ out[0] += {n + 1}; }}" for n in range(130))
    assert run(f"let x = inp[0]; {chain} else {{ out[0] += 131; }}", given=[given]) == [given + 1]


def test_a_pointer_to_part_of_a_variable_can_be_passed():
    declarations = """
        struct Pair { first: i32, rest: array<i32, 2> }
        fn bump(p: ptr<function, i32>, by: i32) { *p += by; }
        fn inner(p: ptr<function, Pair>) -> i32 { bump(&p.rest[1], 5); return 100; }"""
    body = """
        var pairs: array<Pair, 2>;
        var i = 1;
        let p = &pairs[i].rest[1];
        i = 0;
        bump(p, inner(&pairs[1]));
        out[0] = pairs[1].rest[1];"""
    assert run(body, declarations) == [105]
