"""Types. Back ends meet only those above the line that begins the generic ones."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Literal, TypeAlias

import msgspec

if TYPE_CHECKING:
    from shaderbuild.compiler.ir.expressions import Expr

Space: TypeAlias = Literal[
    "function", "private", "workgroup", "uniform", "storage", "immediate", "task_payload", "handle"
]
Access: TypeAlias = Literal["read", "write", "read_write", "atomic"]
"""Only a storage texture can be `atomic`, which includes `read_write`."""


class Node(msgspec.Struct, frozen=True, array_like=True, tag=True, tag_field="node", gc=False):
    """An immutable value that compares by content and is stored as data."""


class Scalar(StrEnum):
    BOOL = "bool"
    I32 = "i32"
    U32 = "u32"
    F32 = "f32"
    F16 = "f16"
    I64 = "i64"
    U64 = "u64"
    F64 = "f64"
    ABSTRACT_INT = "abstract-int"
    ABSTRACT_FLOAT = "abstract-float"

    __hash__ = str.__hash__  # Enum's own is written in Python, and types are hashed all the time.


class Void(Node, frozen=True):
    """The result of a function that has none."""


class Vector(Node, frozen=True):
    size: int
    element: Type


class Matrix(Node, frozen=True):
    columns: int
    rows: int
    element: Type


class Array(Node, frozen=True, cache_hash=True):
    element: Type
    count: int | Value | None
    """None if sized at run time. In concrete IR a `Value` is an override-expression."""


class Atomic(Node, frozen=True):
    element: Type


class Pointer(Node, frozen=True):
    space: Space
    store: Type
    access: Access
    modes: tuple[Type, ...] = ()
    """In generic IR, the space and the access while either depends on a parameter. Those above are then stand-ins."""


class Reference(Node, frozen=True):
    space: Space
    store: Type
    access: Access
    modes: tuple[Type, ...] = ()


class Texture(Node, frozen=True):
    """A texture or an acceleration structure: both are bound, passed and put in binding arrays by the same rules."""

    kind: str
    """WGSL's name, such as `texture_depth_2d_array`."""
    sampled: Type | None = None
    """The template argument of a sampled or multisampled texture."""
    format: str = ""
    access: Access = "read"
    modes: tuple[Type, ...] = ()
    """As for a pointer: the format and the access."""


class Sampler(Node, frozen=True):
    comparison: bool


class RayQuery(Node, frozen=True):
    """The state of a ray's traversal. It is the type of a local `var`, and never of a value."""


class BindingArray(Node, frozen=True):
    """Textures, samplers or buffers behind one binding."""

    element: Type
    count: int | None


class DeclId(Node, frozen=True, cache_hash=True):
    """Names a declaration, whatever its position or spelling."""

    module: str
    """Such as `package::fog` or `noise`; empty for what is predeclared."""
    name: str
    replaced: tuple[Replacement, ...] = ()
    """The names replaced by `import ... with` that this copy of the declaration depends on, sorted."""


class Replacement(Node, frozen=True):
    target: DeclId
    by: Type


class Struct(Node, frozen=True, cache_hash=True):
    """A nominal type. Its members are looked up, so that naming it does not depend on them.

    Tuples, closures, existentials and the results of `frexp` are structs with a predeclared `decl`.
    """

    decl: DeclId
    args: tuple[Type, ...] = ()
    known: tuple[Type, ...] = ()
    """If some members hold existentials whose type is known, the types of all members."""


class Value(Node, frozen=True):
    """An expression in the place of a type: a value argument, or an array's size."""

    expression: Expr
    spelling: str = ""
    """Tells 0.0 from -0.0, which Python takes for equal."""


class Enumerant(Node, frozen=True):
    """An address space, access mode or texel format, as a generic argument."""

    name: str


# Generic types.


class Param(Node, frozen=True):
    """A generic parameter, by position. For a pack it stands for one element."""

    index: int
    level: int = 0
    """Which enclosing `expand` in a function body picks the element.

    0 means the nearest `Expansion` over this pack instead, -1 the one around that, and so on.
    """


class Interface(Node, frozen=True):
    """An interface with its arguments, `Self` left out."""

    decl: DeclId
    args: tuple[Type, ...] = ()


class Projection(Node, frozen=True):
    """`base::name`: an associated type or constant, or with no interface the type of an element or member."""

    base: Type
    interface: Interface | None
    name: str


class Choice(Node, frozen=True):
    """A type that differs with the members of listed bounds and has no name, such as that of `x < y`."""

    subjects: tuple[Type, ...]
    rows: tuple[tuple[tuple[Type, ...], Type], ...]


