"""Under `webgpu`, a variant builds just if Tint would accept it.

For a long run: SHADERBUILD_TEST_SEED=2 SHADERBUILD_TEST_SCALE=20 pytest tests/uniformity/test_against_tint.py
"""

import pytest

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from tests.support import judges
from tests.support.programs import TextSources
from tests.support.seeds import SCALE, SEED
from tests.uniformity.random_flow import random_flow

PROGRAMS = 50


def outcome(text, dialect):
    """The codes of the errors, and the WGSL if there are none."""

    def run():
        compiler = Compiler(TextSources(text), MemoryStore(), b"test")
        compiled = compiler.compile(Request("package::main", dialect=dialect), ("wgsl",))
        codes = {each.code for each in compiled.findings if each.severity == "error"}
        return codes, None if codes else compiled.outputs["wgsl"].link().decode()

    return with_deep_stack(run)


@pytest.mark.parametrize("round", range(SCALE))
def test_plain_programs_get_tints_verdict(round):
    built = 0
    for number in range(PROGRAMS):
        text = random_flow(f"{SEED}.{round}.{number}")
        errors, wgsl = outcome(text, "webgpu")
        verdict = judges.tint(text)
        if errors == {"uniformity"}:  # In `a[0] += f(&a[1])`, Tint overlooks the call's write unless it is spelt out.
            verdict = verdict or judges.tint(outcome(text, "native")[1])
        assert bool(errors) == bool(verdict), f"{text}\n{errors}\n{verdict}"
        assert errors or judges.tint(wgsl) is None, text
        built += not errors
    assert PROGRAMS / 10 < built < PROGRAMS * 9 / 10


@pytest.mark.parametrize("round", range(SCALE))
def test_generic_programs_are_refused_only_where_their_output_would_be(round):
    built = 0
    for number in range(PROGRAMS // 2):
        text = random_flow(f"{SEED}.{round}.{number}", generic=True)
        errors, wgsl = outcome(text, "webgpu")
        if not errors:
            assert judges.tint(wgsl) is None, text
        elif errors == {"uniformity"} and "@diagnostic" not in text:  # The output's filters cover whole functions.
            assert "uniform" in judges.tint(outcome(text, "native")[1]), text
        built += not errors
    assert built > PROGRAMS / 20


@pytest.mark.parametrize(("length", "errors"), [(122, set()), (200, {"uniformity"})])
def test_a_long_chain_is_judged_as_the_output_has_it(length, errors):
    chain = " else ".join(f"if n == {index} {{ x = {index}; }}" for index in range(length))
    text = f"""override n: u32;
        @compute @workgroup_size(4) fn main(@builtin(local_invocation_index) lane: u32) {{
            var x = lane; {chain} else {{ x = 1; }} if x > 0 {{ workgroupBarrier(); }}
        }}"""
    wgsl = outcome(text, "native")[1]
    assert outcome(text, "webgpu")[0] == errors
    assert bool(judges.tint(wgsl)) == bool(errors)
    assert errors or judges.naga(wgsl) is None
