"""How an output says where its parts came from, until `debug` turns that into lines and columns.

A mark names a definition by a label, and a token within it. So a fragment still holds no position in a file.
In SPIR-V it is an `OpLine` that holds the two halves of the label, and then the token plus one.
"""

import re

import msgspec

TEXT_MARK = re.compile("\x01(\\d+),(-?\\d+)\x01")


def text_mark(label: int, at: int) -> str:
    return f"\x01{label},{at}\x01"


class Home(msgspec.Struct, frozen=True, array_like=True):
    """Where a definition is written, by the tokens of its file."""

    module: str
    start: int
    name: int


class Marked(msgspec.Struct, frozen=True, array_like=True):
    """What the link gives, encoded as MessagePack."""

    code: bytes
    homes: dict[int, Home]
    """By label. What the compiler made up has none."""
