"""Errors and warnings as queries keep them: tied to a declaration, so that they hold no position in a file."""

from typing import Literal

from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import DeclId, Node, Struct

NAME = -1


class Spot(Node, frozen=True):
    """Tokens counted from the start of a declaration, or by default its name."""

    decl: DeclId
    at: int = NAME
    end: int = NAME


class Remark(Node, frozen=True):
    message: str
    spot: Spot | None = None


class Problem(Node, frozen=True):
    code: str
    message: str
    spot: Spot
    notes: tuple[Remark, ...] = ()
    severity: Literal["error", "warning"] = "error"
    within: Instance | Struct | None = None
    """The instance that has the problem, if its declaration alone does not."""


class Failure(Exception):
    """There is no result. Without a problem, the cause has been reported already."""

    def __init__(self, problem: Problem | None = None) -> None:
        super().__init__()
        self.problem = problem


def failure(code: str, message: str, spot: Spot, *notes: Remark | str) -> Failure:
    remarks = tuple(Remark(note) if isinstance(note, str) else note for note in notes)
    return Failure(Problem(code, message, spot, remarks))
