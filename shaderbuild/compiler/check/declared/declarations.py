"""Structs, aliases, constants, assertions and the associated items of interfaces and impls."""

from __future__ import annotations

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import folding, holds, structs
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.declared import (
    arguments,
    attributes,
    bounds,
    constraints,
    headers,
    paths,
    replacements,
    requirements,
    types,
)
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope import directives, modules
from shaderbuild.compiler.check.scope.modules import active, as_written, header_syntax, kind_of, members_of, owner_of
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedMember
from shaderbuild.compiler.ir.expressions import Const, Expr, Symbolic
from shaderbuild.compiler.ir.generics import Associated, Bound
from shaderbuild.compiler.ir.stage_io import IO_ATTRIBUTES
from shaderbuild.compiler.ir.statements import Filter
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Remark, Spot, failure
from shaderbuild.compiler.syntax import tree

_MEMBER_ATTRIBUTES = ("align", "size", *IO_ATTRIBUTES)
_NOT_GENERIC = tree.Generics()


def read_generic_attributes(ctx: Context, node: tree.Declared, where: str, *allowed: str) -> attributes.Given:
    """`@diagnostic` is allowed wherever constraints are. WGSL has none here, so elsewhere it takes only our rules."""
    rules = [paths.word(each.args[-1]) for each in node.attributes if each.name == "diagnostic" and each.args]
    has_filters = ctx.params or not directives.for_output([Filter("off", rule or "") for rule in rules])
    given = attributes.read(ctx, node.attributes, (*allowed, "diagnostic") if has_filters else allowed, where)
    attributes.filters(ctx, node.attributes)
    return given


@query("the struct {}", anchor=as_written, verb="checked")
def struct_members(db: Database, decl: DeclId) -> tuple[CheckedMember, ...]:
    node: tree.Struct = header_syntax(db, decl)
    ctx, written = headers.context_for(db, decl), active(db, node.members)
    read_generic_attributes(ctx, node, "a struct")
    if len(written) > limits.STRUCT_MEMBERS:
        raise ctx.error("limit", f"this struct is over the limit of {limits.STRUCT_MEMBERS} members", node.name)
    found: dict[str, CheckedMember] = {}
    for member in written:
        try:
            if member.name.text in found:
                raise ctx.error("duplicate_name", f"there is already a member `{member.name.text}`", member.name)
            found[member.name.text] = _member(ctx, member, last=member is written[-1])
        except Failure as failed:
            ctx.report(failed)
    if not ctx.valid:
        raise Failure
    return tuple(found.values())


def _member(ctx: Context, node: tree.StructMember, last: bool) -> CheckedMember:
    found = types.denote(ctx, node.type)
    if not isinstance(found, Bound):
        refused = holds.NOT_VALUE & ~(Holds.BOUND | Holds.ATOMIC)
        if isinstance(found, ty.Array) and found.count is None:
            if not last:
                raise ctx.error("invalid_type", "a runtime-sized array can only be the last member", node.type)
            refused &= ~Holds.RUNTIME_ARRAY
        requirements.need_contents(ctx, types.as_type(ctx, found, node.type), refused, "a struct's member", node.type)
        if structs.extent(ctx.db, found).depth >= limits.TYPE_NESTING:
            raise ctx.error("limit", f"this type is nested beyond the limit of {limits.TYPE_NESTING}", node.type)
    given = attributes.read(ctx, node.attributes, _MEMBER_ATTRIBUTES, "a struct's member")
    align, size = attributes.amount(ctx, given, "align"), attributes.amount(ctx, given, "size")
    return CheckedMember(node.name.text, found, node.name.at, align, size, attributes.stage_io(ctx, given))


@query("the alias {}")
def alias_of(db: Database, decl: DeclId) -> Type | Bound:
    if replaced := replacements.replacement_of(db, decl):
        return replacements.as_aliased(replaced)
    node: tree.Alias = header_syntax(db, decl)
    ctx = headers.context_for(db, decl)
    read_generic_attributes(ctx, node, "an alias")
    aliased = arguments.type_or_pack(ctx, node.type)
    if isinstance(aliased, ty.Struct) and aliased.decl.module and not decl.replaced:
        _warn_of_exposure(db, decl, aliased.decl)
    return aliased


def _warn_of_exposure(db: Database, alias: DeclId, struct: DeclId) -> None:
    """WESL forbids an alias to be more visible than the struct that it names."""
    own, theirs = modules.visibility_of(db, alias), modules.visibility_of(db, struct)
    if theirs == "package" and not modules.marks_public(db, struct.module):
        return
    if own and theirs and modules.VISIBILITIES.index(own) < modules.VISIBILITIES.index(theirs):
        message = f"the alias `{alias.name}` is more visible than the struct `{struct.name}`, which WESL forbids"
        note = Remark(f"make this {'`public`' if own == 'public' else 'not `private`'}", Spot(struct))
        db.report(Problem("visibility", message, Spot(alias), (note,), "warning"))


def constant(ctx: Context, type: Type | None, node: tree.Expr) -> Expr:
    """The value of a `const`, at any scope."""
    value = evaluator(ctx).value(ctx, node, type)
    if type:
        value = evaluator(ctx).coerce(ctx, value, type, node)
    need_phase(ctx, value, folding.Phase.CONST, "the value of a `const`", node)
    return value


def constant_type(ctx: Context, node: tree.Expr | None) -> Type | None:
    return types.type_of(ctx, node) if node else None


