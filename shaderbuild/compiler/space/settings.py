"""Between a point of a space and the features and options that the database knows."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from shaderbuild.compiler.diagrams import Condition, Point, all_of
from shaderbuild.compiler.ir.types import Struct, Type
from shaderbuild.compiler.link.variant import Selection, in_tag_order, option_name
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.space.axes import Space
from shaderbuild.compiler.specialize.layouts import conformers_option


class Held(NamedTuple):
    """The types that one existential holds. They are an option too, but one that follows from the axes."""

    listed: Sequence[tuple[tuple[Type, ...], Condition]]
    converted: Mapping[Type, Condition]

    def at(self, point: Point) -> tuple[Type, ...]:
        listed = next((types for types, when in self.listed if when.holds(point)), ())
        return in_tag_order(listed, [type for type, when in self.converted.items() if when.holds(point)])

    def conditions(self) -> list[Condition]:
        return [*[when for _, when in self.listed], *self.converted.values()]


class Settings:
    def __init__(self, db: Database, space: Space, held: Mapping[Struct, Held]) -> None:
        self.db, self.space, self.held = db, space, held
        self._shared = Selection.of(space.request((0,) * len(space.axes)))
        self._names = [name if kind == "features" else option_name(kind, name) for kind, name, _ in space.axes]
        self._fields = [
            db.field_of(name, is_feature=axis.field == "features")
            for name, axis in zip(self._names, space.axes, strict=True)
        ]
        self._held = [
            (db.field_of(conformers_option(existential), is_feature=False), each.conditions())
            for existential, each in held.items()
        ]
        self.varying = sum(self._fields) + sum([field for field, _ in self._held])
        """The bits of a result's `settings` that differ between variants."""
        self._axes: dict[int, list[int]] = {}

    def select(self, point: Point) -> None:
        features = set(self.space.shared.features)
        options: dict[str, Hashable] = dict(self._shared.options)
        for name, axis, position in zip(self._names, self.space.axes, point, strict=True):
            if axis.field != "features":
                options[name] = axis.values[position]
            elif axis.values[position]:
                features.add(name)
        options |= {conformers_option(each): types for each, held in self.held.items() if (types := held.at(point))}
        self.db.select(frozenset(features), options)

    def agreeing(self, settings: int, point: Point) -> Condition:
        """The variants in which these settings are as they are at a point."""
        value = self.space.diagrams.value
        parts = [value(axis, point[axis]) for axis in self._direct(settings)]
        parts += [when if when.holds(point) else ~when for when in self._derived(settings)]
        return all_of(parts)

    def axes_behind(self, settings: int) -> list[int]:
        return sorted({*self._direct(settings), *[axis for when in self._derived(settings) for axis in when.axes()]})

    def _direct(self, settings: int) -> list[int]:
        if settings not in self._axes:
            self._axes[settings] = [axis for axis, field in enumerate(self._fields) if field & settings]
        return self._axes[settings]

    def _derived(self, settings: int) -> list[Condition]:
        return [when for field, conditions in self._held if field & settings for when in conditions]
