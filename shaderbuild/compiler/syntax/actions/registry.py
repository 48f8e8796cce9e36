"""Actions by the name that grammar.lark gives them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

ACTIONS: dict[str, Callable[..., Any]] = {}


def action(function: F) -> F:
    ACTIONS[function.__name__] = function
    return function
