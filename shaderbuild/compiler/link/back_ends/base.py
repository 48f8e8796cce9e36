"""What every back end does with a linked variant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.query.database import Database


class Assembly(NamedTuple):
    """One output, ready to be joined."""

    pieces: Sequence[Any]
    """Each is a `Piece`. After an edit, some may be swapped for others of the same shape."""
    choices: bytes
    """Stands for all else that the bytes are made from."""
    join: Callable[[Sequence[Any]], bytes]
    """Takes the pieces. The database must be turned to the variant."""

    def recipe(self) -> bytes:
        return b"".join([self.choices, *[each.digest for each in self.pieces]])


class BackEnd(ABC):
    """One lives as long as its compiler, so it may keep what variants share."""

    def __init__(self, db: Database) -> None:
        self.db = db

    @abstractmethod
    def assemblies(self, target: str, linked: Linked) -> Mapping[str, Assembly]:
        """By the key of each output. Reports what the target cannot express."""

    def may_refuse(self, linked: Linked) -> bool:
        """Whether `check` must assemble the variant to know all of its errors."""
        return False


class OneOutput(BackEnd):
    """Of a target that has at most one output for a variant."""

    @abstractmethod
    def assemble(self, linked: Linked) -> Assembly | None:
        """None if it has no output for such a variant."""

    def assemblies(self, target: str, linked: Linked) -> Mapping[str, Assembly]:
        made = self.assemble(linked)
        return {target: made} if made else {}
