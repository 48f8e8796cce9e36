"""The nodes that an expression's value depends on, apart from the control flow that it stands in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Header
from shaderbuild.compiler.ir.statements import Filter
from shaderbuild.compiler.uniformity.builtins import COLLECTIVES, Collective, Spread, reads_shared_state
from shaderbuild.compiler.uniformity.flow import (
    RESULT,
    START,
    BuiltinSite,
    CallSite,
    Flow,
    Need,
    Step,
    Why,
    contents_input,
    value_input,
)

OWN_RULE = "uniformity"
_READ_ONLY_SPACES = ("uniform", "immediate", "handle")

Variables: TypeAlias = dict[int, int]


class View(NamedTuple):
    """Where a reference or pointer leads."""

    root: ex.Local | ex.Global
    is_partial: bool = False


class Expressions:
    def __init__(self, header: Header) -> None:
        count = value_input(len(header.parameters))
        self.flow = Flow(header, count, [[] for _ in range(count)])
        self.control = START
        self.values: dict[int, int] = {}
        """The node of each parameter and `let`."""
        self.variables: Variables = {}
        """The node of what each `var` in scope holds now, and of what each pointer parameter points to."""
        self.views: dict[int, View] = {}
        """Of each `let` that holds a pointer."""
        self._severities = {each.rule: each.severity for each in header.filters}
        for position, parameter in enumerate(header.parameters):
            self.values[parameter.id] = value_input(position)
            if isinstance(parameter.type, ty.Pointer) and parameter.type.space == "function":
                self.variables[parameter.id] = contents_input(position)

    @contextmanager
    def filtered(self, filters: Sequence[Filter]) -> Iterator[None]:
        outer = self._severities
        self._severities = outer | {each.rule: each.severity for each in filters}
        yield
        self._severities = outer

    def node_of(self, expression: ex.Expr, step: Step | None = None) -> int:
        edges = [self.control]
        self.value(expression, edges)
        return self.flow.node(edges, step)

    def value(self, expression: Any, edges: list[int]) -> None:
        """Add what it depends on to `edges`. The most frequent kinds come first."""
        kind = type(expression)
        if kind is ex.Const:
            return
        if kind is ex.Local:
            if expression.id in self.values:
                edges.append(self.values[expression.id])
        elif kind is ex.Operation:
            self._operation(expression, edges)
        elif kind is ex.Load:
            self.load(self.view(expression.base, edges), edges)
        elif kind is ex.Call:
            edges.append(self._call(expression))
        elif kind is ex.Construct:
            for arg in expression.args:
                self.value(arg, edges)
        elif kind is not ex.Global:
            self.value(expression.base, edges)
            if kind is ex.Index:
                self.value(expression.index, edges)

    def view(self, expression: Any, edges: list[int]) -> View:
        """Adds what the address depends on to `edges`."""
        kind = type(expression)
        if kind is ex.Local:
            self.value(expression, edges)
            return self.views.get(expression.id) or View(expression)
        if kind is ex.Global:
            return View(expression)
        whole = self.view(expression.base, edges)
        if kind is ex.Index:
            self.value(expression.index, edges)
        return whole if kind is ex.AddressOf or kind is ex.Deref else View(whole.root, True)

    def load(self, view: View, edges: list[int]) -> None:
        root, type = view.root, view.root.type
        if isinstance(root, ex.Local) and root.id in self.variables:
            edges.append(self.variables[root.id])
        elif isinstance(type, ty.Reference | ty.Pointer) and _is_mutable(type):
            step = Step(Why.VARIABLE, root.at, root) if isinstance(root, ex.Global) else Step(Why.POINTER, 0, root.id)
            edges.append(self.flow.source(Spread.BY_INVOCATION, step))

    def store(self, view: View, edges: list[int], at: int | None = None) -> None:
        if isinstance(root := view.root, ex.Local) and root.id in self.variables:
            if view.is_partial:
                edges.append(self.variables[root.id])
            self.variables[root.id] = self.flow.node(edges, None if at is None else Step(Why.STORE, at, root.id))

    def join(self, ways: Sequence[Variables], scope: Variables) -> None:
        """Go on with the variables of `scope`, each of which may have come any of these ways."""
        joined = scope.copy()
        for id in sorted({id for way in ways for id, _ in way.items() - scope.items() if id in scope}):
            nodes = list(dict.fromkeys([way[id] for way in ways if id in way]))
            joined[id] = nodes[0] if len(nodes) == 1 else self.flow.node(nodes)
        self.variables = joined

    def _operation(self, call: ex.Operation, edges: list[int]) -> None:
        name = call.name
        if name in ("&&", "||"):
            outer, self.control = self.control, self.node_of(call.args[0])
            edges.append(self.control)
            self.control = self.flow.node([self.control], Step(Why.OPERAND, call.at, name))
            skipped, calls = self.variables.copy(), len(self.flow.open)
            self.value(call.args[1], edges)
            if len(self.flow.open) > calls:  # A call may write through a pointer.
                self.join((skipped, self.variables), skipped)
            self.control = outer
        elif collective := COLLECTIVES.get(name):
            self._collective(call, collective, edges)
        else:
            for arg in call.args:
                self.value(arg, edges)
            if len(name) > 2 and reads_shared_state(call):
                edges.append(self.flow.source(Spread.BY_INVOCATION, Step(Why.BUILTIN, call.at, name)))

    def _collective(self, call: ex.Operation, collective: Collective, edges: list[int]) -> None:
        rule, result, argument = collective
        need = Need(rule, self._severities.get(rule, ""), self._severities.get(OWN_RULE) == "off")
        sites = [BuiltinSite(need, self.control, call.name, call.at)]
        for position, arg in enumerate(call.args):
            if argument and position == argument[0]:
                sites.append(BuiltinSite(need, self.node_of(arg), call.name, call.at, argument[1]))
            else:
                self.value(arg, edges)
        if need.severity != "off":
            self.flow.builtins += sites
        if result:
            edges.append(self.flow.source(result, Step(Why.BUILTIN, call.at, call.name)))

    def _call(self, call: ex.Call) -> int:
        flow, inputs, pointers = self.flow, [self.control], list[tuple[int, View]]()
        for position, arg in enumerate(call.args):
            if type(arg.type) is ty.Pointer:
                address = [self.control]
                pointers.append((position, view := self.view(arg, address)))
                contents = [flow.node(address)]
                self.load(view, contents)
                inputs += (contents[0], flow.node(contents))
            else:
                inputs += [self.node_of(arg)] * 2
        flow.calls.setdefault(call.function, []).append(site := CallSite(call.function, call.at, tuple(inputs)))
        for position, view in pointers:
            self.store(view, [inputs[value_input(position)], self._output(site, position + 1)])
        return self._output(site, RESULT)

    def _output(self, site: CallSite, output: int) -> int:
        node = self.flow.node([])
        self.flow.open[node] = site, output
        return node


def _is_mutable(view: ty.Reference | ty.Pointer) -> bool:
    return view.access != "read" and view.space not in _READ_ONLY_SPACES
