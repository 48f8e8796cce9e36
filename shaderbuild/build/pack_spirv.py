"""Makes the SPIR-V modules of different variants look alike, so that a pack can store their common code once.

The same function has other ids in each module. Here every id is replaced by a stand-in that depends on what the id
means, and runs record the way back. Guessing the meaning badly costs only space: a module is left as it is unless
each stand-in has one id and no other word looks like it.
"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaderbuild.runtime.pack_format import ID_MASK, STAND_IN

Words: TypeAlias = NDArray[np.uint32]
Indices: TypeAlias = NDArray[np.intp]

_MAGIC = (0x07230203).to_bytes(4, "little")
_HEADER_WORDS = 5
_LONGEST_RUN = 0xFFFF
# From here up, a stand-in is a NaN, invalid UTF-8 and an unlikely integer, so literals hardly ever collide with one.
_FIRST_STAND_IN = STAND_IN + 0x81_0000
_LAST_STAND_IN = STAND_IN + 0xFE_FFFF

_OP_NAME, _OP_FUNCTION = 5, 54
_RESULT_FIRST = frozenset({7, 11, *range(19, 39)})  # OpString, OpExtInstImport and the types.
_RESULT_SECOND = frozenset({1, *range(41, 53), 59})  # OpUndef, the constants and OpVariable.


def _id_positions() -> Words:
    """For each opcode, bit n is set if word n of the instruction is an id. Bit 31 stands for all later words."""

    def only(*positions: int) -> int:
        return sum(1 << position for position in positions)

    def all_but(*positions: int) -> int:
        return 0xFFFF_FFFE & ~only(*positions)

    table = np.full(1 << 16, all_but(), np.uint32)
    for opcodes, mask in (
        ((3, 4, 10, 14, 17, 330), 0),  # Sources, extensions, the memory model and capabilities.
        ((5, 6, 7, 11, 16, 21, 22, 71, 72, 247), only(1)),  # Names, modes, numbers, decorations, OpSelectionMerge.
        ((23, 24, 25, 43, 50, 246), only(1, 2)),  # Vector, matrix and image types, scalar constants, OpLoopMerge.
        ((12,), all_but(4)),  # OpExtInst
        ((15,), all_but(1, 3)),  # OpEntryPoint; the rest of its name is too large to be taken for ids.
        ((32,), only(1, 3)),  # OpTypePointer
        ((52, 54, 59), all_but(3)),  # OpSpecConstantOp, OpFunction, OpVariable
        ((68, 81), only(1, 2, 3)),  # OpArrayLength, OpCompositeExtract
        ((79, 82), only(1, 2, 3, 4)),  # OpVectorShuffle, OpCompositeInsert
        ((87, 88, 95, 98), all_but(5)),  # Image operands after a coordinate.
        ((89, 90, 96, 97), all_but(6)),  # Image operands after a reference or a component.
        ((99, 342, *range(349, 365)), all_but(4)),  # OpImageWrite, and group operations.
        ((251,), all_but(*range(3, 32, 2))),  # OpSwitch
    ):
        table[list(opcodes)] = mask
    return table


_ID_POSITIONS = _id_positions()


class SharedForm(NamedTuple):
    chunks: list[bytes]
    """The header, each instruction before the first function, and each function."""
    runs: bytes


class _Module(NamedTuple):
    words: Words
    is_id: NDArray[np.bool_]
    bound: int
    globals: list[int]
    """Where each instruction before the first function starts."""
    functions: list[int]
    """Where each function starts, and then the module's length."""


