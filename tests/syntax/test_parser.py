import math
import random
import subprocess
import sys
from importlib import resources

import pytest
from msgspec.structs import asdict

from shaderbuild import limits
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.conditions import Logic
from shaderbuild.compiler.syntax.generate import table_text
from shaderbuild.compiler.syntax.outline import ParseError
from shaderbuild.compiler.syntax.outliner import outline
from shaderbuild.compiler.syntax.parser import parse_arguments, parse_declaration
from shaderbuild.compiler.syntax.tokens import tokenize


def parse(text):
    return parse_declaration(" ".join(tokenize(text)))


def statements(text):
    return parse(f"fn f() {{ {text} }}").body.statements


def problem_of(text):
    with pytest.raises(ParseError) as raised:
        parse(text)
    return raised.value.problem


def show(node):
    """A tree without positions and empty fields. A path reads as written, and an operator is in parentheses."""
    match node:
        case tuple():
            return f"[{', '.join(map(show, node))}]"
        case tree.Name():
            return node.text
        case tree.Constant():
            return f"{node.value}{node.suffix}"
        case tree.Segment():
            return node.name + ("" if node.args is None else f"<{show(node.args)[1:-1]}>")
        case tree.Path():
            return "::".join(map(show, node.segments))
        case tree.Binary():
            return f"({show(node.left)} {node.operator} {show(node.right)})"
        case tree.Node() | tree.Generics():
            fields = [show(value) for name, value in asdict(node).items() if name not in ("at", "end") and value]
            shown = f"{type(node).__name__}({', '.join(filter(None, fields))})"
            return "" if shown == "Generics()" else shown
    return str(node)


def test_the_table_is_current():
    stored = resources.files("shaderbuild.compiler.syntax").joinpath("table.json").read_text(encoding="utf-8")
    assert stored == table_text(), "run `python -m shaderbuild.compiler.syntax.generate`"


def test_parsing_does_not_load_lark():
    code = "import sys, shaderbuild.compiler.syntax.parser as p; p.parse_arguments('1'); print('lark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("", ""),
        ("package::a::B<3>, 1 + 2,", "package::a::B<3>, (1 + 2)"),
        ("a - b - c * d % e", "((a - b) - ((c * d) % e))"),
        ("a + 1 < b && c >> 2 == d && e", "((((a + 1) < b) && ((c >> 2) == d)) && e)"),
        ("a & b & &c", "((a & b) & Unary(&, c))"),
        ("a--b, --c", "(a - Unary(-, b)), Unary(-, Unary(-, c))"),
        ("-*p.x[1]", "Unary(-, Unary(*, Index(Member(p, x), 1)))"),
        ("a < b || c > d", "((a < b) || (c > d))"),
        ("(a < b), c > d", "Parenthesized((a < b)), (c > d)"),
        ("a < b, c > (d)", "Call(a<b, c>, [d])"),
        ("array<i32, 1 << 2>, A<(b > c)>, A<b <= c>", "array<i32, (1 << 2)>, A<Parenthesized((b > c))>, A<(b <= c)>"),
        ("A<B<c>>>d, n<T>==1, n<T>>=1", "(A<B<c>> > d), (n<T> == 1), (n<T> >= 1)"),
        ("Pair<A>::swap<B>(p), Tuple<>", "Call(Pair<A>::swap<B>, [p]), Tuple<>"),
        ("x.get().with<T>(1)", "MethodCall(MethodCall(x, get), with<T>, [1])"),
        ("super::super::type::new, impl::where", "super::super::type::new, impl::where"),
        ("fs[0](1)", "Call(Index(fs, 0), [1])"),
        ("each(expand), open, countof(private)", "Call(each, [expand]), open, Call(countof, [private])"),
        ("expand (each self.a) * 2", "Expand((Parenthesized(Each(Member(self, a))) * 2))"),
        ("Tuple<expand each S::Out>", "Tuple<Expand(Each(S::Out))>"),
        ("fn(x: f32) -> f32 { return x; }", "Closure([Parameter(x, f32)], f32, Block([Return(x)]))"),
        ("1i, 0x1Fu, 1f, 1e2, .5h, 0x1.8p1f, 0x.8, 0x1f, true", "1i, 31u, 1.0f, 100.0, 0.5h, 3.0f, 0.5, 31, True"),
        ("0lu, 1li, 1.5lf", "0lu, 1li, 1.5lf"),
    ],
)
def test_expressions(text, shown):
    assert show(parse_arguments(text)) == f"[{shown}]"


