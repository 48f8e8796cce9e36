"""Random programs and the language's cases compute the same on a second driver, so that no fault of one hides ours.

For a long run: SHADERBUILD_TEST_SEED=2 SHADERBUILD_TEST_SCALE=20 pytest tests/property/test_second_driver.py
"""

import random
import struct
from pathlib import Path

import pytest

from tests.property.random_programs import random_program
from tests.property.reference import reference_text, source_text
from tests.support import judges, new_driver
from tests.support.cases import check_case, read_cases
from tests.support.programs import compile_text
from tests.support.seeds import SCALE, SEED

FILES = sorted((Path(__file__).parents[1] / "language").glob("*.cases"))
RUNNABLE = [case for path in FILES for case in read_cases(path) if case.option("expect")]


@pytest.fixture(autouse=True)
def _spirv_runs_on_the_second_driver(monkeypatch):
    monkeypatch.setattr(judges, "run_spirv", lambda *arguments: new_driver._there(_run_spirv, *arguments))


def _run_spirv(*arguments):
    return judges.run_spirv(*arguments)


@pytest.mark.parametrize("seed", [f"{SEED}.{number}" for number in range(5 * SCALE)])
def test_a_random_program(seed):
    program = random_program(seed)
    built = compile_text(source_text(program.template), entries=["main"])
    assert program.run_spirv(built.spirv) == program.run_wgsl(reference_text(program.template))


@pytest.mark.parametrize(
    "case", random.Random(SEED).sample(RUNNABLE, min(20 * SCALE, len(RUNNABLE))), ids=lambda case: case.name
)
def test_a_case(case):
    check_case(case)


def test_a_store_in_a_loop_that_runs_once_is_kept():
    """Mesa 22.3 loses it, as it does in glslang's SPIR-V for the same program in GLSL."""
    built = compile_text("""
        @group(0) @binding(0) var<storage, read_write> out: u32;
        @group(0) @binding(1) var<storage> given: u32;
        var<private> own: vec2u;
        var<private> ticks: u32;
        fn tick() -> u32 { ticks = ticks * 5 + 3; return ticks >> 2; }
        @compute @workgroup_size(1) fn main() {
            if tick() % 2 == 0 { loop { continuing { own.y = given; break if given > 0; } } }
            out = own.y;
        }""")
    buffers = {(0, 0): ("storage", bytes(4)), (0, 1): ("read-only-storage", struct.pack("I", 7))}
    assert judges.run_spirv(built.spirv, "main", buffers)[0, 0] == struct.pack("I", 7)
