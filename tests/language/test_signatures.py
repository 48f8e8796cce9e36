"""Canonical signatures: equivalent spellings are one signature, and different meanings are not."""

import random
from typing import NamedTuple

import pytest

from tests.language.session import Session
from tests.support.seeds import SCALE, SEED

LIBRARY = """
interface A {} interface B {} interface C: A {} interface D: C & B {}
interface Source { type Item; type Out: B; }
interface Into<U> {}
struct Map<K: A, V> { key: K, value: V }
struct Body { mass: AbstractFloat }
alias AB = A & B;
alias Int = i32;
impl A for f32 {} impl B for f32 {} impl C for f32 {} impl D for f32 {} impl Into<f32> for f32 {}
impl Source for f32 { type Item = f32; type Out = f32; }
"""
CALLER = """
import package::lib::f;
@compute @workgroup_size(1) fn main() { f<f32, f32, f32>(package::lib::Map(1f, 1f)); }
"""
BASES = {"A": "", "B": "", "C": "A", "D": "CBA"}
SETS = ["f32 | f16 | i32 | u32", "f32 | f16", "f32 | u32"]
SET_SPELLINGS = {
    SETS[0]: ["AbstractFloat", "(Float | AbstractInt)", "(u32 | Int | f16 | f32 | u32)"],
    SETS[1]: ["Float", "(f16 | f32)", "AbstractFloat & FloatN"],
    SETS[2]: ["(u32 | f32)", "AbstractFloat & (f32 | u32 | bool)"],
}
PARAMETERS = ("{0}", "{1}", "{2}")
SOURCE = "{2}"
TERMS = (*PARAMETERS, f"{SOURCE}::Item", f"{SOURCE}::Out")
"""Every function has `{2}: Source`, and takes a `Map<{0}, {1}>`."""
ANYWAY = {"{0}": "A", f"{SOURCE}::Out": "B"}


class Group(NamedTuple):
    """Terms that are equal, with all that is known of them."""

    terms: frozenset[str]
    interfaces: frozenset[str]
    options: str | None
    into: str | None


def random_meaning(rng):
    """Each meaning has one such form, so two differ in meaning exactly when they are unequal."""
    labels = [rng.randrange(7) for _ in TERMS]
    labels[TERMS.index(SOURCE)] = -1
    groups = []
    for label in sorted(set(labels)):
        terms = frozenset(term for term, own in zip(TERMS, labels, strict=True) if own == label)
        named = {*rng.sample(sorted(BASES), rng.randrange(3)), *(ANYWAY[term] for term in terms if term in ANYWAY)}
        interfaces = frozenset(named).union(*(BASES[name] for name in named))
        groups.append(Group(terms, interfaces, rng.choice([None, None, *SETS]), rng.choice([None, None, SOURCE])))
    return frozenset(groups)


def _bounds(rng, group):
    free = {ANYWAY[term] for term in group.terms if term in ANYWAY}.union(*(BASES[each] for each in group.interfaces))
    bounds = [each for each in sorted(group.interfaces) if each not in free or rng.random() < 0.4]
    if "A" in bounds and "B" in bounds and rng.random() < 0.5:
        bounds = ["AB", *(each for each in bounds if each not in "AB")]
    if group.options:
        bounds += [rng.choice(SET_SPELLINGS[group.options]), *rng.choice([[], ["AbstractFloat"]])]
    bounds += [f"Into<{group.into}>"] * bool(group.into) + ["Source"] * (SOURCE in group.terms)
    bounds += rng.sample(bounds, rng.randrange(2)) if bounds else []
    rng.shuffle(bounds)
    return bounds


def spell(rng, meaning):
    inline, clauses = {each: [] for each in PARAMETERS}, []
    for group in sorted(meaning, key=lambda group: min(group.terms)):
        terms = rng.sample(sorted(group.terms), len(group.terms))
        clauses += [" == ".join(rng.sample([term, rng.choice(terms[:at])], 2)) for at, term in enumerate(terms) if at]
        bounds = _bounds(rng, group)
        while bounds:
            subject, count = rng.choice(terms), rng.randint(1, 3)
            taken, bounds = bounds[:count], bounds[count:]
            if subject in inline and rng.random() < 0.5:
                inline[subject] += taken
            else:
                clauses.append(f"{subject}: {rng.choice([' & ', ', ']).join(taken)}")
    rng.shuffle(clauses)
    where = "".join((rng.choice([", ", " where "]) if at else "where ") + each for at, each in enumerate(clauses))
    params = ", ".join(f"{name}: {' & '.join(bounds)}" if bounds else name for name, bounds in inline.items())
    head = rng.choice([f"fn f<{params}>", f"@generic({params}) fn f"])
    text = f"{head}(map: Map<{{0}}, {{1}}>) {where}{rng.choice(['', ',']) if where else ''} {{{{}}}}"
    return text.format(*rng.sample(["T", "U", "V", "Key", "Value", "X"], 3))


