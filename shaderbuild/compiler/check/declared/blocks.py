"""What a `var<block>` is made of: one uniform buffer for its plain data, and a binding for each resource."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import environment, holds, structs
from shaderbuild.compiler.check.declared import address_spaces
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.types import Type
from shaderbuild.compiler.query.database import Database, query


class Leaf(NamedTuple):
    path: tuple[str, ...]
    """The names of the members that lead to it."""
    type: Type


def holds_resource(db: Database, type: Type) -> bool:
    """Whether it is or holds a texture, a sampler or a pointer to data."""
    return bool(structs.contents(db, type) & holds.RESOURCE) and not structs.is_empty(db, type)


def leaves(db: Database, type: Type, path: tuple[str, ...] = ()) -> Iterator[Leaf]:
    """The resources, and the largest parts that hold none, depth first."""
    if isinstance(type, ty.Struct) and holds_resource(db, type):
        for each in structs.members(environment.Environment(db), type):
            if not isinstance(each.type, Bound):
                yield from leaves(db, each.type, (*path, each.name))
    elif not structs.is_empty(db, type):
        yield Leaf(path, type)


def has_data(db: Database, type: Type) -> bool:
    """Whether it takes bytes in a buffer."""
    if not holds_resource(db, type):
        return not structs.is_empty(db, type)
    return isinstance(type, ty.Struct) and _census(db, type).has_data


class _Census(NamedTuple):
    leaves: int
    has_data: bool


@query("the parts of {}")
def _census(db: Database, struct: ty.Struct) -> _Census:
    """Without a walk over every part, since structs can double one another."""
    types = structs.member_types(environment.Environment(db), struct)
    return _Census(sum([count_leaves(db, each) for each in types]), any(has_data(db, each) for each in types))


def count_leaves(db: Database, type: Type) -> int:
    return _census(db, type).leaves if isinstance(type, ty.Struct) and holds_resource(db, type) else 1


def why_too_many(db: Database, type: Type) -> str | None:
    if count_leaves(db, type) > limits.TYPE_SIZE:
        return f"is over the limit of {limits.TYPE_SIZE} members in all, for a struct that holds resources"
    return None


def resources(db: Database, type: Type) -> list[Leaf]:
    """In the order of their bindings."""
    return [each for each in leaves(db, type) if holds_resource(db, each.type)]


def why_not_a_block(db: Database, type: Type) -> tuple[str, ...]:
    """The end of a sentence about the type, and then any advice."""
    if flaws := structs.contents(db, type) & holds.Holds.BOUND:
        return (f"cannot be a block: it {holds.describe(flaws)}",)
    for path, leaf in leaves(db, type):
        subject = f"cannot be a block: {f'its member `{dotted(path)}`' if path else 'it'}"
        if isinstance(leaf, ty.Pointer):
            if leaf.space not in ("storage", "uniform") and not leaf.modes:
                return (f"{subject} points to the `{leaf.space}` address space", "a host binds `storage` or `uniform`")
        elif isinstance(leaf, ty.Array) and holds_resource(db, leaf):
            return (f"{subject} is an array of resources", "use a tuple, or a `binding_array`")
        elif not address_spaces.is_handle(leaf) and (
            why := address_spaces.why_not_storable(db, "uniform", "read", leaf)
        ):
            is_bool = structs.contents(db, leaf) & holds.Holds.BOOL
            return (
                f"{subject} {why}",
                "use a `u32`" if is_bool else "make it a storage buffer, as `ptr<storage, ...>`",
            )
    return ()


def dotted(path: tuple[str, ...]) -> str:
    return ".".join(path)
