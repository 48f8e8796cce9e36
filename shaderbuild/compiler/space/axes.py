"""A pipeline's variants, without a list of them. It loads no compiler."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from shaderbuild.compiler.diagrams import Condition, Diagrams, Point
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
