"""Typed statements. Back ends meet only those above the line that begins the generic ones.

`at` is a token's index within the declaration, or 0 in a statement that nobody wrote.
A body may go on after a statement that always leaves it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import Node, Type

if TYPE_CHECKING:
    from shaderbuild.compiler.ir.generics import Constraint


class Filter(Node, frozen=True):
    """`diagnostic(severity, rule)`."""

    severity: str
    rule: str


class Declare(Node, frozen=True):
    """A `var` if mutable, else a `let`, which may hold a pointer, texture or sampler.

    `id` is unique in the function. `name` is only a wish: it may repeat in a scope, or hide a name still in use.
    """

    id: int
    name: str
    type: Type
    mutable: bool
    value: Expr | None
    at: int = 0


class Assign(Node, frozen=True):
    """Evaluates the reference `target` once. With an operator it then loads it, and only then evaluates `value`."""

    target: Expr
    value: Expr
    operator: str = ""
    at: int = 0
    place: int = 0
    """In generic IR: the local that means `target` within `value`, as in the `a = a.add(b)` of `a += b`."""


class Evaluate(Node, frozen=True):
    """A call or any other expression whose value is dropped. It may be a pointer or a loaded texture."""

    value: Expr
    at: int = 0


class Block(Node, frozen=True):
    body: Body
    filters: tuple[Filter, ...] = ()


class Branch(Node, frozen=True):
    condition: Expr
    body: Body
    at: int = 0


class If(Node, frozen=True):
    """A whole `if` / `else if` chain."""

    branches: tuple[Branch, ...]
    otherwise: Body = ()


class Case(Node, frozen=True):
    values: tuple[Expr, ...]
    """In concrete IR, constants of the selector's type."""
    default: bool
    body: Body


class Switch(Node, frozen=True):
    selector: Expr
    cases: tuple[Case, ...]
    at: int = 0


class Loop(Node, frozen=True):
    """`continuing` sees the body's declarations, and `break_if` those of both."""

    body: Body
    continuing: Body = ()
    break_if: Expr | None = None
    at: int = 0
    """Of `break_if`."""
    filters: tuple[Filter, ...] = ()
    """Of `continuing` and `break_if`."""


class For(Node, frozen=True):
    """A `for`, or with only a condition a `while`."""

    start: Declare | Assign | Evaluate | None
    condition: Expr | None
    update: Assign | Evaluate | None
    body: Body
    at: int = 0
    """Of the condition."""


class Break(Node, frozen=True):
    at: int = 0


class Continue(Node, frozen=True):
    at: int = 0


class Discard(Node, frozen=True):
    """Makes the invocation a helper: it goes on, but writes nothing."""

    at: int = 0


class Return(Node, frozen=True):
    value: Expr | None = None
    at: int = 0


# Generic statements.


class Assert(Node, frozen=True):
    """A `const_assert` that waits for the instance."""

    condition: Expr
    at: int


class Settle(Node, frozen=True):
    """The value of a `const` whose calls wait for the instance, and may not be left to run time."""

    value: Expr
    at: int


class Choose(Node, frozen=True):
    """`const if`: only the branch that is taken is instantiated."""

    branches: tuple[Branch, ...]
    otherwise: Body


class Repeat(Node, frozen=True):
    """`expand`: the body once for each element of `packs`."""

    packs: tuple[int, ...]
    level: int
    body: Body
    at: int


class Open(Node, frozen=True):
    """Runs the body with the parameter `param` bound to the type in an existential, and `id` to its value."""

    value: Expr
    param: int
    id: int
    name: str
    body: Body
    at: int
    constraints: tuple[Constraint, ...] = ()
    otherwise: Body = ()
    """For an empty value, and for a type that does not meet the constraints."""


Statement: TypeAlias = (
    Declare
    | Assign
    | Evaluate
    | Block
    | If
    | Switch
    | Loop
    | For
    | Break
    | Continue
    | Discard
    | Return
    | Assert
    | Settle
    | Choose
    | Repeat
    | Open
)
Body: TypeAlias = tuple[Statement, ...]
