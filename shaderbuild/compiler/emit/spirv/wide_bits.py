"""Counting and moving the bits of 64-bit integers. Vulkan has those instructions for 32 bits alone."""

from collections.abc import Callable
from functools import partial

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Glsl, Op
from shaderbuild.compiler.emit.spirv.constructors import convert
from shaderbuild.compiler.emit.spirv.numeric import NUMERIC, Builtin
from shaderbuild.compiler.emit.spirv.operators import binary
from shaderbuild.compiler.ir.types import BOOL, I64, U32, U64, WIDE_SCALARS, Type, scalar_of, with_scalar


def _shifted(code: Code, value: int, operator: str, amount: int) -> int:
    type = code.type_of[value]
    return binary(code, operator, type, value, code.spread(amount, type))


def _on_halves(code: Code, name: str, value: int) -> tuple[int, int]:
    """A 32-bit function of the low and of the high word."""
    words = with_scalar(code.type_of[value], U32)
    halves = value, _shifted(code, value, ">>", code.module.uint(32))
    low, high = [NUMERIC[name](code, words, convert(code, half, U32)) for half in halves]
    return low, high


def _count_ones(code: Code, type: Type, value: int) -> int:
    low, high = _on_halves(code, "countOneBits", value)
    return convert(code, code.op(Op.IAdd, code.type_of[low], low, high), scalar_of(type))


def _count_zeros(name: str, code: Code, type: Type, value: int) -> int:
    """The count goes on in the other word if it takes all of the first."""
    first, second = _on_halves(code, name, value)[:: -1 if name == "countLeadingZeros" else 1]
    words = code.type_of[first]
    goes_on = code.op(Op.IEqual, with_scalar(words, BOOL), first, code.module.filled(words, 32))
    count = code.op(Op.Select, words, goes_on, code.op(Op.IAdd, words, first, second), first)
    return convert(code, count, scalar_of(type))


def _first_leading(code: Code, type: Type, value: int) -> int:
    if scalar_of(type) is I64:  # The first bit that differs from the sign.
        value = code.op(Op.BitwiseXor, type, value, _shifted(code, value, ">>", code.module.uint(63)))
    return code.op(Op.ISub, type, code.module.filled(type, 63), _count_zeros("countLeadingZeros", code, type, value))


def _first_trailing(code: Code, type: Type, value: int) -> int:
    is_zero = code.op(Op.IEqual, with_scalar(type, BOOL), value, code.module.zero(type))
    count = _count_zeros("countTrailingZeros", code, type, value)
    return code.op(Op.Select, type, is_zero, code.module.filled(type, -1), count)


def _reverse(code: Code, type: Type, value: int) -> int:
    low, high = [convert(code, half, scalar_of(type)) for half in _on_halves(code, "reverseBits", value)]
    return code.op(Op.BitwiseOr, type, _shifted(code, low, "<<", code.module.uint(32)), high)


def _field(code: Code, offset: int, count: int) -> tuple[int, int, int]:
    """For a field cut down to 64 bits: how many lie below it, above it, and outside it."""
    width = code.module.uint(64)
    below = code.glsl(Glsl.UMin, U32, offset, width)
    room = code.op(Op.ISub, U32, width, below)
    above = code.op(Op.ISub, U32, room, code.glsl(Glsl.UMin, U32, count, room))
    return below, above, code.op(Op.IAdd, U32, below, above)


def _lowered(code: Code, value: int, amount: int) -> int:
    """Shifted to the right by up to 64, which gives zero."""
    type = code.type_of[value]
    is_gone = code.spread(code.op(Op.IEqual, BOOL, amount, code.module.uint(64)), type)
    return code.op(Op.Select, type, is_gone, code.module.zero(type), _shifted(code, value, ">>", amount))


def _extract(code: Code, _: Type, value: int, offset: int, count: int) -> int:
    above, outside = _field(code, offset, count)[1:]
    return _lowered(code, _shifted(code, value, "<<", above), outside)


def _insert(code: Code, type: Type, value: int, bits: int, offset: int, count: int) -> int:
    below, _, outside = _field(code, offset, count)
    ones = _lowered(code, code.module.filled(with_scalar(type, U64), -1), outside)
    mask = code.bitcast(_shifted(code, ones, "<<", below), type)
    changed = code.op(Op.BitwiseXor, type, value, _shifted(code, bits, "<<", below))
    return code.op(Op.BitwiseXor, type, value, code.op(Op.BitwiseAnd, type, changed, mask))


def _of_any_width(narrow: Builtin, wide: Builtin, code: Code, type: Type, *args: int) -> int:
    return (wide if scalar_of(type) in WIDE_SCALARS else narrow)(code, type, *args)


_WIDE: dict[str, Callable[..., int]] = {
    "countLeadingZeros": partial(_count_zeros, "countLeadingZeros"),
    "countOneBits": _count_ones,
    "countTrailingZeros": partial(_count_zeros, "countTrailingZeros"),
    "extractBits": _extract,
    "firstLeadingBit": _first_leading,
    "firstTrailingBit": _first_trailing,
    "insertBits": _insert,
    "reverseBits": _reverse,
}
BITS: dict[str, Builtin] = {name: partial(_of_any_width, NUMERIC[name], wide) for name, wide in _WIDE.items()}
"""These take the place of their namesakes in `NUMERIC`."""
