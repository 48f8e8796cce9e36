"""All that a caller needs to know of a function. No summary holds a place, so few edits change one.

There are two, since most functions need neither, and what a call gives matters only if it can steer a collective call.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Io, Parameter
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.link.units import as_specialized, unit
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.specialize import layouts
from shaderbuild.compiler.uniformity.builtins import Spread, breaking_spread, calls_collective, input_spread
from shaderbuild.compiler.uniformity.flow import START, BuiltinSite, CallSite, Flow, Need, parameter_of
from shaderbuild.compiler.uniformity.statements import flow_of

_FEW_CALLEES = 4


class Reach(ty.Node, frozen=True):
    """What some nodes depend on."""

    spread: Spread
    """Whatever the function is given."""
    inputs: tuple[int, ...]


class Demands(ty.Node, frozen=True):
    inputs: tuple[tuple[Need, int], ...]
    """Each input that must be uniform, and for what."""
    unmet: tuple[Need, ...]
    """Whatever the function is given."""


_NO_DEMANDS = Demands((), ())


class Passing(NamedTuple):
    """A call of a function that needs one of its inputs to be uniform."""

    node: int
    call: CallSite
    input: int


class Share(ty.Node, frozen=True, cache_hash=True):
    """Some of a function's callees, and with the first of them its own built-ins.

    Each callee's summary may vary by itself among variants. Taken a few at a time, their combinations do not multiply.
    """

    function: Instance
    start: int
    end: int

    def halves(self) -> tuple[Share, ...]:
        if self.end - self.start <= _FEW_CALLEES:
            return ()
        middle = (self.start + self.end) // 2
        return Share(self.function, self.start, middle), Share(self.function, middle, self.end)


def whole(db: Database, function: Instance) -> Share:
    return Share(function, 0, len(unit(db, function).calls))


def as_shared(db: Database, share: Share) -> None:
    """The anchor of a query on a share."""
    as_specialized(db, share.function)


@query("whether {} reaches a call that needs uniformity")
def reaches_collective(db: Database, function: Instance) -> bool:
    found = unit(db, function)
    return calls_collective(found.uses) or any(reaches_collective(db, each) for each in found.calls)


@query("what {} needs to be uniform")
def demands_of(db: Database, function: Instance) -> Demands:
    return demands_in(db, whole(db, function)) if reaches_collective(db, function) else _NO_DEMANDS


@query("what some calls need to be uniform", anchor=as_shared)
def demands_in(db: Database, share: Share) -> Demands:
    if halves := [demands_in(db, each) for each in share.halves()]:
        inputs = [pair for each in halves for pair in each.inputs]
        return _demands(inputs, [need for each in halves for need in each.unmet])
    search = Search(db, share.function)
    found = [(need, search.reach([each.node for each in sites])) for need, sites in search.sites(share).items()]
    inputs = [(need, each) for need, reach in found for each in reach.inputs]
    return _demands(inputs, [need for need, reach in found if reach.spread >= breaking_spread(need.rule)])


def _demands(inputs: Iterable[tuple[Need, int]], unmet: Iterable[Need]) -> Demands:
    return Demands(tuple(sorted(set(inputs))), tuple(sorted(set(unmet))))


@query("how uniform the outputs of {} are", anchor=as_specialized)
def effects_of(db: Database, function: Instance) -> tuple[Reach, ...]:
    search = Search(db, function)
    return tuple([search.effect(output) for output in search.flow.outputs])


class Search:
    """A function's graph, filled in from the summaries of its callees as far as it is explored."""

    def __init__(self, db: Database, function: Instance) -> None:
        self.db = db
        self.function = function

    @cached_property
    def flow(self) -> Flow:
        return flow_of(self.db, self.function)

    def sites(self, share: Share) -> dict[Need, list[BuiltinSite | Passing]]:
        own, found = unit(self.db, self.function), dict[Need, list[BuiltinSite | Passing]]()
        for site in self.flow.builtins if share.start == 0 and calls_collective(own.uses) else ():
            found.setdefault(site.need, []).append(site)
        for callee in own.calls[share.start : share.end]:
            for need, input in demands_of(self.db, callee).inputs:
                for call in self.flow.calls.get(callee, ()):
                    found.setdefault(need, []).append(Passing(call.inputs[input], call, input))
        return found

    def reach(self, starts: Iterable[int]) -> Reach:
        nodes = list(self.explore(starts))
        inputs = sorted([node for node in nodes if node < self.flow.input_count])
        return Reach(max(map(self.spread, nodes)), tuple(inputs))

    def effect(self, output: int) -> Reach:
        """What is never uniform depends on nothing else that matters."""
        if any(self.spread(node) is Spread.BY_INVOCATION for node in self.explore([output])):
            return Reach(Spread.BY_INVOCATION, ())
        return self.reach([output])

    def explore(self, starts: Iterable[int]) -> Iterator[int]:
        """The nearest first."""
        found = list(dict.fromkeys(starts))
        seen = set(found)
        for node in found:
            yield node
            for following in self.edges(node):
                if following not in seen:
                    seen.add(following)
                    found.append(following)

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
