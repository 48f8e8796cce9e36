"""Makes a function's graph, by WGSL's rules for statements. What cannot be reached is left out."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, reduce
from operator import or_
from typing import Any

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.emit.wgsl.chains import Chains, split_chain
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Function
from shaderbuild.compiler.link.units import decoded, unit
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.uniformity.expressions import Expressions, Variables
from shaderbuild.compiler.uniformity.flow import RESULT, Flow, Jump, Step, Why

_NEXT, _RETURN, _BREAK, _CONTINUE = 1, 2, 4, 8
"""The ways in which a statement can end."""


def flow_of(db: Database, function: ex.Instance) -> Flow:
    """No query, since a graph is not worth storing. Do not change it."""
    return _flow(unit(db, function).definition)


@lru_cache(maxsize=1024)
def _flow(definition: bytes) -> Flow:
    function = decoded(definition)
    assert isinstance(function, Function)
    statements = _Statements(function)
    if statements.body(function.body) & _NEXT:
        statements.leave(st.Return())
    return statements.flow


class _Statements(Expressions):
    """Each method for a statement gives the ways in which it can end, and leaves `control` as it is after it."""

    def __init__(self, function: Function) -> None:
        super().__init__(header := function.header)
        self._chains = Chains(function.body)
        self.flow.outputs = [self.flow.node([]) for _ in range(1 + len(header.parameters))]
        self._broken: list[list[Variables]] = []
        self._continued: list[list[Variables]] = []
        """For each enclosing construct, the variables at each jump out of it."""
        self._jumps: list[Jump] = []

    def body(self, body: st.Body) -> int:
        ends = _NEXT
        for statement in body:
            ends = ends & ~_NEXT | _HANDLERS[type(statement)](self, statement)
            if not ends & _NEXT:
                break
        return ends

    def declare(self, declare: st.Declare) -> int:
        edges = [self.control]
        if declare.value and isinstance(declare.type, ty.Pointer):
            self.views[declare.id] = self.view(declare.value, edges)
        elif declare.value:
            self.value(declare.value, edges)
        self.flow.locals[declare.id] = declare.name, declare.at
        node = self.flow.node(edges, Step(Why.STORE, declare.at, declare.id))
        (self.variables if declare.mutable else self.values)[declare.id] = node
        return _NEXT

    def assign(self, assign: st.Assign) -> int:
        edges = [self.control]
        target = self.view(assign.target, edges)
        if assign.operator:
            self.load(target, edges)
        self.value(assign.value, edges)
        self.store(target, edges, assign.at)
        return _NEXT

    def evaluate(self, evaluate: st.Evaluate) -> int:
        self.value(evaluate.value, [])
        return _NEXT

    def block(self, block: st.Block) -> int:
        with self.filtered(block.filters):
            return self.body(block.body)

    def leave(self, statement: st.Return) -> int:
        edges, outputs = self.flow.edges, self.flow.outputs
        if statement.value:
            edges[outputs[RESULT]].append(self.node_of(statement.value))
        for position, parameter in enumerate(self.flow.header.parameters, 1):
            if parameter.id in self.variables:
                edges[outputs[position]].append(self.variables[parameter.id])
        self._jumps.append(Jump("return", statement.at, self.control))
        return _RETURN

    def jump(self, jump: st.Break | st.Continue) -> int:
        breaks = isinstance(jump, st.Break)
        (self._broken if breaks else self._continued)[-1].append(self.variables.copy())
        self._jumps.append(Jump("break" if breaks else "continue", jump.at, self.control))
        return _BREAK if breaks else _CONTINUE

    def choose(self, chain: st.If) -> int:
        """As `if`s nested in one another's `else`. Those after the last that can be left early join up again."""
        if self._chains.is_cut(chain.branches):  # A browser judges it as the output has it.
            return self.body(split_chain(chain.branches, chain.otherwise, -len(self.flow.edges)))
        start, after, arms = self.control, list[Variables](), list[tuple[int, int, int]]()
        first = len(self._jumps)
        for branch in chain.branches:
            tested = self.node_of(branch.condition, _branching(branch.condition, Why.CONDITION, branch.at))
            arms.append((self._arm(tested, branch.body, after), self.control, tested))
            self.control = tested
        arms.append((self._arm(self.control, chain.otherwise, after), self.control, self.control))
        self.join(after, self.variables)
        ends = reduce(or_, [each for each, _, _ in arms])
        while arms and arms[-1][0] == _NEXT:
            arms.pop()
        self.control = self._parted([*[last for _, last, _ in arms], arms[-1][2]], first) if arms else start
        return ends

    def switch(self, switch: st.Switch) -> int:
        start, after, first = self.control, list[Variables](), len(self._jumps)
        tested = self.node_of(switch.selector, _branching(switch.selector, Why.SELECTOR, switch.at))
        self._broken.append(after)
        arms = [(self._arm(tested, case.body, after), self.control) for case in switch.cases]
        self._broken.pop()
        self.join(after, self.variables)
        ends = reduce(or_, [each for each, _ in arms])
        ends = ends & ~_BREAK | (_NEXT if ends & _BREAK else 0)
        self._jumps[first:] = [each for each in self._jumps[first:] if each.word != "break"]
        self.control = start if ends == _NEXT else self._parted([last for _, last in arms], first)
        return ends

    def loop(self, loop: st.Loop) -> int:
        def continuing() -> None:
            with self.filtered(loop.filters):
                self.body(loop.continuing)
                if loop.break_if:
                    self._leave_on(loop.break_if, loop.at)

        return self._repeat(lambda: self.body(loop.body), continuing)

    def count(self, loop: st.For) -> int:
        def body() -> int:
            if loop.condition:
                self._leave_on(loop.condition, loop.at)
            return self.body(loop.body)

        self.body((loop.start,) if loop.start else ())
        is_while = bool(loop.condition) and not (loop.start or loop.update)
        return self._repeat(body, lambda: self.body((loop.update,) if loop.update else ()), is_while=is_while)

    def _leave_on(self, condition: ex.Expr, at: int) -> None:
        self.control = self.node_of(condition, Step(Why.CONDITION, at))
        self.jump(st.Break())

    def _repeat(self, body: Callable[[], int], continuing: Callable[[], object], *, is_while: bool = False) -> int:
        flow, start, outer, first = self.flow, self.control, self.variables, len(self._jumps)
        turn = self.control = flow.node([start])
        heads = {id: flow.node([node]) for id, node in outer.items()}
        self.variables = heads.copy()
        self._broken.append(broken := list[Variables]())
        self._continued.append(continued := list[Variables]())
        ends = body()
        if ends & (_NEXT | _CONTINUE):
            if ends & _NEXT:
                continued.append(self.variables)
            self.join(continued, continued[0])
            continuing()
            flow.edges[turn].append(flow.node([self.control], Step(Why.TURN)))
            for id, head in heads.items():
                flow.edges[head].append(self.variables[id])
            self.control = turn
        elif is_while:  # Tint goes beyond the spec here: it lets control come round even if the body always leaves.
            flow.edges[turn].append(flow.node([self.control], Step(Why.TURN)))
        self._broken.pop()
        self._continued.pop()
        self.join(broken, outer)
        self._jumps[first:] = [each for each in self._jumps[first:] if each.word == "return"]
        self.control = self._parted([self.control], first) if ends & _RETURN else start
        return ends & _RETURN | (_NEXT if broken else 0)

    def _arm(self, control: int, body: st.Body, after: list[Variables]) -> int:
        before = self.variables
        self.control, self.variables = control, before.copy()
        if (ends := self.body(body)) & _NEXT:
            after.append(self.variables)
        self.variables = before
        return ends

    def _parted(self, controls: list[int], first: int) -> int:
        """The control flow after a statement that some invocations may have left by a jump, from the `first` on."""
        return self.flow.node(controls, Step(Why.EXIT, 0, self._jumps[first:]))


def _branching(tested: ex.Expr, why: Why, at: int) -> Step:
    """An `open` or a dynamic call has become a test of the existential's tag, which no author can name."""
    tag = tested.args[0] if isinstance(tested, ex.Operation) and tested.args else tested
    if isinstance(tag, ex.Member) and terms.is_existential(tag.base.type):
        return Step(Why.TAG, at, tag.base.type)
    return Step(why, at)


_HANDLERS: dict[type, Callable[[_Statements, Any], int]] = {
    st.Declare: _Statements.declare,
    st.Assign: _Statements.assign,
    st.Evaluate: _Statements.evaluate,
    st.Block: _Statements.block,
    st.If: _Statements.choose,
    st.Switch: _Statements.switch,
    st.Loop: _Statements.loop,
    st.For: _Statements.count,
    st.Break: _Statements.jump,
    st.Continue: _Statements.jump,
    st.Discard: lambda statements, discard: _NEXT,
    st.Return: _Statements.leave,
}
