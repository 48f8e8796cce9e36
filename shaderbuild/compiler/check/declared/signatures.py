"""Canonical signatures as text."""

from __future__ import annotations

from shaderbuild.compiler.check.declared import constraints, declarations, headers, requirements, variables
from shaderbuild.compiler.check.scope.modules import (
    declarations_in,
    index_of,
    kind_of,
    member_id,
    overloads_in,
    owner_of,
)
from shaderbuild.compiler.check.scope.names import names_in, why_missing
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.ir.generics import Bound, GenericParam
from shaderbuild.compiler.ir.spelling import Speller, qualified_name, written_name
from shaderbuild.compiler.ir.types import VOID, DeclId
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Remark, Spot, failure


def spell_signature(db: Database, decl: DeclId) -> str:
    """With the names that the user gave."""
    return _spell(db, decl, written_name(decl), list(headers.params_of(db, decl).names), qualified=False)


def signatures_at(db: Database, path: str) -> list[str]:
    """Of `package::fog::density`, `package::shapes::Shape::area`, or each `area` in the impls for a type."""
    *parents, name = path.split("::")
    module, option = "::".join(parents), Spot(DeclId("@module", ""))
    if kind_of(db, DeclId(module, name)) == "overloads":
        return sorted([canonical_signature(db, each) for each, _ in overloads_in(db, DeclId(module, name))])
    if kind_of(db, DeclId(module, name)):
        return [canonical_signature(db, DeclId(module, name))]
    if len(parents) > 1:
        home = "::".join(parents[:-1])
        owners = [decl for decl, entry in declarations_in(db, home) if entry.name.partition("+")[0] == parents[-1]]
        if found := [member_id(each, name) for each in owners if kind_of(db, member_id(each, name)) == "fn"]:
            return [canonical_signature(db, each) for each in found]
    notes = nearest(name, names_in(db, module)) if index_of(db, module) else map(Remark, why_missing(db, module))
    raise failure("unknown_name", f"there is no declaration `{path}`", option, *notes)


def canonical_signature(db: Database, decl: DeclId) -> str:
    """With the parameters numbered, so that equivalent spellings give the same text."""
    is_generic = kind_of(db, decl) == "const" and headers.params_of(db, decl).params
    if kind_of(db, decl) in ("const", "override") and not is_generic:
        is_const = kind_of(db, decl) == "const"
        type = declarations.const_value(db, decl).type if is_const else variables.override_type(db, decl)
        return f"{kind_of(db, decl)} {qualified_name(decl)}: {Speller(qualified=True).type(type)}"
    names = [f"T{index}" for index in range(len(headers.params_of(db, decl).params))]
    return _spell(db, decl, qualified_name(decl), names, qualified=True)


def _parameter(speller: Speller, name: str, param: GenericParam) -> str:
    default = f" = {speller.type(param.default)}" if param.default else ""
    each = "each const " if param.value else "each "
    return f"{each * param.pack}{name}{f': {param.value}' if param.value else ''}{default}"


def _spell(db: Database, decl: DeclId, name: str, names: list[str], qualified: bool) -> str:
    generics, kind, speller = headers.generics_of(db, decl), kind_of(db, decl), Speller(names, qualified)
    shown = 0 if qualified else generics.outer
    params = [_parameter(speller, *pair) for pair in zip(names[shown:], generics.params[shown:], strict=True)]
    text = f"{kind} {name}" + f"<{', '.join(params)}>" * bool(params)
    if kind == "fn":
        signature = headers.signature_of(db, decl)
        text = "@const " * signature.const + text
        parameters = [speller.type(each) for each in signature.parameters]
        parameters[: bool(signature.receiver)] = [signature.receiver] * bool(signature.receiver)
        text += f"({', '.join(parameters)})" + f" -> {speller.type(signature.result)}" * (signature.result != VOID)
    elif kind == "var":
        text += f": {speller.type(variables.reference_to(db, decl))}"
    elif kind == "const":
        text += f": {speller.type(declarations.const_value(db, decl).type)}"
    elif kind == "alias":
        aliased = declarations.alias_of(db, decl)
        if isinstance(aliased, Bound):
            anonymous = Speller([*names, "_"], qualified)  # The subject is parameter -1.
            text += f" = ({', '.join(requirements.spell_constraint(anonymous, each) for each in aliased.constraints)})"
        else:
            text += f" = {speller.type(aliased)}"
    inherited = headers.constraints_inside(db, owner) if not qualified and (owner := owner_of(decl)) else ()
    asked = (*generics.constraints, *(constraints.item_constraints(db, decl) if kind == "interface" else ()))
    stated = [requirements.spell_constraint(speller, each) for each in asked if each not in inherited]
    return text + f" where {', '.join(stated)}" * bool(stated)
