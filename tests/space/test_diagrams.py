"""Conditions behave as the sets of variants that they stand for."""

import itertools
import random

import pytest

from shaderbuild import limits
from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Diagrams, TooComplex, all_of, any_of, flatten


def random_conditions(rng, space, everything):
    made = [(ALWAYS, set(everything)), (NEVER, set())]
    for axis, size in enumerate(space.sizes):
        made += [(space.value(axis, at), {each for each in everything if each[axis] == at}) for at in range(size)]
    for _ in range(60):
        (a, x), (b, y) = rng.choices(made, k=2)
        made.append(rng.choice([(a & b, x & y), (a | b, x | y), (a | b, x | y), (a - b, x - y), (~a, made[0][1] - x)]))
    return made


@pytest.mark.parametrize("seed", range(20))
def test_conditions_are_sets(seed):
    rng = random.Random(seed)
    sizes = [rng.choice([1, 2, 2, 3, 5, 6]) for _ in range(4)]
    space = Diagrams(sizes, rng.sample(range(4), 4))
    everything = list(itertools.product(*map(range, sizes)))
    made = random_conditions(rng, space, everything)
    for condition, expected in made:
        assert list(space.points(condition)) == [each for each in everything if condition.holds(each)]
        assert list(space.points(condition)) == sorted(expected)
        assert space.count(condition) == len(expected)
        assert space.of_points(list(expected)) is condition
        assert not expected or set(space.draw(condition, rng, 3)) <= expected
        other, others = rng.choice(made)
        assert (condition is other) == (expected == others)
        assert condition.meets(other) == bool(expected & others)
        assert condition.given(other) & other is condition & other
        near = rng.choice(everything)
        picked = space.pick(condition, other, near)
        assert picked in (expected & others or {None})
        assert picked == near or near not in expected & others
    conditions = [condition for condition, _ in made]
    assert flatten(Diagrams(sizes, space.order).unflatten(*flatten(conditions))) == flatten(conditions)


def test_a_trillion_variants_are_counted():
    space = Diagrams([2] * 40)
    assert space.count(any_of(space.value(axis, 1) for axis in range(40))) == 2**40 - 1
    assert space.count(all_of(space.value(axis, 1) for axis in range(40))) == 1


def test_a_condition_cannot_grow_without_end(monkeypatch):
    monkeypatch.setattr(limits, "CONDITION_NODES", 1000)
    space = Diagrams([2] * 40)
    with pytest.raises(TooComplex):
        any_of(space.value(axis, 1) & space.value(axis + 20, 1) for axis in range(20))
