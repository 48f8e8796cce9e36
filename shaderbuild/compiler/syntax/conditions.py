"""The conditions of `@if`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias

import msgspec


class Logic(msgspec.Struct, frozen=True, array_like=True):
    operator: Literal["!", "&&", "||"]
    operands: tuple[Condition, ...]


Condition: TypeAlias = bool | str | Logic
"""A literal, a feature's name, or an operator."""


def holds(condition: Condition, enabled: Callable[[str], bool]) -> bool:
    """Evaluate lazily, so that a feature that cannot matter is not read."""
    if isinstance(condition, bool):
        return condition
    if isinstance(condition, str):
        return enabled(condition)
    results = (holds(operand, enabled) for operand in condition.operands)
    if condition.operator == "!":
        return not next(results)
    return all(results) if condition.operator == "&&" else any(results)
