"""The emitters, made to mark where each statement came from."""

from __future__ import annotations

from functools import partial

from shaderbuild.compiler import marks
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.definitions import emit_spirv
from shaderbuild.compiler.emit.spirv.expressions import Result
from shaderbuild.compiler.emit.spirv.fragment import SpirvFragment
from shaderbuild.compiler.emit.spirv.statements import Statements
from shaderbuild.compiler.emit.wgsl.context import Context
from shaderbuild.compiler.emit.wgsl.definitions import DefinitionPrinter, emit_wgsl
from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir.definitions import Definition, Function, Structs
from shaderbuild.compiler.query.problems import NAME


def marked_spirv(function: Function, structs: Structs, label: int) -> SpirvFragment:
    return emit_spirv(function, structs, partial(_MarkedStatements, label))


def marked_wgsl(definition: Definition, structs: Structs, label: int) -> WgslFragment:
    return emit_wgsl(definition, structs, partial(_MarkedPrinter, label))


def _conditions(statement: st.Statement) -> dict[int, int]:
    """The token of each, by its `id`. They are emitted apart from the statement that they govern."""
    match statement:
        case st.If(branches):
            return {id(each.condition): each.at for each in branches if each.at > 0}
        case st.For(condition=test, at=at) | st.Loop(break_if=test, at=at) if test is not None and at > 0:
            return {id(test): at}
    return {}


class _MarkedStatements(Statements):
    def __init__(self, label: int, code: Code) -> None:
        super().__init__(code)
        self._label = divmod(label, 1 << 32)
        self._governing: dict[int, int] = {}
        self._at = 0
        self._mark(NAME)

    def body(self, body: st.Body) -> None:
        for statement in body:
            self._governing |= _conditions(statement)
            if (at := getattr(statement, "at", 0)) > 0:
                self._mark(at)
            super().body((statement,))

    def _locate(self, expression: ex.Expr) -> Result:
        """An expression can span lines, so a call or operation has its own, and then gives it back."""
        if id(expression) in self._governing:
            self._mark(self._governing[id(expression)])
        if not isinstance(expression, ex.Call | ex.Operation) or expression.at <= 0:
            return super()._locate(expression)
        outer = self._at
        self._mark(expression.at)
        result = super()._locate(expression)
        self._mark(outer)
        return result

    def _mark(self, at: int) -> None:
        self._at = at
        if self.code.block is not None:
            self.code.do(Op.Line, *self._label, at + 1)


class _MarkedPrinter(DefinitionPrinter):
    def __init__(self, label: int, context: Context) -> None:
        super().__init__(context)
        self._mark = partial(marks.text_mark, label)
        self._governing: dict[int, int] = {}
        self._pending = ""

    def definition(self, definition: Definition) -> str:
        return self._mark(NAME) + super().definition(definition)

    def expression(self, expression: ex.Expr) -> str:
        at = self._governing.get(id(expression))
        return (self._mark(at) if at else "") + super().expression(expression)

    def _statement(self, statement: st.Statement) -> None:
        self._governing |= _conditions(statement)
        if (at := getattr(statement, "at", 0)) > 0 and not isinstance(statement, st.Loop):
            self._pending = self._mark(at)
        super()._statement(statement)

    def _simple(self, statement: st.Declare | st.Assign | st.Evaluate | None) -> str:
        text = super()._simple(statement)
        return self._mark(statement.at) + text if text and statement and statement.at > 0 else text

    def _line(self, text: str) -> None:
        pending, self._pending = self._pending, ""
        super()._line(pending + text)
