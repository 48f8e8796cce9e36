"""Value constructors and conversions."""

from collections.abc import Sequence

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Glsl, Op
from shaderbuild.compiler.emit.spirv.declarations import column_of
from shaderbuild.compiler.emit.spirv.operators import binary, columns
from shaderbuild.compiler.intrinsics.arithmetic import INTEGER_RANGES
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.types import BOOL, Matrix, Scalar, Type, Vector, scalar_of, with_scalar

_LARGEST_F16 = 65504
_SIGNIFICANT_BITS: dict[Type, int] = {ty.F32: 24, ty.F64: 53}


def _saturation(source: Type, target: Type) -> tuple[float, float]:
    """The least and greatest values that both a float type and an integer type hold."""
    low, high = INTEGER_RANGES[target]
    if source is ty.F16:
        return float(max(low, -_LARGEST_F16)), float(_LARGEST_F16)
    return float(low), float(high - (high >> _SIGNIFICANT_BITS[source]))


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
    if target in ty.ALL_FLOATS:
        opcode = Op.ConvertSToF if source in ty.SIGNED_INTEGERS else Op.ConvertUToF
        return code.op(Op.FConvert if source in ty.ALL_FLOATS else opcode, type, value)
    if source in ty.ALL_FLOATS:
        bounds = [filled(source_type, bound) for bound in _saturation(source, target)]
        clamped = code.glsl(Glsl.FClamp, source_type, value, *bounds)
        return code.op(Op.ConvertFToS if target in ty.SIGNED_INTEGERS else Op.ConvertFToU, type, clamped)
    if ty.bits_in(source) == ty.bits_in(target):
        return code.bitcast(value, type)
    if source in ty.SIGNED_INTEGERS:
        return code.op(Op.SConvert, type, value)
    unsigned = with_scalar(type, ty.U64 if target in ty.WIDE_SCALARS else ty.U32)
    return code.bitcast(code.op(Op.UConvert, unsigned, value), type)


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
