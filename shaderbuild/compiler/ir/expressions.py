"""Typed expressions. Operands are evaluated left to right, and every load and conversion is explicit.

`at` is a token's index within its declaration, for errors that wait for an instance. Back ends ignore it,
and meet only the nodes above the line that begins the generic ones.
"""

from __future__ import annotations

from typing import TypeAlias

from shaderbuild.compiler.ir.types import DeclId, Node, Type

Number: TypeAlias = bool | int | float


class PointerPath(Node, frozen=True):
    """Where a pointer argument leads: a module-scope variable, then member indices, with None for an array index."""

    variable: Global
    steps: tuple[int | None, ...]


class Instance(Node, frozen=True, cache_hash=True):
    """A function, variable or override with its canonical arguments."""

    decl: DeclId
    args: tuple[Type, ...] = ()
    known: tuple[Type, ...] = ()
    """If some arguments are existentials whose type is known, the types of all arguments."""
    pointers: tuple[PointerPath | None, ...] = ()
    """If some arguments point outside the function address space, one entry for each argument.

    An argument that is split counts once for each of its parts.
    """
    member: tuple[str, ...] = ()
    """Of a `var<block>`: the names of the members that lead to one of its resources."""


class Const(Node, frozen=True):
    """A value known now. In concrete IR only the root's own `const` declarations can be abstract."""

    type: Type
    scalars: tuple[Number, ...] = ()
    """Of a scalar, vector or matrix (column by column). Floats are already rounded to their type."""
    parts: tuple[Const, ...] = ()
    """Of an array or struct; empty for its zero value."""


class Local(Node, frozen=True):
    """A parameter or `let`, or with a `Reference` type a `var`."""

    type: Type
    id: int


class Global(Node, frozen=True):
    """A module-scope `var`, whose type is a `Reference`, or an override, whose type is a scalar.

    Textures and samplers are references in the handle space too, and are read with `Load`.
    """

    type: Type
    instance: Instance
    at: int = 0


class Load(Node, frozen=True):
    type: Type
    base: Expr


class AddressOf(Node, frozen=True):
    type: Type
    base: Expr


class Deref(Node, frozen=True):
    type: Type
    base: Expr


class Member(Node, frozen=True):
    """A struct's member: a reference if `base` is one, else a value."""

    type: Type
    base: Expr
    index: int


class Index(Node, frozen=True):
    """An element of an array, binding array, matrix or vector: a reference if `base` is one, else a value."""

    type: Type
    base: Expr
    index: Expr
    at: int = 0


class Swizzle(Node, frozen=True):
    """Components of a vector. `base` is a reference only with one component, and then so is the result."""

    type: Type
    base: Expr
    components: tuple[int, ...]


class Operation(Node, frozen=True):
    """An operator or built-in function, by its WGSL spelling. `bitcast` casts to `type`.

    Arguments have exactly the overload's types, so `vector * scalar` keeps its scalar. `&&` and `||` short-circuit.
    """

    type: Type
    name: str
    args: tuple[Expr, ...]
    at: int = 0


class Construct(Node, frozen=True):
    """`type(args)`: a conversion, a splat, or a composite from its parts. A concrete zero value is a `Const`."""

    type: Type
    args: tuple[Expr, ...]
    at: int = 0


class Call(Node, frozen=True):
    """A call of a user's function. In concrete IR any pointer argument is in the function address space.

    In generic IR the receiver of a `mut self` method is a reference.
    """

    type: Type
    function: Instance
    args: tuple[Expr, ...]
    at: int = 0
    constant: bool = False
    """In generic IR: a const-expression that waits for the instance."""
    backwards: bool = False
    """In generic IR: the last argument is evaluated first, as in the `b.lt(a)` of `a > b`."""


# Generic expressions.


class Symbolic(Node, frozen=True):
    """A constant that waits for the instance: a value `Param`, a `Projection`, or the length of a `Pack`."""

    type: Type
    term: Type


class Field(Node, frozen=True):
    """A member by name, of a type that is known only by its bound."""

    type: Type
    base: Expr
    name: str


class Element(Node, frozen=True):
    """Of a tuple or pack of values: the element after those typed `before`, plus the turn of the `expand` `level`."""

    type: Type
    base: Expr
    before: tuple[Type, ...]
    level: int


class Expand(Node, frozen=True):
    """In an argument list: `base` once for each element of `packs`. Its type is an `Expansion`."""

    type: Type
    base: Expr
    packs: tuple[int, ...]
    level: int
    at: int = 0


class Erase(Node, frozen=True):
    """A conforming value, or a wider existential, as the existential `type`."""

    type: Type
    base: Expr
    at: int = 0


class Borrow(Node, frozen=True):
    """The receiver of a `ref self` method: a reference if it is in a variable, or else a value."""

    type: Type
    base: Expr


class Parts(Node, frozen=True):
    """Only while specializing: a struct, or a reference to a block, as all of its members.

    Each means the same wherever and however often it is evaluated.
    """

    type: Type
    parts: tuple[Expr, ...]


Expr: TypeAlias = (
    Const
    | Local
    | Global
    | Load
    | AddressOf
    | Deref
    | Member
    | Index
    | Swizzle
    | Operation
    | Construct
    | Call
    | Symbolic
    | Field
    | Element
    | Expand
    | Erase
    | Borrow
    | Parts
)
