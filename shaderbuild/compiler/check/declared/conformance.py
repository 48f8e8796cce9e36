"""The rules for an impl as a whole. Its methods' bodies are checked one by one, when they are reached."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from shaderbuild.compiler.check.algebra import canonical, environment, holds, impls, operators, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import bounds, constraints, declarations, headers, requirements
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.signatures import spell_signature
from shaderbuild.compiler.check.scope import impl_index, modules
from shaderbuild.compiler.check.scope.modules import as_written, header_syntax, member_id, members_of
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Equal, GenericParam, Generics, ImplHeader, as_argument
from shaderbuild.compiler.ir.types import DeclId, Interface, Param, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Remark, Spot, failure
from shaderbuild.compiler.syntax import tree

_KIND_NAMES = {"fn": "a method", "type": "an associated type", "const": "an associated constant"}


@query("the impl {}", anchor=as_written)
def check_impl(db: Database, impl: DeclId) -> None:
    node: tree.Impl = header_syntax(db, impl)
    ctx = headers.context_for(db, impl)
    declarations.read_generic_attributes(ctx, node, "an impl")
    header = headers.read_impl_header(ctx, node)
    refused = holds.NOT_PLAIN & ~holds.RESOURCE | holds.Holds.LOCAL_POINTER
    requirements.need_contents(ctx, header.subject, refused, "given an impl", node.subject)
    _check_home(ctx, node, header)
    _check_parameters(ctx, node, header)
    with ctx.blaming(node.subject):
        _check_overlap(ctx, header)
        if header.interface:
            _check_members(ctx, header.subject, header.interface)
            generics, args = headers.generics_of(db, header.interface.decl), (header.subject, *header.interface.args)
            asked = (*generics.constraints, *constraints.item_constraints(db, header.interface.decl) * ctx.valid)
            generics = Generics(generics.params, asked, generics.outer)
            requirements.check_arguments(ctx, header.interface.decl, generics, args, node.interface or node)
    if not ctx.valid:
        raise Failure


def _check_home(ctx: Context, node: tree.Impl, header: ImplHeader) -> None:
    interface = header.interface
    is_operator = interface and interface.decl in operators.OPERATORS
    if interface and is_operator and not impls.structs_among((header.subject, *interface.args[:1])):
        hint = "one operand must be a struct that you declare; wrap the value in one"
        raise ctx.error("impl", "built-in types cannot be given operators among themselves", node.subject, hint)
    homes = [decl.module for decl in _search(header).homes]
    if ctx.decl.module not in homes:
        where = " or ".join(f"`{module}`" for module in dict.fromkeys(homes) if module)
        rule = "an impl must stand in the module of its type" + " or of its interface" * bool(interface)
        rule += ", or of a struct among the interface's arguments" * bool(interface and interface.args)
        raise ctx.error("impl", rule, node.subject, f"move it to {where}" if where else "declare an interface for it")


def _search(header: ImplHeader) -> impl_index.Search:
    if header.interface is None:
        return impl_index.Search(impls.head_of(header.subject), None)
    return impl_index.Search(
        impls.head_of(header.subject), header.interface.decl, impls.structs_among(header.interface.args)
    )


def _check_parameters(ctx: Context, node: tree.Impl, header: ImplHeader) -> None:
    """Each must follow from the type and the interface, or no use could choose it."""
    fixed = terms.params_in(ty.Pack((header.subject, header.interface or ty.VOID)))
    mentioned = [terms.params_in(terms.constraint_terms(each)) for each in ctx.constraints]
    for _ in ctx.params:
        fixed = fixed.union(*[params for params in mentioned if params & fixed])
    for index, name in enumerate(ctx.names):
        if index not in fixed and terms.params_in(ctx.env.normalize(Param(index))):
            raise ctx.error("impl", f"nothing in this impl's type or interface determines `{name}`", node.name)


def _renumbered(params: Sequence[GenericParam], start: int) -> list[Type]:
    return [as_argument(index, param) for index, param in enumerate(params, start)]


def _rivals(ctx: Context, header: ImplHeader) -> Iterator[DeclId]:
    """Each pair of impls is judged at one of the two: the later, or the one that the other may not see."""
    own, interface = ctx.decl, header.interface.decl if header.interface else None
    search = _search(header)
    found = [*impl_index.candidates(ctx.db, search)]
    if interface and terms.is_variable(header.subject):
        found += [each for home in search.homes for each in impl_index.impls_beside(ctx.db, (home, interface))]
    for other in dict.fromkeys(found):
        if other == own or other.replaced != own.replaced:
            continue
        if other.module == own.module:
            order = modules.impl_order(ctx.db, own.module)
            if order[other.name] < order[own.name]:
                yield other
        elif interface and (other.module == interface.module or search.arguments):
            yield other
        else:
            impls.choose(ctx.db, other)  # So that it is checked too.


def _check_overlap(ctx: Context, header: ImplHeader) -> None:
    for other in _rivals(ctx, header):
        generics, theirs = headers.generics_of(ctx.db, other), headers.impl_header(ctx.db, other)
        moved = Substitution(_renumbered(generics.params, len(ctx.params)))
        same = [Equal(header.subject, moved(theirs.subject))]
        if header.interface and theirs.interface:
            same.append(Equal(header.interface, moved(theirs.interface)))
        try:
            both = [*same, *ctx.constraints, *moved.constraints(generics.constraints)]
            if canonical.is_unsatisfiable(ctx.db, both, by_impls=True):
                continue
        except ConstError:
            continue
        if header.interface:
            message = f"this impl of `{ctx.spell(header.interface)}` for `{ctx.spell(header.subject)}` overlaps another"
            raise failure("impl", message, Spot(ctx.decl), Remark("the other is here", Spot(other)))
        for name, _ in members_of(ctx.db, ctx.decl):
            if modules.kind_of(ctx.db, member_id(other, name)):
                note = Remark("it is first declared here", Spot(member_id(other, name)))
                message = f"`{ctx.spell(header.subject)}` already has a member `{name}`"
                ctx.report(failure("duplicate_name", message, Spot(member_id(ctx.decl, name)), note))


@query("whether {} has a default")
def has_default(db: Database, member: DeclId) -> bool:
    if modules.kind_of(db, member) == "fn":
        return bool(modules.full_text(db, member)[1].strip(" ;"))
    return declarations.associated(db, member).value is not None


def _check_members(ctx: Context, subject: Type, interface: Interface) -> None:
    db, impl, spelled = ctx.db, ctx.decl, ctx.spell(interface)
    required, given = dict(members_of(db, interface.decl)), dict(members_of(db, impl))
    lacking = [name for name in required if name not in given and not has_default(db, member_id(interface.decl, name))]
    if told := [name for name in lacking if not nearest(name, given.keys() - required.keys())]:  # Else it is misspelt.
        for name in told:
            modules.blame_syntax(db, [impl.module], name)
        notes = [Remark(f"`{name}` is declared here", Spot(member_id(interface.decl, name))) for name in told]
        message = f"this impl of `{spelled}` lacks {', '.join(f'`{name}`' for name in told)}"
        ctx.report(failure("impl", message, Spot(impl), *notes * bool(interface.decl.module)))
    for name, kind in given.items():
        own, theirs = member_id(impl, name), member_id(interface.decl, name)
        try:
            if name not in required:
                modules.blame_syntax(db, [interface.decl.module], name)
                raise failure("impl", f"`{spelled}` has no member `{name}`", Spot(own), *nearest(name, required))
            if kind != required[name]:
                raise failure("impl", f"in `{spelled}`, `{name}` is {_KIND_NAMES[required[name]]}", Spot(own))
            (_check_method if kind == "fn" else _check_associated)(ctx, own, theirs, (subject, *interface.args))
        except Failure as failed:
            ctx.report(failed)
    for name, kind in required.items():
        if kind == "type" and name not in given and name not in lacking:
            _check_bound(ctx, member_id(interface.decl, name), (subject, *interface.args), Spot(impl))


def _check_bound(ctx: Context, declared: DeclId, outer: tuple[Type, ...], spot: Spot) -> None:
    owner, name = modules.owner_of(declared), declared.name.partition(".")[2]
    assert owner
    chosen = ctx.env.normalize(ty.Projection(outer[0], Interface(owner, outer[1:]), name))
    if bound := declarations.associated(ctx.db, declared).bound:
        general = bounds.on(
            bound, ty.Projection(Param(0), Interface(owner, headers.generics_of(ctx.db, owner).own_arguments[1:]), name)
        )
        for each in Substitution(outer).constraints(general):
            if not ctx.env.holds(each):
                note = Remark(
                    f"`{owner.name}` requires that of `{name}`, which is `{ctx.spell(chosen)}` here", Spot(declared)
                )
                problem = requirements.unmet(ctx, each, tree.Node(0, 0), note).problem
                assert problem
                raise failure(problem.code, problem.message, spot, *problem.notes)


def _check_associated(ctx: Context, own: DeclId, theirs: DeclId, outer: tuple[Type, ...]) -> None:
    if (found := declarations.associated(ctx.db, own).type) is None:
        return _check_bound(ctx, theirs, outer, Spot(own))
    if found != (wanted := ctx.env.apply(declarations.associated_type_of(ctx.db, theirs), outer)):
        message = f"this constant is `{ctx.spell(found)}`, but the interface has `{ctx.spell(wanted)}`"
        raise failure("impl", message, Spot(own), Remark("it is declared here", Spot(theirs)))
    return None


def _check_method(ctx: Context, own: DeclId, theirs: DeclId, outer: tuple[Type, ...]) -> None:
    ours, wanted = headers.signature_of(ctx.db, own), headers.signature_of(ctx.db, theirs)
    our_params, their_params = (each.generics.params[each.generics.outer :] for each in (ours, wanted))
    reason = None
    if [(each.pack, each.value) for each in our_params] != [(each.pack, each.value) for each in their_params]:
        reason = "its generic parameters differ"
    elif ours.receiver != wanted.receiver:
        reason = f"it must take `{wanted.receiver}`" if wanted.receiver else "it must not take `self`"
    elif wanted.const and not ours.const:
        reason = "it must be `@const`"
    else:
        moved = Substitution([*outer, *_renumbered(their_params, len(ctx.params))])
        demanded = moved.constraints(wanted.generics.constraints)
        promised = environment.Environment(
            ctx.db, [*ctx.constraints, *[each for each in demanded if not ctx.env.holds(each)]]
        )
        assumed = environment.Environment(ctx.db, ours.generics.constraints)
        if not all([*map(promised.holds, ours.generics.constraints), *map(assumed.holds, demanded)]):
            reason = "its constraints differ"
        elif assumed.normalize(moved(ty.Pack(terms.flatten(wanted.parameters)))) != ty.Pack(
            terms.flatten(ours.parameters)
        ):
            reason = "its parameters differ"
        elif assumed.normalize(moved(wanted.result)) != ours.result:
            reason = "its result differs"
    if reason:
        note = Remark(f"the interface has `{spell_signature(ctx.db, theirs)}`", Spot(theirs) if theirs.module else None)
        names = headers.params_of(ctx.db, theirs).names
        given = [
            f"in this impl, `{name}` is `{ctx.spell(arg)}`" for name, arg in zip(names[1:], outer[1:], strict=False)
        ]
        message = f"`{own.name.partition('.')[2]}` does not match the interface: {reason}"
        raise failure("impl", message, Spot(own), note, *given)


@query("the interface {}")
def check_interface(db: Database, decl: DeclId) -> None:
    declarations.read_generic_attributes(headers.context_for(db, decl), header_syntax(db, decl), "an interface")
    constraints.item_constraints(db, decl)