def library(function):
    return {"lib.wesl": f"enable f16; diagnostic(off, redundant_constraint);{LIBRARY}{function}"}


def test_respelled_constraints_are_one_signature_and_different_ones_are_not():
    rng, meanings = random.Random(SEED), {}
    session = Session({"main.wesl": CALLER})
    for _ in range(25 * SCALE):
        meaning = random_meaning(rng)
        first, *others = [spell(rng, meaning) for _ in range(4)]
        built, signature = session.build(library(first)), session.signature("package::lib::f")
        assert meanings.setdefault(signature, meaning) == meaning, first
        for other in others:
            again = session.build(library(other))
            assert session.signature("package::lib::f") == signature, f"{first}\n{other}"
            assert again.outputs == built.outputs
            assert "package::main::main" not in again.work.checked + again.work.specialized


def signature_of(declaration):
    session = Session(library(declaration))
    return session.signature("package::lib::f").replace("package::lib::", "")


@pytest.mark.parametrize(
    ("declaration", "signature"),
    [
        ("fn f<K, V>(m: Map<K, V>) {}", "fn f<T0, T1>(Map<T0, T1>) where T0: A"),
        (
            "fn f<X: B & A, N: u32>(x: array<X, N>) -> Int {}",
            "fn f<T0, T1: u32>(array<T0, T1>) -> i32 where T0: A, T0: B",
        ),
        ("fn f<X, Y>(y: Y) where Y: C, Y: A, Y == X {}", "fn f<T0, T1>(T0) where T0: C, T1 == T0"),
        ("fn f<X, Y>(x: X) where X == Y, Y == Int {}", "fn f<T0, T1>(i32) where T0 == i32, T1 == i32"),
        ("fn f<X: AbstractFloat & Float>() {}", "fn f<T0>() where T0: Float"),
        ("fn f<S: Source>() where S::Out: B, S::Item: B {}", "fn f<T0>() where T0: Source, T0::Item: B"),
        ("fn f<S: Source, Z: A>() where S::Item: A {}", "fn f<T0, T1>() where T0: Source, T1: A, T0::Item: A"),
        ("fn f<each X: A>(xs: X) {}", "fn f<each T0>(expand each T0) where T0: A"),
        ("struct f<X, Y = X> where Y: D, B { x: X }", "struct f<T0, T1 = T0> where T1: D"),
    ],
)
def test_the_text_of_a_signature(declaration, signature):
    assert signature_of(declaration) == signature


@pytest.mark.parametrize(
    "spellings",
    [
        ["<V: vec3<Float>>(v: V)", "<V: vec3f | vec3<Half>>(v: V)", "<V>(w: V) where V: vec3<AbstractFloat> & FloatN"],
        [
            "<V: vec3<Float>, W: vec3<Float>>(v: W) where V == W",
            "<V: vec3<Float>, W: vec3<Float>>(v: V) where W::Element == V::Element",
        ],
        ["<V: FloatN>(v: V) where V::Element == f32", "<V: f32 | vec2f | vec3f | vec4f>(v: V)"],
        ["<V: FloatN>(v: V::Element) where V: AbstractFloat", "<V: Float>(v: V)"],
        ["<V: FloatN>() where V::Element: A, V: AbstractFloat", "<V: Float & A>()"],
        ["<X: f32 | f32>(x: X)", "<X>(x: f32) where X == f32", "<X: Float & (f32 | i32)>(x: X)"],
        ["<X: array<A, 4>>(x: X)", "<X: array<A, 2 + 2>>(x: X)", "<X: array<A & A, 4u>>(x: X)"],
        ["<X: Body>()", "<X: Body & Body>()", "<X: Heavy>()"],
        ["<each X: C>(x: X)", "<each X: A>(x: expand each X) where each X: C", "<each X>(y: X) where X: C"],
        ["<N: u32>()", "<M>() where M: u32"],
        ["<X>(x: A & B)", "<X>(x: B & A)", "<X>(x: AB & A)"],
        ["<X, Y>() where Map<X, f32> == Map<Y, f32>", "<X: A, Y>() where Y == X"],
        ["<X: Source, Y: Source>() where X == Y, X::Item == Y::Item", "<X, Y: Source>() where Y == X"],
        [
            "<X: Source, Y: Source>() where X::Item == Y::Item, Y::Item == f32",
            "<X: Source, Y: Source>() where f32 == X::Item, f32 == Y::Item",
        ],
        ["<X: Source>() where X == f32", "<X>() where X == f32"],
    ],
)
def test_spellings_of_shapes_packs_and_equalities(spellings):
    extra = "enable f16; alias Half = f16; struct Heavy { mass: Float | AbstractInt }"
    signatures = {
        Session({"lib.wesl": f"{extra}{LIBRARY} fn f{each} {{}}"}).signature("package::lib::f") for each in spellings
    }
    assert len(signatures) == 1, signatures
