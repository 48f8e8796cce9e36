"""The uniformity graph of one function. A node is a value or a point of control flow, uniform if all it leads to is.

The first nodes are the function's *inputs*: the control flow at its start, then for each parameter its value and, if it
is a pointer, what it points to. A graph follows from the function alone, so what a call gives is left open in it.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import msgspec

from shaderbuild.compiler.ir.definitions import Header
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import Node
from shaderbuild.compiler.uniformity.builtins import Spread

START = 0
RESULT = 0
"""A function's *outputs* are its result, then what each parameter points to afterwards."""


def value_input(parameter: int) -> int:
    return 1 + 2 * parameter


def contents_input(parameter: int) -> int:
    return 2 + 2 * parameter


def parameter_of(input: int) -> int:
    return (input - 1) // 2


class Need(Node, frozen=True, order=True):
    """A rule, as the filters around a built-in's call have it."""

    rule: str
    severity: str = ""
    """Empty if no filter in the call's own module gives one."""
    is_muted: bool = False
    """By `diagnostic(off, uniformity)`, which no browser heeds."""


class Why(Enum):
    CONDITION = auto()
    SELECTOR = auto()
    OPERAND = auto()
    TAG = auto()
    EXIT = auto()
    TURN = auto()
    STORE = auto()
    VARIABLE = auto()
    POINTER = auto()
    BUILTIN = auto()


class Step(NamedTuple):
    """What a node means to the author."""

    why: Why
    at: int = 0
    subject: object = None


class Jump(NamedTuple):
    word: str
    at: int
    control: int


class CallSite(NamedTuple):
    function: Instance
    at: int
    inputs: tuple[int, ...]
    """The caller's node for each input of the callee."""


class BuiltinSite(NamedTuple):
    need: Need
    node: int
    """It must be uniform."""
    name: str
    at: int
    argument: str = ""
    """Empty if the node is the call's control flow."""


class Flow(msgspec.Struct):
    header: Header
    input_count: int
    edges: list[list[int]]
    outputs: list[int] = msgspec.field(default_factory=list)
    sources: dict[int, Spread] = msgspec.field(default_factory=dict)
    open: dict[int, tuple[CallSite, int]] = msgspec.field(default_factory=dict)
    """The nodes that stand for an output of a call."""
    calls: dict[Instance, list[CallSite]] = msgspec.field(default_factory=dict)
    builtins: list[BuiltinSite] = msgspec.field(default_factory=list)
    steps: dict[int, Step] = msgspec.field(default_factory=dict)
    locals: dict[int, tuple[str, int]] = msgspec.field(default_factory=dict)
    """By id, the name and place of each `let` and `var`."""

    def node(self, edges: list[int], step: Step | None = None) -> int:
        number = len(self.edges)
        self.edges.append(edges)
        if step:
            self.steps[number] = step
        return number

    def source(self, spread: Spread, step: Step) -> int:
        number = self.node([], step)
        self.sources[number] = spread
        return number
