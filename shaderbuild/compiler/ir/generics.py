"""Generic parameters, constraints and canonical signatures. They hold no names that a respelling could change."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from shaderbuild.compiler.ir.definitions import Stage
from shaderbuild.compiler.ir.expressions import Symbolic
from shaderbuild.compiler.ir.types import Expansion, Interface, Node, Pack, Param, Scalar, Type, Value


class Conforms(Node, frozen=True):
    subject: Type
    interface: Interface


class Within(Node, frozen=True):
    """The subject is one of the listed types."""

    subject: Type
    options: tuple[Type, ...]


class Equal(Node, frozen=True):
    """Also states a shape, as `T == vec3<T::Element>`."""

    subject: Type
    other: Type


class HasMember(Node, frozen=True):
    subject: Type
    name: str


Constraint: TypeAlias = Conforms | Within | Equal | HasMember

SUBJECT = Param(-1)


class Bound(Node, frozen=True):
    """Constraints on `SUBJECT`, which stands for whatever gets the bound."""

    constraints: tuple[Constraint, ...]


class GenericParam(Node, frozen=True):
    pack: bool = False
    value: Scalar | None = None
    """The type of a value parameter."""
    default: Type | None = None


class Generics(Node, frozen=True):
    params: tuple[GenericParam, ...] = ()
    """Those of the enclosing interface or impl come first, and an interface's start with `Self`."""
    constraints: tuple[Constraint, ...] = ()
    outer: int = 0
    """How many parameters are not written at this declaration."""

    @property
    def packs(self) -> tuple[int, ...]:
        return tuple([index for index, param in enumerate(self.params) if param.pack])

    @property
    def own_arguments(self) -> tuple[Type, ...]:
        """Each parameter as the argument for itself."""
        return tuple([as_argument(index, param) for index, param in enumerate(self.params)])


def as_argument(index: int, param: GenericParam) -> Type:
    single = Value(Symbolic(param.value, Param(index))) if param.value else Param(index)
    return Pack((Expansion(single, (index,)),)) if param.pack else single


Receiver: TypeAlias = Literal["", "self", "mut self", "ref self"]


class Signature(Node, frozen=True):
    """All that a caller knows of a function."""

    generics: Generics
    parameters: tuple[Type, ...]
    """A receiver is the first. A pack of values has a `Pack` type."""
    result: Type
    receiver: Receiver = ""
    must_use: bool = False
    stage: Stage | None = None
    const: bool = False


class ImplHeader(NamedTuple):
    subject: Type
    interface: Interface | None


class Associated(NamedTuple):
    bound: Bound | None = None
    value: Type | None = None
    type: Type | None = None
    """Of a constant."""
