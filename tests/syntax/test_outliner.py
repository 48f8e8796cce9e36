import itertools

import pytest

from shaderbuild.compiler.syntax.conditions import holds
from shaderbuild.compiler.syntax.outliner import outline
from shaderbuild.compiler.syntax.tokens import tokenize

MODULE = """
import package::{a, b::{c, d}};
enable f16;
@!wildcardable;
public struct S { @if(WIDE) x: f32, @elif(!TALL) y: f32 };
@group(0) @binding(0) private var<storage, read_write> data<T: A>: array<T>;
const_assert 1 < 2;
@if(ON) @compute @workgroup_size(1) fn main() { @if(INNER) { let f = fn() {}; } }
interface Shape<T>: Base { type Hit; const N: u32; fn get(self) -> T; }
impl<T: A<B<T>>> package::api::Shape<T> for Box<T> where T: C { @if(X) fn get(self) -> T { return T(); } }
impl Box<f32> {}
"""


def active(entries, *features):
    return [entry.name for entry in entries if holds(entry.condition, features.__contains__)]


def test_entries():
    found = outline(MODULE)
    assert found.problems == ()
    assert [(entry.kind, entry.name, entry.visibility, entry.features) for entry in found.entries] == [
        ("import", "", "package", ()),
        ("directive", "", "package", ()),
        ("directive", "", "package", ()),
        ("struct", "S", "public", ("TALL", "WIDE")),
        ("var", "data", "private", ()),
        ("const_assert", "", "package", ()),
        ("fn", "main", "package", ("INNER",)),
        ("interface", "Shape", "package", ()),
        ("impl", "Box+Shape", "package", ()),
        ("impl", "Box+", "package", ()),
    ]
    assert [entry.name for entry in found.entries if entry.entry_point] == ["main"]
    assert [(each.kind, each.name) for each in found.entries[7].members] == [
        ("type", "Hit"),
        ("const", "N"),
        ("fn", "get"),
    ]
    assert found.entries[8].members[0].body == "{ return T ( ) ; }"


def test_an_entry_locates_its_tokens():
    tokens = tokenize(MODULE)
    for outer in outline(MODULE).entries:
        for entry in (outer, *outer.members):
            own = f"{entry.header} {entry.body}".split()
            assert tokens[entry.start : entry.start + len(own)] == own
            if entry.name and entry.kind != "impl":
                assert own[entry.name_at] == entry.name


def test_comments_and_blanks_do_not_matter():
    assert outline(MODULE.replace(" ", " /* fn } */\n").replace(";", "; // {\n")) == outline(MODULE)


@pytest.mark.parametrize(("a", "b", "c"), list(itertools.product([False, True], repeat=3)))
def test_chains_and_blocks(a, b, c):
    chain = "@if(A) fn a() {} @elif(B || false) { fn b() {} @if(!C) fn x() {} @else fn y() {} } @else fn z() {}"
    features = [name for name, on in zip("ABC", (a, b, c), strict=True) if on]
    wanted = ["a"] if a else ["b", "y" if c else "x"] if b else ["z"]
    assert active(outline(chain).entries, *features) == wanted
    assert active(outline(f"impl S {{ {chain} }}").entries[0].members, *features) == wanted


@pytest.mark.parametrize(
    "broken",
    [
        "fn broken() { if x { }",
        "fn broken() { } }",
        "fn broken( {}",
        "fn broken()",
        "const broken = 1",
        "const broken = (1;",
        "struct broken { a: f32,",
        "var<private broken: f32;",
        "@group(0 var broken: f32;",
        "@if(A == 1) fn broken() {}",
        "float broken(float x) { return x; }",
        "fn () {}",
        "impl broken for X",
        "\xa0\xa0",
        "#ifdef X",
    ],
)
def test_a_broken_declaration_hides_no_other(broken):
    entries = outline(f"const before = 1;\n{broken}\n@must_use public fn after() {{}}\nstruct Last {{}}").entries
    assert [entry.header for entry in entries if entry.name in ("before", "after", "Last")] == [
        "const before = 1 ;",
        "@ must_use public fn after ( )",
        "struct Last { }",
    ]


@pytest.mark.parametrize(
    ("text", "code", "token", "words"),
    [
        ("fn f() {} import a::b;", "syntax", "import", "imports must come before"),
        ("enable f16; import a::b;", "syntax", "import", "imports must come before"),
        ("const a = 1; enable f16;", "syntax", "enable", "directives must come before"),
        ("const a = 1; /* /* */", "syntax", "/*", "unterminated block comment"),
        ("\xa0fn f() {}", "stray_character", "\xa0", "non-breaking space (U+00A0)"),
        ("fn\u200bf() {}", "stray_character", "\u200b", "zero width space"),
        ("// \0\n", "stray_character", "\0", "null character"),
        ("#import a::b\nfn f() {}", "preprocessor", "#import", "`import a::b;`"),
        ('#include "lib/fog.wgsl"\n', "preprocessor", "#include", "`import package::lib::fog::*;`"),
        ("#ifdef FOG\nfn f() {}", "preprocessor", "#ifdef", "`@if(FOG)`"),
        ("#ifndef FOG\nfn f() {}", "preprocessor", "#ifndef", "`@if(!FOG)`"),
        ("#define N 4\n", "preprocessor", "#define", "`const N = ...;`"),
        ("@else fn f() {}", "syntax", "@", "must directly follow"),
        ("@if(A) fn a() {} fn b() {} @elif(B) fn c() {}", "syntax", "@", "must directly follow"),
        ("@if(A) fn a() {} @else fn b() {} @else fn c() {}", "syntax", "@", "must directly follow"),
        ("@if(A) @if(B) fn a() {}", "syntax", "@", "only one of"),
        ("@if(A && B || C) fn a() {}", "syntax", "||", "needs parentheses"),
        ("@if(A) { fn a() {}", "syntax", "{", "never closed"),
        ("fn a() {} }", "syntax", "}", "closes nothing"),
        ("let a = 1;", "syntax", "let", "write `const`"),
        ("fn get() {}", "reserved_word", "get", "reserved word"),
        ("struct loop {}", "reserved_word", "loop", "keyword"),
        ("fn f();", "syntax", "f", "has no body"),
        ("const a: u32;", "syntax", "a", "has no value"),
        ("impl S { var x: f32; }", "syntax", "var", "expected `fn`, `const` or `type`"),
        ("@vertex", "syntax", "vertex", "found the end of the file"),
        pytest.param("@if(A) {" * 200 + "}" * 200, "limit", "{", "brace nesting limit", id="deep blocks"),
        pytest.param("@if(A) {}" + "@elif(B) {}" * 1500, "limit", "@", "conditional branch limit", id="long chain"),
    ],
)
def test_problems(text, code, token, words):
    (problem,) = outline(text).problems
    assert problem.code == code
    assert tokenize(text)[problem.at].split("\t")[0] == token
    assert words in " ".join((problem.message, *problem.notes))