def test_a_float_too_large_is_infinite():
    assert [each.value for each in parse_arguments("1e999, 0x1p9999")] == [math.inf, math.inf]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (";; a >>= b; _ = c;", "Assign(a, >>, b), Assign(c)"),
        ("var a: array<vec2<f32>>= b;", "Local(var, a, array<vec2<f32>>, b)"),
        ("var<function> a: vec2<f32>=b;", "Local(var, a, vec2<f32>, b, [function])"),
        ("*p++; (a).b--;", "Increment(Unary(*, p), +), Increment(Member(Parenthesized(a), b), -)"),
        ("n<i32, 4> += 1;", "Assign(n<i32, 4>, +, 1)"),
        ("if a {} else if b {} else {}", "If([[a, Block()], [b, Block()]], Block())"),
        (
            "switch a { case 1, default, {} default: {} }",
            "Switch(a, [Clause([1, None], Block()), Clause([None], Block())])",
        ),
        ("loop { continuing { break if a; } }", "Loop(Block([Continuing(Block([BreakIf(a)]))]))"),
        ("for (;; i--) {} while a {}", "For(Increment(i, -), Block()), For(a, Block())"),
        (
            "@a(off, b.c) if x @d {}",
            "Attributed([Attribute(a, [off, Member(b, c)])], If([[x, Block([Attribute(d)])]]))",
        ),
        (
            "@if(A) { a(); } @else (b)++;",
            "Conditional([[A, [Evaluate(Call(a))]], [True, [Increment(Parenthesized(b), +)]]])",
        ),
        ("open(x); open = 1; expand(x);", "Evaluate(Call(open, [x])), Assign(open, 1), Evaluate(Call(expand, [x]))"),
        ("open *p as s: T {}", "Open(Unary(*, p), s, T, Block())"),
        ("open (open) as open: T {}", "Open(Parenthesized(open), open, T, Block())"),
        ("open(x); open each as s: T {}", "Evaluate(Call(open, [x])), Open(each, s, T, Block())"),
        ("expand { f(each xs); }", "Repeat(Block([Evaluate(Call(f, [Each(xs)]))]))"),
        ("expand open each xs as x: T {}", "Repeat(Open(Each(xs), x, T, Block()))"),
    ],
)
def test_statements(text, shown):
    assert show(statements(text)) == f"[{shown}]"


DECLARATIONS = [
    (
        "@if(A) public fn f<T: A & B, N: u32 = 4, each P>(mut self, xs: expand each P) -> @location(0) T",
        "Function(f, Generics([GenericParameter(T, (A & B)), GenericParameter(N, u32, 4), GenericParameter(P, True)]), "
        "[Parameter(self, True), Parameter(xs, Expand(Each(P)))], T, [Attribute(location, [0])])",
    ),
    ("@generic(T: f32 | vec2f) fn new();", "Function(new, Generics([GenericParameter(T, (f32 | vec2f))]))"),
    (
        "fn f() where T: A, B<U>, where U::Item == u32, {}",
        "Function(f, Generics([Constraint(T, A), Constraint(T, B<U>), Constraint(U::Item, True, u32)]), Block())",
    ),
    (
        "fn f<@if(X) T>() @if(X) where T: A, @if(Y) B",
        "Function(f, Generics([Conditional([[X, [GenericParameter(T)]]])], "
        "[Conditional([[X, [Constraint(T, A), Conditional([[Y, [Constraint(T, B)]]])]]])]))",
    ),
    (
        "var<workgroup> scratch<T: vec3<X>=vec3f>: array<T, 4>;",
        "Global(scratch, Generics([GenericParameter(T, vec3<X>, vec3f)]), var, [workgroup], array<T, 4>)",
    ),
    ("private var<private> private: i32;", "Global(private, var, [private], i32)"),
    (
        "struct S { @size(8) @if(A) x: f32, }",
        "Struct(S, [Conditional([[A, [StructMember([Attribute(size, [8])], x, f32)]]])])",
    ),
    ("alias A<T>= B<T> where T: C;", "Alias(A, Generics([GenericParameter(T)], [Constraint(T, C)]), B<T>)"),
    ("interface Shape: A, B<f32>", "Interface(Shape, [A, B<f32>])"),
    ("impl<T: A> B<T> for C<T>", "Impl(impl, Generics([GenericParameter(T, A)]), B<T>, C<T>)"),
    ("type Hit: Shaded = Flat;", "AssociatedType(Hit, Shaded, Flat)"),
    (
        "import super::a::{type, c::{d as e, *},};",
        "Import([ImportItem([super, a, type], type), ImportItem([super, a, c, d], e), ImportItem([super, a, c], *)])",
    ),
    (
        "import package::blur with (T = vec4<f32>, @if(A) R = 4) as wide;",
        "Import([ImportItem([package, blur], wide)], "
        "[Replacement(T, vec4<f32>), Conditional([[A, [Replacement(R, 4)]]])])",
    ),
    ("@else diagnostic(off, a.b,);", "Directive(diagnostic, [off, a.b])"),
    ("enable f16, subgroups;", "Directive(enable, [f16, subgroups])"),
    ("@!wildcardable;", "Directive(wildcardable)"),
    ("const_assert(a);", "Assert(Parenthesized(a))"),
]


