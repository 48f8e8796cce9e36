"""The const built-ins that reinterpret bits: `bitcast`, packing, unpacking and the packed dot products."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import TypeAlias

from shaderbuild.compiler.intrinsics.arithmetic import ARITHMETIC, NotFinite, Number, does_not_fit, represent, show
from shaderbuild.compiler.ir.types import ABSTRACT_INT, F16, F32, F64, I32, I64, U32, U64, Type

_Vector: TypeAlias = Sequence[Number]

_CODES: dict[Type, str] = {I32: "i", U32: "I", F32: "f", F16: "e", I64: "q", U64: "Q", F64: "d"}


def _reinterpret(values: _Vector, source: str, target: str) -> _Vector:
    """Between two of `struct`'s format codes. The first value has the lowest bits."""
    return [value for (value,) in struct.iter_unpack(f"<{target}", struct.pack(f"<{len(values)}{source}", *values))]


def bitcast(values: _Vector, source: Type, target: Type) -> _Vector:
    if source is ABSTRACT_INT:
        return [represent(value, I32 if value < 0 else U32) % 2**32 for value in values]
    results = _reinterpret(values, _CODES[source], _CODES[target])
    for result in results:
        if not math.isfinite(result):
            raise NotFinite(does_not_fit(show(result), target).message)
    return [represent(value, target) for value in results]


def _pack_normalized(code: str, low: float, scale: int) -> Callable[[_Vector], _Vector]:
    single = ARITHMETIC[F32]

    def quantize(value: float) -> int:
        return math.floor(float(single.add(0.5, single.multiply(scale, min(1.0, max(low, value))))))

    return lambda vector: _reinterpret([quantize(value) for value in vector], code, "I")


def _unpack_normalized(code: str, scale: int) -> Callable[[_Vector], _Vector]:
    return lambda word: [represent(max(value / scale, -1.0), F32) for value in _reinterpret(word, "I", code)]


def _pack_bytes(vector: _Vector) -> _Vector:
    return _reinterpret([value & 0xFF for value in vector], "B", "I")


def _packed_dot(code: str) -> Callable[[_Vector, _Vector], _Vector]:
    return lambda left, right: [ARITHMETIC[I32].dot(_reinterpret(left, "I", code), _reinterpret(right, "I", code))]


PACKING: dict[str, Callable[..., _Vector]] = {
    "pack4x8snorm": _pack_normalized("b", -1.0, 127),
    "pack4x8unorm": _pack_normalized("B", 0.0, 255),
    "pack2x16snorm": _pack_normalized("h", -1.0, 32767),
    "pack2x16unorm": _pack_normalized("H", 0.0, 65535),
    "pack2x16float": lambda vector: bitcast([represent(value, F16) for value in vector], F16, U32),
    "pack4xI8": _pack_bytes,
    "pack4xU8": _pack_bytes,
    "pack4xI8Clamp": lambda vector: _pack_bytes([min(127, max(-128, value)) for value in vector]),
    "pack4xU8Clamp": lambda vector: _pack_bytes([min(255, value) for value in vector]),
    "unpack4x8snorm": _unpack_normalized("b", 127),
    "unpack4x8unorm": _unpack_normalized("B", 255),
    "unpack2x16snorm": _unpack_normalized("h", 32767),
    "unpack2x16unorm": _unpack_normalized("H", 65535),
    "unpack2x16float": lambda word: bitcast(word, U32, F16),
    "unpack4xI8": lambda word: _reinterpret(word, "I", "b"),
    "unpack4xU8": lambda word: _reinterpret(word, "I", "B"),
    "dot4I8Packed": _packed_dot("b"),
    "dot4U8Packed": _packed_dot("B"),
}
"""Each takes the components of its arguments, and gives those of the result."""
