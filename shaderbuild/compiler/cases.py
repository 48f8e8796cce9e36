"""Runs code that was written for one variant on all the variants of a space, once for each way that it can go."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import msgspec

from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Condition, any_of

T = TypeVar("T")
H = TypeVar("H", bound=Hashable)

Table: TypeAlias = Sequence[tuple[T, Condition]]
"""What something is, and where. No variant meets two of the conditions, and in one that meets none it is absent."""

MOST_CASES = 65_536


class Passage(NamedTuple):
    """A piece of text. Its reader sees to separators, since where any of many things is present is hard to say."""

    text: bytes
    lead: bytes = b""
    """It comes first, unless nothing is before it or the passage before it opens."""
    opens: bool = False


class TooManyCases(Exception):
    """Its argument names what has them."""


class _Run(msgspec.Struct):
    when: Condition
    answers: list[Any]
    """To the questions so far, and while a run repeats an earlier one, to those that it has yet to ask."""
    pending: list[_Run]
    asked: int = 0


class Cases:
    """Code under `of` learns about the variant only through `choose`, `holds` and `ask`, and has no side effects."""

    def __init__(self, exists: Condition = ALWAYS) -> None:
        self.exists = exists
        self._run = _Run(ALWAYS, [], [])

    def possible(self, condition: Condition) -> bool:
        return condition.meets(self.exists)

    def of(self, when: Condition, function: Callable[[], T], about: object = "") -> list[tuple[T, Condition]]:
        outer, found = self._run, list[tuple[T, Condition]]()
        pending: list[_Run] = []
        pending += [_Run(when, [], pending)] * self.possible(when)
        try:
            while pending:
                if len(found) + len(pending) > MOST_CASES:
                    raise TooManyCases(about)
                run = self._run = pending.pop()
                found.append((function(), run.when))
        finally:
            self._run = outer
        return found

    def refuse_independent(self, when: Condition, questions: Iterable[Condition], about: object) -> None:
        """Spares `of` a long count, where code asks all of these and enough of them share no axis."""
        tied, independent = set((when & self.exists).axes()), 0
        for question in questions:
            if (axes := question.given(when & self.exists).axes()) and tied.isdisjoint(axes):
                tied.update(axes)
                independent += 1
        if 1 << independent > MOST_CASES:
            raise TooManyCases(about)

    def choose(self, table: Table[T]) -> T | None:
        """None where it is absent."""
        if len(table) == 1 and table[0][1] is ALWAYS:
            return table[0][0]
        return self.ask(lambda _: table)

    def holds(self, condition: Condition) -> bool:
        return condition is ALWAYS or (condition is not NEVER and bool(self.choose([(True, condition)])))

    def ask(self, table: Callable[[Condition], Table[T]]) -> T | None:
        """`table` need be right only where the condition that it is given holds."""
        run = self._run
        if run.asked == len(run.answers):
            options: list[tuple[T | None, Condition]] = [
                (value, both) for value, where in table(run.when) if self.possible(both := where & run.when)
            ]
            if self.possible(absent := run.when - any_of([where for _, where in options])):
                options.append((None, absent))
            run.pending += [_Run(where, [*run.answers, value], run.pending) for value, where in options[:0:-1]]
            run.answers.append(options[0][0])
            if len(options) > 1:
                run.when = options[0][1]
        run.asked += 1
        answer: T | None = run.answers[run.asked - 1]
        return answer

    def heights(self, where: Mapping[H, Condition], parts: Mapping[H, Mapping[H, Condition]]) -> dict[H, Table[int]]:
        """The length of the longest chain of parts below each thing. No variant may have a circle of them."""
        found: dict[H, list[tuple[int, Condition]]] = {thing: [] for thing in where}
        left, height = dict(where), 0
        while left:
            waiting = {}
            for thing, when in left.items():
                below = any_of([edge & left[part] for part, edge in parts[thing].items() if part in left])
                if self.possible(when - below):
                    found[thing].append((height, when - below))
                if self.possible(when & below):
                    waiting[thing] = when & below
            left, height = waiting, height + 1
        return dict(found)


def merged(pairs: Iterable[tuple[H, Condition]]) -> dict[H, Condition]:
    """Each value once, wherever it is."""
    found: dict[H, list[Condition]] = {}
    for value, when in pairs:
        found.setdefault(value, []).append(when)
    return {value: any_of(conditions) for value, conditions in found.items()}


def table_of(pairs: Iterable[tuple[H, Condition]]) -> list[tuple[H, Condition]]:
    return list(merged(pairs).items())


def extent(table: Table[Any]) -> Condition:
    """Where it is not absent."""
    return any_of([when for _, when in table])


def several(conditions: Iterable[Condition]) -> Condition:
    """Where more than one holds."""
    once = twice = NEVER
    for when in conditions:
        once, twice = once | when, twice | (once & when)
    return twice


def greatest(claims: Iterable[tuple[int, Condition]]) -> Table[int]:
    found, higher = [], NEVER
    for number, when in sorted(merged(claims).items(), reverse=True):
        found.append((number, when - higher))
        higher |= when
    return found
