"""What the rules of the link are asked about: all variants of a space, or one, whose conditions are all `ALWAYS`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Protocol, TypeAlias, TypeVar

from shaderbuild.compiler.diagrams import ALWAYS, Condition
from shaderbuild.compiler.link.graph import Graph
from shaderbuild.compiler.link.units import Item, Unit
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Failure, Problem

K = TypeVar("K")
V = TypeVar("V")

Present: TypeAlias = tuple[Item, Unit, Condition]
"""An item, one of its forms, and where that is reached."""


class Scope(Protocol):
    db: Database
    """For what is the same in every variant."""

    def roots(self) -> Sequence[tuple[Item, Condition]]:
        """In the order in which a variant takes them up."""

    def entries(self) -> Sequence[tuple[Item, Condition]]: ...

    def present(self) -> Sequence[Present]:
        """Each after all that it needs, unless the needs of all variants together go round in a circle."""

    def present_from(self, root: Item, when: Condition) -> Sequence[Present]:
        """The part of `present` that one root reaches."""

    def forms_of(self, item: Item) -> Sequence[tuple[Unit, Condition]]:
        """None where it has an error."""

    def report(self, problem: Problem, when: Condition) -> None: ...

    def ask(self, query: Callable[[Database, K], V], key: K, when: Condition) -> Sequence[tuple[V, Condition]]:
        """The values of a query, where it does not fail. Its problems are reported."""


class OneVariant:
    def __init__(self, db: Database, graph: Graph, entries: Iterable[Item]) -> None:
        self.db, self._graph, self._entries = db, graph, entries

    def roots(self) -> Sequence[tuple[Item, Condition]]:
        return [(item, ALWAYS) for item, user in self._graph.users.items() if user is None]

    def entries(self) -> Sequence[tuple[Item, Condition]]:
        return [(item, ALWAYS) for item in self._entries]

    def present(self) -> Sequence[Present]:
        units = self._graph.units
        return list(zip(units, units.values(), repeat(ALWAYS)))

    def present_from(self, root: Item, when: Condition) -> Sequence[Present]:
        items = self._graph.reached_from(root)
        return list(zip(items, map(self._graph.units.__getitem__, items), repeat(when)))

    def forms_of(self, item: Item) -> Sequence[tuple[Unit, Condition]]:
        return [(found, ALWAYS)] if (found := self._graph.opened.get(item)) else []

    def report(self, problem: Problem, when: Condition) -> None:
        if when:
            self.db.report(problem)

    def ask(self, query: Callable[[Database, K], V], key: K, when: Condition) -> Sequence[tuple[V, Condition]]:
        with suppress(Failure):
            return [(query(self.db, key), when)] if when else []
        return []
