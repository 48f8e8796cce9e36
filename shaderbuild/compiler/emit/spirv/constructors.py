"""Value constructors and conversions."""

from collections.abc import Sequence

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Glsl, Op
from shaderbuild.compiler.emit.spirv.declarations import column_of
from shaderbuild.compiler.emit.spirv.operators import binary, columns
from shaderbuild.compiler.ir.types import BOOL, F16, F32, I32, U32, Matrix, Scalar, Type, Vector, scalar_of, with_scalar

_SATURATION: dict[tuple[Type, Type], tuple[float, float]] = {
    (F32, I32): (-2147483648.0, 2147483520.0),
    (F32, U32): (0.0, 4294967040.0),
    (F16, I32): (-65504.0, 65504.0),
    (F16, U32): (0.0, 65504.0),
}
"""The least and greatest values that both a float type and an integer type hold."""


def convert(code: Code, value: int, target: Type) -> int:
    """A scalar or vector as the same shape over the scalar `target`."""
    source_type, filled = code.type_of[value], code.module.filled
    source, type = scalar_of(source_type), with_scalar(source_type, target)
    if source is target:
        return value
    if source is BOOL:
        return code.op(Op.Select, type, value, filled(type, 1), filled(type, 0))
    if target is BOOL:
        return binary(code, "!=", type, value, filled(source_type, 0))
    if bounds := _SATURATION.get((source, target)):
        clamped = code.glsl(Glsl.FClamp, source_type, value, *[filled(source_type, bound) for bound in bounds])
        return code.op(Op.ConvertFToS if target is I32 else Op.ConvertFToU, type, clamped)
    if target is I32 or target is U32:
        return code.bitcast(value, type)
    return code.op(Op.ConvertSToF if source is I32 else Op.ConvertUToF if source is U32 else Op.FConvert, type, value)


def construct(code: Code, type: Type, args: Sequence[int]) -> int:
    if not args:
        return code.module.zero(type)
    if len(args) == 1 and code.type_of[args[0]] == type:
        return args[0]
    if len(args) == 1 and isinstance(type, Scalar | Vector):
        return code.spread(convert(code, args[0], scalar_of(type)), type)
    if isinstance(type, Matrix) and len(args) == 1:
        args = [convert(code, column, type.element) for column in columns(code, args[0])]
    elif isinstance(type, Matrix) and len(args) > type.columns:
        starts = range(0, len(args), type.rows)
        args = [code.op(Op.CompositeConstruct, column_of(type), *args[at : at + type.rows]) for at in starts]
    return code.op(Op.CompositeConstruct, type, *args)
