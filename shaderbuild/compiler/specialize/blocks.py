"""A `var<block>` becomes several variables. An `Instance` without a `member` is the uniform buffer."""

from __future__ import annotations

from contextlib import suppress

from shaderbuild.compiler.check.algebra import folding, structs, terms
from shaderbuild.compiler.check.algebra.environment import Environment
from shaderbuild.compiler.check.declared import blocks, variables
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.types import DeclId, Struct, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.specialize import composites, layouts, parts
from shaderbuild.compiler.specialize.frame import Frame


def variables_of(db: Database, decl: DeclId) -> list[Instance]:
    """All that a variable without generic parameters comes to."""
    found = []
    with suppress(Failure):  # The variable says why.
        found = blocks.resources(db, variables.reference_to(db, decl).store) if variables.is_block(db, decl) else []
    return [Instance(decl), *[Instance(decl, member=each.path) for each in found if each.path]]


@query("the buffer for {}")
def buffer_type(db: Database, type: Type) -> Type:
    """The type itself, unless wgpu would refuse its layout in a uniform buffer. Structs with `known` are padded."""
    if not isinstance(type, Struct) or terms.is_existential(type) or not blocks.has_data(db, type):
        return type
    declared = structs.member_types(Environment(db), type)
    members = [buffer_type(db, each) for each in declared]
    return type if members == declared and _is_spaced(db, type) else Struct(type.decl, type.args, tuple(members))


def _is_spaced(db: Database, struct: Struct) -> bool:
    free = 0
    for each in layouts.struct_def(db, struct).members:
        is_nested = isinstance(each.type, Struct | ty.Array)
        if each.offset < free or (is_nested and each.offset % layouts.UNIFORM_ALIGN):
            return False
        size = layout.size_of(each.type, layouts.lookup(db))
        free = each.offset + layout.round_up(size, layouts.UNIFORM_ALIGN) if is_nested else 0
    return True


def reference_to(resource: Type) -> ty.Reference:
    """The type of the variable behind a resource."""
    if isinstance(resource, ty.Pointer):
        return ty.Reference(resource.space, resource.store, resource.access)
    return ty.Reference("handle", resource, "read")


def binding(db: Database, type: Type, member: tuple[str, ...]) -> tuple[int, ty.Reference] | None:
    """One of a block's variables: how far its binding is from the block's, and its type."""
    has_data = blocks.has_data(db, type)
    if has_data and not member:
        return 0, ty.Reference("uniform", buffer_type(db, type), "read")
    found = enumerate(blocks.resources(db, type), has_data)
    return next(((offset, reference_to(each.type)) for offset, each in found if each.path == member), None)


def _members_of(db: Database, data: Expr) -> dict[str, Expr]:
    struct = folding.stored(data.type)
    assert isinstance(struct, Struct)
    members = enumerate(layouts.struct_def(db, struct).members)
    return {each.name: folding.member(data, position, each.type) for position, each in members}


def place(frame: Frame, block: ex.Global) -> Expr:
    """Only the variables that end up in the code are used."""
    db, instance = frame.db, block.instance
    assert isinstance(block.type, ty.Reference)
    type = block.type.store
    frame.at = block.at
    parts.need_few_enough(frame, type)
    if blocks.why_not_a_block(db, type):  # The variable says so.
        frame.uses.items.setdefault(instance, block.at)

    def variable(reference: ty.Reference, member: tuple[str, ...]) -> ex.Global:
        found = ex.Global(reference, Instance(instance.decl, instance.args, member=member), block.at)
        frame.offered.setdefault(found.instance, block.at)
        return found

    def part(type: Type, data: Expr | None, path: tuple[str, ...]) -> Expr:
        reference = ty.Reference("uniform", type, "read")
        if data and data.type == reference and not blocks.holds_resource(db, type):
            return data
        if frame.is_empty(type):
            return Const(reference)
        if not isinstance(type, Struct):
            found = variable(reference_to(type), path)
            return composites.address_of(found) if isinstance(type, ty.Pointer) else ex.Load(type, found)
        held = _members_of(db, data) if data else {}
        members = zip(structs.members(frame.env, type), structs.member_types(frame.env, type), strict=True)
        return ex.Parts(reference, tuple([part(own, held.get(each.name), (*path, each.name)) for each, own in members]))

    has_data = blocks.has_data(db, type)
    return part(type, variable(ty.Reference("uniform", buffer_type(db, type), "read"), ()) if has_data else None, ())
