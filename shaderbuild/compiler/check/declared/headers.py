"""What others know of a declaration: its generic parameters, constraints and signature."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple, cast

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import holds, terms
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import arguments, attributes, constraints, paths, requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, TypeName
from shaderbuild.compiler.check.scope.modules import active, header_syntax, kind_of, owner_of
from shaderbuild.compiler.check.scope.predeclared import GENERATORS, TYPES
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Stage
from shaderbuild.compiler.ir.generics import (
    SUBJECT,
    Conforms,
    Constraint,
    GenericParam,
    Generics,
    ImplHeader,
    Receiver,
    Signature,
)
from shaderbuild.compiler.ir.stage_io import STAGE_ATTRIBUTES, STAGES
from shaderbuild.compiler.ir.types import DeclId, Interface, Param, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

NOT_GENERIC = Generics()
FUNCTION_ATTRIBUTES = (*STAGE_ATTRIBUTES, "must_use", "diagnostic", "const", "overload")


class Params(NamedTuple):
    names: tuple[str, ...]
    params: tuple[GenericParam, ...]
    """Without their defaults."""
    outer: int


@query("the generic parameters of {}")
def params_of(db: Database, decl: DeclId) -> Params:
    node: tree.Declared = header_syntax(db, decl)
    if owner := owner_of(decl):
        names, params = list(params_of(db, owner).names), list(params_of(db, owner).params)
    else:
        names, params = (["Self"], [GenericParam()]) if isinstance(node, tree.Interface) else ([], [])
    outer, ctx = len(names), Context(db, decl)
    written = active(db, node.generics.parameters)
    all_names = names + [each.name.text for each in written]
    for each in written:
        if each.name.text in names or each.name.text == "Self":
            raise ctx.error("duplicate_name", f"there is already a generic parameter `{each.name.text}`", each.name)
        if not each.pack and any(param.pack for param in params[outer:]):
            raise ctx.error("pack", "packs must come after all other parameters", each)
        if each.pack and each.default:
            raise ctx.error("pack", "a pack cannot have a default", each.default)
        names.append(each.name.text)
        value = _value_type(ctx, node, each, all_names) if each.constant or not each.pack else None
        if each.constant and not value:
            hint = f"write `each const {each.name.text}: u32`"
            raise ctx.error("pack", "a pack of values needs a scalar type", each.bound or each.name, hint)
        params.append(GenericParam(each.pack, value))
    return Params(tuple(names), tuple(params), outer)


def _value_type(
    ctx: Context, node: tree.Declared, param: tree.GenericParameter, names: Sequence[str]
) -> ty.Scalar | None:
    """The scalar type among a parameter's bounds, which makes it a value parameter."""
    stated = active(ctx.db, node.generics.constraints)
    own = [each.other for each in stated if not each.equal and paths.word(each.subject) == param.name.text]
    for bound in (param.bound, *own):
        while isinstance(bound, tree.Parenthesized):
            bound = bound.inner
        if not isinstance(bound, tree.Path) or bound.segments[0].name in names or bound.segments[-1].args is not None:
            continue
        with suppress(Failure):  # The constraints are read again, and say what is wrong.
            head = paths.resolve(ctx, bound)
            may_be_scalar = not isinstance(head.meaning, Declared) or head.meaning.kind == "alias"
            if may_be_scalar and isinstance(found := types.of_head(ctx, head), ty.Scalar):
                return found
    return None


def open_context(db: Database, decl: DeclId, assumed: Sequence[Constraint]) -> Context:
    names, params, _ = params_of(db, decl)
    ctx = Context(db, decl, names, params, assumed)
    if (owner := owner_of(decl)) and kind_of(db, owner) == "impl":
        ctx.scopes[0]["Self"] = TypeName(impl_header(db, owner).subject)
    return ctx


def context_without_items(db: Database, decl: DeclId, interface: DeclId, unbounded: Iterable[str] = ()) -> Context:
    """In an interface, for what its `item_constraints` rest on. The `unbounded` types lack their bounds too."""
    (own,) = constraints_inside(db, interface)
    assert isinstance(own, Conforms)
    ctx = open_context(db, decl, ())
    ctx.env.takes_items = lambda _: False
    for name in unbounded:
        ctx.env.leave_unbounded(ty.Projection(own.subject, own.interface, name))
    ctx.env.assume(own)
    return ctx


def context_for(db: Database, decl: DeclId) -> Context:
    return open_context(db, decl, generics_of(db, decl).constraints)


@query("the constraints of {}")
def generics_of(db: Database, decl: DeclId) -> Generics:
    node: tree.Declared = header_syntax(db, decl)
    if params_of(db, decl).params:
        return constraints.gather(db, decl, node)
    for stated in active(db, node.generics.constraints):
        raise Context(db, decl).error("generic_arguments", "only a generic declaration can have constraints", stated)
    return NOT_GENERIC


def constraints_inside(db: Database, owner: DeclId) -> tuple[Constraint, ...]:
    """What the members of an interface or impl may assume."""
    generics = generics_of(db, owner)
    if kind_of(db, owner) == "interface":
        return (Conforms(Param(0), Interface(owner, generics.own_arguments[1:])),)
    return generics.constraints


