"""All that a caller needs to know of a function. No summary holds a place, so few edits change one.

There are two, since most functions need neither, and what a call gives matters only if it can steer a collective call.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Io, Parameter
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.link.units import as_specialized, unit
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.specialize import layouts
from shaderbuild.compiler.uniformity.builtins import Spread, breaking_spread, calls_collective, input_spread
from shaderbuild.compiler.uniformity.flow import START, BuiltinSite, CallSite, Need, parameter_of
from shaderbuild.compiler.uniformity.statements import flow_of


class Reach(ty.Node, frozen=True):
    """What some nodes depend on."""

    spread: Spread
    """Whatever the function is given."""
    inputs: tuple[int, ...]


class Demands(ty.Node, frozen=True):
    inputs: tuple[tuple[Need, tuple[int, ...]], ...]
    """For each need, the inputs that must be uniform."""
    unmet: tuple[Need, ...]
    """Whatever the function is given."""


class Passing(NamedTuple):
    """A call of a function that needs one of its inputs to be uniform."""

    node: int
    call: CallSite
    input: int


@query("whether {} reaches a call that needs uniformity")
def reaches_collective(db: Database, function: Instance) -> bool:
    return bool(collective_callees(db, function)) or calls_collective(unit(db, function).uses)


def collective_callees(db: Database, function: Instance) -> list[Instance]:
    return [each for each in unit(db, function).calls if reaches_collective(db, each)]


@query("what {} needs to be uniform", anchor=as_specialized)
def demands_of(db: Database, function: Instance) -> Demands:
    search = Search(db, function)
    found = [(need, search.reach([site.node for site in sites])) for need, sites in sorted(search.sites().items())]
    return Demands(
        tuple([(need, reach.inputs) for need, reach in found if reach.inputs]),
        tuple([need for need, reach in found if reach.spread >= breaking_spread(need.rule)]),
    )


@query("how uniform the outputs of {} are", anchor=as_specialized)
def effects_of(db: Database, function: Instance) -> tuple[Reach, ...]:
    search = Search(db, function)
    return tuple([search.reach([output]) for output in search.flow.outputs])


class Search:
    """A function's graph, filled in from the summaries of its callees as far as it is explored."""

    def __init__(self, db: Database, function: Instance) -> None:
        self.db = db
        self.function = function
        self.flow = flow_of(db, function)

    def sites(self) -> dict[Need, list[BuiltinSite | Passing]]:
        found: dict[Need, list[BuiltinSite | Passing]] = {}
        for site in self.flow.builtins:
            found.setdefault(site.need, []).append(site)
        for call in self.flow.calls:
            if reaches_collective(self.db, call.function):
                for need, inputs in demands_of(self.db, call.function).inputs:
                    found.setdefault(need, []).extend([Passing(call.inputs[each], call, each) for each in inputs])
        return found

    def reach(self, starts: Iterable[int]) -> Reach:
        nodes = self.explore(starts)
        inputs = sorted([node for node in nodes if node < self.flow.input_count])
        return Reach(max(map(self.spread, nodes)), tuple(inputs))

    def explore(self, starts: Iterable[int]) -> list[int]:
        found = list(dict.fromkeys(starts))
        seen = set(found)
        for node in found:
            for following in self.edges(node):
                if following not in seen:
                    seen.add(following)
                    found.append(following)
        return found

    def edges(self, node: int) -> Sequence[int]:
        if node not in self.flow.open:
            return self.flow.edges[node]
        call, output = self.flow.open[node]
        return [call.inputs[each] for each in effects_of(self.db, call.function)[output].inputs]

    def spread(self, node: int) -> Spread:
        """What a node brings in by itself."""
        flow = self.flow
        if node in flow.open:
            call, output = flow.open[node]
            return effects_of(self.db, call.function)[output].spread
        if flow.header.stage and START < node < flow.input_count:
            return self.widest_input(flow.header.parameters[parameter_of(node)])[0]
        return flow.sources.get(node, Spread.NONE)

    def widest_input(self, parameter: Parameter) -> tuple[Spread, str, Io | None]:
        """Of an entry point's parameter, the member that differs most, since a struct is judged as a whole."""
        parts = [("", parameter.io)]
        if isinstance(parameter.type, ty.Struct):
            parts = [(each.name, each.io) for each in layouts.struct_def(self.db, parameter.type).members]
        stage = self.flow.header.stage or ""
        return max([(input_spread(io, stage), name, io) for name, io in parts], key=lambda each: each[0])
