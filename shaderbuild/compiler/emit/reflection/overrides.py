"""The values of override-expressions when the host sets nothing."""

import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress

from shaderbuild.compiler.emit.unset import unset_value as unset_value
from shaderbuild.compiler.intrinsics.evaluate import ConstError, construct, fold
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir.definitions import Override
from shaderbuild.compiler.ir.types import F16, F64, Matrix, Scalar, Vector


class Defaults:
    def __init__(self, overrides: Iterable[Override]) -> None:
        self._values: dict[ex.Instance, ex.Const | None] = {}
        for override in overrides:
            self._values[override.instance] = self._evaluate(override.initializer)

    def scalar(self, expression: ex.Expr) -> ex.Number | None:
        """None if it needs an override that has no default, overflows, or picks from an array, matrix or struct."""
        value = self._evaluate(expression)
        return None if value is None else plain(value)

    def _evaluate(self, expression: ex.Expr | None) -> ex.Const | None:
        match expression:
            case ex.Const():
                return expression
            case ex.Global(_, instance):
                return self._values[instance]
            case ex.Swizzle(type, base, components) if vector := self._evaluate(base):
                return ex.Const(type, tuple(vector.scalars[index] for index in components))
            case ex.Construct(Scalar() | Vector() | Matrix() as type, args) if values := self._all(args):
                with suppress(ConstError):
                    return construct(type, values)
            case ex.Operation(type, name, args) if values := self._all(args):
                with suppress(ConstError):
                    return fold(name, values, type)
        return None

    def _all(self, expressions: Sequence[ex.Expr]) -> list[ex.Const] | None:
        values = [value for value in map(self._evaluate, expressions) if value is not None]
        return values if len(values) == len(expressions) else None


def plain(scalar: ex.Const) -> ex.Number:
    """A scalar as it would be written: 0.1 for the f32 nearest to that, rather than 0.10000000149011612."""
    (value,) = scalar.scalars
    if isinstance(value, float) and scalar.type is not F64:
        pack = struct.Struct("<e" if scalar.type is F16 else "<f").pack
        for digits in range(1, 10):
            with suppress(OverflowError):
                if pack(shorter := float(f"{value:.{digits}g}")) == pack(value):
                    return shorter
    return value