def read_impl_header(ctx: Context, node: tree.Impl) -> ImplHeader:
    subject = types.type_of(ctx, node.subject)
    ctx.scopes[0]["Self"] = TypeName(subject)
    if node.interface is None:
        return ImplHeader(subject, None)
    found = types.denote(ctx, node.interface)
    if not (terms.is_existential(found) and len(found.args) == 1):
        raise ctx.error("impl", "expected one interface before `for`", node.interface)
    return ImplHeader(subject, terms.map_interface(terms.interfaces_in(found)[0], Substitution((), {SUBJECT: subject})))


@query("the header of {}")
def impl_header(db: Database, impl: DeclId) -> ImplHeader:
    """What its types demand is left to the check of the impl, since meeting that may take this very impl."""
    ctx = context_for(db, impl)
    ctx.implied = []
    return read_impl_header(ctx, header_syntax(db, impl))


def parameter_type(ctx: Context, node: tree.Expr) -> Type:
    found = types.not_void(ctx, types.as_type(ctx, arguments.type_or_pack(ctx, node), node), node)
    for member in terms.flatten([found]):
        each = member.pattern if isinstance(member, ty.Expansion) else member
        if isinstance(each, ty.BindingArray) and isinstance(each.element, ty.Struct):
            hint = "write `ptr<storage, binding_array<...>>`"
            raise ctx.error("invalid_type", "a binding array of buffers is passed by pointer", node, hint)
        if isinstance(each, ty.Pointer):
            requirements.need_contents(ctx, each.store, Holds.BOUND, "a parameter's type", node)
        elif not isinstance(each, ty.Texture | ty.Sampler):
            requirements.need_contents(ctx, each, holds.NOT_VALUE, "a parameter's type", node)
    return found


def result_type(ctx: Context, node: tree.Expr | None) -> Type:
    found = types.type_of(ctx, node, void=True) if node else ty.VOID
    if node and found != ty.VOID:
        refused = holds.NOT_VALUE if isinstance(found, ty.Struct) else holds.NOT_CONSTRUCTIBLE
        requirements.need_contents(ctx, found, refused, "a function's result", node)
    return found


def _receiver(ctx: Context, parameters: Sequence[tree.Parameter]) -> Receiver:
    for position, each in enumerate(parameters):
        if each.name.text == "self" and (position or "Self" not in ctx.scopes[0]):
            raise ctx.error("impl", "`self` can only be the first parameter of a method", each)
        if each.name.text == "self" and each.type:
            raise ctx.error("impl", "`self` is written without a type", each)
        if each.name.text != "self" and (each.mutable or each.by_reference or not each.type):
            raise ctx.error("invalid_type", "only `self` can be `mut` or `ref`, or go without a type", each)
    if parameters and parameters[0].name.text == "self":
        return "mut self" if parameters[0].mutable else "ref self" if parameters[0].by_reference else "self"
    return ""


def _receiver_type(ctx: Context, node: tree.Parameter) -> Type:
    own = ctx.env.normalize(cast(TypeName, ctx.scopes[0]["Self"]).type)
    if node.mutable:
        requirements.need_contents(ctx, own, holds.RESOURCE, "`mut self`, which is a variable", node)
    if not node.by_reference:
        requirements.need_contents(ctx, own, holds.NOT_VALUE, "`self`, which is a copy, unlike `ref self`", node)
    return own


def _check_overloadable(ctx: Context, node: tree.Function, attribute: tree.Attribute) -> None:
    if owner_of(ctx.decl):
        hint = "a type can implement a generic interface once for each type of argument"
        raise ctx.error("attribute", "a method cannot have `@overload`", attribute, hint)
    if any(each.name in STAGES for each in node.attributes):
        raise ctx.error("attribute", "an entry point cannot have `@overload`", attribute, "the host finds it by name")
    if node.name.text in TYPES or node.name.text in GENERATORS:
        message = f"`{node.name.text}` is a type, whose constructors cannot have overloads"
        raise ctx.error("attribute", message, attribute, "give the function another name")


@query("the signature of {}")
def signature_of(db: Database, decl: DeclId) -> Signature:
    node: tree.Function = header_syntax(db, decl)
    ctx, written = context_for(db, decl), active(db, node.parameters)
    if len(written) > limits.PARAMETERS:
        raise ctx.error("limit", f"this function is over the limit of {limits.PARAMETERS} parameters", node.name)
    receiver, parameters = _receiver(ctx, written), list[Type]()
    for each in written:
        try:
            parameters.append(parameter_type(ctx, each.type) if each.type else _receiver_type(ctx, each))
        except Failure as failed:
            ctx.report(failed)
    result = result_type(ctx, node.result)
    for attribute in node.attributes:
        if attribute.name == "overload":
            _check_overloadable(ctx, node, attribute)
    allowed = FUNCTION_ATTRIBUTES if owner_of(decl) is None else ("must_use", "diagnostic", "const")
    given = attributes.read(ctx, node.attributes, allowed, "a method" if owner_of(decl) else "a function")
    stages = [cast(Stage, name) for name in given if name in STAGES]
    if len(stages) > 1:
        raise ctx.error("attribute", "an entry point has one stage", given[stages[1]])
    if stages and "const" in given:
        raise ctx.error("attribute", "an entry point cannot be `@const`", given["const"])
    if "must_use" in given and result == ty.VOID:
        raise ctx.error("attribute", "`@must_use` needs a function that has a result", given["must_use"])
    if not ctx.valid:
        raise Failure
    generics = generics_of(db, decl)
    stage = stages[0] if stages else None
    return Signature(generics, tuple(parameters), result, receiver, "must_use" in given, stage, "const" in given)
