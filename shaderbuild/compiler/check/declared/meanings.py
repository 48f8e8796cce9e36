"""What a name can stand for."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias, final

from msgspec import Struct

from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.outline import Kind


@final
class TypeName(Struct, frozen=True):
    type: Type


@final
class PackName(Struct, frozen=True):
    index: int


@final
class Broken(Struct, frozen=True):
    """A local whose declaration had an error. Its uses fail in silence."""


Entity: TypeAlias = Expr | TypeName | PackName | Broken


class Declared(Struct, frozen=True):
    decl: DeclId
    kind: Kind


class Predeclared(Struct, frozen=True):
    name: str


Meaning: TypeAlias = Expr | TypeName | PackName | Declared | Predeclared


class Head(NamedTuple):
    meaning: Meaning
    segment: tree.Segment
    """The one that named it, and that holds its generic arguments."""
    rest: tuple[tree.Segment, ...]
