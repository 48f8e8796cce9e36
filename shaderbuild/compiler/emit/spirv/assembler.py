"""Collects the words of one fragment.

While a fragment is being made, a word is a Python integer whose range tells what it is: a literal, an id of the
fragment's own, or a shared id. A shared id is a hash of what it stands for, so fragments agree on it without meeting.
"""

import struct
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, count

import msgspec

from shaderbuild.compiler.emit.spirv.codes import Op, StorageClass
from shaderbuild.compiler.emit.spirv.fragment import (
    GLSL_KEY,
    LOCALS_KEY,
    REGION_SHIFT,
    Region,
    Role,
    SpirvFragment,
    Trait,
    Unsupported,
)
from shaderbuild.digest import digest

FIRST_LOCAL = 1 << 32
_FIRST_SHARED = 1 << REGION_SHIFT
_MOST_WORDS = 0xFFFF
_LONGEST_DEBUG_NAME = 255


class Item(msgspec.Struct, gc=False):
    """The instructions that come with an id, in the order of `ITEM_SECTIONS`."""

    names: list[int]
    decorations: list[int]
    declarations: list[int]


def is_shared(word: int) -> bool:
    """Whether this is the id of something at module scope. A value with such an id is a constant."""
    return word >= _FIRST_SHARED


def append_instruction(words: list[int], opcode: int, operands: tuple[int, ...]) -> None:
    if (length := len(operands) + 1) > _MOST_WORDS:
        raise Unsupported(f"a SPIR-V instruction holds fewer than {_MOST_WORDS} operands; this needs {len(operands)}")
    words.append(length << 16 | opcode)
    words += operands


def instruction(opcode: int, *operands: int) -> tuple[int, ...]:
    words: list[int] = []
    append_instruction(words, opcode, operands)
    return tuple(words)


@lru_cache(maxsize=1 << 12)
def string(text: str) -> tuple[int, ...]:
    encoded = text.encode()
    length = len(encoded) // 4 + 1
    return struct.unpack(f"<{length}I", encoded.ljust(4 * length, b"\0"))


def debug_name(name: str, target: int, member: int | None = None) -> tuple[int, ...]:
    text = string(name[:_LONGEST_DEBUG_NAME])
    return instruction(Op.Name, target, *text) if member is None else instruction(Op.MemberName, target, member, *text)


def pack(words: Sequence[int], form: str = "I") -> bytes:
    return struct.pack(f"<{len(words)}{form}", *words)


@lru_cache(maxsize=1 << 12)
def _key(region: Region, label: str, words: tuple[int, ...] = ()) -> int:
    hashed = digest(pack(words, "Q") + label.encode() + len(words).to_bytes(4, "little"))
    return region << REGION_SHIFT | int.from_bytes(hashed[:8], "little") >> (64 - REGION_SHIFT)


def symbol_id(key: str) -> int:
    """The shared id of a symbol."""
    return _key(Region.VALUES, key)


class Assembler:
    def __init__(self, traits: int) -> None:
        self._traits = traits
        self._next_id = FIRST_LOCAL
        self._shared = {GLSL_KEY: Item([], [], [])}
        self._declared: dict[tuple[object, ...], int] = {}
        self.privates: list[int] = []
        self.own = Item([], [], [])
        self.code: list[int] = []
        self.modes: list[int] = []
        self.exports: list[int] = []
        self.capabilities: set[int] = set()
        self.features: set[str] = set()
        self.causes = 0
        self.adapts_to = 0
        self.workgroup_size: int | None = None

    def has(self, trait: Trait) -> bool:
        """Whether the module has a trait. Asking makes the fragment be emitted once for each answer."""
        self.adapts_to |= trait
        return bool(self._traits & trait)

    def new_id(self) -> int:
        self._next_id += 1
        return self._next_id - 1

    def symbol(self, key: str) -> int:
        """The id of something that one fragment defines and any may use."""
        shared = symbol_id(key)
        self._shared.setdefault(shared, Item([], [], []))
        return shared

    def declare(
        self,
        opcode: Op,
        type_id: int | None,
        *operands: int,
        label: str = "",
        name: str = "",
        member_names: Iterable[str] = (),
        decorations: Iterable[tuple[int, ...]] = (),
        member_decorations: Iterable[tuple[int, ...]] = (),
    ) -> int:
        """The id of a type (which has no `type_id`), constant or variable that a module holds once.

        `label` tells apart those with equal operands, and so must differ wherever names or decorations do.
        """
        meaning = (opcode, type_id, operands, label)
        if shared := self._declared.get(meaning):
            return shared
        if type_id is None:
            shared = _key(Region.TYPES, label, (opcode, *operands))
            operands = (shared, *operands)
        else:
            shared = _key(Region.VALUES, label, (opcode, type_id, *operands))
            operands = (type_id, shared, *operands)
        self._declared[meaning] = shared
        item = self._shared[shared] = Item([], [], [])
        append_instruction(item.declarations, opcode, operands)
        if opcode == Op.Variable and operands[2] == StorageClass.Private:
            self.privates.append(shared)
        if name:
            item.names.extend(debug_name(name, shared))
        for index, member in enumerate(member_names):
            item.names.extend(debug_name(member, shared, index))
        for decoration in decorations:
            item.decorations.extend(instruction(Op.Decorate, shared, *decoration))
        for decoration in member_decorations:
            item.decorations.extend(instruction(Op.MemberDecorate, shared, *decoration))
        return shared

    def define(self, opcode: Op, type_id: int, target: int, *operands: int) -> int:
        """Declare the constant or variable behind a symbol, or behind an id of this fragment's own."""
        item = self.own
        if is_shared(target):  # It moves to the end, after all that it uses.
            item = self._shared[target] = self._shared.pop(target)
        item.declarations.extend(instruction(opcode, type_id, target, *operands))
        return target

    def decorate(self, target: int, *decoration: int) -> None:
        self.own.decorations.extend(instruction(Op.Decorate, target, *decoration))

    def name(self, target: int, name: str) -> None:
        self.own.names.extend(debug_name(name, target))

    def finish(self, role: Role, key: str, name: str) -> SpirvFragment:
        names: list[int] = []
        decorations: list[int] = []
        declarations: list[int] = []
        sizes: list[int] = []
        for item in (*self._shared.values(), self.own):
            names += item.names
            decorations += item.decorations
            declarations += item.declarations
            sizes += (1, len(item.names), len(item.decorations), len(item.declarations))
        sections = (names, decorations, declarations, self.code, self.modes, self.exports)
        used = dict.fromkeys(chain(*sections))
        literals = [word for word in used if word < FIRST_LOCAL]
        local_ids = list(filter(used.__contains__, range(FIRST_LOCAL, self._next_id)))
        sizes[-4] = len(local_ids)
        entry_of = dict(zip(chain(literals, self._shared, local_ids), count())).__getitem__
        return SpirvFragment(
            role,
            key,
            name,
            table=pack([*literals, *[0] * len(self._shared), *range(len(local_ids))]),
            item_keys=pack([Region.LITERALS, *self._shared, LOCALS_KEY], "Q"),
            item_sizes=pack([len(literals), 0, 0, 0, *sizes]),
            sections=tuple([pack(list(map(entry_of, words))) if words else b"" for words in sections]),
            privates=tuple(self.privates),
            capabilities=tuple(sorted(map(int, self.capabilities))),
            features=tuple(sorted(self.features)),
            causes=self.causes,
            adapts_to=self.adapts_to,
            workgroup_size=self.workgroup_size,
        )