@pytest.mark.parametrize(("text", "shown"), DECLARATIONS)
def test_declarations(text, shown):
    assert show(parse(text)) == shown


def test_a_condition_in_a_body():
    (conditional,) = statements("@if(!A && (B || true)) return;")
    assert conditional.branches[0][0] == Logic("&&", (Logic("!", ("A",)), Logic("||", ("B", True))))


def test_spans_count_whole_tokens():
    text = "fn f() { var a: array<vec2<f32>>= g(1) + 2; }"
    (entry,) = outline(text).entries
    (local,) = parse_declaration(entry.header, entry.body).body.statements
    spans = ["".join(tokenize(text)[node.at : node.end]) for node in (local.name, local.type, local.value.left)]
    assert spans == ["a", "array<vec2<f32>>=", "g(1)"]


@pytest.mark.parametrize(
    ("text", "code", "token", "words"),
    [
        ("fn f() { let a = b }", "syntax", "b", "expected `;`, found `}`"),
        ("fn f() { g(a b); }", "syntax", "b", "expected `,` or `)`, found `b`"),
        ("fn f() { let a = ; }", "syntax", ";", "expected an expression, found `;`"),
        ("fn f() { a();", "syntax", ";", "expected a statement or `}`, found the end of the declaration"),
        ("fn f() i32 {}", "syntax", "i32", "expected `->` or `{`, found `i32`"),
        ("fn f(a: 1) {}", "syntax", "1", "expected a type, found `1`"),
        ("fn f(a) {}", "syntax", "a", "expected `:` and a type"),
        ("fn f(a: (i32)) {}", "syntax", "(", "expected a type"),
        ("fn f(mut a: i32) {}", "syntax", "mut", "only `self` can be `mut`"),
        ("fn f() { if a = b {} }", "syntax", "=", "write `==`"),
        ("fn f() { if a @if(X) {} }", "syntax", "@", "`@if` cannot stand before a body"),
        ("fn f() { a(); @else b(); }", "syntax", "@", "must directly follow"),
        ("fn f() { switch a {} }", "syntax", "}", "expected `case` or `default`"),
        ("fn f() { a; }", "syntax", "a", "only a call can stand alone"),
        ("fn f() { -a = 1; }", "syntax", "-", "cannot assign"),
        ("fn f() { (a + b).x = 1; }", "syntax", "(", "cannot assign"),
        ("fn f() { 1++; }", "syntax", "1", "cannot assign"),
        ("fn f() { let _ = 1; }", "syntax", "_", "expected a name"),
        ("struct S { a: f32; }", "syntax", ";", "separated by commas"),
        ("var a: array<f32, 4;", "syntax", "<", "no `>` closes"),
        ("const a = b && c || d;", "syntax", "||", "mixing `&&` and `||` needs parentheses"),
        ("const a = b & c == d;", "syntax", "==", "mixing `&` and `==`"),
        ("const a = b + c << d;", "syntax", "<<", "mixing `+` and `<<`"),
        ("const a = b | c ^ d;", "syntax", "^", "mixing `|` and `^`"),
        ("const a = b && c & d;", "syntax", "&", "mixing `&&` and `&`"),
        ("const a = b == c == d;", "syntax", "==", "chaining `==`"),
        ("const a = 012;", "syntax", "012", "leading zero"),
        ("const a = 1u32;", "syntax", "1u32", "invalid literal"),
        ("const a = 1.0u;", "syntax", "1.0u", "invalid literal"),
        ("const a = b ? c : d;", "stray_character", "?", "select("),
        ("const a = #{N};", "preprocessor", "#{N}", "`constants::N`"),
        ("fn f() {\n#endif\n}", "preprocessor", "#endif", "closing brace"),
        ("const a = b::package::c;", "syntax", "package", "can only start a path"),
        ("import *;", "syntax", "*", "must follow a module's path"),
        ("import a::{b, c} with (X = 1);", "syntax", "c", "one module"),
        ("private import a;", "syntax", "private", "cannot be `private`"),
        ("@generic(T) override a = 1;", "syntax", "@", "`@generic` belongs on"),
        ("@generic(T) fn f<U>() {}", "syntax", "@", "both in `@generic(...)` and in `<...>`"),
        ("fn f<T>() where T {}", "syntax", "T", "expected a constraint"),
        ("const filter = 1;", "reserved_word", "filter", "reserved word"),
        ("const __a = 1;", "reserved_word", "__a", "two underscores"),
        ("fn f(target: f32) {}", "reserved_word", "target", "reserved word"),
        ("fn f() { let where = 1; }", "reserved_word", "where", "reserved word"),
        ("fn f() { var self = 1; }", "reserved_word", "self", "reserved word"),
        ("struct S { type: u32 }", "reserved_word", "type", "reserved word"),
        ("struct S { default: u32 }", "reserved_word", "default", "keyword"),
    ],
)
def test_errors(text, code, token, words):
    problem = problem_of(text)
    assert words in " ".join((problem.message, *problem.notes))
    assert (problem.code, tokenize(text)[problem.at]) == (code, token)


