"""Between a selection of values and the number of that combination, the first axis being the most significant."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from shaderbuild.runtime.errors import VariantNotFoundError
from shaderbuild.runtime.numbers import likeness, number_of

Value: TypeAlias = bool | int | float | str
Axes: TypeAlias = Mapping[str, tuple[Value, ...]]


def combination_of(pipeline: str, axes: Axes, select: Mapping[str, object]) -> int:
    """An axis that `select` leaves out takes its first value."""
    for name in select:
        if name not in axes:
            known = f"its axes are {listing(axes)}" if axes else "it has no axes"
            raise VariantNotFoundError(f"pipeline {pipeline!r} has no axis {name!r}: {known}")
    number = 0
    for name, values in axes.items():
        digit = position_of(values, select[name]) if name in select else 0
        if digit is None:
            raise VariantNotFoundError(
                f"axis {name!r} of pipeline {pipeline!r} has no value {select[name]!r}: "
                f"its values are {listing(values)}"
            )
        number = number * len(values) + digit
    return number


def positions_of(sizes: Sequence[int], combination: int) -> list[int]:
    positions = []
    for size in reversed(sizes):
        combination, position = divmod(combination, size)
        positions.append(position)
    return positions[::-1]


def selection_of(axes: Axes, combination: int) -> dict[str, Value]:
    positions = positions_of(list(map(len, axes.values())), combination)
    return {name: values[position] for (name, values), position in zip(axes.items(), positions, strict=True)}


def listing(items: Iterable[object]) -> str:
    return ", ".join(map(repr, items))


def position_of(values: Sequence[Value], wanted: object) -> int | None:
    """Of that very value, or else of the same number in the most similar spelling.

    Python's `==` confuses True with 1, 1 with 1.0 and 0.0 with -0.0, and one axis may hold any of these pairs.
    """
    if getattr(wanted, "shape", None) == () and hasattr(wanted, "item"):  # A numpy scalar.
        found = position_of(values, wanted.item())
        # The float32 that stands for 0.1 prints as that, and widens to another number.
        return position_of(values, str(wanted)) if found is None and isinstance(wanted.item(), float) else found
    for index, value in enumerate(values) if isinstance(wanted, Value) else ():
        if value == wanted and (isinstance(value, str) or repr(value) == repr(wanted)):
            return index
    if (number := number_of(wanted)) is None:
        return None
    ranks = [(likeness(number, number_of(value)), not isinstance(value, str)) for value in values]
    best = max(ranks, default=(0, False))
    return ranks.index(best) if best[0] else None
