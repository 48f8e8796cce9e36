"""Declarations as the checker leaves them: typed, but perhaps generic, and with attributes still expressions."""

from __future__ import annotations

from shaderbuild.compiler.ir.definitions import Io, Stage, StageOptions
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.statements import Body, Filter
from shaderbuild.compiler.ir.types import VOID, Access, DeclId, Node, Param, Space, Type


class Amount(Node, frozen=True):
    """The integer argument of an attribute."""

    value: Expr
    at: int


class CheckedIo(Node, frozen=True):
    io: Io
    """Without its numbers."""
    location: Amount | None
    blend_src: Amount | None


class CheckedMember(Node, frozen=True):
    name: str
    type: Type | Bound
    at: int = 0
    align: Amount | None = None
    size: Amount | None = None
    io: CheckedIo | None = None


class CheckedParameter(Node, frozen=True):
    id: int
    name: str
    type: Type
    """For `mut self`, a pointer in the function address space."""
    at: int = 0
    io: CheckedIo | None = None


class CheckedFunction(Node, frozen=True):
    parameters: tuple[CheckedParameter, ...] = ()
    result: Type = VOID
    body: Body = ()
    result_at: int = 0
    result_io: CheckedIo | None = None
    stage: Stage | None = None
    workgroup_size: tuple[Amount, ...] = ()
    filters: tuple[Filter, ...] = ()
    closures: tuple[CheckedClosure, ...] = ()
    uses: tuple[DeclId, ...] = ()
    """The functions that it names, to be checked even if it is never instantiated."""
    valid: bool = True
    options: StageOptions | None = None


class CheckedClosure(Node, frozen=True):
    local_types: tuple[Param, ...]
    """What the enclosing `expand`s and `open`s bind."""
    function: CheckedFunction
    """Its first parameter holds the captured values."""


class CheckedVariable(Node, frozen=True):
    space: Space
    access: Access
    type: Type
    type_at: int
    group: Amount | None = None
    binding: Amount | None = None
    initializer: Expr | None = None
    memory: tuple[str, ...] = ()


class CheckedOverride(Node, frozen=True):
    type: Type
    id: Amount | None
    initializer: Expr | None
