"""Tells spirv-opt which functions to inline: those whose code then moves, and is not copied."""

from collections import Counter

from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.tools.spirv.binary import HEADER_BYTES, Instruction, divided, instructions

_CONTROL = slice(12, 16)
"""Of an `OpFunction`."""
_DONT_INLINE = (2).to_bytes(4, "little")
_ENDS = frozenset({Op.Return, Op.ReturnValue, Op.Kill})


def with_shared_functions_kept(module: bytes) -> bytes:
    head, bodies = divided(module)
    functions = [list(instructions(each.data)) for each in bodies]
    calls = Counter(each[3] for function in functions for each in function if each[0] == Op.FunctionCall)
    marked = [
        body.data if calls[function[0][2]] <= 1 and _ends_once(function) else _with_control(body.data, _DONT_INLINE)
        for body, function in zip(bodies, functions, strict=True)
    ]
    return b"".join([module[:HEADER_BYTES], head, *marked])


def without_hints(module: bytes) -> bytes:
    """The driver is to choose for itself."""
    head, bodies = divided(module)
    return b"".join([module[:HEADER_BYTES], head, *[_with_control(each.data, bytes(4)) for each in bodies]])


def _ends_once(function: list[Instruction]) -> bool:
    """spirv-opt would have to restructure any other."""
    opcodes = [each[0] for each in function if each[0] != Op.Line]
    return opcodes[-2] in _ENDS and sum(each in _ENDS for each in opcodes) == 1


def _with_control(function: bytes, control: bytes) -> bytes:
    return function[: _CONTROL.start] + control + function[_CONTROL.stop :]
