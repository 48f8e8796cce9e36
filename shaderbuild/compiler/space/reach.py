"""Spreads conditions from what a pipeline asks for to all that it needs, and gathers the problems on the way."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeAlias

from shaderbuild import limits
from shaderbuild.compiler.diagrams import NEVER, Condition, any_of
from shaderbuild.compiler.link import whole
from shaderbuild.compiler.link.graph import describe, function_behind
from shaderbuild.compiler.link.units import Item, unit
from shaderbuild.compiler.link.variant import duty_of
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Problem
from shaderbuild.compiler.query.records import QUERIES, Query
from shaderbuild.compiler.space.explorer import Explorer, Run, Subject, single_bits

Asked: TypeAlias = Callable[[Database, Any], Any]


class Unfactorable(Exception):
    """Only a visit to each variant can tell. The message says why."""

    def __init__(self, cause: str, when: Condition) -> None:
        super().__init__(cause)
        self.when = when


def query_of(asked: Asked) -> Query:
    return QUERIES[asked.__name__]


UNIT = query_of(unit)
_LEADS_TO: Mapping[Query, Query] = {
    query_of(whole.check_outline): query_of(whole.check_declaration),
    query_of(whole.check_declaration): query_of(whole.named_by),
    query_of(function_behind): query_of(whole.named_by),
    query_of(whole.named_by): query_of(whole.named_by),
}
"""Queries whose value is a list of keys, and what is to be asked of each."""


def needs(explorer: Explorer, run: Run) -> Iterable[Item] | None:
    return None if run.result.failed else explorer.value(run).needs


def failure(explorer: Explorer, run: Run) -> Iterable[bool]:
    if run.error:
        raise run.error
    return [True] * run.result.failed


def _keys(explorer: Explorer, run: Run) -> Iterable[Hashable] | None:
    return None if run.result.failed else explorer.value(run)


def _effects(explorer: Explorer, run: Run) -> Iterable[Subject | Problem | int]:
    return (*run.below, *sorted(run.problems, key=repr), *single_bits(run.marks))


class Reach:
    def __init__(self, explorer: Explorer, is_trusted: bool, met: set[Condition]) -> None:
        self._met = met
        self._is_trusted = is_trusted
        self._explorer, self._exists = explorer, explorer.space.exists
        self.asked: dict[Subject, Condition] = {}
        """What a variant asks for itself, and not only through another query."""
        self.problems: dict[Problem, Condition] = {}
        self.marks: dict[int, list[Condition]] = {}
        """Each is left where any of its conditions holds."""
        self._pending: dict[Subject, list[Condition]] = {}
        self._untold: dict[Subject, Condition] = {}
        self._told: dict[Subject, Condition] = {}
        self._depths: dict[Item, int] = {}
        self._next_count = limits.INSTANCES

    def ask(self, query: Query, key: Any, when: Condition) -> Subject:
        """It is done by `settle`."""
        subject = self._explorer.subject(query, key)
        if when:
            self._pending.setdefault(subject, []).append(when)
            self._met.add(when)
        return subject

    def fails(self, subject: Subject) -> Condition:
        return self._explorer.facts(subject, failure).get(True, NEVER)

    def report(self, problem: Problem, when: Condition) -> None:
        if when.meets(self._exists):
            self._met.add(when)
            self.problems[problem] = self.problems.get(problem, NEVER) | when

    def settle(self) -> None:
        while self._pending:
            wave, self._pending = self._pending, {}
            for subject, conditions in wave.items():
                before = self.asked.get(subject, NEVER)
                if (fresh := any_of(conditions + self._pending.pop(subject, [])) - before).meets(self._exists):
                    self.asked[subject] = before | fresh
                    self._untold[subject] = self._untold.get(subject, NEVER) | fresh
                    self._explorer.visit(subject, fresh)
                    self._go_on(subject, fresh)

    def _go_on(self, subject: Subject, when: Condition) -> None:
        failed = self.fails(subject)
        if subject.query is UNIT:
            self.ask(query_of(function_behind), subject.key, when & failed)
            for item, where in self._explorer.facts(subject, needs).items():
                self.ask(UNIT, item, when & where)
                if item.args and item not in self._depths and not self._is_trusted:
                    self._note_instance(item, self._depths.get(subject.key, 0) + 1, when & where)
        elif following := _LEADS_TO.get(subject.query):
            for key, where in self._explorer.facts(subject, _keys).items():
                self.ask(following, key, when & where)

    def _note_instance(self, item: Item, depth: int, when: Condition) -> None:
        """Instances may have no end."""
        self._depths[item] = depth
        refuse_depth(item, depth, when)
        if len(self._depths) > self._next_count:
            self._next_count *= 2
            self.count_instances()

    def count_instances(self) -> None:
        """Instances that exclude one another share a place, so the places are at least those of any one variant."""
        if len(self._depths) <= limits.INSTANCES:
            return
        weights: dict[Condition, int] = {}
        for subject, when in ({each: whens[0] for each, whens in self._pending.items()} | self.asked).items():
            if subject.query is UNIT and subject.key.args:
                weights[when] = weights.get(when, 0) + 1
        places, total = list[Condition](), 0
        for when in sorted(weights, key=weights.__getitem__, reverse=True):
            if (free := next((at for at, taken in enumerate(places) if not taken.meets(when)), None)) is not None:
                places[free] |= when
            elif (total := total + weights[when]) > limits.INSTANCES:
                raise Unfactorable(f"a variant may be over the limit of {limits.INSTANCES} instances", when)
            else:
                places.append(when)

    def finish(self) -> None:
        """Gather problems and marks, and check what the marks say that variants rely on, which may leave more."""
        db = self._explorer.settings.db
        while self._pending or self._untold:
            self.settle()
            untold, self._untold, marked = self._untold, {}, dict[int, list[Condition]]()
            for subject, when in self._downward(untold, self._told, lambda each: not each.query.quiet):
                for effect, where in self._explorer.facts(subject, _effects).items():
                    if isinstance(effect, Problem):
                        self.report(effect, when & where)
                    elif isinstance(effect, int) and (when & where).meets(self._exists):
                        marked.setdefault(effect, []).append(when & where)
            for bit, conditions in marked.items():
                self.marks.setdefault(bit, []).extend(conditions)
                if duty := duty_of(db.marks_in(bit)[0]):
                    for when in dict.fromkeys(conditions):
                        self.ask(query_of(duty[0]), duty[1], when)

    def reading(self, sources: int) -> Condition:
        """The variants that stand on any of these."""

        def reads(explorer: Explorer, run: Run) -> Iterable[bool]:
            return [True] * bool(run.sources & sources)

        found = NEVER
        for subject, when in self._downward(self.asked, {}, lambda _: True):
            found |= when & self._explorer.facts(subject, reads).get(True, NEVER)
        return found

    def _downward(
        self, start: Mapping[Subject, Condition], done: dict[Subject, Condition], enters: Callable[[Subject], bool]
    ) -> Iterator[tuple[Subject, Condition]]:
        """Queries with what they read, each with where that is new. The highest go first, so most come once."""
        heap, waiting, numbers = list[tuple[int, int, Subject]](), dict[Subject, list[Condition]](), count()

        def add(subject: Subject, when: Condition) -> None:
            if subject not in waiting:
                heappush(heap, (-subject.height, next(numbers), subject))
            waiting.setdefault(subject, []).append(when)
            self._met.add(when)

        for pair in start.items():
            add(*pair)
        while heap:
            subject = heappop(heap)[2]
            before = done.get(subject, NEVER)
            if (fresh := any_of(waiting.pop(subject)) - before).meets(self._exists) and enters(subject):
                done[subject] = before | fresh
                self._explorer.visit(subject, fresh)
                yield subject, fresh
                for effect, where in self._explorer.facts(subject, _effects).items():
                    if isinstance(effect, Subject):
                        add(effect, fresh & where)


def refuse_depth(item: Item, depth: int, when: Condition) -> None:
    if depth > limits.INSTANTIATION_DEPTH:
        cause = f"instances such as {describe(item)[:80]} nest beyond the limit of {limits.INSTANTIATION_DEPTH}"
        raise Unfactorable(cause, when)
