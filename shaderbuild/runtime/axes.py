"""Between a selection of values and the number of that combination, the first axis being the most significant."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from shaderbuild.runtime.errors import VariantNotFoundError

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
        digit = _position(values, select[name]) if name in select else 0
        if digit is None:
            raise VariantNotFoundError(
                f"axis {name!r} of pipeline {pipeline!r} has no value {select[name]!r}: "
                f"its values are {listing(values)}"
            )
        number = number * len(values) + digit
    return number


def selection_of(axes: Axes, combination: int) -> dict[str, Value]:
    chosen = []
    for name, values in reversed(list(axes.items())):
        combination, digit = divmod(combination, len(values))
        chosen.append((name, values[digit]))
    return dict(reversed(chosen))


def listing(items: Iterable[object]) -> str:
    return ", ".join(map(repr, items))


def _position(values: tuple[Value, ...], wanted: object) -> int | None:
    """Python's `==` confuses True with 1, 1 with 1.0 and 0.0 with -0.0, and one axis may hold any of these pairs."""
    if getattr(wanted, "shape", None) == () and hasattr(wanted, "item"):
        wanted = wanted.item()  # A numpy scalar.
    if not isinstance(wanted, Value):
        return None
    equal = [
        index
        for index, value in enumerate(values)
        if value == wanted and isinstance(value, bool) == isinstance(wanted, bool)
    ]
    return min(equal, key=lambda index: repr(values[index]) != repr(wanted), default=None)