@query("the constant {}", anchor=as_written, verb="checked")
def const_value(db: Database, decl: DeclId) -> Expr:
    """That of a generic constant is a `Symbolic`, whose term awaits the arguments."""
    ctx = Context(db, decl)
    if decl.module == modules.CONSTANTS:
        return constant(ctx, None, option_expression(decl, modules.full_text(db, decl)[0]))
    if isinstance(replaced := replacements.replacement_of(db, decl), ty.Value):
        return replaced.expression
    node: tree.Global = header_syntax(db, decl)
    if node.generics != _NOT_GENERIC:
        ctx = headers.context_for(db, decl)
    read_generic_attributes(ctx, node, "a `const`")
    if node.value is None:
        raise ctx.error("not_constant", "a `const` needs a value", node.name)
    value = constant(ctx, constant_type(ctx, node.type), node.value)
    if not ctx.params:
        return value
    with ctx.blaming(node.value):
        return Symbolic(value.type, arguments.as_term(value))


def option_expression(option: DeclId, text: str) -> tree.Expr:
    nodes = modules.option_syntax(option, text)
    if len(nodes) != 1:
        raise failure("syntax", f"expected one expression or type, but found `{text}`", Spot(option))
    return nodes[0]


def assertion(ctx: Context, node: tree.Assert) -> Expr | None:
    """The condition, if it has to wait for the instance."""
    condition = evaluator(ctx).coerce(ctx, evaluator(ctx).value(ctx, node.condition), ty.BOOL, node.condition)
    need_phase(ctx, condition, folding.Phase.CONST, "the condition of `const_assert`", node.condition)
    if not isinstance(condition, Const):
        return condition
    if not condition.scalars[0]:
        raise ctx.error("const_assert", "this assertion is false", node.condition)
    return None


@query("the assertion {}", anchor=as_written)
def check_assertion(db: Database, decl: DeclId) -> None:
    assertion(Context(db, decl), header_syntax(db, decl))


def _context_for_bound(db: Database, decl: DeclId, interface: DeclId) -> Context:
    """With only the bounds that come before its own: first those that name no other item, then the rest in order."""

    def names_another(name: str) -> bool:
        node = header_syntax(db, modules.member_id(interface, name))
        return any(
            steps[0].name != name
            for steps in constraints.paths_from_self((node.bound, node.type, node.generics.constraints))
        )

    names = sorted([name for name, kind in members_of(db, interface) if kind == "type"], key=names_another)
    ctx = headers.context_without_items(db, decl, interface, names[names.index(decl.name.partition(".")[2]) :])
    ctx.implied = []
    return ctx


@query("the associated item {}")
def associated(db: Database, decl: DeclId) -> Associated:
    node: tree.AssociatedType | tree.Global = header_syntax(db, decl)
    owner = owner_of(decl)
    assert owner
    in_interface = kind_of(db, owner) == "interface"
    ctx = _context_for_bound(db, decl, owner) if in_interface and isinstance(node, tree.AssociatedType) else None
    ctx = ctx or headers.open_context(db, decl, headers.constraints_inside(db, owner))
    attributes.read(ctx, node.attributes, (), "an associated item")
    stated = active(db, node.generics.constraints)
    if node.generics.parameters or (stated and isinstance(node, tree.Global)):
        raise ctx.error(
            "unsupported", "an associated constant cannot be generic", node.name, "declare it at module scope"
        )
    written = node.value if isinstance(node, tree.Global) else node.type
    if written is None and not in_interface:
        raise ctx.error("impl", f"in an impl, `{node.name.text}` needs a value", node.name)
    if isinstance(node, tree.Global):
        return _associated_constant(ctx, node, owner, in_interface)
    if (node.bound or stated) and not in_interface:
        raise ctx.error("impl", "only an interface can put a bound on an associated type", node.bound or stated[0])
    value = types.type_of(ctx, written) if written else None
    if value and written:
        requirements.need_contents(ctx, value, holds.NOT_VALUE, "an associated type", written)
    listed = [node.bound, *[each.other for each in stated if constraints.is_bound_on(each, node.name.text)]]
    found = [each for bound in listed if bound for each in bounds.bound_of(ctx, bound).constraints]
    return Associated(Bound(tuple(found)) if found else None, value)


@query("the type of {}")
def associated_type_of(db: Database, decl: DeclId) -> Type:
    """Of an interface's constant, apart from its default, which users of a generic body do not depend on."""
    node: tree.Global = header_syntax(db, decl)
    owner = owner_of(decl)
    assert owner
    ctx = headers.context_without_items(db, decl, owner)
    if node.type is None:
        raise ctx.error("impl", "an interface's constant needs a type", node.name)
    return types.type_of(ctx, node.type)


def _associated_constant(ctx: Context, node: tree.Global, owner: DeclId, in_interface: bool) -> Associated:
    type = associated_type_of(ctx.db, ctx.decl) if in_interface else constant_type(ctx, node.type)
    if type is None and (header := headers.impl_header(ctx.db, owner)).interface:
        required = modules.member_id(header.interface.decl, node.name.text)
        if kind_of(ctx.db, required) == "const":
            type = ctx.env.apply(associated_type_of(ctx.db, required), (header.subject, *header.interface.args))
    if node.value is None:
        return Associated(type=type)
    value = constant(ctx, type, node.value)
    try:
        return Associated(None, arguments.as_term(value), value.type)
    except ConstError as error:
        raise ctx.error("unsupported", str(error), node.value) from None
