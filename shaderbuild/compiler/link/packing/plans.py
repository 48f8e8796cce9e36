"""What a pack's writer is given for one output. It loads no compiler."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from shaderbuild.compiler.cases import Passage, Table

FIRST_OWN_ID = 1 << 32
FIRST_ITEM = 1 << 62
"""A word is a literal, or from the first of these an id of its fragment's own, or from the second an item's key."""


class Run(NamedTuple):
    section: int
    words: tuple[int, ...]
    extends: bool = False
    """Whether these are more operands for the section's last run, which is then one instruction."""


class Contents(NamedTuple):
    runs: tuple[Run, ...]
    own_ids: int = 0
    """With none, its words may name those of the next fragment that has some."""
    items: tuple[tuple[int, tuple[Run, ...]], ...] = ()
    """Each key, with what declares the item if no earlier fragment has it."""

    def vocabulary(self) -> Iterable[int]:
        runs = (*self.runs, *[run for _, runs in self.items for run in runs])
        return [*[word for run in runs for word in run.words], *[key for key, _ in self.items]]

    def contents(self) -> Contents:
        return self


class Fragment(Protocol):
    def __hash__(self) -> int:
        """It is equal to another only if their contents are."""

    def vocabulary(self) -> Iterable[int]:
        """All the words that it has, at least."""

    def contents(self) -> Contents: ...


class Text(NamedTuple):
    slots: Sequence[Table[Passage]]


class Module(NamedTuple):
    """SPIR-V. It is absent where none of the slots has a fragment."""

    slots: Sequence[Table[Fragment]]


Plan: TypeAlias = Text | Module
