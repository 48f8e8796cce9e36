"""Turns the problems of a whole space into findings, with the help of single variants."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import cast

from shaderbuild import limits
from shaderbuild.compiler import findings
from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.diagrams import NEVER, Condition, Point, any_of
from shaderbuild.compiler.interface import Compiled, Finding
from shaderbuild.compiler.ir.spelling import spell, written_name
from shaderbuild.compiler.ir.types import Interface, Struct
from shaderbuild.compiler.link import roots
from shaderbuild.compiler.link.graph import declaration_in
from shaderbuild.compiler.query.problems import Problem, Remark, Spot
from shaderbuild.compiler.space.axes import Space
from shaderbuild.compiler.space.explorer import Subject
from shaderbuild.compiler.space.spread import Spread

_CONFIRMATIONS = 3


def first_variant(space: Space, when: Condition) -> Point:
    return next(space.diagrams.points(when & space.exists))


class Teller:
    def __init__(self, alone: Callable[[Point], tuple[Compiled, int]]) -> None:
        """`alone` checks one variant, and also gives its sources."""
        self._alone = alone
        self._seen: dict[Point, tuple[Finding, ...]] = {}
        self.sources = 0

    def of_variant(self, point: Point) -> tuple[Finding, ...]:
        if point not in self._seen:
            compiled, sources = self._alone(point)
            self._seen[point], self.sources = compiled.findings, self.sources | sources
        return self._seen[point]

    def of_spread(self, found: Spread) -> list[tuple[Finding, Condition]]:
        """A finding takes its notes from the first variant that has it. After a sample, some variant must have it."""
        told: dict[object, tuple[Finding, Condition]] = {}
        for key, (problem, when) in _placed(found).items():
            is_ours = problem.code == "not_exhaustive"
            witnessed = (each for point in _witnesses(found, when) for each in self.of_variant(point))
            real = None if is_ours else next((each for each in witnessed if each[:4] == key), None)
            if real is None and (is_ours or not found.explorer.sampled):
                found.select(first_variant(found.space, when))
                (real,) = findings.findings(found.db, [problem], None, ())
            if real:
                told[key] = (real, when)
        for point, seen in self._seen.items():
            for missed in [each for each in seen if each[:4] not in told]:
                told[missed[:4]] = (missed, found.space.diagrams.cube(dict(enumerate(point))))
        return sorted(told.values(), key=lambda pair: findings.order(pair[0]))


def _placed(found: Spread) -> dict[tuple[object, ...], tuple[Problem, Condition]]:
    """By the first four fields of a finding. One problem has several places if `@if` picks among declarations."""
    problems = found.reach.problems | dict(_not_exhaustive(found))
    for moot in [each for each in problems if each.code in findings.MOOT_AFTER_AN_ERROR]:
        problems[moot] -= any_of([when for each, when in problems.items() if each.severity == "error"])
    placed: dict[tuple[object, ...], tuple[Problem, Condition]] = {}
    for problem, when in problems.items():
        for where, place, _ in found.cases(findings.place_of, problem.spot, when):
            key = (problem.severity, problem.code, problem.message, place)
            placed[key] = (problem, placed.get(key, (problem, NEVER))[1] | where)
    return placed


def _witnesses(found: Spread, when: Condition) -> Iterator[Point]:
    yield first_variant(found.space, when)
    if sampled := found.explorer.sampled:
        tried = [point for subject in sampled for point, _ in subject.trials if when.holds(point)]
        yield from Random(0).sample(tried, min(len(tried), _CONFIRMATIONS))
        yield from found.space.diagrams.draw(when & found.space.exists, Random(0), _CONFIRMATIONS)


def _not_exhaustive(found: Spread) -> Iterator[tuple[Problem, Condition]]:
    by_place: dict[tuple[str, Spot], list[Subject]] = {}
    for subject in found.explorer.sampled:
        by_place.setdefault(_subject(subject), []).append(subject)
    for (name, spot), subjects in by_place.items():
        axes = sorted({axis for each in subjects for axis in found.explorer.axes_of(each)})
        message = (
            f"{name} has more than {limits.FORMS_CHECKED} forms, "
            "and was checked on a sample that covers every combination of three axes"
        )
        problem = Problem("not_exhaustive", message, spot, _about(found.space, axes), "warning")
        yield problem, any_of([each.covered[0] for each in subjects])


def too_many_forms(space: Space, subject: Subject, axes: Sequence[int]) -> Problem:
    name, spot = _subject(subject)
    return Problem("limit", f"{name} is over the limit of {limits.FORMS} forms", spot, _about(space, axes))


def _subject(subject: Subject) -> tuple[str, Spot]:
    if isinstance(key := subject.key, Struct) and terms.is_existential(key):
        return f"the existential `{spell(key)}`", Spot(cast(Interface, key.args[0]).decl)
    if decl := declaration_in(subject.key):
        return f"`{written_name(decl)}`", Spot(decl)
    return f"`{subject.key}`" if isinstance(subject.key, str) else "this pipeline", roots.MODULE


def _about(space: Space, axes: Sequence[int]) -> tuple[Remark, ...]:
    names = ", ".join([space.axes[axis].name for axis in axes])
    return (
        Remark(f"it depends on {len(axes)} axes: {names}"),
        Remark("split it into parts that each test fewer, or rule combinations out with `require`"),
    )
