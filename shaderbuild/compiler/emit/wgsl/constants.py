"""Constant values."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

from shaderbuild.compiler.emit.wgsl.numbers import float_digits
from shaderbuild.compiler.emit.wgsl.types import RESULT_BUILTINS, TypePrinter, is_abstract
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Number

INDENT = "    "
_WIDTH = 100
_FLOATS = frozenset({*ty.ALL_FLOATS, ty.ABSTRACT_FLOAT})


class ConstantPrinter(TypePrinter):
    def constant(self, value: Const) -> str:
        """An expression of exactly the constant's type. It needs parentheses only if it starts with `-`."""
        type = value.type
        if isinstance(type, ty.Scalar):
            return self._scalar(value.scalars[0] if value.scalars else 0, type)
        if isinstance(type, ty.Struct) and type.decl in RESULT_BUILTINS and self._can_recompute(type):
            return self._recomputed(type, value.parts)
        if isinstance(type, ty.Vector | ty.Matrix):
            parts = self._components(type, value.scalars)
        else:
            parts = [self.constant(part) for part in value.parts]
        return f"{self.type(type)}({_listed(parts)})"

    def zero(self, type: ty.Type) -> str:
        return self.constant(Const(type))

    def _scalar(self, value: Number, type: ty.Type) -> str:
        if type is ty.BOOL:
            return "true" if value else "false"
        if type in _FLOATS:
            return float_digits(value, type) + ty.LITERAL_SUFFIXES.get(type, "")
        # A literal has no sign, and the least integer has no positive counterpart.
        if type is ty.I32 and value == -(2**31):
            return f"{self.type(type)}({value})"
        if value == -(2**63):
            return f"{self.type(type) if type is ty.I64 else ''}({value + 1} - 1)"
        return f"{int(value)}{ty.LITERAL_SUFFIXES.get(type, '')}"

    def _components(self, type: ty.Vector | ty.Matrix, scalars: Sequence[Number]) -> list[str]:
        if not is_abstract(type) and all(each == 0 and math.copysign(1, each) > 0 for each in scalars):
            return []
        if isinstance(type, ty.Matrix):
            column = ty.Vector(type.rows, type.element)
            starts = range(0, len(scalars), type.rows)
            return [self.constant(Const(column, tuple(scalars[start : start + type.rows]))) for start in starts]
        components = [self._scalar(each, type.element) for each in scalars]
        return components[:1] if len(set(components)) == 1 else components

    def _can_recompute(self, result: ty.Struct) -> bool:
        return is_abstract(result) or not (self.context.mirrored or result.decl == ty.EXCHANGE_RESULT)

    def _recomputed(self, result: ty.Struct, parts: Sequence[Const]) -> str:
        """The call of `frexp` or `modf` that gives these members, as the struct has no constructor."""
        pairs = zip(parts[0].scalars, parts[1].scalars, strict=True) if parts else ()
        if result.decl == ty.FREXP_RESULT:
            scalars = tuple(math.ldexp(fraction, int(exponent)) for fraction, exponent in pairs)
        else:
            scalars = tuple(fraction + whole for fraction, whole in pairs)
        builtin = self.context.predeclared(RESULT_BUILTINS[result.decl])
        return f"{builtin}({self.constant(Const(result.args[0], scalars))})"


def _listed(parts: Sequence[str]) -> str:
    """On one line if they fit, else on as few indented lines as they need."""
    if sum(map(len, parts)) + 2 * len(parts) <= _WIDTH:
        return ", ".join(parts)
    lines = [""]
    for part in parts:
        if lines[-1] and len(lines[-1]) + len(part) > _WIDTH:
            lines.append("")
        lines[-1] += f"{part}, "
    return "\n" + textwrap.indent("\n".join(line.rstrip() for line in lines), INDENT) + "\n"
