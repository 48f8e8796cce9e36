"""Function bodies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from shaderbuild.compiler.emit.wgsl.chains import LONGEST_CHAIN, Chains, split_chain
from shaderbuild.compiler.emit.wgsl.constants import INDENT
from shaderbuild.compiler.emit.wgsl.context import Context
from shaderbuild.compiler.emit.wgsl.expressions import ExpressionPrinter
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.extensions import is_blind_min_max

_JUMPS = {st.Break: "break;", st.Continue: "continue;", st.Discard: "discard;"}
_ONES = (ex.Const(ty.I32, (1,)), ex.Const(ty.U32, (1,)))
_SIMPLE = (st.Declare, st.Assign, st.Evaluate)
_HANDLES = (ty.Texture, ty.Sampler, ty.BindingArray)


class BodyPrinter(ExpressionPrinter):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.filters: list[st.Filter] = []
        """Those of the blocks printed. naga takes none on a block, so the function has to carry them."""
        self._lines: list[str] = []
        self._indent = INDENT
        self._loops = 0
        self._chains = Chains()

    def function_body(self, body: st.Body, result: ty.Type) -> str:
        """The lines between the braces."""
        self._chains = Chains(body)
        self._statements(body)
        if result != ty.VOID and not _ends_in_return(body):
            self._line(f"return {self.zero(result)};")  # Never reached, but naga cannot tell.
        return "".join(self._lines)

    def _line(self, text: str) -> None:
        if "\n" in text:
            text = text.replace("\n", f"\n{self._indent}")
        self._lines.append(f"{self._indent}{text}\n")

    def _open(self, head: str) -> None:
        self._line(f"{head} {{" if head else "{")
        self._indent += INDENT

    def _dedent(self) -> None:
        self._indent = self._indent.removesuffix(INDENT)

    @contextmanager
    def _braces(self, head: str) -> Iterator[None]:
        """A scope, left open so that an `else` can follow its `}`."""
        self._open(head)
        self.context.open_scope()
        yield
        self.context.close_scope()
        self._dedent()

    def _block(self, head: str, body: st.Body) -> None:
        with self._braces(head):
            self._statements(body)
        self._line("}")

    def _statements(self, body: st.Body) -> None:
        for statement in body:
            self._statement(statement)

    def _statement(self, statement: st.Statement) -> None:
        if isinstance(statement, _SIMPLE):
            if text := self._simple(statement):
                self._line(f"{text};")
            return
        match statement:
            case st.Return(value):
                self._line("return;" if value is None else f"return {self.expression(value)};")
            case st.If(branches, otherwise):
                self._if(branches, otherwise)
            case st.Block(body, filters):
                self.filters += filters
                self._block("", body)
            case st.Switch():
                self._switch(statement)
            case st.For() | st.Loop():
                self._loop(statement)
            case _:
                self._line(_JUMPS[type(statement)])

    def _simple(self, statement: st.Declare | st.Assign | st.Evaluate | None) -> str:
        """What can also stand in the header of a `for`, without its `;`."""
        if statement is None:
            return ""
        if isinstance(statement, st.Declare):
            return self._declaration(statement)
        value = statement.value
        if isinstance(statement, st.Evaluate):
            stands_alone = isinstance(value, ex.Call) or value.type == ty.VOID or is_blind_min_max(statement)
            return self.expression(value) if stands_alone else f"_ = {self.expression(value)}"
        target, operator = statement.target, statement.operator
        if value in _ONES and operator in ("+", "-") and _holds(target, value.type):
            return f"{self.primary(target)}{operator * 2}"
        return f"{self.expression(target)} {operator}= {self.expression(value)}"

    def _declaration(self, local: st.Declare) -> str:
        if local.value is not None and type(local.type) in _HANDLES:
            return self._inline_handle(local, local.value)
        if local.value is not None:
            rest = f" = {self.expression(local.value)}"
        elif self._loops and local.type != ty.RAY_QUERY:
            rest = f" = {self.zero(local.type)}"  # naga zeroes a variable once, not in each iteration.
        else:
            rest = f": {self.type(local.type)}"
        return f"{'var' if local.mutable else 'let'} {self.context.declare(local.id, local.name)}{rest}"

    def _inline_handle(self, local: st.Declare, handle: ex.Expr) -> str:
        """naga has no `let` of a texture or sampler, so name it at each use. Only an index needs evaluating now."""
        handle = handle.base if isinstance(handle, ex.Load) else handle
        if not isinstance(handle, ex.Index) or isinstance(handle.index, ex.Const):
            self.inlined[local.id] = handle
            return ""
        index = st.Declare(self.context.temporary(), f"{local.name}_index", handle.index.type, False, handle.index)
        self.inlined[local.id] = ex.Index(handle.type, handle.base, ex.Local(index.type, index.id))
        return self._declaration(index)

    def _if(self, branches: Sequence[st.Branch], otherwise: st.Body) -> None:
        if self._chains.is_cut(branches):
            self._statements(split_chain(branches, otherwise, self.context.temporary()))
            return
        for position, branch in enumerate(branches):
            with self._braces(f"{'} else ' if position else ''}if {self.expression(branch.condition)}"):
                self._statements(branch.body)
        if otherwise:
            self._block("} else" if branches else "", otherwise)
        elif branches:
            self._line("}")

    def _switch(self, switch: st.Switch) -> None:
        with self._braces(f"switch {self.expression(switch.selector)}"):
            for case in switch.cases:
                selectors = [*map(self.expression, case.values), *["default"] * case.default]
                self._block(f"case {', '.join(selectors)}:" if case.values else "default:", case.body)
        self._line("}")

    def _loop(self, loop: st.For | st.Loop) -> None:
        self.context.open_scope()
        head = self._for_header(loop) if isinstance(loop, st.For) else "loop"
        self._loops += 1
        with self._braces(head):
            self._statements(loop.body)
            if isinstance(loop, st.Loop) and (loop.continuing or loop.break_if is not None):
                self._continuing(loop)
        self._line("}")
        self._loops -= 1
        self.context.close_scope()

    def _for_header(self, loop: st.For) -> str:
        start = self._simple(loop.start)
        condition = "" if loop.condition is None else self.expression(loop.condition)
        update = self._simple(loop.update)
        if start or update:
            return f"for ({start}; {condition}; {update})"
        return f"while {condition}" if condition else "for (;;)"

    def _continuing(self, loop: st.Loop) -> None:
        """naga takes it for part of the body's scope, so its names must differ from the body's."""
        self.filters += loop.filters
        self._open("continuing")
        self._statements(loop.continuing)
        if loop.break_if is not None:
            self._line(f"break if {self.expression(loop.break_if)};")
        self._dedent()
        self._line("}")


def _holds(reference: ex.Expr, type: ty.Type) -> bool:
    return isinstance(reference.type, ty.Reference) and reference.type.store == type


def _ends_in_return(body: st.Body) -> bool:
    """Whether each path through the last statement, as printed, plainly ends in a `return`."""
    match body[-1] if body else None:
        case st.Return():
            return True
        case st.Block(inner):
            return _ends_in_return(inner)
        case st.If(branches, otherwise) if len(branches) <= LONGEST_CHAIN:
            return _ends_in_return(otherwise) and all(_ends_in_return(branch.body) for branch in branches)
        case st.Switch(_, cases):
            return all(_ends_in_return(case.body) for case in cases)
    return False
