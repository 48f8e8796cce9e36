"""A sample covers every combination of three axes, and short conditions are recovered from it."""

import itertools
import random

import pytest

from shaderbuild.compiler.diagrams import ALWAYS, Diagrams
from shaderbuild.compiler.space.sampling import Learner, covering


@pytest.mark.parametrize("sizes", [[3], [2, 5], [2, 1, 3, 2], [2, 3, 2, 4, 2, 2, 3]])
@pytest.mark.parametrize("is_restricted", [False, True])
def test_every_possible_combination_of_three_is_covered(sizes, is_restricted):
    diagrams, axes = Diagrams(sizes), range(len(sizes))
    within = ~(diagrams.value(0, 1) & diagrams.value(axes[-1], 1)) if is_restricted else ALWAYS
    sample = list(covering(diagrams, axes, within, [], random.Random(1)))
    assert all(map(within.holds, sample))
    for some in itertools.combinations(axes, min(3, len(sizes))):
        wanted = {tuple(point[axis] for axis in some) for point in diagrams.points(within)}
        assert {tuple(point[axis] for axis in some) for point in sample} == wanted


def test_a_sample_of_forty_flags_is_small_and_tells_a_condition():
    diagrams = Diagrams([2] * 40)
    sample = list(covering(diagrams, range(40), ALWAYS, [], random.Random(1)))
    assert len(sample) < 100
    secret = (diagrams.value(3, 1) & diagrams.value(31, 0)) | (diagrams.value(8, 1) & diagrams.value(20, 1))
    yes = sum(1 << number for number, point in enumerate(sample) if secret.holds(point))
    assert Learner(diagrams, range(40), sample).guess(yes, (1 << len(sample)) - 1 - yes).when is secret
