"""Adapts SPIR-V that is written for Vulkan to what wgpu takes."""

import struct
from typing import Any

_HEADER_WORDS = 5
_OP_FUNCTION = 54
_OP_DECORATE_WITHOUT_OPERAND = 3 << 16 | 71
_COHERENT = 23


def for_device(spirv: bytes, device: Any) -> bytes:
    """The module without its `Coherent` decorations, unless the device has wgpu's feature for them.

    wgpu translates the module anew, and then gives such a buffer what it gives a `read_write` buffer in WGSL.
    """
    if "memory-decoration-coherent" in device.features:
        return spirv
    words = struct.unpack_from(f"<{len(spirv) // 4}I", spirv)
    kept, start, at = [], 0, _HEADER_WORDS
    while at < len(words) and words[at] & 0xFFFF != _OP_FUNCTION and (length := words[at] >> 16):
        if words[at] == _OP_DECORATE_WITHOUT_OPERAND and words[at + 2 : at + 3] == (_COHERENT,):
            kept.append(spirv[4 * start : 4 * at])
            start = at + length
        at += length
    return b"".join([*kept, spirv[4 * start :]])
