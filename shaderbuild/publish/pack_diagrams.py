"""Turns conditions into a pack's diagrams, which lead from a variant straight to what it has."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TypeVar

from shaderbuild.compiler.cases import Table, extent
from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Condition, Diagrams
from shaderbuild.publish.pack_data import Data
from shaderbuild.runtime.pack_format import NOTHING, first_bits

T = TypeVar("T")


class DiagramWriter:
    def __init__(self, data: Data, diagrams: Diagrams) -> None:
        self._data = data
        firsts = first_bits(diagrams.sizes)
        self._bits = [firsts[axis] + bit for axis, bit in diagrams.tests]
        """By level."""

    def diagram(self, table: Table[T], within: Condition, store: Callable[[T], int]) -> int:
        """It may lead anywhere outside `within`, and stores only what it leads to."""
        stored = cache(lambda number: store(table[number][0]))

        @cache
        def decide(care: Condition, options: tuple[tuple[int, Condition], ...]) -> int:
            if not options:
                return NOTHING
            if sure := [number for number, when in options if when is ALWAYS]:
                return stored(sure[0])
            level = min([when.level for _, when in options])
            while care.level < level:
                care = care.low | care.high
            sides = [
                decide(
                    cared, tuple([(number, side) for number, when in options if (side := when.branches(level)[bit])])
                )
                for bit, cared in enumerate(care.branches(level))
                if cared
            ]
            return self._data.test(self._bits[level], sides[0], sides[-1])

        return decide(within, tuple([(number, when) for number, (_, when) in enumerate(table) if when]))


def shared_slots(slots: Iterable[Table[T]], within: Condition) -> Iterator[Table[T]]:
    """Neighbours that no variant has together become one slot, so a reader walks one diagram for them."""
    shared: list[tuple[T, Condition]] = []
    taken = NEVER
    for slot in slots:
        possible = [each for each in slot if each[1].meets(within)]
        where = extent(possible)
        if (where & taken).meets(within):
            yield shared
            shared, taken = [], NEVER
        shared += possible
        taken |= where
    if shared:
        yield shared
