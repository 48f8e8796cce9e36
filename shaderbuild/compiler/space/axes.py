"""A pipeline's variants, without a list of them. It loads no compiler."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from shaderbuild.compiler.diagrams import ALWAYS, Condition, Diagrams, Point, Test, flatten
from shaderbuild.compiler.interface import Request


class Axis(NamedTuple):
    field: Literal["features", "constants", "generics", "replacements"]
    """Of a `Request`."""
    name: str
    values: tuple[bool, ...] | tuple[str, ...]
    """Source text, unless it is a feature."""


@dataclass(frozen=True, slots=True, eq=False)
class Space:
    shared: Request
    """All that is no axis."""
    axes: tuple[Axis, ...]
    diagrams: Diagrams
    exists: Condition
    """The combinations that are variants. Other conditions mean nothing outside it."""
    ties: tuple[tuple[int, ...], ...] = ()
    """Axes that `exists` tests together."""

    @classmethod
    def of_one(cls, request: Request) -> Space:
        return cls(request, (), Diagrams(()), ALWAYS)

    def as_data(self) -> tuple[Any, ...]:
        tests, references = flatten([self.exists])
        return self.diagrams.order, self.shared, self.axes, tuple(tests), references[0], self.ties

    def renewed(self, order: Sequence[int] | None = None) -> Space:
        """The same with diagrams of its own. Nodes are never freed, so each piece of work takes a new one."""
        return _from_data(order or self.diagrams.order, *self.as_data()[1:])

    def with_only(self, fields: Container[str]) -> Space:
        """Its other axes become features that no shader can name."""
        axes = [
            each if each.field in fields else Axis("features", f" {each.name}", (False,) * len(each.values))
            for each in self.axes
        ]
        return replace(self, axes=tuple(axes))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_data, self.as_data()

    def request(self, point: Point) -> Request:
        features, pairs = set(self.shared.features), dict[str, Any]()
        for (field, name, values), position in zip(self.axes, point, strict=True):
            if field != "features":
                pairs.setdefault(field, list(getattr(self.shared, field))).append((name, values[position]))
            elif values[position]:
                features.add(name)
        changed: dict[str, Any] = {field: tuple(sorted(given)) for field, given in pairs.items()}
        return replace(self.shared, features=frozenset(features), **changed)

    def pick(self, condition: Condition, near: Point | None = None) -> Point | None:
        """A variant in which it holds."""
        return self.diagrams.pick(condition, self.exists, near)

    def count(self, condition: Condition) -> int:
        return self.diagrams.count(condition & self.exists)


def _from_data(
    order: Sequence[int],
    shared: Request,
    axes: tuple[Axis, ...],
    tests: Sequence[Test],
    root: int,
    ties: tuple[tuple[int, ...], ...],
) -> Space:
    diagrams = Diagrams([len(axis.values) for axis in axes], order)
    return Space(shared, axes, diagrams, diagrams.unflatten(tests, [root])[0], ties)
