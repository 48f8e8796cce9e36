"""The variants of a pipeline, which may be far too many to list."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import SupportsIndex, overload

from shaderbuild.runtime.axes import Axes, Value, combination_of, selection_of
from shaderbuild.runtime.errors import VariantNotFoundError
from shaderbuild.runtime.pack_counting import Combinations

_SHOWN = 8
_MOST_LISTED = 65_536
"""Programs that were written for packs of format 1 count on a list, and those packs held no more."""


class ListedVariants(list[dict[str, Value]]):
    @property
    def total(self) -> int:
        return len(self)


def variants_of(axes: Axes, combinations: Sequence[int] | Combinations) -> ListedVariants | Variants:
    lazy = Variants(axes, combinations)
    return ListedVariants(lazy) if lazy.total <= _MOST_LISTED else lazy


class Variants(Sequence[dict[str, Value]]):
    """The `select` of each variant, with the last axis changing fastest. It stays valid after its library is closed."""

    def __init__(self, axes: Axes, combinations: Sequence[int] | Combinations) -> None:
        self._axes = axes
        self._combinations = combinations
        self.total = combinations.total if isinstance(combinations, Combinations) else len(combinations)
        """How many there are. `len` gives the same, but Python does not let it pass `sys.maxsize`."""

    def __len__(self) -> int:
        return self.total

    def __bool__(self) -> bool:
        return self.total > 0

    @overload
    def __getitem__(self, index: SupportsIndex) -> dict[str, Value]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Value]]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> dict[str, Value] | list[dict[str, Value]]:
        if isinstance(index, slice):
            return [self[each] for each in range(self.total)[index]]
        if not -self.total <= (position := operator.index(index)) < self.total:
            raise IndexError(f"there are {self.total} variants, so none has the index {position}")
        return selection_of(self._axes, self._combinations[position % self.total])

    def __iter__(self) -> Iterator[dict[str, Value]]:
        return (selection_of(self._axes, each) for each in self._combinations)

    def __reversed__(self) -> Iterator[dict[str, Value]]:
        return map(self.__getitem__, reversed(range(self.total)))

    def __contains__(self, select: object) -> bool:
        return self._find(select) is not None

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        if (found := self._find(value)) is None or found not in range(self.total)[start:stop]:
            raise ValueError(f"{value!r} is not among the variants")
        return found

    def count(self, value: object) -> int:
        return int(value in self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | Variants):
            return NotImplemented
        total = len(other) if isinstance(other, list) else other.total
        if isinstance(other, Variants) and (self._axes, self._combinations) == (other._axes, other._combinations):
            return True
        return total == self.total and all(map(operator.eq, self, other))

    __hash__ = None  # type: ignore[assignment]

    def __add__(self, other: Sequence[dict[str, Value]]) -> list[dict[str, Value]]:
        return [*self, *other]

    def __radd__(self, other: Sequence[dict[str, Value]]) -> list[dict[str, Value]]:
        return [*other, *self]

    def __repr__(self) -> str:
        more = [f"... {self.total} in all"] * (self.total > _SHOWN)
        return f"[{', '.join([*map(repr, self[:_SHOWN]), *more])}]"

    def _find(self, select: object) -> int | None:
        if not isinstance(select, Mapping) or select.keys() != self._axes.keys():
            return None
        try:
            wanted = combination_of("", self._axes, select)
        except VariantNotFoundError:
            return None
        low, high = 0, self.total  # `bisect` counts no further than `len`.
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._combinations[middle] < wanted else (low, middle)
        return low if low < self.total and self._combinations[low] == wanted else None
