"""Splits a space by the ways in which a query can run.

A query is pure. So it runs alike wherever the settings that it reads itself are the same, and each query that it reads
gives the same *value*, however that came about. One run at one variant thus stands for all variants of that condition,
and the next is made at a variant that is left. The cost follows the distinct runs, and not the variants.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from math import prod, sqrt
from operator import and_
from random import Random
from statistics import mean, median_low, stdev
from typing import Any, TypeVar

from shaderbuild import limits
from shaderbuild.compiler.check.scope.modules import Mentioned
from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Condition, Point, all_of, any_of
from shaderbuild.compiler.query.database import TooDeep
from shaderbuild.compiler.query.problems import Problem
from shaderbuild.compiler.query.records import Query, Result
from shaderbuild.compiler.space.sampling import Guess, Learner, covering, random_point
from shaderbuild.compiler.space.settings import Settings

T = TypeVar("T", bound=Hashable)

_FIRST_ESTIMATE = 32
_ESTIMATE_TRIALS = 48
_CAUTION = 3
"""Standard errors."""
_CONVINCING_ROWS = 8
_MOST_FOLLOW_UPS = 128
_FORMS_IN_MEMORY = 256


@dataclass(slots=True, eq=False)
class Run:
    when: Condition
    point: Point
    result: Result
    outcome: Hashable
    """Equal for runs that give the same value."""
    below: tuple[Subject, ...]
    """What it reads that differs between variants."""
    problems: frozenset[Problem]
    marks: int
    sources: int
    """These three are its own, and those of all else that it reads."""
    error: Exception | None = None
    """What it raises. Only its real caller knows whether that is a fault."""


@dataclass(slots=True, eq=False)
class Subject:
    """A query with a key."""

    query: Query
    key: Any
    runs: dict[Hashable, Run] = field(default_factory=dict)
    known: Condition = NEVER
    by_outcome: dict[Hashable, Condition] = field(default_factory=dict)
    trials: list[tuple[Point, Run]] = field(default_factory=list)
    settings: int = 0
    height: int = 0
    is_sampled: bool = False
    next_estimate: int = _FIRST_ESTIMATE
    follow_ups: int = 0
    covered: tuple[Condition, int] = (NEVER, 0)
    facts: dict[Hashable, Any] = field(default_factory=dict)


@lru_cache(maxsize=1 << 10)
def single_bits(bits: int) -> tuple[int, ...]:
    return tuple([1 << index for index in range(bits.bit_length()) if bits >> index & 1])


class TooManyForms(Exception):
    """The database is left turned to a variant that has the subject."""

    def __init__(self, subject: Subject, axes: Sequence[int]) -> None:
        super().__init__()
        self.subject, self.axes = subject, axes


class Explorer:
    def __init__(self, settings: Settings, may_sample: bool, tick: Callable[[], None]) -> None:
        self.settings, self.space = settings, settings.space
        self.sampled: list[Subject] = []
        self.sources = 0
        self.samples = 0
        """How many trials were made for samples. While that grows, guesses may change."""
        self.is_frozen = False
        """Whether guesses are to be left as they are."""
        is_large = self.space.count(ALWAYS) > limits.VARIANTS
        self._may_sample = may_sample and is_large
        self._most = (limits.FORMS_CHECKED if may_sample else limits.FORMS) if is_large else None
        self._tick = tick
        self._subjects: dict[tuple[Query, Any], Subject] = {}
        self._mentions: dict[int, int] = {}
        self._rng = Random(0)

    def subject(self, query: Query, key: Any) -> Subject:
        if (found := self._subjects.get((query, key))) is None:
            found = self._subjects[query, key] = Subject(query, key)
        return found

    def visit(self, subject: Subject, within: Condition) -> None:
        """Find all of its runs there, or else a sample of them."""
        self._explore(subject, within)
        while subject.is_sampled and not self.is_frozen:
            covered, settings = subject.covered
            if settings == subject.settings and not (within - covered).meets(self.space.exists):
                return
            subject.covered = (covered | within, subject.settings)
            diagrams, axes, region = self.space.diagrams, self.axes_of(subject), subject.covered[0] & self.space.exists
            if prod(sorted([diagrams.sizes[axis] for axis in axes])[-3:]) > limits.FORMS:
                raise TooManyForms(subject, axes)
            for point in covering(diagrams, axes, region, [point for point, _ in subject.trials], self._rng):
                self._sample(subject, point)

    def axes_of(self, subject: Subject) -> list[int]:
        return self.settings.axes_behind(subject.settings)

    def value(self, run: Run) -> Any:
        if run.error:
            raise run.error
        if not run.result.is_loaded:
            self.settings.select(run.point)
        return self.settings.db.value(run.result)

    def facts(self, subject: Subject, of: Callable[[Explorer, Run], Iterable[T] | None]) -> dict[T, Condition]:
        """Where each thing that `of` says about a run is so, within what was visited. None says nothing either way."""
        if of not in subject.facts:
            found = self._guessed(subject, of) if subject.is_sampled else self._exact(subject, of)
            subject.facts[of] = found
        made: dict[T, Condition] = subject.facts[of]
        return made

    def _exact(self, subject: Subject, of: Callable[[Explorer, Run], Iterable[T] | None]) -> dict[T, Condition]:
        runs: dict[T, dict[Run, None]] = {}
        for run in subject.runs.values():
            for fact in of(self, run) or ():
                runs.setdefault(fact, {})[run] = None
        unions = {tuple(subject.runs.values()): ALWAYS}
        for some in map(tuple, runs.values()):
            if some not in unions:
                unions[some] = any_of([run.when for run in some])
        return {fact: unions[tuple(some)] for fact, some in runs.items()}

    def _guessed(self, subject: Subject, of: Callable[[Explorer, Run], Iterable[T] | None]) -> dict[T, Condition]:
        """A guess that rests on few trials is put to the test, at variants where it claims to hold."""
        while True:
            rows, telling = dict[T, int](), 0
            for number, (_, run) in enumerate(subject.trials):
                if (said := of(self, run)) is not None:
                    telling |= 1 << number
                    for fact in said:
                        rows[fact] = rows.get(fact, 0) | 1 << number
            learner = Learner(self.space.diagrams, self.axes_of(subject), [point for point, _ in subject.trials])
            tells = learner.guess(telling, (1 << len(subject.trials)) - 1 & ~telling)
            guesses = {yes: learner.guess(yes, telling & ~yes) for yes in dict.fromkeys(rows.values())}
            if self.is_frozen or not self._follow_up(subject, [tells, *guesses.values()], tells.when, telling):
                return {fact: guesses[yes].when & tells.when for fact, yes in rows.items()}

    def _follow_up(self, subject: Subject, guesses: Sequence[Guess], tells: Condition, telling: int) -> bool:
        clauses = [each for guess in guesses for each in guess.clauses]
        weak = dict.fromkeys([each.when for each in clauses if (each.rows & telling).bit_count() < _CONVINCING_ROWS])
        region, before, groups = subject.covered[0] & self.space.exists, subject.follow_ups, list[Condition]()
        for when in weak:  # One trial can serve all that agree.
            fitting = next((at for at, group in enumerate(groups) if (group & when).meets(region)), None)
            if fitting is None:
                groups.append(when & tells if (when & tells).meets(region) else when)
            else:
                groups[fitting] &= when
        for group in (groups * 2)[: _MOST_FOLLOW_UPS - before]:
            if (point := random_point(self.space.diagrams, group, region, self._rng)) is not None:
                subject.follow_ups += 1
                self._sample(subject, point)
        return subject.follow_ups > before

    def _sample(self, subject: Subject, point: Point) -> None:
        self.samples += 1
        self._try(subject, point, self.space.diagrams.cube(dict(enumerate(point))))

    def _explore(self, subject: Subject, within: Condition) -> None:
        left = within - subject.known
        while not subject.is_sampled and (point := self.space.pick(left)) is not None:
            left -= self._try(subject, point, within)
            if self._most and not subject.is_sampled and (forms := len(subject.runs)) >= subject.next_estimate:
                subject.next_estimate = min(4 * forms, self._most + 1)
                if forms > self._most or self._estimate(subject, left) > self._most:
                    self._give_up(subject)
                left -= subject.known
        if not (subject.is_sampled or (~subject.known).meets(self.space.exists)):
            subject.known = ALWAYS

    def _estimate(self, subject: Subject, left: Condition) -> int:
        """Of its forms, and rather too low. A form that one variant in n has counts for n, whenever one is drawn."""
        diagrams, region = self.space.diagrams, left & self.space.exists
        if not region:
            return len(subject.runs)
        before, total = len(subject.runs), diagrams.count(region)
        points = diagrams.draw(region, self._rng, _ESTIMATE_TRIALS)
        rarity = [min(total // diagrams.count(self._try(subject, point, left) & region), 1 << 64) for point in points]
        doubt = _CAUTION * stdev(rarity) / sqrt(len(rarity))
        return before + max(int(mean(rarity) - doubt), median_low(rarity) // 4)

    def _try(self, subject: Subject, point: Point, within: Condition) -> Condition:
        self._tick()
        self.settings.select(point)
        db = self.settings.db
        try:
            result = db.read(subject.query, subject.key)
        except (TooDeep, RecursionError):
            raise
        except Exception as error:
            return self._add(subject, point, db.gathered(), within, error)
        return self._add(subject, point, result, within)

    def _unload(self, result: Result) -> None:
        """The checked IR of thousands of forms would take a gigabyte, and each is read only once more."""
        for each in (result, *result.reads):
            if each.query.verb == "checked" and len(self.subject(each.query, each.key).runs) > _FORMS_IN_MEMORY:
                self.settings.db.unload(each)

    def _giving(self, subject: Subject, outcome: Hashable, within: Condition, reader: Subject) -> Condition | None:
        """Where a query has a value. If a whole sample shows no other, it is taken to have it everywhere.

        None for any other sample: its scattered variants would only make diagrams large.
        """
        if subject.is_sampled and not reader.is_sampled:
            if len(subject.by_outcome) == 1 and not subject.covered[0]:
                if self.space.count(within) == 1:  # For a trial of something above, which asks about no other variant.
                    return None
                self.visit(subject, within)
            if len(subject.by_outcome) == 1:
                return ALWAYS
            self._give_up(reader)
        return None if subject.is_sampled else subject.by_outcome[outcome]

    def _give_up(self, subject: Subject) -> None:
        if not self._may_sample:
            raise TooManyForms(subject, self.axes_of(subject))
        if not subject.is_sampled:
            subject.is_sampled = True
            subject.facts.clear()
            self.sampled.append(subject)

    def _mentions_among(self, marks: int) -> int:
        if marks not in self._mentions:
            db = self.settings.db
            self._mentions[marks] = sum([bit for bit in single_bits(marks) if type(db.marks_in(bit)[0]) is Mentioned])
        return self._mentions[marks]

    def _add(
        self, subject: Subject, point: Point, result: Result, within: Condition, error: Exception | None = None
    ) -> Condition:
        """Gives the variants that it is now known to stand for."""
        varying, is_opaque = self.settings.varying, result.is_circle or error is not None
        own = self.settings.agreeing((result.settings if is_opaque else result.direct.settings) & varying, point)
        _, sources, marks, direct = result.direct
        problems, parts, below = set(direct), [own], dict[Subject, Hashable]()
        narrowed, used = within, 0
        for read in result.reads:
            if not is_opaque and read.settings & varying:
                if read.query.advisory:  # What it met at this variant need not hold for the others.
                    marks |= self._mentions_among(read.marks)
                    continue
                if read.is_circle:
                    parts.append(self.settings.agreeing(read.settings & varying, point))
                    own &= parts[-1]
                else:
                    other = self.subject(read.query, read.key)
                    if other.known is not ALWAYS:  # Only where this run would really ask for it.
                        narrowed, used = reduce(and_, parts[used:], narrowed), len(parts)
                        if not other.known.holds(point):
                            self._add(other, point, read, narrowed)
                        self._explore(other, narrowed)
                    below[other] = read.as_read().digest
                    if self.sampled and not other.by_outcome.get(below[other], NEVER).holds(point):
                        self._add(other, point, read, narrowed)  # What was concluded from a sample was wrong here.
                    giving = self._giving(other, below[other], narrowed, subject)
                    parts.append(giving or self.settings.agreeing(read.settings & varying, point))
                    continue
            problems |= read.problems
            marks |= read.marks
            sources |= read.sources
        when = self.settings.agreeing(result.settings & varying, point) if subject.is_sampled else all_of(parts)
        signature = (own, is_opaque, *below.items())
        if (run := subject.runs.get(signature)) is None:
            outcome = signature if is_opaque else result.as_read().digest
            run = Run(NEVER, point, result, outcome, tuple(below), frozenset(problems), marks, sources, error)
            subject.runs[signature] = run
        run.when |= when
        subject.known |= when
        subject.by_outcome[run.outcome] = subject.by_outcome.get(run.outcome, NEVER) | when
        subject.trials.append((point, run))
        subject.settings |= result.settings
        subject.height = max(subject.height, result.height)
        subject.facts.clear()
        self.sources |= result.sources
        if len(subject.runs) > _FORMS_IN_MEMORY:
            self._unload(result)
        return when
