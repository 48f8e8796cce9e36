"""Built-in functions from values to a value. Each is called with the code, its result's type and its arguments."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import TypeAlias

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Capability, Glsl, Op
from shaderbuild.compiler.emit.spirv.operators import binary, by_scalar
from shaderbuild.compiler.intrinsics.table import AT_RUN_TIME
from shaderbuild.compiler.ir.types import (
    ALL_FLOATS,
    F32,
    I32,
    U32,
    UNSIGNED_INTEGERS,
    Type,
    Vector,
    scalar_of,
    with_scalar,
)

Builtin: TypeAlias = Callable[..., int]

_WORD_BITS = 32
_BYTE_SHIFTS = (0, 8, 16, 24)

_GLSL = {
    "acos": Glsl.Acos,
    "acosh": Glsl.Acosh,
    "asin": Glsl.Asin,
    "asinh": Glsl.Asinh,
    "atan": Glsl.Atan,
    "atan2": Glsl.Atan2,
    "atanh": Glsl.Atanh,
    "ceil": Glsl.Ceil,
    "cos": Glsl.Cos,
    "cosh": Glsl.Cosh,
    "cross": Glsl.Cross,
    "degrees": Glsl.Degrees,
    "determinant": Glsl.Determinant,
    "distance": Glsl.Distance,
    "exp": Glsl.Exp,
    "exp2": Glsl.Exp2,
    "faceForward": Glsl.FaceForward,
    "firstTrailingBit": Glsl.FindILsb,
    "floor": Glsl.Floor,
    "fma": Glsl.Fma,
    "fract": Glsl.Fract,
    "frexp": Glsl.FrexpStruct,
    "inverseSqrt": Glsl.InverseSqrt,
    "ldexp": Glsl.Ldexp,
    "length": Glsl.Length,
    "log": Glsl.Log,
    "log2": Glsl.Log2,
    "modf": Glsl.ModfStruct,
    "normalize": Glsl.Normalize,
    "pack2x16float": Glsl.PackHalf2x16,
    "pack2x16snorm": Glsl.PackSnorm2x16,
    "pack2x16unorm": Glsl.PackUnorm2x16,
    "pack4x8snorm": Glsl.PackSnorm4x8,
    "pack4x8unorm": Glsl.PackUnorm4x8,
    "pow": Glsl.Pow,
    "radians": Glsl.Radians,
    "reflect": Glsl.Reflect,
    "refract": Glsl.Refract,
    "round": Glsl.RoundEven,
    "sin": Glsl.Sin,
    "sinh": Glsl.Sinh,
    "sqrt": Glsl.Sqrt,
    "step": Glsl.Step,
    "tan": Glsl.Tan,
    "tanh": Glsl.Tanh,
    "trunc": Glsl.Trunc,
    "unpack2x16float": Glsl.UnpackHalf2x16,
    "unpack2x16snorm": Glsl.UnpackSnorm2x16,
    "unpack2x16unorm": Glsl.UnpackUnorm2x16,
    "unpack4x8snorm": Glsl.UnpackSnorm4x8,
    "unpack4x8unorm": Glsl.UnpackUnorm4x8,
}
_GLSL_BY_SCALAR = {
    "firstLeadingBit": by_scalar(signed=Glsl.FindSMsb, unsigned=Glsl.FindUMsb),
    "max": by_scalar(Glsl.FMax, Glsl.SMax, Glsl.UMax),
    "min": by_scalar(Glsl.FMin, Glsl.SMin, Glsl.UMin),
    "sign": by_scalar(Glsl.FSign, Glsl.SSign),
}
_CLAMP = by_scalar(Glsl.FClamp, Glsl.SClamp, Glsl.UClamp)
_CORE = {
    "countOneBits": Op.BitCount,
    "dpdx": Op.DPdx,
    "dpdy": Op.DPdy,
    "fwidth": Op.Fwidth,
    "reverseBits": Op.BitReverse,
    "transpose": Op.Transpose,
}
_CONTROLLED_DERIVATIVES = {
    "dpdxCoarse": Op.DPdxCoarse,
    "dpdxFine": Op.DPdxFine,
    "dpdyCoarse": Op.DPdyCoarse,
    "dpdyFine": Op.DPdyFine,
    "fwidthCoarse": Op.FwidthCoarse,
    "fwidthFine": Op.FwidthFine,
}


def _glsl(function: Glsl, code: Code, type: Type, *args: int) -> int:
    return code.glsl(function, type, *args)


def _glsl_by_scalar(functions: Mapping[Type, Glsl], code: Code, type: Type, *args: int) -> int:
    return code.glsl(functions[scalar_of(type)], type, *args)


def _core(opcode: Op, code: Code, type: Type, *args: int) -> int:
    return code.op(opcode, type, *args)


def _controlled_derivative(opcode: Op, code: Code, type: Type, value: int) -> int:
    code.module.capabilities.add(Capability.DerivativeControl)
    return code.op(opcode, type, value)


def _quantize(code: Code, type: Type, value: int) -> int:
    """Some drivers crash on a vector."""
    parts = [code.op(Op.QuantizeToF16, F32, each) for each in code.components(value)]
    return code.op(Op.CompositeConstruct, type, *parts) if isinstance(type, Vector) else parts[0]


def _abs(code: Code, type: Type, value: int) -> int:
    scalar = scalar_of(type)
    return (
        value
        if scalar in UNSIGNED_INTEGERS
        else code.glsl(Glsl.FAbs if scalar in ALL_FLOATS else Glsl.SAbs, type, value)
    )


def _known_to_rise(code: Code, low: int, high: int) -> bool:
    known = code.known
    return low in known and high in known and all(a < b for a, b in zip(known[low], known[high], strict=True))


def clamp(code: Code, type: Type, value: int, low: int, high: int) -> int:
    """GLSL's is undefined if the bounds are the wrong way round."""
    if _known_to_rise(code, low, high):
        return code.glsl(_CLAMP[scalar_of(type)], type, value, low, high)
    return NUMERIC["min"](code, type, NUMERIC["max"](code, type, value, low), high)