class StandIns:
    """Numbers the ids of all the modules in one pack."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}
        self._next = _FIRST_STAND_IN

    def share(self, code: bytes) -> SharedForm | None:
        """None if `code` is not a module whose ids can be restored exactly."""
        module = _parse(code)
        if module is None:
            return None
        table = np.array(self._name_globals(module), np.uint32)
        self._name_locals(module, table)
        if self._next > _LAST_STAND_IN:
            return None
        words = module.words.copy()
        ids = words[module.is_id]
        words[module.is_id] = np.where(table[ids], table[ids], ids)
        runs = _runs(table, words[words != module.words], words[words == module.words])
        if runs is None:
            return None
        data = words.astype("<u4").tobytes()
        cuts = pairwise([0, *module.globals, *module.functions])
        return SharedForm([data[4 * start : 4 * end] for start, end in cuts], runs)

    def _number(self, meaning: object, count: int = 1) -> int:
        number = self._numbers.get(meaning)
        if number is None:
            number = self._numbers[meaning] = self._next
            self._next += count
        return min(number, _LAST_STAND_IN)

    def _name_globals(self, module: _Module) -> list[int]:
        """The stand-in for each id outside functions and for each function; zero for the others.

        What has a name goes by it, so that a change inside a function or a struct does not spread to its users.
        """
        head: list[int] = module.words[: module.functions[0]].tolist()
        is_id: list[bool] = module.is_id[: module.functions[0]].tolist()
        table = [0] * module.bound
        names: dict[int, tuple[int, ...]] = {}
        seen: Counter[object] = Counter()

        def define(result: int, meaning: object) -> None:
            if result < module.bound and not table[result]:
                seen[meaning] += 1
                table[result] = self._number((meaning, seen[meaning]))

        for start, end in pairwise([*module.globals, module.functions[0]]):
            opcode = head[start] & 0xFFFF
            if opcode == _OP_NAME and end - start > 2:
                names[head[start + 1]] = tuple(head[start + 2 : end])
            at = start + (1 if opcode in _RESULT_FIRST else 2 if opcode in _RESULT_SECOND else end)
            if at < end:
                operands = [table[head[n]] if is_id[n] else head[n] for n in range(start, end)]
                define(head[at], (opcode, names.get(head[at]) or tuple(operands)))

        known = np.array(table, np.uint32)
        for start, end in pairwise(module.functions):
            result = int(module.words[min(start + 2, end - 1)])
            name: object = names.get(result)
            if name is None:
                body = module.words[start:end].copy()
                body[module.is_id[start:end]] = known[body[module.is_id[start:end]]]
                name = body.tobytes()
            define(result, (_OP_FUNCTION, name))
        return table

    def _name_locals(self, module: _Module, table: Words) -> None:
        """Gives each distinct function a range of stand-ins, for its own ids in their order."""
        words, is_id = module.words, module.is_id
        shape = words.copy()
        shape[is_id] = table[words[is_id]]
        places = np.flatnonzero(is_id & (shape == 0))
        places = places[places >= module.functions[0]]
        edges: list[int] = np.searchsorted(places, module.functions).tolist()
        for (start, end), (first, last) in zip(pairwise(module.functions), pairwise(edges), strict=True):
            if first == last:
                continue
            ids = words[places[first:last]]
            offsets = ids - ids.min()
            if offsets.max() > end - start:  # Not one block of ids, so rank them.
                offsets = np.unique(ids, return_inverse=True)[1].astype(np.uint32)
            shape[places[first:last]] = offsets
            table[ids] = self._number(shape[start:end].tobytes(), int(offsets.max()) + 1) + offsets


def _parse(code: bytes) -> _Module | None:
    if len(code) % 4 or len(code) <= 4 * _HEADER_WORDS or not code.startswith(_MAGIC):
        return None
    words = np.frombuffer(code, "<u4").astype(np.uint32)
    lengths: list[int] = (words >> 16).tolist()
    starts, at, end = [], _HEADER_WORDS, len(words)
    while at < end and lengths[at]:
        starts.append(at)
        at += lengths[at]
    bound = int(words[3])
    if at != end or bound > min(ID_MASK, 16 * end):
        return None
    heads = np.array(starts, np.intp)
    opcodes, sizes = words[heads] & 0xFFFF, words[heads] >> 16
    positions = np.minimum(np.arange(_HEADER_WORDS, end) - np.repeat(heads, sizes), 31)
    is_id = np.zeros(end, np.bool_)
    is_id[_HEADER_WORDS:] = np.repeat(_ID_POSITIONS[opcodes], sizes) >> positions & 1
    is_id &= (words > 0) & (words < bound)
    functions: list[int] = [*heads[opcodes == _OP_FUNCTION].tolist(), end]
    return _Module(words, is_id, bound, heads[heads < functions[0]].tolist(), functions)


def _runs(table: Words, replaced: Words, kept: Words) -> bytes | None:
    """The way back from stand-ins to ids, or None if it would be ambiguous."""
    ids = np.flatnonzero(table)
    ids = ids[np.argsort(table[ids], kind="stable")]
    stand_ins = table[ids].astype(np.intp)
    if not 0 < len(ids) <= len(replaced) or not np.diff(stand_ins).all():
        return None
    if np.isin(kept[kept >= _FIRST_STAND_IN], stand_ins).any():
        return None
    opens = np.arange(len(ids)) % _LONGEST_RUN == 0
    opens[1:] |= (np.diff(stand_ins) != 1) | (np.diff(ids) != 1)
    starts: Indices = np.flatnonzero(opens)
    fields = (stand_ins[starts] & ID_MASK, ids[starts], np.diff(starts, append=len(ids)))
    first_stand_ins, first_ids, counts = (field.astype(np.uint64) for field in fields)
    runs: NDArray[np.uint64] = first_stand_ins | first_ids << np.uint64(24) | counts << np.uint64(48)
    return runs.astype("<u8").tobytes()
