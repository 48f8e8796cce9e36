"""The rules of WGSL that need the call graph. Each is written once, on conditions, for one variant or for all."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from shaderbuild.compiler.check.algebra import structs, terms
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.diagrams import NEVER, Condition, any_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Header, Override, Variable
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.spelling import spell, written_name
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.aliasing import check_aliasing
from shaderbuild.compiler.link.graph import describe, spot_in, use_in
from shaderbuild.compiler.link.hidden_ids import lost_ids
from shaderbuild.compiler.link.scope import Present, Scope
from shaderbuild.compiler.link.stages import why_not_restricted, why_not_variable
from shaderbuild.compiler.link.units import Item, shown_by
from shaderbuild.compiler.link.visibility import check_shown
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Problem, Remark, Spot
from shaderbuild.compiler.specialize import layouts


def judge(scope: Scope) -> None:
    """For variants in which every unit could be made, and nothing calls itself."""
    for entry, header, when in _stages(scope):
        reached = scope.present_from(entry, when)
        _check_stage(scope, entry, header, reached)
        _check_bindings(scope, entry, reached)
    present = scope.present()
    shown = [each for each in present if each[1].shown_digest]
    check_aliasing(scope, present)
    _check_override_ids(scope, shown)
    for item, _, when in shown:
        if isinstance(item, Instance):
            scope.ask(check_shown, item, when)
    if any(terms.is_existential(item) for item, _, _ in shown):
        for _, unit, when in shown:
            if isinstance(unit.shown, Variable) and unit.shown.space in ("uniform", "storage"):
                scope.ask(_check_shareable, unit.shown.instance, when)


def _stages(scope: Scope) -> list[tuple[Item, Header, Condition]]:
    """Of an entry point's header, only the stage and its options matter here."""
    found: dict[object, tuple[Item, Header, list[Condition]]] = {}
    for entry, when in scope.entries():
        for unit, where in scope.forms_of(entry):
            if isinstance(header := unit.shown, Header):
                found.setdefault((entry, header.stage, header.options), (entry, header, []))[2].append(when & where)
    return [(entry, header, any_of(conditions)) for entry, header, conditions in found.values()]


def _check_stage(scope: Scope, entry: Item, header: Header, reached: Sequence[Present]) -> None:
    stage, dialect = header.stage, modules.dialect(scope.db, None)
    assert stage

    def refuse(what: str, notes: tuple[Remark, ...], spot: Spot, when: Condition) -> None:
        note = Remark(f"the {stage} shader {describe(entry)} reaches it", Spot(entry.decl))
        scope.report(Problem("stage", f"a {stage} shader cannot use {what}", spot, (note, *notes)), when)

    for item, unit, when in reached:
        for name, at in unit.uses.restricted:
            if refusal := why_not_restricted(dialect, stage, name):
                refuse(*refusal, spot_in(item, at), when)
        if isinstance(unit.shown, Variable) and (refusal := why_not_variable(dialect, header, unit.shown)):
            left, users = when, [each for each in reached if item in each[1].needs]
            for user, form, where in sorted(users, key=lambda each: symbol(each[0]).key):
                refuse(f"{describe(item)}, which {refusal.text}", refusal.notes, use_in(user, form, item), left & where)
                left -= where


def _check_claims(scope: Scope, claims: Iterable[tuple[str, Item, Condition]], user: str) -> None:
    """Each that comes too late collides with the first that is there."""
    rivals: dict[str, dict[Item, list[Condition]]] = {}
    for claim, item, when in claims:
        rivals.setdefault(claim, {}).setdefault(item, []).append(when)
    for claim, claimed in rivals.items():
        owners, taken = dict[Item, Condition](), NEVER
        for item in sorted(claimed, key=lambda each: symbol(each).key) if len(claimed) > 1 else ():
            when = any_of(claimed[item])
            for other, owned in owners.items() if when & taken else ():
                message = f"{user} uses both {describe(other)} and {describe(item)}, which are both `{claim}`"
                note = Remark("the other is here", Spot(other.decl))
                scope.report(Problem("binding_collision", message, Spot(item.decl), (note,)), when & owned)
            if owned := when - taken:
                owners[item], taken = owned, taken | when


def _check_bindings(scope: Scope, entry: Item, reached: Sequence[Present]) -> None:
    variables = [(unit.shown, when) for _, unit, when in reached if type(unit.shown) is Variable]
    claims = [
        (f"@group({each.group}) @binding({each.binding})", each.instance, when)
        if each.space != "immediate"
        else ("var<immediate>", each.instance, when)
        for each, when in variables
        if each.group is not None or each.space == "immediate"
    ]
    _check_claims(scope, claims, f"`{written_name(entry.decl)}`")  # Its arguments would make one error many.


def _check_override_ids(scope: Scope, shown: Sequence[Present]) -> None:
    overrides = [(unit.shown, when) for _, unit, when in shown if type(unit.shown) is Override]
    lost = lost_ids(scope, overrides)
    claims = [
        (f"@id({each.id})", each.instance, when - lost.get(each.instance, NEVER))
        for each, when in overrides
        if each.id is not None
    ]
    _check_claims(scope, claims, "this variant")


@query("whether the host can fill {}")
def _check_shareable(db: Database, item: Instance) -> None:
    """The host must be able to fill every value that an existential in a buffer can hold."""
    variable = shown_by(db, item)
    assert isinstance(variable, Variable)
    type = variable.type.element if isinstance(variable.type, ty.BindingArray) else variable.type
    pending = list(structs.existentials_in(db, type))
    for existential in pending:
        for held in layouts.conformers(db, existential):
            if structs.contents(db, held) & Holds.BOOL:
                where = f"in {describe(item)} as a `{spell(existential)}`"
                message = f"`{spell(held)}` holds a `bool`, so it cannot be {where}"
                db.report(Problem("address_space", message, Spot(item.decl)))
            pending += [each for each in structs.existentials_in(db, held) if each not in pending]
