"""Expressions, with only the parentheses that WGSL demands or a reader needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from shaderbuild.compiler.emit.wgsl.constants import ConstantPrinter
from shaderbuild.compiler.emit.wgsl.context import Context
from shaderbuild.compiler.emit.wgsl.types import RESULT_BUILTINS, holds_result
from shaderbuild.compiler.intrinsics.table import AT_RUN_TIME
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.syntax.operators import OPERATORS

_Printed: TypeAlias = tuple[str, str]
"""Text, and what is at its top: a binary operator, `_UNARY` or `_PRIMARY`."""
_PRIMARY, _UNARY = "", "unary"
_WIDENINGS: dict[tuple[ty.Type, ty.Type], ty.Type] = {(ty.I32, ty.U64): ty.I64, (ty.U32, ty.I64): ty.U64}
"""The step between. naga extends the sign or not as the result has one, where it should go by the argument."""
_ARITHMETIC = frozenset("+-*/%")


class ExpressionPrinter(ConstantPrinter):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.inlined: dict[int, ex.Expr] = {}
        """What to print in the place of a local."""

    def expression(self, expression: ex.Expr) -> str:
        return self._printed(expression)[0]

    def primary(self, expression: ex.Expr) -> str:
        text, top = self._printed(expression)
        return f"({text})" if top else text

    def template_argument(self, expression: ex.Expr) -> str:
        text, top = self._printed(expression)
        return text if top not in OPERATORS or top in _ARITHMETIC else f"({text})"

    def number(self, expression: ex.Expr) -> str:
        """An index or a size, where a small constant needs no suffix."""
        if isinstance(expression, ex.Const) and expression.scalars and 0 <= expression.scalars[0] < 2**31:
            return str(expression.scalars[0])
        return self.expression(expression)

    def _printed(self, expression: ex.Expr) -> _Printed:
        return _PRINTERS[type(expression)](self, expression)

    def _local(self, local: ex.Local) -> _Printed:
        if local.id in self.inlined:
            return self._printed(self.inlined[local.id])
        return self.context.local(local.id), _PRIMARY

    def _load(self, load: ex.Load) -> _Printed:
        return self._printed(load.base)

    def _const(self, const: ex.Const) -> _Printed:
        text = self.constant(const)
        return text, _UNARY if text[0] == "-" else _PRIMARY

    def _swizzle(self, swizzle: ex.Swizzle) -> _Printed:
        return f"{self.primary(swizzle.base)}.{''.join(['xyzw'[each] for each in swizzle.components])}", _PRIMARY

    def _member(self, member: ex.Member) -> _Printed:
        self._share(member.type)
        base = member.base
        struct = base.type.store if isinstance(base.type, ty.Reference | ty.Pointer) else base.type
        assert isinstance(struct, ty.Struct)
        return f"{self.primary(base)}.{self.member_names(struct)[member.index]}", _PRIMARY

    def _global(self, named: ex.Global) -> _Printed:
        self._share(named.type)
        return self.context.symbol(named.instance), _PRIMARY

    def _index(self, indexed: ex.Index) -> _Printed:
        return f"{self.primary(indexed.base)}[{self.number(indexed.index)}]", _PRIMARY

    def _construct(self, made: ex.Construct) -> _Printed:
        type, args = made.type, made.args
        if len(args) == 1 and (step := _WIDENINGS.get((ty.scalar_of(args[0].type), ty.scalar_of(type)))):
            args = (ex.Construct(ty.with_scalar(type, step), args),)
        return f"{self.type(type)}({self._arguments(args)})", _PRIMARY

    def _call(self, call: ex.Call) -> _Printed:
        for shared in (call, *call.args):
            self._share(shared.type)
        return f"{self.context.symbol(call.function)}({self._arguments(call.args)})", _PRIMARY

    def _address_of(self, address: ex.AddressOf) -> _Printed:
        base = address.base
        return self._printed(base.base) if isinstance(base, ex.Deref) else (f"&{self.primary(base)}", _UNARY)

    def _deref(self, deref: ex.Deref) -> _Printed:
        base = deref.base
        return self._printed(base.base) if isinstance(base, ex.AddressOf) else (f"*{self.primary(base)}", _UNARY)

    def _share(self, type: ty.Type) -> None:
        """Note that a value of this type passes between this definition and another."""
        if holds_result(type):
            self.context.needs_mirrors = True

    def _operation(self, operation: ex.Operation) -> _Printed:
        name, args, type = operation.name, operation.args, operation.type
        if name in OPERATORS and len(args) == 2:
            return f"{self._operand(args[0], name, False)} {name} {self._operand(args[1], name, True)}", name
        if not name.isidentifier():
            return f"{name}{self.primary(args[0])}", _UNARY
        if self.context.mirrored and isinstance(type, ty.Struct) and RESULT_BUILTINS.get(type.decl) == name:
            callee = self.wrapper(type, [arg.type for arg in args])
        elif name == AT_RUN_TIME:
            callee = self.identity(type)
        else:
            callee = self.context.predeclared(name) + (f"<{self.type(type)}>" if name == "bitcast" else "")
        return f"{callee}({self._arguments(args)})", _PRIMARY

    def _operand(self, operand: ex.Expr, operator: str, on_the_right: bool) -> str:
        text, top = _PRINTERS[type(operand)](self, operand)
        if top not in OPERATORS:
            return text
        outer, inner = OPERATORS[operator], OPERATORS[top]
        regroups = on_the_right and inner.precedence == outer.precedence
        # A shift is set apart even where it need not be, since `a < b >> c` would be read as a template list.
        return f"({text})" if top not in outer.takes or regroups or top in ("<<", ">>") else text

    def _arguments(self, args: Sequence[ex.Expr]) -> str:
        texts: list[str] = []
        open_angles: list[int] = []
        for arg in args:
            text, top = _PRINTERS[type(arg)](self, arg)
            if top in OPERATORS and ">" in text:  # `a < b, c > d` would be read as a template list.
                for position in open_angles:
                    texts[position] = f"({texts[position]})"
                open_angles.clear()
            if top in ("<", "&&", "||") and " < " in text:
                open_angles.append(len(texts))
            texts.append(text)
        return ", ".join(texts)


_PRINTERS: dict[type, Callable[[ExpressionPrinter, Any], _Printed]] = {
    ex.Const: ExpressionPrinter._const,
    ex.Local: ExpressionPrinter._local,
    ex.Global: ExpressionPrinter._global,
    ex.Load: ExpressionPrinter._load,
    ex.AddressOf: ExpressionPrinter._address_of,
    ex.Deref: ExpressionPrinter._deref,
    ex.Member: ExpressionPrinter._member,
    ex.Index: ExpressionPrinter._index,
    ex.Swizzle: ExpressionPrinter._swizzle,
    ex.Operation: ExpressionPrinter._operation,
    ex.Construct: ExpressionPrinter._construct,
    ex.Call: ExpressionPrinter._call,
}
