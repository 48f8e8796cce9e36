"""Statements and calls, and the count of steps that ends a run that would not end by itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from shaderbuild import limits
from shaderbuild.compiler.interpreter import operations
from shaderbuild.compiler.interpreter.expressions import SCALARS_IN_A_STEP, Code, Expressions, Locals, refusal
from shaderbuild.compiler.interpreter.faults import Fault
from shaderbuild.compiler.interpreter.values import Value, Values, overwrite
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Function, Structs
from shaderbuild.compiler.ir.expressions import Const, Instance
from shaderbuild.compiler.ir.spelling import written_name

_BREAK, _CONTINUE, _RETURN = 1, 2, 3
"""What the code of a statement gives, unless the next statement is to run."""
_RESULT, _OLD = -1, -2
"""The locals for the value of a `return`, and for what a compound assignment has loaded."""


class Machine(Expressions):
    def __init__(self, callee: Callable[[Instance], Function], structs: Structs) -> None:
        super().__init__(Values(structs), self._invoke)
        self._callee = callee
        self._functions: dict[Instance, tuple[list[int], Code]] = {}
        self._results: dict[Instance, Value] = {}
        """Of the functions without parameters, such as those that recur on a generic one."""
        self._running: set[Instance] = set()
        self._left = limits.EVALUATION_STEPS

    def run(self, body: st.Body, result: ty.Type) -> Const:
        """The body must end in a `return`. Raises `Fault`."""
        if isinstance(last := body[-1], st.Return) and isinstance(last.value, Const):
            self._body(body[:-1])({})
            return last.value
        locals: Locals = {}
        self._body(body)(locals)
        return self.values.constant(locals[_RESULT], result)

    def _invoke(self, function: Instance, arguments: list[Value], at: int) -> Value:
        if function in self._running:
            raise Fault("recursion", f"`{written_name(function.decl)}` calls itself, and WGSL has no recursion", at)
        if len(self._running) > limits.INSTANTIATION_DEPTH and function.args:
            message = (
                f"instances of `{written_name(function.decl)}` nest beyond the limit of {limits.INSTANTIATION_DEPTH}"
            )
            raise Fault("limit", message, at)
        if not arguments and function in self._results:
            return self._results[function]
        if function not in self._functions:
            try:
                found = self._callee(function)
            except Fault as fault:
                fault.at = at
                raise
            self._functions[function] = [each.id for each in found.header.parameters], self._body(found.body)
        parameters, body = self._functions[function]
        locals = dict(zip(parameters, arguments, strict=True))
        self._running.add(function)
        try:
            body(locals)
        except Fault as fault:
            fault.trace.append((function, fault.at))
            fault.at = at
            raise
        self._running.remove(function)
        if not arguments:
            self._results[function] = locals.get(_RESULT)
        return locals.get(_RESULT)

    def _body(self, nodes: Sequence[st.Statement], at: int = 0) -> Code:
        """Its steps are counted on the way in, apart from those of the blocks inside."""
        outer, self.steps = self.steps, 1 + len(nodes)
        statements = [_MAKERS[type(node)](self, node) for node in nodes]
        steps, self.steps = self.steps, outer
        at = at or next((each for node in nodes if (each := getattr(node, "at", 0))), 0)

        def run(locals: Locals) -> int | None:
            self._left -= steps
            if self._left < 0:
                raise Fault(
                    "limit", f"this call is over the limit of {limits.EVALUATION_STEPS} steps at build time", at
                )
            for statement in statements:
                if jump := statement(locals):
                    return int(jump)
            return None

        return run

    def _declare(self, node: st.Declare) -> Code:
        id, value = node.id, self.code(node.value) if node.value else self._zero(node.type)
        value = self.copy(value, node.type) if node.mutable else value

        def declare(locals: Locals) -> None:
            locals[id] = value(locals)

        return declare

    def _zero(self, type: ty.Type) -> Code:
        if type == ty.RAY_QUERY:
            return refusal("there are no rays at build time", 0)
        zero = self.values.zero(type)
        return lambda _: zero

    def _assign(self, node: st.Assign) -> Code:
        assert isinstance(node.target.type, ty.Reference)
        store, target, value = node.target.type.store, self.code(node.target), self.code(node.value)
        if node.operator:
            operation = operations.operation(self.values, node.operator, (store, node.value.type), store)
            value = self.applied(operation, (self.copy(lambda locals: locals[_OLD], store), value), node.at)
        self.steps += 1 + self.values.size(store) // SCALARS_IN_A_STEP

        def assign(locals: Locals) -> None:
            holder, key = target(locals)
            locals[_OLD] = old = holder[key]
            if type(old) is list:
                overwrite(old, value(locals))
            else:
                holder[key] = value(locals)

        return assign

    def _evaluate(self, node: st.Evaluate) -> Code:
        value = self.code(node.value)

        def evaluate(locals: Locals) -> None:
            value(locals)

        return evaluate

    def _block(self, node: st.Block) -> Code:
        return self._body(node.body)

    def _if(self, node: st.If) -> Code:
        branches = [(self.code(each.condition), self._body(each.body)) for each in node.branches]
        otherwise = self._body(node.otherwise)

        def choose(locals: Locals) -> Value:
            for condition, body in branches:
                if condition(locals):
                    return body(locals)
            return otherwise(locals)

        return choose

    def _switch(self, node: st.Switch) -> Code:
        selector, bodies = self.code(node.selector), [(each, self._body(each.body)) for each in node.cases]
        cases = {self.code(value)({}): body for case, body in bodies for value in case.values}
        default = next(body for case, body in bodies if case.default)

        def switch(locals: Locals) -> Value:
            jump = cases.get(selector(locals), default)(locals)
            return None if jump == _BREAK else jump

        return switch

    def _loop(self, node: st.Loop) -> Code:
        leave = [st.If((st.Branch(node.break_if, (st.Break(),)),))] if node.break_if else []
        return self._repeated(self._body(node.body, node.at), self._body((*node.continuing, *leave), node.at))

    def _for(self, node: st.For) -> Code:
        start, outer = self._body([node.start] if node.start else []), self.steps
        condition = self.code(node.condition) if node.condition else lambda _: True
        steps, body = self.steps - outer, self._body(node.body, node.at)

        def turn(locals: Locals) -> Value:
            self._left -= steps
            return body(locals) if condition(locals) else _BREAK

        loop = self._repeated(turn, self._body([node.update] if node.update else [], node.at))
        return lambda locals: start(locals) or loop(locals)

    @staticmethod
    def _repeated(body: Code, continuing: Code) -> Code:
        def loop(locals: Locals) -> int | None:
            while True:
                jump = body(locals)
                if jump == _RETURN:
                    return _RETURN
                if jump == _BREAK or continuing(locals):
                    return None

        return loop

    def _return(self, node: st.Return) -> Code:
        value = self.code(node.value) if node.value else lambda _: None

        def leave(locals: Locals) -> int:
            locals[_RESULT] = value(locals)
            return _RETURN

        return leave


_MAKERS: dict[type, Callable[[Machine, Any], Code]] = {
    st.Declare: Machine._declare,
    st.Assign: Machine._assign,
    st.Evaluate: Machine._evaluate,
    st.Block: Machine._block,
    st.If: Machine._if,
    st.Switch: Machine._switch,
    st.Loop: Machine._loop,
    st.For: Machine._for,
    st.Break: lambda _, __: lambda _: _BREAK,
    st.Continue: lambda _, __: lambda _: _CONTINUE,
    st.Discard: lambda _, node: refusal("there is nothing to `discard` at build time", node.at),
    st.Return: Machine._return,
}
