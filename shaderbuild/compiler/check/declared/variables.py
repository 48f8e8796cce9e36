"""Module-scope variables and overrides."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import folding
from shaderbuild.compiler.check.declared import (
    address_spaces,
    attributes,
    blocks,
    builtin_types,
    declarations,
    headers,
    paths,
    types,
)
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope.modules import as_written, header_syntax
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedOverride, CheckedVariable
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.stage_io import MEMORY_ATTRIBUTES
from shaderbuild.compiler.ir.types import Access, DeclId, Space, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.syntax import tree

_BOUND_SPACES = ("uniform", "storage", "handle")
BLOCK_HINT = "a `var<block>` gives each resource in a struct a binding"
_LET_HINT = "which resource it is must be known at build time, so use `let`"


def typed_value(ctx: Context, node: tree.Global | tree.Local) -> tuple[Type, Expr | None]:
    """The type and initializer of a `var`, `let` or `override`, either of which may be left out."""
    type = types.type_of(ctx, node.type) if node.type else None
    if node.value is None:
        if type is None:
            raise ctx.error("invalid_type", f"`{node.name.text}` needs a type or a value", node.name)
        return type, None
    value = evaluator(ctx).value(ctx, node.value, type)
    value = (
        evaluator(ctx).coerce(ctx, value, type, node.value) if type else evaluator(ctx).concrete(ctx, value, node.value)
    )
    return value.type, value


def space_of(ctx: Context, node: tree.Global | tree.Local, default: Space) -> tuple[Space, Access]:
    if len(node.template) > 2:
        raise ctx.error("address_space", "`var` takes an address space and an access mode", node.template[2])
    if _is_written_block(node):
        if len(node.template) > 1:
            hint = "a member `ptr<storage, T, read_write>` is a buffer that can be written"
            raise ctx.error("address_space", "a block takes no access mode", node.template[1], hint)
        return "uniform", "read"
    if not node.template:
        return default, address_spaces.default_access(default)
    return builtin_types.address_space(ctx, node.template[0], node.template[1:])


def need_storable(ctx: Context, space: Space, access: Access, type: Type, node: tree.Node) -> None:
    if reason := address_spaces.why_not_storable(ctx.db, space, access, type):
        hints = [_LET_HINT if space == "function" else BLOCK_HINT]
        is_mixed = isinstance(type, ty.Struct) and blocks.holds_resource(ctx.db, type)
        raise ctx.error("address_space", f"`{ctx.spell(type)}` {reason}", node, *hints * is_mixed)


def _is_written_block(node: tree.Global | tree.Local) -> bool:
    return bool(node.template) and paths.word(node.template[0]) == "block"


@query("whether {} is a block")
def is_block(db: Database, decl: DeclId) -> bool:
    """To a function it is a uniform buffer, whose resources can be read like its data."""
    return _is_written_block(header_syntax(db, decl))


@query("the variable {}", anchor=as_written, verb="checked")
def variable_of(db: Database, decl: DeclId) -> CheckedVariable:
    node: tree.Global = header_syntax(db, decl)
    ctx = headers.context_for(db, decl)
    space, access = space_of(ctx, node, "handle")
    if space == "function":
        raise ctx.error("address_space", "the `function` address space exists only inside functions", node.template[0])
    type, value = typed_value(ctx, node)
    if not _is_written_block(node):
        need_storable(ctx, space, access, type, node.type or node.name)
    elif reason := blocks.why_too_many(db, type):
        raise ctx.error("limit", f"`{ctx.spell(type)}` {reason}", node.type or node.name)
    elif refusal := blocks.why_not_a_block(db, type):
        raise ctx.error("address_space", f"`{ctx.spell(type)}` {refusal[0]}", node.type or node.name, *refusal[1:])
    if node.value and value:
        if space != "private":
            raise ctx.error("address_space", "at module scope, only a `private` variable can have a value", node.value)
        need_phase(ctx, value, folding.Phase.OVERRIDE, "the value of a module-scope `var`", node.value)
    slots = ("group", "binding") if space in _BOUND_SPACES else ()
    memory = MEMORY_ATTRIBUTES if space == "storage" else ()
    given = declarations.read_generic_attributes(
        ctx, node, f"a variable in the `{space}` address space", *slots, *memory
    )
    if any(slot not in given for slot in slots):
        raise ctx.error("attribute", f"the resource `{node.name.text}` needs `@group` and `@binding`", node.name)
    group, binding = attributes.amount(ctx, given, "group"), attributes.amount(ctx, given, "binding")
    return CheckedVariable(
        space,
        access,
        type,
        (node.type or node.name).at,
        group,
        binding,
        value,
        tuple([each for each in memory if each in given]),
    )


@query("the type of {}")
def reference_to(db: Database, decl: DeclId) -> ty.Reference:
    """All that a function knows of a variable."""
    variable = variable_of(db, decl)
    return ty.Reference(variable.space, variable.type, variable.access)


@query("the override {}", anchor=as_written, verb="checked")
def override_of(db: Database, decl: DeclId) -> CheckedOverride:
    node: tree.Global = header_syntax(db, decl)
    ctx = Context(db, decl)
    type, value = typed_value(ctx, node)
    if not isinstance(type, ty.Scalar):
        raise ctx.error(
            "invalid_type", f"an override must be a scalar, not `{ctx.spell(type)}`", node.type or node.name
        )
    if type in (ty.I64, ty.U64):
        raise ctx.error("invalid_type", "an override cannot be a 64-bit integer", node.type or node.name)
    if node.value and value:
        need_phase(ctx, value, folding.Phase.OVERRIDE, "the default of an override", node.value)
    given = declarations.read_generic_attributes(ctx, node, "an override", "id")
    return CheckedOverride(type, attributes.amount(ctx, given, "id"), value)


@query("the type of {}")
def override_type(db: Database, decl: DeclId) -> Type:
    return override_of(db, decl).type
