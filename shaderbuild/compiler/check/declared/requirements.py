"""Checks constraints where a declaration is used, and says in the user's terms which one fails."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TypeAlias

from shaderbuild import limits
from shaderbuild.compiler.check.algebra import cases, holds, impls, interfaces, operators, structs, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import headers, shapes
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.check.scope.predeclared import GENERATORS, TYPES
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import SUBJECT, Bound, Conforms, Constraint, Equal, Generics, HasMember, Within
from shaderbuild.compiler.ir.spelling import Speller, written_name
from shaderbuild.compiler.ir.types import DeclId, Param, Type
from shaderbuild.compiler.query.problems import Failure, Remark, Spot
from shaderbuild.compiler.syntax import tree

OPEN_HINT = "to get at the type inside, write `open value as v: T { ... }`"
_CHAIN_ENDS = 4

Places: TypeAlias = Mapping[int, tree.Node]
"""For each generic parameter, the argument that decided it."""


@cache
def _set_names() -> dict[frozenset[Type], str]:
    bare = {name: shapes.bare_bound(name) for name in GENERATORS}
    return {
        frozenset(each.options): name
        for name, bound in (TYPES | shapes.MODE_BOUNDS | bare).items()
        if isinstance(bound, Bound)
        for each in bound.constraints
        if isinstance(each, Within)
    }


def _spell_options(speller: Speller, options: Sequence[Type]) -> str:
    return _set_names().get(frozenset(options)) or " | ".join(map(speller.type, options))


def _spell_interface(speller: Speller, conformance: Conforms) -> str:
    """An operator's goes without the arguments that are `Self` anyway."""
    decl, args = conformance.interface.decl, conformance.interface.args
    while decl in operators.OPERATORS and args[-1:] == (conformance.subject,):
        args = args[:-1]
    return speller.applied(decl, args)


def spell_constraint(speller: Speller, constraint: Constraint) -> str:
    subject = speller.type(constraint.subject)
    match constraint:
        case Conforms():
            return f"{subject}: {_spell_interface(speller, constraint)}"
        case Within(_, options):
            return f"{subject}: {_spell_options(speller, options)}"
        case Equal(_, other):
            return f"{subject} == {speller.type(other)}"
        case HasMember(_, name):
            return f"{subject} has .{name}"


def is_met(ctx: Context, constraint: Constraint) -> bool:
    """In a header, what a type demands of the parameters is implied, and the rest is checked later."""
    if ctx.implied is None:
        return ctx.env.holds(constraint)
    if terms.params_in(terms.constraint_terms(constraint)):
        ctx.implied.append(constraint)
        ctx.env.assume(constraint)
    return True


def require(ctx: Context, constraint: Constraint, node: tree.Node, *why: Remark | str) -> None:
    if not is_met(ctx, constraint):
        raise unmet(ctx, constraint, node, *why)


def unmet(ctx: Context, constraint: Constraint, node: tree.Node, *why: Remark | str) -> Failure:
    constraint = terms.map_constraint(constraint, ctx.env.normalize)
    if isinstance(constraint, Conforms) and ctx.functions:
        impls.blame_orphans(ctx.db, ctx.module, constraint.subject, constraint.interface.decl)
    notes = how_to_conform(ctx, constraint) if isinstance(constraint, Conforms) else []
    return ctx.error("unmet_constraint", _why_unmet(ctx, constraint), node, *why, *notes)


def _why_unmet(ctx: Context, constraint: Constraint) -> str:
    subject, speller = ctx.spell(constraint.subject), Speller(ctx.names)
    match constraint:
        case Conforms(existential, interface) if _is_own_interface(ctx, existential, interface):
            reason = interfaces.why_not_self_conforming(ctx.db, interface)
            return f"the existential `{subject}` does not conform to `{ctx.spell(interface)}`, because {reason}"
        case Conforms():
            return f"`{subject}` does not conform to `{_spell_interface(speller, constraint)}`"
        case Within(_, options):
            return f"`{subject}` is not within the bound `{_spell_options(speller, options)}`"
        case Equal(own, other) if terms.shape_element(other) and terms.skeleton(other) != terms.skeleton(own):
            return f"`{subject}` does not have the shape of `{_spell_shape(ctx, other, own)}`"
        case Equal(_, other):
            return f"`{subject}` is not the same as `{ctx.spell(other)}`"
        case HasMember(_, name):
            return f"`{subject}` has no member `{name}`"


