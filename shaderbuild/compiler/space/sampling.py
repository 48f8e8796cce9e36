"""For what has too many forms to try them all: which variants to try, and what to conclude about the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from math import log
from random import Random
from typing import NamedTuple, TypeAlias

from shaderbuild.compiler.diagrams import Condition, Diagrams, Point, all_of, any_of

Rows: TypeAlias = int
"""Some of a list of points, as bits."""


def random_point(diagrams: Diagrams, a: Condition, b: Condition, rng: Random) -> Point | None:
    return diagrams.pick(a, b, [rng.randrange(size) for size in diagrams.sizes])


def _rows_by_value(diagrams: Diagrams, axes: Sequence[int], points: Sequence[Point]) -> dict[int, list[Rows]]:
    rows = {axis: [0] * diagrams.sizes[axis] for axis in axes}
    for number, point in enumerate(points):
        for axis in axes:
            rows[axis][point[axis]] |= 1 << number
    return rows


def covering(
    diagrams: Diagrams, axes: Sequence[int], within: Condition, tried: Sequence[Point], rng: Random
) -> Iterator[Point]:
    """Points that, with those tried, show every combination of any three axes that is possible `within`."""
    possible = [
        (axis, at) for axis in axes for at in range(diagrams.sizes[axis]) if diagrams.value(axis, at).meets(within)
    ]
    choices = Counter([axis for axis, _ in possible])
    values = [(axis, at) for axis, at in possible if choices[axis] > 1]
    numbers = {value: number for number, value in enumerate(values)}
    shown: list[int] = []  # For each point, the values that it has, as bits.
    rows = [0] * len(values)

    def add(point: Point) -> None:
        own = [numbers[value] for value in enumerate(point) if value in numbers]
        for number in own:
            rows[number] |= 1 << len(shown)
        shown.append(sum([1 << number for number in own]))

    for point in filter(within.holds, tried):
        add(point)
    later = {axis: (1 << len(values)) - (2 << number) for number, (axis, _) in enumerate(values)}
    for leading in combinations(range(len(values)), min(2, max(len(later) - 1, 0))):
        if len(start := dict([values[number] for number in leading])) < len(leading):
            continue
        together = _intersection([rows[number] for number in leading]) & (1 << len(shown)) - 1
        missing = later[values[leading[-1]][0]] if leading else (1 << len(values)) - 1
        while together and missing:
            missing &= ~shown[row := together.bit_length() - 1]
            together ^= 1 << row
        while missing and (begun := diagrams.cube(start)).meets(within):
            wanted = begun & diagrams.value(*values[number := missing.bit_length() - 1])
            missing ^= 1 << number
            if (found := random_point(diagrams, wanted, within, rng)) is not None:
                add(found)
                missing &= ~shown[-1]
                yield found


class Clause(NamedTuple):
    when: Condition
    rows: Rows
    size: int


class Guess(NamedTuple):
    when: Condition
    clauses: Sequence[Clause]
    """What it is made of. One that few rows bear out is worth more trials."""


class Learner:
    """Finds a short condition that tells some rows from others. It is right for those, and a guess elsewhere."""

    def __init__(self, diagrams: Diagrams, axes: Sequence[int], points: Sequence[Point]) -> None:
        everything = (1 << len(points)) - 1
        self._tests: list[Clause] = []
        for axis, by_value in _rows_by_value(diagrams, axes, points).items():
            for at, rows in enumerate(by_value):
                self._tests.append(Clause(diagrams.value(axis, at), rows, 1))
                if len(by_value) > 2:
                    self._tests.append(Clause(~diagrams.value(axis, at), everything & ~rows, 1))

    def guess(self, yes: Rows, no: Rows) -> Guess:
        where, where_not = self._clauses(yes, no), self._clauses(no, yes)
        if sum([each.size for each in where]) <= sum([each.size for each in where_not]):
            return Guess(any_of([each.when for each in where]), where)
        return Guess(~any_of([each.when for each in where_not]), where_not)

    def _clauses(self, yes: Rows, no: Rows) -> list[Clause]:
        found, left = list[Clause](), yes
        while left:
            found.append(self._clause(left, no))
            left &= ~found[-1].rows
        for clause in list(found):
            others = [each for each in found if each is not clause]
            if not yes & ~_union([each.rows for each in others]):
                found = others
        return found

    def _clause(self, yes: Rows, no: Rows) -> Clause:
        """Adds the most telling test until no row of `no` passes, and then drops those that it can do without."""
        tests, rows = list[Clause](), yes | no
        while rows & no:
            useful = [each for each in self._tests if each.rows & rows & yes and rows & no & ~each.rows]
            if not useful:
                break
            tests.append(max(useful, key=lambda each, rows=rows: _gain(rows, each.rows, yes, no)))  # type: ignore[misc]
            rows &= tests[-1].rows
        for test in list(tests):
            if not _intersection([each.rows for each in tests if each is not test]) & no:
                tests.remove(test)
        return Clause(all_of([each.when for each in tests]), _intersection([each.rows for each in tests]), len(tests))


def _gain(rows: Rows, test: Rows, yes: Rows, no: Rows) -> float:
    def share(some: Rows) -> float:
        return log((some & yes).bit_count() / (some & (yes | no)).bit_count())

    return (rows & test & yes).bit_count() * (share(rows & test) - share(rows))


def _union(sets: Iterable[Rows]) -> Rows:
    rows = 0
    for each in sets:
        rows |= each
    return rows


def _intersection(sets: Iterable[Rows]) -> Rows:
    return ~_union([~each for each in sets])
