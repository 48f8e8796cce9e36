"""One instance of a module-scope variable, override, constant or alias."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import holds, structs
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import address_spaces, declarations, variables
from shaderbuild.compiler.check.declared.blocks import has_data, holds_resource, why_not_a_block
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Alias, Constant, Override, Variable
from shaderbuild.compiler.ir.expressions import Const, Instance
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME
from shaderbuild.compiler.specialize import amounts, blocks, expressions, layouts, parts
from shaderbuild.compiler.specialize.frame import Frame, holds_existential
from shaderbuild.compiler.specialize.functions import reporting
from shaderbuild.compiler.specialize.uses import Uses

_LARGEST_ID = 65535
_LARGEST_BINDING = 2**32 - 1
NOT_IN_WGSL = Holds.BOUND | Holds.NO_VALUE | Holds.EXISTENTIAL | Holds.EMPTY_STRUCT | holds.RESOURCE


def is_lowered(db: Database, type: ty.Type) -> bool:
    """Whether a parameter or result of this type has no one form, so that its function is emitted only if called."""
    is_mixed = isinstance(type, ty.Struct | ty.BindingArray) and holds_resource(db, type)
    return is_mixed or holds_existential(db, type)


def specialize_variable(db: Database, instance: Instance) -> tuple[Variable | None, Uses]:
    """None if it takes no room."""
    checked, frame = (
        variables.variable_of(db, instance.decl),
        Frame(db, instance, instance.decl, Substitution(instance.args)),
    )
    with reporting(frame):
        frame.at = checked.type_at
        type = frame.type(checked.type)
        if (found := _placement(frame, instance, ty.Reference(checked.space, type, checked.access))) is None:
            return None, Uses()
        offset, (space, type, access) = found[0], (found[1].space, found[1].store, found[1].access)
        layouts.check_size(frame, type, space, checked.type_at)
        if space in ("uniform", "storage"):
            _check_buffer(frame, type)
        group = amounts.number(frame, checked.group, "group")
        first = amounts.number(frame, checked.binding, "binding", 0, _LARGEST_BINDING - offset)
        binding = None if first is None else first + offset
        initializer = checked.initializer and expressions.exact(frame, checked.initializer)
    return Variable(instance, space, access, type, group, binding, initializer, checked.memory), frame.uses.finish()


def _placement(frame: Frame, instance: Instance, declared: ty.Reference) -> tuple[int, ty.Reference] | None:
    """How far its binding is from the one that is written, and its type."""
    db, type = frame.db, declared.store
    if declared.space == "uniform" and variables.is_block(db, instance.decl):
        parts.need_few_enough(frame, type)
        if refusal := why_not_a_block(db, type):
            raise frame.error("address_space", f"`{spell(type)}` {refusal[0]}", frame.at, *refusal[1:])
        return blocks.binding(db, type, instance.member)
    if isinstance(type, ty.Array) and structs.contents(db, type.element) & holds.NOT_FIXED:
        raise frame.error(
            "invalid_type", f"`{spell(type.element)}` cannot be an array's element: its size is not fixed", frame.at
        )
    if reason := address_spaces.why_not_storable(db, declared.space, declared.access, type):
        hints = [variables.BLOCK_HINT] * (isinstance(type, ty.Struct) and holds_resource(db, type))
        raise frame.error("address_space", f"`{spell(type)}` {reason}", frame.at, *hints)
    return None if frame.is_empty(type) else (0, declared)


def _check_buffer(frame: Frame, type: ty.Type) -> None:
    db, type = frame.db, type.element if isinstance(type, ty.BindingArray) else type
    held = structs.contents(db, type)
    if (
        held & Holds.RUNTIME_ARRAY
        and isinstance(type, ty.Struct)
        and not has_data(db, structs.member_types(frame.env, type)[-1])
    ):
        raise frame.error("address_space", f"`{spell(type)}` ends in an array whose elements take no bytes", frame.at)
    for existential in structs.existentials_in(db, type) if held & Holds.EXISTENTIAL else ():
        if not layouts.conformers(db, existential):
            message = f"this buffer holds a `{spell(existential)}`, but there is no type that one could hold"
            hint = "list the types that the host writes under `conformances` in the manifest"
            frame.warn("no_conformers", message, frame.at, hint)


def specialize_override(db: Database, instance: Instance) -> tuple[Override, Uses]:
    checked, frame = variables.override_of(db, instance.decl), Frame(db, instance, instance.decl, Substitution(()))
    with reporting(frame):
        id = amounts.number(frame, checked.id, "id", 0, _LARGEST_ID)
        initializer = checked.initializer and expressions.expression(frame, checked.initializer)
    return Override(instance, checked.type, id, initializer), frame.uses.finish()


def specialize_constant(db: Database, instance: Instance) -> tuple[Constant | None, Uses]:
    value = declarations.const_value(db, instance.decl)
    is_plain = isinstance(value, Const) and not structs.contents(db, value.type) & NOT_IN_WGSL
    return Constant(instance, value) if is_plain and isinstance(value, Const) else None, Uses()


def _is_in_wgsl(db: Database, type: ty.Type) -> bool:
    return not structs.contents(db, type.store if isinstance(type, ty.Pointer) else type) & NOT_IN_WGSL


def specialize_alias(db: Database, instance: Instance) -> tuple[Alias | None, Uses]:
    type = declarations.alias_of(db, instance.decl)
    if isinstance(type, Bound) or not (address_spaces.is_handle(type) or _is_in_wgsl(db, type)):
        return None, Uses()
    layouts.check_size(Frame(db, instance, instance.decl, Substitution(())), type, "storage", NAME)
    return Alias(instance, type), Uses()
