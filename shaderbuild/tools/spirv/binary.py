"""Between the bytes of a SPIR-V module and lists of instructions."""

import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from shaderbuild.compiler.emit.spirv.assembler import pack
from shaderbuild.compiler.emit.spirv.codes import Op

Instruction: TypeAlias = list[int]
"""The opcode, then the operands."""

HEADER_BYTES = 20
PREAMBLE = frozenset({Op.Capability, Op.Extension, Op.ExtInstImport, Op.MemoryModel, Op.EntryPoint, Op.ExecutionMode})
EXTENDED = 1 << 16
"""Plus a function of GLSL.std.450, this stands among opcodes for an `OpExtInst` that calls it."""

_MAGIC = pack([0x07230203])
_BOUND = slice(12, 16)


class Body(NamedTuple):
    """A function, unread."""

    data: bytes
    opcodes: frozenset[int]


def instructions(data: bytes) -> Iterator[Instruction]:
    words = list(struct.unpack(f"<{len(data) // 4}I", data))
    at, end = 0, len(words)
    while at < end:
        first = words[at]
        words[at] = first & 0xFFFF
        yield words[at : (at := at + (first >> 16))]


def assembled(listed: Iterable[Instruction]) -> bytes:
    words: list[int] = []
    for each in listed:
        start = len(words)
        words += each
        words[start] |= len(each) << 16
    return pack(words)


def is_module(data: bytes) -> bool:
    """Whether it divides into instructions and has a function. An outside program may have written it."""
    if len(data) % 4 or not data.startswith(_MAGIC):
        return False
    words, at, has_function = struct.unpack(f"<{len(data) // 4}I", data), HEADER_BYTES // 4, False
    while at < len(words) and words[at] >> 16:
        has_function |= words[at] & 0xFFFF == Op.Function
        at += words[at] >> 16
    return at == len(words) and has_function


def bound_of(module: bytes) -> int:
    return int.from_bytes(module[_BOUND], "little")


def header_with(module: bytes, bound: int) -> bytes:
    return module[: _BOUND.start] + pack([bound]) + module[_BOUND.stop : HEADER_BYTES]


def text_of(words: list[int]) -> str:
    return pack(words).partition(b"\0")[0].decode(errors="replace")


@lru_cache(maxsize=16)
def divided(module: bytes) -> tuple[bytes, tuple[Body, ...]]:
    """What stands between the header and the functions, and those. Each target asks this of the same module."""
    words = struct.unpack(f"<{len(module) // 4}I", module)
    starts, opcodes, seen = list[int](), list[set[int]](), set[int]()
    at, function, extended = HEADER_BYTES // 4, 5 << 16 | Op.Function, int(Op.ExtInst)
    while at < len(words):
        first = words[at]
        if first == function:
            starts.append(4 * at)
            opcodes.append(seen := set())
        seen.add(EXTENDED + words[at + 4] if first & 0xFFFF == extended else first & 0xFFFF)
        at += first >> 16
    spans = zip(starts, [*starts[1:], len(module)], opcodes, strict=True)
    return module[HEADER_BYTES : starts[0]], tuple(
        [Body(module[start:end], frozenset(each)) for start, end, each in spans]
    )
