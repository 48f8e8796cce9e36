"""The rules of WGSL that need the call graph."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from shaderbuild.compiler.check.algebra import structs
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.intrinsics.overloads import stages_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Override, Stage, Variable, resource_access
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.program import EntryPoint
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.link.graph import Graph, describe, spot_in
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Problem, Remark, Spot
from shaderbuild.compiler.specialize import layouts
from shaderbuild.compiler.specialize.uses import Passed, Root


def _why_not_in(stage: Stage, variable: Variable) -> str | None:
    if variable.space == "workgroup" and stage != "compute":
        return "is in the `workgroup` address space"
    return "is writable" if stage == "vertex" and resource_access(variable) in ("write", "read_write") else None


def stage_problems(graph: Graph, entry: Instance, stage: Stage, reached: Sequence[Item]) -> Iterator[Problem]:
    def refusal(what: str, spot: Spot) -> Problem:
        note = Remark(f"the {stage} shader {describe(entry)} reaches it", Spot(entry.decl))
        return Problem("stage", f"a {stage} shader cannot use {what}", spot, (note,))

    for item in reached:
        unit = graph.units[item]
        for name, at in unit.uses.restricted:
            if stage not in (stages_of(name) or ("fragment",)):
                yield refusal(f"`{name}`", spot_in(item, at))
        if isinstance(unit.shown, Variable) and (reason := _why_not_in(stage, unit.shown)):
            user = next(each for each in reached if item in graph.units[each].needs)
            yield refusal(f"{describe(item)}, which {reason}", graph.use_of(user, item))


def _collisions(claims: Iterable[tuple[str, Instance]], user: str) -> Iterator[Problem]:
    owners: dict[str, Instance] = {}
    for claim, item in claims:
        if (other := owners.setdefault(claim, item)) is not item:
            message = f"{user} uses both {describe(other)} and {describe(item)}, which are both `{claim}`"
            note = Remark("the other is here", Spot(other.decl))
            yield Problem("binding_collision", message, Spot(item.decl), (note,))


def binding_problems(entry: EntryPoint) -> Iterator[Problem]:
    bound = [each for each in entry.variables if each.group is not None or each.space == "immediate"]
    if len({(each.group, each.binding) for each in bound}) < len(bound):
        claims = [
            f"@group({each.group}) @binding({each.binding})" if each.space != "immediate" else "var<immediate>"
            for each in bound
        ]
        yield from _collisions(
            zip(claims, [each.instance for each in bound], strict=True), describe(entry.header.instance)
        )


def override_problems(overrides: Sequence[Override]) -> Iterator[Problem]:
    return _collisions(
        [(f"@id({each.id})", each.instance) for each in overrides if each.id is not None], "this variant"
    )


def shareability_problems(db: Database, variable: Variable) -> Iterator[Problem]:
    """The host must be able to fill every value that an existential in a buffer can hold."""
    if variable.space not in ("uniform", "storage"):
        return
    type = variable.type.element if isinstance(variable.type, ty.BindingArray) else variable.type
    pending = list(structs.existentials_in(db, type))
    for existential in pending:
        for held in layouts.conformers(db, existential):
            if structs.contents(db, held) & Holds.BOOL:
                where = f"in {describe(variable.instance)} as a `{spell(existential)}`"
                message = f"`{spell(held)}` holds a `bool`, so it cannot be {where}"
                yield Problem("address_space", message, Spot(variable.instance.decl))
            pending += [each for each in structs.existentials_in(db, held) if each not in pending]


def _outward(roots: Iterable[Root], call: Passed) -> list[Root]:
    """A callee's parameters, in the caller's terms."""
    return [found for root in roots if isinstance(root, int) and root >= 0 and (found := call.roots[root]) is not None]


def sampled_pairs(graph: Graph, reached: Sequence[Item]) -> set[tuple[Instance, Instance]]:
    """`reached` has callees first."""
    pairs: dict[Item, set[tuple[Root, Root]]] = {}
    for item in reached:
        uses = graph.units[item].uses
        if uses.sampled or uses.passes:
            own = pairs[item] = set(uses.sampled)
            for call in uses.passes:
                for pair in pairs.get(call.function, ()):
                    texture, sampler = [call.roots[each] if isinstance(each, int) else each for each in pair]
                    if texture is not None and sampler is not None:
                        own.add((texture, sampler))
    return {(a, b) for own in pairs.values() for a, b in own if isinstance(a, Instance) and isinstance(b, Instance)}


def aliasing_problems(graph: Graph) -> Iterator[Problem]:
    calls = [
        [root for root in call.roots if root is not None] for unit in graph.units.values() for call in unit.uses.passes
    ]
    variables = {root: graph.units[root].shown for roots in calls for root in roots if isinstance(root, Instance)}
    passed = {root for root, each in variables.items() if isinstance(each, Variable) and each.space != "handle"}
    if not passed and all(len(set(roots)) == len(roots) for roots in calls):
        return
    reads: dict[Item, set[Root]] = {}
    writes: dict[Item, set[Root]] = {}
    for item, unit in graph.units.items():
        for accesses, own in ((reads, unit.uses.reads), (writes, unit.uses.writes)):
            found = {*own, *[root for each in unit.needs for root in accesses[each] if isinstance(root, Instance)]}
            found.update(*[_outward(accesses[call.function], call) for call in unit.uses.passes])
            accesses[item] = {root for root in found if isinstance(root, int) or root in passed}
        for call in unit.uses.passes:
            if message := _why_aliased(call, reads[call.function], writes[call.function]):
                yield Problem("aliasing", message, spot_in(item, call.at), graph.chain(item))


def _why_aliased(call: Passed, reads: set[Root], writes: set[Root]) -> str | None:
    for position, root in enumerate(call.roots):
        others: list[Root] = [
            earlier for earlier in range(position) if root is not None and call.roots[earlier] == root
        ]
        for other in (*others, *[root] * isinstance(root, Instance)):
            if (position in writes and (other in reads or other in writes)) or (position in reads and other in writes):
                what = describe(other) if isinstance(other, Instance) else "another pointer argument"
                clash = f"argument {position + 1} points into the same variable as {what}"
                return f"{clash}, and {describe(call.function)} writes to one of them"
    return None