def _spell_shape(ctx: Context, shape: Type, subject: Type) -> str:
    """With `_` for what the bound leaves open."""
    if terms.shape_element(shape) != cases.element(subject):
        return ctx.spell(shape)
    if isinstance(shape, ty.Array) and shape.count == terms.measure_of(subject, terms.LENGTH):
        return "array"
    return Speller([*ctx.names, "_"]).type(terms.with_element(shape, SUBJECT))


def _is_own_interface(ctx: Context, subject: Type, interface: ty.Interface) -> bool:
    return terms.is_existential(subject) and interface in interfaces.natural_interfaces(ctx.db, subject)


def how_to_conform(ctx: Context, constraint: Conforms) -> list[Remark | str]:
    """Follows the impls that would apply down to the cause, and says what would mend that."""
    notes: list[Remark | str] = []
    chain: list[Constraint] = [constraint]
    while isinstance(last := chain[-1], Conforms) and (step := _nearer_cause(ctx, last)) and step[1] not in chain:
        notes.append(step[0])
        chain.append(step[1])
        if len(chain) > limits.TYPE_NESTING:
            break
    if len(notes) > 2 * _CHAIN_ENDS:
        notes[_CHAIN_ENDS:-_CHAIN_ENDS] = [f"... and {len(notes) - 2 * _CHAIN_ENDS} more"]
    notes += [_why_unmet(ctx, chain[-1])] * (len(chain) > 1)
    return [*notes, *_remedies(ctx, last)] if isinstance(last, Conforms) else notes


def _nearer_cause(ctx: Context, constraint: Conforms) -> tuple[Remark, Constraint] | None:
    subject, interface, speller = constraint.subject, constraint.interface, Speller(ctx.names)
    for applied in impls.matching_impls(ctx.env, subject, interface.decl, interface.args):
        if applied.unmet:
            needed = spell_constraint(speller, applied.unmet)
            return Remark(f"this impl would apply, but it needs `{needed}`", Spot(applied.impl)), applied.unmet
    failing = [each for each in cases.constraint_cases(ctx.env, constraint) if not ctx.env.holds(each)]
    if ctx.env.options(subject) and 0 < len(failing) < len(ctx.env.options(subject) or ()):
        return Remark(f"the bounds allow `{ctx.spell(subject)}` to be `{ctx.spell(failing[0].subject)}`"), failing[0]
    return None


def _remedies(ctx: Context, constraint: Conforms) -> list[str]:
    subject, interface, speller = constraint.subject, constraint.interface, Speller(ctx.names)
    if terms.is_existential(subject):
        return [OPEN_HINT]
    if terms.is_function_value(subject):
        return [f"it conforms to `{ctx.spell(each)}`" for each in interfaces.natural_interfaces(ctx.db, subject)]
    is_operator = interface.decl in operators.OPERATORS
    arguments = impls.structs_among(interface.args[: 1 if is_operator else None])
    homes = [decl.module for decl in (impls.head_of(subject), interface.decl, *arguments) if decl and decl.module]
    is_open = not terms.is_concrete(terms.constraint_terms(constraint)) and not isinstance(subject, ty.Array)
    if terms.is_variable(subject) or (is_open and not homes):
        return [f"add the constraint `{spell_constraint(speller, constraint)}`"]
    where = " or ".join(f"`{module}`" for module in dict.fromkeys(homes))
    return [f"`impl {_spell_interface(speller, constraint)} for {ctx.spell(subject)}` could go in {where}"] * bool(
        where
    )


def check_arguments(
    ctx: Context, decl: DeclId, generics: Generics, args: Sequence[Type], node: tree.Node, places: Places | None = None
) -> None:
    """That generic arguments meet all that the declaration asks."""
    if places is None and isinstance(node, tree.Segment):
        places = written_places(generics, node)
    if terms.size_of_term(ty.Pack(tuple(args))) > limits.TYPE_SIZE:
        raise ctx.error("limit", f"this type is over the limit of {limits.TYPE_SIZE} names when written out", node)
    _check_modes(ctx, decl, generics, args, node)
    if ctx.implied is None and decl.name.partition(".")[0] != "Func":
        _check_constructible(ctx, decl, generics, args, node)
    _check_constraints(ctx, decl, generics.constraints, args, node, places or {})


def written_places(generics: Generics, segment: tree.Segment) -> dict[int, tree.Node]:
    written = enumerate(segment.args or (), generics.outer)
    return {index: node for index, node in written if index < len(generics.params) and not generics.params[index].pack}


