"""One mistake gets one error, at the token that is wrong, in words that show what cannot be seen."""

import pytest

from shaderbuild.compiler.syntax.tokens import token_spans
from tests.support.programs import findings_of

SHAPES = """
interface Shape { fn size(self); }
struct Bad {}
struct Wrap<T> { inner: T }
impl<T: Shape> Shape for Wrap<T> { fn size(self) {} }
impl Shape for f32 { fn size(self) {} }
fn takes<A, T: Shape>(a: A, t: T) {}
struct Holds<A, T: Shape> { a: A, t: T }
"""


def only_error(text):
    """The text that it points at, and all that it says."""
    (finding,) = findings_of({"main.wesl": text, "lib.wesl": "fn x() {} fn y() {}"})
    spans, place = token_spans(text), finding.place
    said = " | ".join(each.message for each in (finding, *finding.notes))
    return text[spans[place.at][0] : spans[place.end - 1][1]], said


@pytest.mark.parametrize(
    ("character", "name"),
    [("\xa0", "non-breaking space"), ("\u200b", "zero width space"), ("\u3000", "ideographic space")],
)
@pytest.mark.parametrize(
    "text",
    [
        "@compute~\n@workgroup_size(1) fn run() {}",
        "@compute @workgroup_size~(1) fn run() {}",
        "@compute @workgroup_size(1)~fn run() {}",
        "~@compute @workgroup_size(1) fn run() {}",
        "fn~f() {} fn g() { f(); }",
        "fn fo~o() {} fn g() { foo(); }",
        "fn f()~{} fn g() { f(); }",
        "fn f() {} fn g() { f(); }~",
        "public~const A = 1; const B = A;",
        "@group(0) @binding(0) var~<uniform> u: f32; fn g() { _ = u; }",
        "@if(A)~fn f() {} @else fn f() {} fn g() { f(); }",
        "import~package::lib::x; fn g() { x(); }",
        "enable~f16; fn g() { _ = 1h; }",
        "struct S {} impl~S { fn f(self) {} } fn g() { S().f(); }",
        "struct S {} impl S {~fn f(self) {} } fn g() { S().f(); }",
    ],
)
def test_an_invisible_character_is_named_and_causes_no_other_error(text, character, name):
    token, said = only_error(text.replace("~", character))
    assert token == character
    assert name in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fn foo\ufe0f() {} fn g() { foo(); }", "U+FE0F, variation selector"),
        ("fn g() { let far = 1; _ = f\u0430r; }", "U+0430, cyrillic small letter a"),
        ("fn g() { \a }", "control character (U+0007)"),
    ],
)
def test_a_character_that_deceives_the_eye_is_named(text, words):
    assert words in only_error(text)[1]


@pytest.mark.parametrize(
    ("text", "token"),
    [
        ("import package::lib::{x y}; fn g() { x(); y(); }", "y"),
        ("import package::lib::x fn g() { x(); }", "x"),
        ("import package::nope::{a, b}; fn g() { a(); b(); }", "nope"),
        ("import nope::deep::{a, b}; fn g() { a(); b(); }", "nope"),
        ("import package::nope::*; fn g() { a(); b(); }", "nope"),
        ("#import lib::{x, y}\nfn g() { x(); }", "#import lib::{x, y}"),
        ("let K = 1; const L = K;", "let"),
        ("func f() {} fn g() { f(); }", "func"),
        (SHAPES + "impl Shap for Bad { fn size(self) {} } fn g() { Bad().size(); takes(1, Bad()); }", "Shap"),
        (SHAPES + "impl Shape for Bat { fn size(self) {} } fn g() { Bad().size(); takes(1, Bad()); }", "Bat"),
        (SHAPES + "impl Shape for Bad { fn sise(self) {} } fn g() { Bad().size(); }", "sise"),
        (SHAPES + "impl Shape for Bad { func size(self) {} } fn g() { Bad().size(); }", "func"),
        ("struct S {} impl S { func f(self) {} } fn g() { S().f(); }", "func"),
        ("interface I { func f(self); } impl I for f32 { fn f(self) {} } fn g<T: I>(t: T) { t.f(); }", "func"),
        (SHAPES + "fn g() { takes(1, Bad()); }", "Bad()"),
        (SHAPES + "fn g() { takes<i32, Bad>(1, Bad()); }", "Bad"),
        (SHAPES + "fn g() { _ = Holds(1, Bad()); }", "Bad()"),
        (SHAPES + "alias H = Holds<i32, Bad>;", "Bad"),
    ],
    ids=lambda each: each.removeprefix(SHAPES),
)
def test_one_mistake_is_one_error_at_its_token(text, token):
    assert only_error(text)[0] == token


def test_a_parameter_goes_by_its_own_name():
    assert "`array<Item, SIZE>`" in only_error("fn f<Item, SIZE: u32>(a: array<Item, SIZE>) { _ = a[-1]; }")[1]


def test_a_syntax_error_hides_no_other_unknown_name():
    findings = findings_of("let K = 1; fn g() { _ = other; }")
    assert [each.code for each in findings] == ["syntax", "unknown_name"]


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        ("fn g() { takes(1, Wrap(Wrap(Wrap(Bad())))); }", "`Bad` does not conform to `Shape` | `impl Shape for Bad`"),
        ("fn g() { Wrap(Wrap(Bad())).size(); }", "`Bad` does not conform to `Shape`"),
        ("fn g() { let s: Shape = Wrap(Bad()); }", "`Bad` does not conform to `Shape`"),
        ("fn g<U>(u: U) { takes(1, Wrap(Wrap(u))); }", "add the constraint `U: Shape`"),
        ("fn g<U: Float>(u: U) { takes(1, Wrap(u)); }", "the bounds allow `U` to be `f16` | `f16` does not conform"),
        ("fn g() { takes(1, " + "Wrap(" * 12 + "Bad()" + ")" * 12 + "); }", "... and 4 more"),
    ],
)
def test_an_unmet_bound_is_followed_to_its_cause(use, cause):
    assert cause in only_error(SHAPES + use)[1]
