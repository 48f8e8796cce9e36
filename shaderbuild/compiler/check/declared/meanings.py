"""What a name can stand for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.outline import Kind


@dataclass(frozen=True, slots=True)
class TypeName:
    type: Type


@dataclass(frozen=True, slots=True)
class PackName:
    index: int


@dataclass(frozen=True, slots=True)
class Broken:
    """A local whose declaration had an error. Its uses fail in silence."""


Entity: TypeAlias = Expr | TypeName | PackName | Broken


@dataclass(frozen=True, slots=True)
class Declared:
    decl: DeclId
    kind: Kind


@dataclass(frozen=True, slots=True)
class Predeclared:
    name: str


Meaning: TypeAlias = Expr | TypeName | PackName | Declared | Predeclared


class Head(NamedTuple):
    meaning: Meaning
    segment: tree.Segment
    """The one that named it, and that holds its generic arguments."""
    rest: tuple[tree.Segment, ...]
