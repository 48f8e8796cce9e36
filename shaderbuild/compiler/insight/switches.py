"""Turns features on and off, so that code is read in a variant that has it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.link.variant import Selection
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.conditions import Condition, Logic, holds

_MOST_STEPS = 2000


class Switches:
    """Starts at one variant, and leaves it only as far as it must."""

    def __init__(self, db: Database, request: Request) -> None:
        self._db = db
        self._usual = request.features
        self._options = Selection.of(request).options
        self.assumed: Mapping[str, bool] = {}
        self._steps = 0
        db.select(self._usual, self._options)

    def holds(self, condition: Condition) -> bool:
        return holds(condition, lambda name: self.assumed.get(name, name in self._usual))

    def agrees_with(self, assumed: Mapping[str, bool]) -> bool:
        return all(self.holds(name) == value for name, value in assumed.items())

    def allows(self, assumed: Mapping[str, bool]) -> bool:
        return all(self.assumed.get(name, value) == value for name, value in assumed.items())

    def assume(self, *alternatives: Condition) -> bool:
        """Make one of them hold, unless that contradicts what is assumed already."""
        if True in alternatives:
            return True
        self._steps = 0
        found = next(self._ways(Logic("||", alternatives), True, self.assumed), None)
        if found is not None:
            self.turn_to(found)
        return found is not None

    def turn_to(self, assumed: Mapping[str, bool]) -> None:
        if assumed != self.assumed:
            self.assumed = assumed
            on = {name for name, value in assumed.items() if value}
            self._db.select(self._usual.difference(assumed) | on, self._options)

    @contextmanager
    def within(self, condition: Condition = True) -> Iterator[None]:
        """What is assumed in the block ends with it."""
        outer = self.assumed
        self.assume(condition)
        try:
            yield
        finally:
            self.turn_to(outer)

    def _ways(self, condition: Condition, wanted: bool, fixed: Mapping[str, bool]) -> Iterator[Mapping[str, bool]]:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            return
        if isinstance(condition, bool):
            yield from [fixed] * (condition == wanted)
        elif isinstance(condition, str):
            yield from [{**fixed, condition: wanted}] * (fixed.get(condition, wanted) == wanted)
        elif condition.operator == "!":
            yield from self._ways(condition.operands[0], not wanted, fixed)
        elif (condition.operator == "||") == wanted:
            for operand in sorted(condition.operands, key=lambda each: self.holds(each) != wanted):
                yield from self._ways(operand, wanted, fixed)
        elif condition.operands:
            for way in self._ways(condition.operands[0], wanted, fixed):
                yield from self._ways(Logic(condition.operator, condition.operands[1:]), wanted, way)
        else:
            yield fixed


def in_any_variant(nodes: Iterable[Any], outer: Condition = True) -> Iterator[tuple[Any, Condition]]:
    """The nodes of every branch, each with the condition under which it is there."""
    for node in nodes:
        if not isinstance(node, tree.Conditional):
            yield node, outer
            continue
        failed: list[Condition] = []
        for condition, branch in node.branches:
            yield from in_any_variant(branch, Logic("&&", (outer, *failed, condition)))
            failed.append(Logic("!", (condition,)))