def clamp_to(code: Code, value: int, low: float, high: float) -> int:
    type = code.type_of[value]
    return clamp(code, type, value, code.module.filled(type, low), code.module.filled(type, high))


def _smoothstep(code: Code, type: Type, low: int, high: int, value: int) -> int:
    """GLSL's is undefined for a falling step."""
    if _known_to_rise(code, low, high):
        return code.glsl(Glsl.SmoothStep, type, low, high, value)
    filled = code.module.filled
    ratio = code.op(Op.FDiv, type, code.op(Op.FSub, type, value, low), code.op(Op.FSub, type, high, low))
    t = clamp_to(code, ratio, 0, 1)
    slope = code.op(Op.FSub, type, filled(type, 3), code.op(Op.FMul, type, filled(type, 2), t))
    return code.op(Op.FMul, type, code.op(Op.FMul, type, t, t), slope)


def _mix(code: Code, type: Type, start: int, end: int, amount: int) -> int:
    return code.glsl(Glsl.FMix, type, start, end, code.spread(amount, type))


def _select(code: Code, type: Type, if_false: int, if_true: int, condition: int) -> int:
    return code.op(Op.Select, type, code.spread(condition, type), if_true, if_false)


def _reduce_flags(opcode: Op, code: Code, type: Type, flags: int) -> int:
    return code.op(opcode, type, flags) if isinstance(code.type_of[flags], Vector) else flags


def _fold(code: Code, opcode: Op, vector: int) -> int:
    return reduce(partial(code.op, opcode, scalar_of(code.type_of[vector])), code.components(vector))


def _dot(code: Code, type: Type, left: int, right: int) -> int:
    if type in ALL_FLOATS:
        return code.op(Op.Dot, type, left, right)
    return _fold(code, Op.IAdd, code.op(Op.IMul, code.type_of[left], left, right))


def _count_leading_zeros(code: Code, type: Type, value: int) -> int:
    bits = with_scalar(type, U32)
    highest = code.glsl(Glsl.FindUMsb, bits, code.unsigned(value))  # Of zero it is -1, which gives 32.
    return code.bitcast(code.op(Op.ISub, bits, code.module.filled(bits, _WORD_BITS - 1), highest), type)


