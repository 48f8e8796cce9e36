"""Structs that are held and passed as their members, each a value of its own.

WGSL has no struct that holds a resource. And a struct is uniform only as a whole, so one that the source does not
have, such as a closure's, would make each capture as non-uniform as the least uniform.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import folding, holds, structs, terms
from shaderbuild.compiler.check.algebra.environment import Environment
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.declared.blocks import holds_resource, why_too_many
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr, Parts
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import Struct, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.specialize import composites
from shaderbuild.compiler.specialize.frame import Frame, plain

_SPLIT = holds.RESOURCE | int(Holds.CLOSURE)
_MOST_LOOSE = 32
"""A struct with more members stays whole where it can, since a function has a limited number of parameters."""
_STORING_HINT = "which resource it is must be known at build time, so keep it in a `let` or pass it as an argument"


class Leaf(NamedTuple):
    name: str
    type: Type


def is_split(frame: Frame, type: Type, *, sparing: bool = False) -> bool:
    """If `sparing`, only what cannot be whole is split."""
    if not (isinstance(type, Struct) and _may_be_split(frame.db, type)):
        return False
    if holds_resource(frame.db, type):
        return True
    return not (sparing or frame.is_empty(type)) and _count_leaves(frame.db, type) <= limits.PARAMETERS


@query("how many parts {} has")
def _count_leaves(db: Database, struct: Struct) -> int:
    """If it were split as far as can be."""
    types = structs.member_types(Environment(db), struct)
    return sum(
        [_count_leaves(db, each) if _may_be_split(db, each) and isinstance(each, Struct) else 1 for each in types]
    )


def _may_be_split(db: Database, type: Type) -> bool:
    return isinstance(type, Struct) and bool(type.known or structs.contents(db, type) & _SPLIT)


def need_few_enough(frame: Frame, type: Type) -> None:
    if reason := why_too_many(frame.db, type):
        raise frame.error("limit", f"`{spell(type)}` {reason}", frame.at)


def _types(frame: Frame, struct: Type) -> list[Type]:
    assert isinstance(struct, Struct)
    return structs.member_types(frame.env, struct)


def _members(frame: Frame, struct: Type, name: str) -> list[Leaf]:
    assert isinstance(struct, Struct)
    names = [f"{name}_{each.name.lstrip('_')}".lstrip("_") for each in structs.members(frame.env, struct)]
    return list(map(Leaf, names, structs.member_types(frame.env, struct)))


def leaf_types(frame: Frame, type: Type, *, sparing: bool = False) -> Iterator[Type]:
    if is_split(frame, type, sparing=sparing):
        for each in _types(frame, type):
            yield from leaf_types(frame, each, sparing=sparing)
    else:
        yield type


def exceeds(frame: Frame, types: Sequence[Type], most: int) -> bool:
    """Whether they split into more than so many values."""
    leaves = (leaf for type in types for leaf in leaf_types(frame, type))
    return any(count > most for count, _ in enumerate(leaves, 1))


def leaves(frame: Frame, value: Expr, *, sparing: bool = False) -> Iterator[Expr]:
    """In the order of `leaf_types`. A value that is split must have been spilled."""
    if is_split(frame, value.type, sparing=sparing):
        for position in range(len(_types(frame, value.type))):
            yield from leaves(frame, composites.member(frame, value, position), sparing=sparing)
    else:
        yield whole(frame, value) if type(value) is Parts else value


def assemble(frame: Frame, type: Type, name: str, leaf: Callable[[Leaf], Expr], *, sparing: bool = False) -> Expr:
    """The opposite of `leaves`."""
    if not is_split(frame, type, sparing=sparing):
        return leaf(Leaf(name, type))
    members = _members(frame, type, name)
    return Parts(type, tuple([assemble(frame, each.type, each.name, leaf, sparing=sparing) for each in members]))


def construct(frame: Frame, struct: Struct, members: Sequence[Expr]) -> Parts:
    need_few_enough(frame, struct)
    frame.may_lose_uses = True
    named = zip(_members(frame, struct, ""), members, strict=True)
    return Parts(
        struct, tuple([frame.spill(value, each.name if each.name[:1].isalpha() else "part") for each, value in named])
    )


def named(frame: Frame, value: Expr, name: str) -> Expr:
    """As the value of a `let`, which is no const-expression even if its parts were."""
    if is_split(frame, value.type):
        value, members = frame.spill(value, name), _members(frame, value.type, name)
        found = [named(frame, composites.member(frame, value, at), each.name) for at, each in enumerate(members)]
        return Parts(value.type, tuple(found))
    is_early = isinstance(value, Const | ex.Global) and not frame.is_empty(value.type)
    return frame.declare(name, value.type, value) if is_early else value


def loosened(frame: Frame, value: Expr) -> Expr:
    """A struct that is made on the spot, as its members. Its type says so by having them as `known`."""
    struct = value.type
    if not (frame.in_function and isinstance(value, ex.Construct) and isinstance(struct, Struct)):
        return value
    if terms.is_existential(struct) or struct.known or not 1 < len(value.args) <= _MOST_LOOSE:
        return value
    types, given = structs.member_types(frame.env, struct), iter(value.args)
    members = [Const(each) if frame.is_empty(each) else next(given) for each in types]
    loose = Struct(struct.decl, struct.args, tuple(types))
    return construct(frame, loose, members) if is_split(frame, loose) else value


def tightened(frame: Frame, type: Type) -> Type:
    """The type without what only `loosened` has put in it."""
    if not (isinstance(type, Struct) and type.known) or terms.is_function_value(type):
        return type
    members = [tightened(frame, each) for each in type.known]
    is_declared = members == structs.member_types(frame.env, Struct(type.decl, type.args))
    return plain(type) if is_declared else Struct(type.decl, type.args, tuple(members))


def whole(frame: Frame, value: Expr) -> Expr:
    """As one value. It must hold no resource."""
    if type(value) is not Parts:
        return value
    members = [whole(frame, each) for each in value.parts if not frame.is_empty(each.type)]
    return folding.construct(value.type, members, frame.at)


def need_no_resource(frame: Frame, type: Type, role: str, *notes: str) -> None:
    """`role` goes after "cannot"."""
    if not isinstance(type, ty.Scalar | ty.Vector) and holds_resource(frame.db, type):
        raise refusal(frame, type, role, *notes or [_STORING_HINT])


def refusal(frame: Frame, type: Type, role: str, *notes: str) -> Failure:
    reason = holds.describe(structs.contents(frame.db, type) & holds.RESOURCE)
    return frame.error("invalid_type", f"`{spell(type)}` cannot {role}: it {reason}", frame.at, *notes)