class Pack(Node, frozen=True):
    """The argument of a pack parameter, and the type of a pack of values."""

    elements: tuple[Type, ...]


class Expansion(Node, frozen=True):
    """Within a `Pack`: `pattern`, once for each element of the parameters `packs`."""

    pattern: Type
    packs: tuple[int, ...]


Type: TypeAlias = (
    Scalar
    | Void
    | Vector
    | Matrix
    | Array
    | Atomic
    | Pointer
    | Reference
    | Texture
    | Sampler
    | RayQuery
    | BindingArray
    | Struct
    | Value
    | Enumerant
    | Param
    | Interface
    | Projection
    | Choice
    | Pack
    | Expansion
)

VOID = Void()
BOOL, I32, U32, F32, F16 = Scalar.BOOL, Scalar.I32, Scalar.U32, Scalar.F32, Scalar.F16
I64, U64, F64 = Scalar.I64, Scalar.U64, Scalar.F64
ABSTRACT_INT, ABSTRACT_FLOAT = Scalar.ABSTRACT_INT, Scalar.ABSTRACT_FLOAT
SIGNED_INTEGERS, UNSIGNED_INTEGERS = (I32, I64), (U32, U64)
ALL_INTEGERS, ALL_FLOATS = (I32, U32, I64, U64), (F32, F16, F64)
WIDE_SCALARS = (I64, U64, F64)
LITERAL_SUFFIXES: dict[Type, str] = {I32: "i", U32: "u", F32: "f", F16: "h", I64: "li", U64: "lu", F64: "lf"}

RAY_QUERY = RayQuery()
ACCELERATION_STRUCTURE = Texture("acceleration_structure")
RAY_DESC, RAY_INTERSECTION = DeclId("", "RayDesc"), DeclId("", "RayIntersection")
RAY_STRUCTS: dict[DeclId, tuple[tuple[str, Type], ...]] = {
    RAY_DESC: (
        ("flags", U32),
        ("cull_mask", U32),
        ("tmin", F32),
        ("tmax", F32),
        ("origin", Vector(3, F32)),
        ("dir", Vector(3, F32)),
    ),
    RAY_INTERSECTION: (
        ("kind", U32),
        ("t", F32),
        ("instance_custom_data", U32),
        ("instance_index", U32),
        ("sbt_record_offset", U32),
        ("geometry_index", U32),
        ("primitive_index", U32),
        ("barycentrics", Vector(2, F32)),
        ("front_face", BOOL),
        ("object_to_world", Matrix(4, 3, F32)),
        ("world_to_object", Matrix(4, 3, F32)),
    ),
}

FREXP_RESULT = DeclId("", "__frexp_result")
MODF_RESULT = DeclId("", "__modf_result")
EXCHANGE_RESULT = DeclId("", "__atomic_compare_exchange_result")
TUPLE = DeclId("", "Tuple")
"""Its one argument is a `Pack`."""
EXISTENTIAL = DeclId("", "any")
"""Its arguments are `Interface`s, sorted."""
FUNC = DeclId("", "Func")


def scalar_of(shaped: Type) -> Type:
    """The element of a vector or matrix; any other type itself."""
    return shaped.element if type(shaped) is Vector or type(shaped) is Matrix else shaped


def bits_in(scalar: Type) -> int:
    """Of a concrete scalar in memory."""
    return 16 if scalar is F16 else 64 if scalar in WIDE_SCALARS else 32


def with_scalar(shaped: Type, scalar: Type) -> Type:
    """The same scalar, vector or matrix shape over another scalar."""
    if isinstance(shaped, Vector):
        return Vector(shaped.size, scalar)
    if isinstance(shaped, Matrix):
        return Matrix(shaped.columns, shaped.rows, scalar)
    return scalar


def result_members(struct: Struct) -> tuple[tuple[str, Type], ...] | None:
    """The members of a struct that built-in functions take or return, which no output declares; else None."""
    if struct.decl == FREXP_RESULT:
        exponent = ABSTRACT_INT if scalar_of(struct.args[0]) is ABSTRACT_FLOAT else I32
        return ("fract", struct.args[0]), ("exp", with_scalar(struct.args[0], exponent))
    if struct.decl == MODF_RESULT:
        return ("fract", struct.args[0]), ("whole", struct.args[0])
    if struct.decl == EXCHANGE_RESULT:
        return ("old_value", struct.args[0]), ("exchanged", BOOL)
    return RAY_STRUCTS.get(struct.decl)