def _count_trailing_zeros(code: Code, type: Type, value: int) -> int:
    bits = with_scalar(type, U32)
    lowest = code.glsl(Glsl.FindILsb, bits, code.unsigned(value))
    return code.bitcast(code.glsl(Glsl.UMin, bits, lowest, code.module.filled(bits, _WORD_BITS)), type)


def _bit_range(code: Code, offset: int, count: int) -> tuple[int, int]:
    """An offset and a count, cut down so that they stay within a word."""
    uint = code.module.uint
    if offset in code.known and count in code.known:
        first = min(int(code.known[offset][0]), _WORD_BITS)
        return uint(first), uint(min(int(code.known[count][0]), _WORD_BITS - first))
    offset = code.glsl(Glsl.UMin, U32, offset, uint(_WORD_BITS))
    return offset, code.glsl(Glsl.UMin, U32, count, code.op(Op.ISub, U32, uint(_WORD_BITS), offset))


def _extract_bits(code: Code, type: Type, value: int, offset: int, count: int) -> int:
    opcode = Op.BitFieldSExtract if scalar_of(type) is I32 else Op.BitFieldUExtract
    return code.op(opcode, type, value, *_bit_range(code, offset, count))


def _insert_bits(code: Code, type: Type, value: int, bits: int, offset: int, count: int) -> int:
    return code.op(Op.BitFieldInsert, type, value, bits, *_bit_range(code, offset, count))


def _pack_bytes(code: Code, type: Type, vector: int) -> int:
    words = Vector(4, type)
    low_bytes = code.op(Op.BitwiseAnd, words, code.unsigned(vector), code.module.filled(words, 0xFF))
    return _fold(code, Op.BitwiseOr, binary(code, "<<", words, low_bytes, code.module.numbers(words, _BYTE_SHIFTS)))


def _pack_clamped(low: int, high: int, code: Code, type: Type, vector: int) -> int:
    return _pack_bytes(code, type, clamp_to(code, vector, low, high))


def _unpack_bytes(code: Code, type: Type, word: int) -> int:
    """Each byte goes to the top of its component and back, which extends its sign."""
    shifts, module = Vector(4, U32), code.module
    copies = code.spread(code.bitcast(word, scalar_of(type)), type)
    raised = binary(code, "<<", type, copies, module.numbers(shifts, _BYTE_SHIFTS[::-1]))
    return binary(code, ">>", type, raised, module.filled(shifts, _BYTE_SHIFTS[-1]))


def _dot_bytes(code: Code, type: Type, left: int, right: int) -> int:
    return _dot(code, type, _unpack_bytes(code, Vector(4, type), left), _unpack_bytes(code, Vector(4, type), right))


NUMERIC: dict[str, Builtin] = {
    **{name: partial(_glsl, function) for name, function in _GLSL.items()},
    **{name: partial(_glsl_by_scalar, functions) for name, functions in _GLSL_BY_SCALAR.items()},
    **{name: partial(_core, opcode) for name, opcode in _CORE.items()},
    **{name: partial(_controlled_derivative, opcode) for name, opcode in _CONTROLLED_DERIVATIVES.items()},
    "abs": _abs,
    AT_RUN_TIME: lambda _code, _type, value: value,
    "all": partial(_reduce_flags, Op.All),
    "any": partial(_reduce_flags, Op.Any),
    "bitcast": lambda code, type, value: code.bitcast(value, type),
    "clamp": clamp,
    "countLeadingZeros": _count_leading_zeros,
    "countTrailingZeros": _count_trailing_zeros,
    "dot": _dot,
    "dot4I8Packed": _dot_bytes,
    "dot4U8Packed": _dot_bytes,
    "extractBits": _extract_bits,
    "insertBits": _insert_bits,
    "mix": _mix,
    "pack4xI8": _pack_bytes,
    "pack4xI8Clamp": partial(_pack_clamped, -128, 127),
    "pack4xU8": _pack_bytes,
    "pack4xU8Clamp": partial(_pack_clamped, 0, 255),
    "quantizeToF16": _quantize,
    "saturate": lambda code, _, value: clamp_to(code, value, 0, 1),
    "select": _select,
    "smoothstep": _smoothstep,
    "unpack4xI8": _unpack_bytes,
    "unpack4xU8": _unpack_bytes,
}
