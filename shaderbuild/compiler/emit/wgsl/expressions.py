"""Expressions, with only the parentheses that WGSL demands or a reader needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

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
        match expression:
            case ex.Local(_, local):
                if local in self.inlined:
                    return self._printed(self.inlined[local])
                return self.context.local(local), _PRIMARY
            case ex.Load(_, base):
                return self._printed(base)
            case ex.Const():
                text = self.constant(expression)
                return text, _UNARY if text[0] == "-" else _PRIMARY
            case ex.Operation():
                return self._operation(expression)
            case ex.Swizzle(_, base, components):
                return f"{self.primary(base)}.{''.join(['xyzw'[each] for each in components])}", _PRIMARY
            case ex.Member(type, base, index):
                self._share(type)
                struct = base.type.store if isinstance(base.type, ty.Reference | ty.Pointer) else base.type
                assert isinstance(struct, ty.Struct)
                return f"{self.primary(base)}.{self.member_names(struct)[index]}", _PRIMARY
            case ex.Global(type, instance):
                self._share(type)
                return self.context.symbol(instance), _PRIMARY
            case ex.Index(_, base, index):
                return f"{self.primary(base)}[{self.number(index)}]", _PRIMARY
            case ex.Construct(type, (only,)) if step := _WIDENINGS.get((ty.scalar_of(only.type), ty.scalar_of(type))):
                return self._printed(ex.Construct(type, (ex.Construct(ty.with_scalar(type, step), (only,)),)))
            case ex.Construct(type, args):
                return f"{self.type(type)}({self._arguments(args)})", _PRIMARY
            case ex.Call(type, function, args):
                for shared in (expression, *args):
                    self._share(shared.type)
                return f"{self.context.symbol(function)}({self._arguments(args)})", _PRIMARY
            case ex.AddressOf(_, ex.Deref(_, base)) | ex.Deref(_, ex.AddressOf(_, base)):
                return self._printed(base)
            case ex.AddressOf(_, base):
                return f"&{self.primary(base)}", _UNARY
            case ex.Deref(_, base):
                return f"*{self.primary(base)}", _UNARY
        raise TypeError(f"{expression!r} is not a concrete expression")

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
        text, top = self._printed(operand)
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
            text, top = self._printed(arg)
            if top in OPERATORS and ">" in text:  # `a < b, c > d` would be read as a template list.
                for position in open_angles:
                    texts[position] = f"({texts[position]})"
                open_angles.clear()
            if top in ("<", "&&", "||") and " < " in text:
                open_angles.append(len(texts))
            texts.append(text)
        return ", ".join(texts)
