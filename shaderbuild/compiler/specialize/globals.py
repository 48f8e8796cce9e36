"""One instance of a module-scope variable, override, constant or alias."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import structs
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import address_spaces, declarations, variables
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Alias, Constant, Override, Variable
from shaderbuild.compiler.ir.expressions import Const, Instance
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME
from shaderbuild.compiler.specialize import amounts, expressions, layouts
from shaderbuild.compiler.specialize.frame import Frame
from shaderbuild.compiler.specialize.functions import reporting
from shaderbuild.compiler.specialize.uses import Uses

_LARGEST_ID = 65535
NOT_IN_WGSL = Holds.BOUND | Holds.NO_VALUE | Holds.EXISTENTIAL | Holds.EMPTY_STRUCT


def specialize_variable(db: Database, instance: Instance) -> tuple[Variable | None, Uses]:
    """None if it takes no room."""
    checked, frame = (
        variables.variable_of(db, instance.decl),
        Frame(db, instance, instance.decl, Substitution(instance.args)),
    )
    with reporting(frame):
        frame.at = checked.type_at
        type = frame.type(checked.type)
        if reason := address_spaces.why_not_storable(db, checked.space, checked.access, type):
            raise frame.error("address_space", f"`{spell(type)}` {reason}", checked.type_at)
        if frame.is_empty(type):
            return None, Uses()
        layouts.check_size(frame, type, checked.space, checked.type_at)
        group, binding = (
            amounts.number(frame, checked.group, "group"),
            amounts.number(frame, checked.binding, "binding"),
        )
        initializer = checked.initializer and expressions.exact(frame, checked.initializer)
    return Variable(instance, checked.space, checked.access, type, group, binding, initializer), frame.uses.finish()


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


def specialize_alias(db: Database, instance: Instance) -> tuple[Alias | None, Uses]:
    type = declarations.alias_of(db, instance.decl)
    if (
        isinstance(type, Bound)
        or structs.contents(db, type.store if isinstance(type, ty.Pointer) else type) & NOT_IN_WGSL
    ):
        return None, Uses()
    layouts.check_size(Frame(db, instance, instance.decl, Substitution(())), type, "storage", NAME)
    return Alias(instance, type), Uses()