def check_interface_arguments(
    ctx: Context, decl: DeclId, generics: Generics, args: Sequence[Type], node: tree.Node
) -> None:
    """What an interface asks of its arguments, whichever type comes to be its `Self`."""
    _check_modes(ctx, decl, generics, args, node)
    about_self = {index for index, arg in enumerate(args) if terms.contains(arg, SUBJECT)}
    others = [
        each for each in generics.constraints if about_self.isdisjoint(terms.params_in(terms.constraint_terms(each)))
    ]
    _check_constraints(ctx, decl, others, args, node, {})


def _check_modes(ctx: Context, decl: DeclId, generics: Generics, args: Sequence[Type], node: tree.Node) -> None:
    for index in range(generics.outer, len(args)):
        for arg in terms.flatten([args[index]]):
            mode = arg.pattern if isinstance(arg, ty.Expansion) else arg
            if cases.is_mode(ctx.env, mode) and Param(index) not in _described(generics):
                name = headers.params_of(ctx.db, decl).names[index]
                hint = "a parameter for one has the bound `address_space`, `access_mode` or `texel_format`"
                raise ctx.error(
                    "unmet_constraint", f"`{name}` stands for a type, not for `{ctx.spell(mode)}`", node, hint
                )


def _described(generics: Generics) -> set[Type]:
    """What has a bound that says which types it can be."""
    return {each.subject for each in generics.constraints if isinstance(each, Equal | Within)}


def _check_constraints(
    ctx: Context, decl: DeclId, constraints: Sequence[Constraint], args: Sequence[Type], node: tree.Node, places: Places
) -> None:
    substitution = Substitution(args)
    for constraint in constraints:
        for each in substitution.constraint(constraint):
            if not is_met(ctx, each):
                if ctx.is_trying:
                    raise ctx.error("unmet_constraint", "a constraint is not met", node)
                stated = spell_constraint(Speller(headers.params_of(ctx.db, decl).names), constraint)
                where = Spot(decl) if decl.module else None
                about = terms.params_in(constraint.subject)
                culprit = places.get(min(about), node) if len(about) == 1 else node
                raise unmet(ctx, each, culprit, Remark(f"`{written_name(decl)}` requires `{stated}`", where))


def _is_only_named(ctx: Context, struct: DeclId, index: int) -> bool:
    """As in `struct Node { parent: Id<Node> }`, where what `Node` holds is not known yet and does not matter."""
    if ctx.functions or struct == ctx.decl or modules.is_option(ctx.decl):
        return False
    if not modules.kind_of(ctx.db, struct) == modules.kind_of(ctx.db, ctx.decl) == "struct":
        return False
    return index not in terms.params_in(ty.Pack(tuple(structs.declared_types(ctx.db, struct))))


def _is_only_pointed_to(ctx: Context, function: DeclId, index: int) -> bool:
    """As in `fn take<C: Counter>(counter: ptr<workgroup, C>)`. The instance sees to it that no value is made."""
    if modules.kind_of(ctx.db, function) != "fn":
        return False
    signature = headers.signature_of(ctx.db, function)
    naming = [each for each in (*signature.parameters, signature.result) if terms.contains(each, Param(index))]
    return bool(naming) and all(isinstance(each, ty.Pointer) and each.store == Param(index) for each in naming)


def _check_constructible(ctx: Context, decl: DeclId, generics: Generics, args: Sequence[Type], node: tree.Node) -> None:
    described = _described(generics)
    for index in range(generics.outer, len(args)):
        if generics.params[index].value or Param(index) in described or _is_only_named(ctx, decl, index):
            continue
        for arg in terms.flatten([args[index]]):
            if flaws := structs.contents(ctx.db, arg) & holds.NOT_VALUE:
                if not flaws & holds.NOT_PLAIN & ~holds.RESOURCE and _is_only_pointed_to(ctx, decl, index):
                    continue
                name = headers.params_of(ctx.db, decl).names[index]
                message = f"`{ctx.spell(arg)}` cannot be the argument for `{name}`: it {holds.describe(flaws)}"
                raise ctx.error("unmet_constraint", message, node, "a type parameter stands for a constructible type")


def need_contents(ctx: Context, type: Type, refused: int, role: str, node: tree.Node) -> None:
    """That a type holds none of the `refused` things. `role` goes after "cannot be"."""
    if ctx.implied is None and (flaws := structs.contents(ctx.db, type) & refused):
        raise ctx.error("invalid_type", f"`{ctx.spell(type)}` cannot be {role}: it {holds.describe(flaws)}", node)
