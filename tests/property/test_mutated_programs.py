"""A damaged program gets diagnostics or valid outputs, never a traceback. What Tint accepts builds.

For a long run: SHADERBUILD_TEST_SEED=2 SHADERBUILD_TEST_SCALE=100 pytest tests/property/test_mutated_programs.py
"""

import random
import re
from pathlib import Path

import pytest

from tests.support import judges
from tests.support.cases import read_cases
from tests.support.mutations import GENTLE, ROUGH, mutated
from tests.support.programs import compile_text, findings_of
from tests.support.seeds import SCALE, SEED
from tests.wgsl.one_liners import lines_of, whole

CASES = [case for path in sorted((Path(__file__).parents[1] / "language").glob("*.cases")) for case in read_cases(path)]
MUTANTS = 100


def tint(text):
    """Outside the dialect `webgpu` a failed uniformity rule only warns, and a `binding_array` needs no size."""
    verdict = judges.tint(text)
    beyond_tint = "uniform control flow|must be uniform|'binding_array' requires 2 template"
    return None if verdict and re.search(beyond_tint, verdict) else verdict


def is_refused(files, **request):
    print(files)
    if any(finding.severity == "error" for finding in findings_of(files, **request)):
        return True
    built = compile_text(files, **request)
    assert tint(built.wgsl) is None
    if judges.tint(built.wgsl):
        assert any(each.severity == "error" for each in findings_of(files, **request | {"dialect": "webgpu"}))
    assert not (built.spirv and judges.spirv_val(built.spirv, "--uniform-buffer-standard-layout"))
    return False


@pytest.mark.parametrize("round", range(SCALE))
@pytest.mark.parametrize("changes", [GENTLE, ROUGH], ids=["gentle", "rough"])
def test_a_mutated_case_is_refused_or_builds(changes, round):
    rng, refused = random.Random(f"{SEED} {round}"), 0
    for case in rng.choices(CASES, k=MUTANTS):
        name = rng.choice(list(case.files))
        refused += is_refused({**case.files, name: mutated(rng, case.files[name], changes)}, **case.request)
    assert refused > MUTANTS / 2


@pytest.mark.parametrize("round", range(SCALE))
def test_what_tint_accepts_of_mutated_wgsl_builds(round):
    """The converse does not hold, as generics give a meaning to some text that is not WGSL."""
    rng = random.Random(f"{SEED} {round}")
    mutants = [whole(mutated(rng, line, GENTLE)) for line in rng.choices(lines_of("valid.txt"), k=2 * MUTANTS)]
    verdicts = [(is_refused(text), judges.tint(text), text) for text in mutants]
    assert [text for refused, why, text in verdicts if refused and not why] == []
    assert sum(not refused for refused, _, _ in verdicts) > MUTANTS / 10
