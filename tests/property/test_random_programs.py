"""A generated program computes the same bytes from its source, from our WGSL and from our SPIR-V.

For a long run: SHADERBUILD_TEST_SEED=2 SHADERBUILD_TEST_SCALE=100 pytest tests/property
"""

import pytest

from tests.property.random_programs import random_program
from tests.property.reference import reference_text, source_text
from tests.support import judges
from tests.support.programs import compile_text
from tests.support.seeds import SCALE, SEED


@pytest.mark.parametrize("seed", [f"{SEED}.{number}" for number in range(5 * SCALE)])
def test_both_outputs_compute_what_the_source_does(seed):
    program = random_program(seed)
    print(source_text(program.template))
    built = compile_text(source_text(program.template), entries=["main"])
    assert judges.tint(built.wgsl) is None
    assert judges.naga(built.wgsl) is None
    assert judges.spirv_val(built.spirv) is None
    expected = program.run_wgsl(reference_text(program.template))
    assert any(expected[0])
    assert program.run_wgsl(built.wgsl) == expected
    assert program.run_spirv(built.spirv) == expected
