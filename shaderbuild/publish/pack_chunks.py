"""Cuts outputs where variants tend to begin or cease to differ. A bad cut costs only space."""

import re
import struct
from collections.abc import Callable, Mapping
from itertools import pairwise

_JSON_OBJECT = re.compile(rb"[^}]*\}+|[^}]+")
_SPIRV_HEADER_SIZE = 20
_OP_FUNCTION = struct.pack("<HH", 54, 5)
_OP_LABEL = struct.pack("<HH", 248, 2)


def _after_each(separator: bytes, content: bytes) -> list[bytes]:
    *ended, last = content.split(separator)
    return [*(chunk + separator for chunk in ended), last]


def _declarations(wgsl: bytes) -> list[bytes]:
    return _after_each(b"\n\n", wgsl)


def _instructions_and_blocks(spirv: bytes) -> list[bytes]:
    """Each instruction before the first function, then each block. The linker mostly keeps ids across variants."""
    cuts, at = [0], _SPIRV_HEADER_SIZE
    while at + 4 <= len(spirv) and not spirv.startswith(_OP_FUNCTION, at):
        cuts.append(at)
        at += 4 * max(1, spirv[at + 2] | spirv[at + 3] << 8)
    blocks = [chunk for each in _after_each(_OP_FUNCTION, spirv[cuts[-1] :]) for chunk in _after_each(_OP_LABEL, each)]
    return [*(spirv[start:end] for start, end in pairwise(cuts)), *blocks]


CUTTERS: Mapping[str, Callable[[bytes], list[bytes]]] = {
    "name": lambda name: [name],
    "wgsl": _declarations,
    "spirv": _instructions_and_blocks,
    "reflection": _JSON_OBJECT.findall,
}
"""For each part of a variant, what gives the chunks that join to it."""
