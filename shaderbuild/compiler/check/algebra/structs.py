"""Members of structs, and what WGSL's rules ask of any type."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import environment, terms
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.algebra.program import program
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedMember
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import DeclId, Struct, Type
from shaderbuild.compiler.query.database import Database, query

if TYPE_CHECKING:
    from shaderbuild.compiler.check.algebra.environment import Environment


_DATA = int(Holds.DATA)
_LEAVES: dict[type, int] = {
    ty.Atomic: Holds.ATOMIC | Holds.DATA,
    ty.Texture: Holds.HANDLE | Holds.DATA,
    ty.Sampler: Holds.HANDLE | Holds.DATA,
    ty.BindingArray: Holds.HANDLE | Holds.DATA,
    ty.RayQuery: Holds.RAY_QUERY | Holds.DATA,
    ty.Void: Holds.NO_VALUE | Holds.DATA,
    ty.Value: Holds.NO_VALUE | Holds.DATA,
    ty.Enumerant: Holds.NO_VALUE | Holds.DATA,
}


def contents(db: Database, subject: Type) -> int:
    """`Holds` flags. A type parameter counts as plain data; the instance is checked again."""
    match subject:
        case ty.Scalar():
            return Holds.BOOL | _DATA if subject is ty.BOOL else _DATA
        case ty.Vector(_, element) | ty.Matrix(_, _, element) | ty.Expansion(element):
            return contents(db, element)
        case ty.Array(element, count):
            sizing = 0 if isinstance(count, int) else Holds.RUNTIME_ARRAY
            if isinstance(count, ty.Value):
                sizing = Holds.OVERRIDE_ARRAY if terms.is_override_sized(subject) else 0
            return contents(db, element) | Holds.ARRAY | sizing
        case ty.Pointer(_, store) | ty.Reference(_, store):
            local = Holds.LOCAL_POINTER if subject.space == "function" and not subject.modes else 0
            return Holds.POINTER | local | (contents(db, store) & (Holds.DATA | Holds.EXISTENTIAL))
        case ty.BindingArray(Struct()):  # Of buffers.
            return Holds.HANDLE | Holds.NO_VALUE | _DATA
        case Struct():
            return _struct_contents(db, subject)
    return _LEAVES.get(type(subject), _DATA)


@query("what {} holds")
def _struct_contents(db: Database, struct: Struct) -> int:
    if struct.decl == ty.EXISTENTIAL:
        return int(Holds.EXISTENTIAL | Holds.DATA)
    found = members(environment.Environment(db), struct)
    flags = Holds.EMPTY_STRUCT if not found else Holds.CLOSURE if terms.is_function_value(struct) else 0
    for each in found:
        flags |= Holds.BOUND if isinstance(each.type, Bound) else contents(db, each.type)
    return int(flags)


def is_empty(db: Database, subject: Type) -> bool:
    """Whether it takes no room, and so leaves no trace in an output."""
    return isinstance(subject, Struct | ty.Array | ty.Pointer | ty.Reference) and not contents(db, subject) & _DATA


class Extent(NamedTuple):
    depth: int
    leaves: int


def extent(db: Database, subject: Type) -> Extent:
    if isinstance(subject, ty.Array):
        depth, leaves = extent(db, subject.element)
        return Extent(depth + 1, leaves * (subject.count if isinstance(subject.count, int) else 1))
    if isinstance(subject, Struct) and subject.decl != ty.EXISTENTIAL:
        return _struct_extent(db, subject)
    return Extent(2 if isinstance(subject, ty.Matrix) else int(isinstance(subject, ty.Vector)), 1)


@query("the extent of {}")
def _struct_extent(db: Database, struct: Struct) -> Extent:
    parts = [extent(db, each) for each in member_types(environment.Environment(db), struct)]
    return Extent(1 + max([part.depth for part in parts], default=0), sum([part.leaves for part in parts]) or 1)


def why_too_large(db: Database, subject: Type) -> str | None:
    """Why no value of a type can be constructed."""
    inner = subject
    while isinstance(inner, ty.Array):
        if isinstance(inner.count, int) and inner.count > limits.CONSTANT_ELEMENTS:
            return f"is over the limit of {limits.CONSTANT_ELEMENTS} elements in a constructed array"
        inner = inner.element
    if extent(db, subject).leaves > limits.CONSTANT_PARTS:
        return f"is over the limit of {limits.CONSTANT_PARTS} parts in a constructed value"
    return None


def _predeclared_members(struct: Struct) -> list[CheckedMember] | None:
    if struct.decl == ty.TUPLE or terms.is_function_value(struct):
        held = terms.elements(struct.args[0 if struct.decl == ty.TUPLE else 2])
        return [CheckedMember(f"_{position}", each) for position, each in enumerate(held)]
    if struct.decl.module:
        return None
    return [CheckedMember(name, each) for name, each in ty.result_members(struct) or ()]


@query("the members of {}")
def _declared_members(db: Database, decl: DeclId) -> tuple[CheckedMember, ...]:
    """Names and types alone, so that an edit to an attribute checks no function."""
    return tuple([CheckedMember(each.name, each.type) for each in program(db).struct_members(db, decl)])


def declared_types(db: Database, decl: DeclId) -> list[Type]:
    """In terms of the struct's own parameters."""
    return [each.type for each in _declared_members(db, decl) if not isinstance(each.type, Bound)]


def members(env: Environment, struct: Struct) -> list[CheckedMember]:
    """With the struct's arguments in their types. An existential has none."""
    found = _predeclared_members(struct)
    if found is None:
        found = [
            CheckedMember(each.name, env.apply(each.type, struct.args))
            if struct.args and not isinstance(each.type, Bound)
            else each
            for each in _declared_members(env.db, struct.decl)
        ]
    if struct.known:
        return [CheckedMember(each.name, known) for each, known in zip(found, struct.known, strict=True)]
    return found


def member_types(env: Environment, struct: Struct) -> list[Type]:
    return [each.type for each in members(env, struct) if not isinstance(each.type, Bound)]


@query("the member {}")
def _declared_member(db: Database, key: tuple[DeclId, str]) -> tuple[int, Type] | None:
    """A query of its own, so that a function is not checked again when other members come and go."""
    for position, each in enumerate(program(db).struct_members(db, key[0])):
        if each.name == key[1] and not isinstance(each.type, Bound):
            return position, each.type
    return None


def member(env: Environment, struct: Struct, name: str) -> tuple[int, Type] | None:
    if terms.is_function_value(struct):
        return None
    if struct.decl.module:
        found = _declared_member(env.db, (struct.decl, name))
        return found and (found[0], env.apply(found[1], struct.args))
    for position, each in enumerate(members(env, struct)):
        if isinstance(each.type, ty.Expansion | Bound):  # What follows a pack has no fixed position.
            break
        if each.name == name:
            return position, each.type
    return None


@query("the existentials in {}")
def existentials_in(db: Database, subject: Type) -> tuple[Struct, ...]:
    if terms.is_existential(subject):
        return (subject,)
    if not contents(db, subject) & Holds.EXISTENTIAL:
        return ()
    parts = (
        member_types(environment.Environment(db), subject) if isinstance(subject, Struct) else terms.children(subject)
    )
    return tuple(dict.fromkeys([each for part in parts for each in existentials_in(db, part)]))


def why_not_erasable(db: Database, source: Type, existential: Struct) -> str | None:
    if existential in existentials_in(db, source):
        return f"holds a `{spell(existential)}`, so it cannot be converted to one: it would have to contain itself"
    return None
