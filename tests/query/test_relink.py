"""A warm compiler keeps a variant's link where it can, and still agrees with a cold one."""

import pytest

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.link import linking
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from tests.support.programs import TextSources, findings_of, request_of

MAIN = """
import package::lib::{work, Shape, Ball};
@group(0) @binding(0) var<storage, read_write> out: array<f32>;
fn floor(x: f32) -> f32 { return x; }
@compute @workgroup_size(1) fn main() { var s: Shape = Ball(1); out[0] = floor(work(out[1])) + s.size(); }
"""
LIB = """
interface Shape { fn size(self) -> f32; }
struct Ball { radius: f32 }
struct Box { sides: array<f32, 9> }
impl Shape for Ball { fn size(self) -> f32 { return self.radius; } }
impl Shape for Box { fn size(self) -> f32 { return self.sides[8]; } }
@group(0) @binding(1) var<uniform> gain: f32;
fn work(x: f32) -> f32 { BODY }
"""
EDITS = {
    "a literal": ("return x * 3.0;", True),
    "a new built-in": ("return sqrt(x);", True),
    "a built-in that takes a function's name": ("return floor(x);", False),
    "a new binding": ("return x * gain;", False),
    "a new conformer": ("var s: Shape = Box(); return s.size();", False),
    "a built-in of another stage": ("return dpdx(x);", False),
    "an error": ("return y;", False),
}


def result_of(compiler):
    compiler.begin()
    compiled = compiler.compile(request_of())
    return compiled.findings, {target: (each.recipe, each.link()) for target, each in compiled.outputs.items()}


@pytest.mark.parametrize(("body", "is_kept"), EDITS.values(), ids=EDITS)
def test_an_edit_gives_what_a_cold_compiler_does(body, is_kept, monkeypatch):
    sources = TextSources({"main.wesl": MAIN, "lib.wesl": LIB.replace("BODY", "return x * 2.0;")})
    warm, links, link = Compiler(sources, MemoryStore(), b""), [], linking.link
    before = with_deep_stack(lambda: result_of(warm))
    sources.update({"lib.wesl": LIB.replace("BODY", body)})
    cold = with_deep_stack(lambda: result_of(Compiler(sources, MemoryStore(), b"")))
    monkeypatch.setattr(linking, "link", lambda *args: links.append(args) or link(*args))
    assert with_deep_stack(lambda: result_of(warm)) == cold != before
    assert (not links and bool(cold[1])) == is_kept


def test_conformers_that_make_ever_more_conformers_are_refused():
    (finding,) = findings_of("""
        interface Shape { fn size(self) -> f32; }
        struct Twice<T> { inner: T }
        impl Shape for f32 { fn size(self) -> f32 { return self; } }
        impl<T: Shape> Shape for Twice<T> { fn size(self) -> f32 { return 2 * self.inner.size(); } }
        @compute @workgroup_size(1) fn main() { var s: Shape = 1f; open s as v: T { s = Twice(v); } }
    """)
    assert finding.code == "limit" and "`Shape`" in finding.message
