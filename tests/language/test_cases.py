"""Runs the programs in the .cases files beside this one."""

from pathlib import Path

import pytest

from tests.support.cases import check_case, read_cases

CASES = [
    pytest.param(case, id=f"{path.stem}: {case.name}")
    for path in sorted(Path(__file__).parent.glob("*.cases"))
    for case in read_cases(path)
]


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    check_case(case)
