"""What one instance does that matters to its callers. The rules that need the call graph are judged from these."""

from __future__ import annotations

from copy import copy
from typing import TypeAlias

import msgspec

from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import Node, Struct, Type

Root: TypeAlias = Instance | int
"""Where a pointer or handle comes from: a module-scope variable, a parameter's position, or if negative a local."""


class Passed(Node, frozen=True):
    """A call with pointers, textures or samplers among its arguments."""

    function: Instance
    roots: tuple[Root | None, ...]
    at: int


class Conversion(Node, frozen=True):
    """A value that is given a tag at run time."""

    existential: Struct
    type: Type


class Uses(Node, frozen=True):
    items: tuple[tuple[Instance, int], ...] = ()
    """Functions, variables and overrides, each with its first use."""
    restricted: tuple[tuple[str, int], ...] = ()
    """`discard`, and built-in functions that some stage may not call."""
    sampled: tuple[tuple[Root, Root], ...] = ()
    reads: tuple[Root, ...] = ()
    writes: tuple[Root, ...] = ()
    passes: tuple[Passed, ...] = ()
    conversions: tuple[Conversion, ...] = ()


class Recorder(msgspec.Struct):
    """Dictionaries stand in for sets, to keep the order the same in every process."""

    items: dict[Instance, int] = msgspec.field(default_factory=dict)
    restricted: dict[str, int] = msgspec.field(default_factory=dict)
    sampled: dict[tuple[Root, Root], None] = msgspec.field(default_factory=dict)
    reads: dict[Root, None] = msgspec.field(default_factory=dict)
    writes: dict[Root, None] = msgspec.field(default_factory=dict)
    passes: list[Passed] = msgspec.field(default_factory=list)
    conversions: dict[Conversion, None] = msgspec.field(default_factory=dict)

    def copy(self) -> Recorder:
        return Recorder(*map(copy, msgspec.structs.astuple(self)))

    def finish(self) -> Uses:
        return Uses(
            tuple(self.items.items()),
            tuple(self.restricted.items()),
            tuple(self.sampled),
            tuple([each for each in self.reads if not isinstance(each, int) or each >= 0]),
            tuple([each for each in self.writes if not isinstance(each, int) or each >= 0]),
            tuple(self.passes),
            tuple(self.conversions),
        )
