"""Under `webgpu`, what is too deep or too long for Tint is refused, and what is just within its limits is not."""

import pytest

from shaderbuild.compiler.emit.wgsl import browser_limits
from tests.support import judges
from tests.support.programs import compile_text, findings_of

CHAIN = "if x == 0 {} " + "".join(f"else if x == {number} {{}} " for number in range(1, 30))
SHAPES = {
    "ifs": lambda n: "if x > 0 {" * n + "x++;" + "}" * n,
    "empty ifs in a block": lambda n: "{" + "if x > 0 {" * n + "}" * n + "}",
    "for": lambda n: "for (var i = 0; i < x; i++) {" * n + "}" * n,
    "while": lambda n: "while x < 0 {" * n + "x++;" + "}" * n,
    "continuing": lambda n: "loop { continuing {" * n + "x++;" + "break if x > 0; } }" * n,
    "switch": lambda n: "switch x { case 1, 2 {} default {" * n + "x++;" + "} }" * n,
    "blocks": lambda n: "{" * n + "x++;" + "}" * n,
    "chains": lambda n: "{" * n + f"{CHAIN} else {{ {CHAIN} else {{ x++; }} }}" + "}" * n,
    "unary": lambda n: "x = " + "~ " * n + "x;",
    "calls in blocks": lambda n: "{" * 60 + "x = " + "abs(" * n + "-x" + ")" * n + ";" + "}" * 60,
    "operands in blocks": lambda n: "{" * 60 + "x = " + "x - (" * n + "x >> 1u" + ")" * n + ";" + "}" * 60,
    "types in blocks": lambda n: "{" * 60 + "var a: " + "array<" * n + "i32" + ", 1>" * n + ";" + "}" * 60,
}


def program(body):
    return f"@compute @workgroup_size(1) fn main() {{ var x = 1; {body} }}"


def codes(body):
    return {each.code for each in findings_of(program(body), dialect="webgpu") if each.severity == "error"}


@pytest.mark.parametrize("name", SHAPES)
def test_nesting_is_refused_where_tint_refuses_it(name):
    shape, builds, fails = SHAPES[name], 1, 127
    while fails - builds > 1:
        middle = (builds + fails) // 2
        builds, fails = (builds, middle) if codes(shape(middle)) else (middle, fails)
    assert codes(shape(fails)) == {"limit"}
    assert judges.tint(compile_text(program(shape(builds)), dialect="webgpu").wgsl) is None
    if not findings_of(program(shape(fails + 1))):
        assert judges.tint(compile_text(program(shape(fails + 1))).wgsl)


def test_a_long_list_is_refused():
    body = f"x = array({'1, ' * (browser_limits.LISTED_ELEMENTS + 1)})[x];"
    assert codes(body) == {"limit"}


def test_the_depth_mode_is_left_out():
    text = "@fragment fn fs() -> @builtin(frag_depth, less) f32 { return 0; }"
    assert "less" in compile_text(text).wgsl
    assert judges.tint(compile_text(text, dialect="webgpu").wgsl) is None