SHAPES = {
    "sum": (lambda n: f"const a = {'+'.join('x' * n)};", limits.EXPRESSION_DEPTH, "expression depth"),
    "negation": (lambda n: f"const a = {'!' * (n - 1)}x;", limits.EXPRESSION_DEPTH, "expression depth"),
    "members": (lambda n: f"const a = {'.'.join('x' * n)};", limits.EXPRESSION_DEPTH, "expression depth"),
    "bounds": (lambda n: f"alias a = {'&'.join('x' * n)};", limits.EXPRESSION_DEPTH, "expression depth"),
    "path": (lambda n: f"const a = {'::'.join('x' * n)};", limits.EXPRESSION_DEPTH, "expression depth"),
    "parentheses": (lambda n: f"const a = {'(' * n}x{')' * n};", limits.BRACKET_NESTING, "bracket nesting"),
    "templates": (lambda n: f"alias a = {'x<' * n}x{'>' * n};", limits.BRACKET_NESTING, "bracket nesting"),
    "braces": (lambda n: f"fn a() {'{' * n}{'}' * n}", limits.BRACE_NESTING, "brace nesting"),
}


@pytest.mark.parametrize(("text", "limit", "name"), SHAPES.values(), ids=SHAPES)
def test_limits(text, limit, name):
    assert parse(text(limit)).name.text == "a"
    for size in (limit + 1, 50_000):
        problem = problem_of(text(size))
        assert problem.code == "limit"
        assert f"{name} limit of {limit}" in problem.message


def test_long_lists_are_not_deep():
    (chain,) = statements(" else ".join(["if a { b(); }"] * 300))
    assert len(chain.branches) == 300
    assert len(parse_arguments(f"f({'a < b && c, ' * 2000})")[0].args) == 2000
    assert parse_arguments(" + ".join(["a * b * c"] * 300))[0].operator == "+"


def test_mangled_sources_give_problems_inside_the_file():
    rng = random.Random(1)
    source = tokenize(
        " ".join(text for text, _ in DECLARATIONS)
        + "impl S { fn f(self) { for (var i = 0; i < 2; i++) { open x as y: T { expand a[i]--; } } } }"
    )
    spare = [*source, "\xa0", "/*", "#if", "1e", "--", ">>=", "else", "_"]
    found = 0
    for _ in range(1500):
        start = rng.randrange(len(source))
        tokens = source[start : start + rng.randrange(1, 80)]
        for _ in range(rng.randrange(4)):
            at = rng.randrange(len(tokens) + 1)
            tokens[at : at + rng.randrange(2)] = rng.sample(spare, rng.randrange(2))
        text = "\n".join(tokens)
        module = outline(text)
        places = [problem.at for problem in module.problems]
        for entry in (each for outer in module.entries for each in (outer, *outer.members)):
            try:
                parse_declaration(entry.header, entry.body)
            except ParseError as error:
                places.append(entry.start + error.problem.at)
        assert all(0 <= at < len(tokenize(text)) for at in places), text
        found += bool(places)
    assert found > 1000
