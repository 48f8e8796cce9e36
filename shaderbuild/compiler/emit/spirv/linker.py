"""Joins fragments into a module: numbers their items, and relocates their words with array operations."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress, pairwise
from operator import attrgetter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaderbuild.compiler.emit.spirv.assembler import debug_name, instruction, pack, string
from shaderbuild.compiler.emit.spirv.codes import AddressingModel, Capability, Decoration, MemoryModel, Op
from shaderbuild.compiler.emit.spirv.features import check_linkable
from shaderbuild.compiler.emit.spirv.fragment import ITEM_SECTIONS, REGION_SHIFT, Region, Role, SpirvFragment
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.symbols import symbol

_Words: TypeAlias = NDArray[np.unsignedinteger]
_Relocated: TypeAlias = tuple[bytes, bytes, bytes, bytes, bytes, bytes, SpirvFragment]
"""A fragment's words by `Section`, and the fragment itself, so that no other object takes its `id`."""

_MAGIC = 0x07230203
_VERSION = 0x00010300
_UNREGISTERED_GENERATOR = 0
_GLSL_ID = 1
_WORD, _KEY = np.dtype("<u4"), np.dtype("<u8")
_DECLARES = 1 << 31
"""Marks the id of the first item with its key, whose fragment gets to declare it."""
_BY_KEY = attrgetter("key")
_MOST_KEPT_BYTES = 16 << 20
_BYTES_PER_ENTRY = 600
_DESCRIPTOR_INDEXING = frozenset({Capability.ShaderNonUniform, Capability.RuntimeDescriptorArray})

_SPREAD = 3
"""A region has at least this many times the ids that it uses, so that few items want the same place."""
_MOST_SPREAD_IDS = 1 << 17
"""Beyond this, ids are consecutive: drivers allocate by the highest id."""
_REGION_STARTS = np.array([region << REGION_SHIFT for region in Region], dtype=np.uint64)
_HASH_BITS = 24


class SpirvLinker:
    """A fragment mostly has the same ids in every variant, so its relocated words are kept for the next link."""

    def __init__(self) -> None:
        self._kept: dict[tuple[int, bytes], _Relocated] = {}
        self._older: dict[tuple[int, bytes], _Relocated] = {}
        self._kept_bytes = 0

    def age(self) -> None:
        """Forget what no link has used since the last call."""
        self._kept, self._older, self._kept_bytes = {}, self._kept, 0

    def link(self, fragments: Sequence[SpirvFragment], program: Program) -> bytes:
        """`fragments` must hold every symbol that they use, with each override after those in its default."""
        check_linkable(fragments)
        fragments = _arrange(fragments)
        keys = _join([fragment.item_keys for fragment in fragments], _KEY)
        places, bound = _assign_ids(keys, _join([fragment.item_sizes for fragment in fragments], _WORD)[::4])
        relocated = self._relocate(fragments, places.tobytes())
        names, decorations, declarations, code, modes, exports, _ = zip(*relocated, strict=True)
        entry_points, symbol_names, spec_ids = _from_exports(fragments, exports, program)
        return b"".join(
            (
                pack((_MAGIC, _VERSION, _UNREGISTERED_GENERATOR, bound, 0)),
                _preamble(frozenset().union(*[each.capabilities for each in fragments if each.capabilities])),
                pack(entry_points),
                *modes,
                pack(symbol_names),
                *names,
                pack(spec_ids),
                *decorations,
                *declarations,
                *code,
            )
        )

    def _relocate(self, fragments: Sequence[SpirvFragment], places: bytes) -> list[_Relocated]:
        if self._kept_bytes > _MOST_KEPT_BYTES:
            self.age()
        kept, found, end = self._kept, [], 0
        for fragment in fragments:
            begin, end = end, end + (len(fragment.item_keys) >> 1)
            key = (id(fragment), places[begin:end])
            if (relocated := kept.get(key)) is None:
                relocated = kept[key] = self._older.get(key) or _relocated(fragment, key[1])
                self._kept_bytes += sum(map(len, fragment.sections)) + _BYTES_PER_ENTRY
            found.append(relocated)
        return found


def _relocated(fragment: SpirvFragment, places: bytes) -> _Relocated:
    packed = np.frombuffer(places, _WORD)
    sizes = np.frombuffer(fragment.item_sizes, _WORD).reshape(-1, 4).T
    table = np.frombuffer(fragment.table, _WORD) + (packed & (_DECLARES - 1)).repeat(sizes[0])
    declares = packed >= _DECLARES
    sections = list(fragment.sections)
    for section, indices in enumerate(sections):
        if indices:
            words = table.take(np.frombuffer(indices, _WORD))
            if section in ITEM_SECTIONS:
                words = words[declares.repeat(sizes[1 + section])]
            sections[section] = words.astype(_WORD, copy=False).tobytes()
    names, decorations, declarations, code, modes, exports = sections
    return names, decorations, declarations, code, modes, exports, fragment


def _join(parts: Iterable[bytes], type: np.dtype[np.unsignedinteger]) -> _Words:
    return np.frombuffer(b"".join(parts), type)


def _arrange(fragments: Sequence[SpirvFragment]) -> list[SpirvFragment]:
    """Put the fragments in the module's order, each in the form for the module's traits.

    What a symbol's fragment declares is kept only if no earlier fragment mentions the symbol, hence the order by role.
    """
    traits = 0
    for fragment in fragments:
        traits |= fragment.causes
    if traits:
        fragments = [dict(each.adapted).get(traits & each.adapts_to, each) for each in fragments]
    by_role: list[list[SpirvFragment]] = [[], [], [], []]
    for fragment in fragments:
        by_role[fragment.role].append(fragment)
    overrides, variables, functions, entries = by_role
    return [*overrides, *sorted(variables, key=_BY_KEY), *sorted(functions, key=_BY_KEY), *entries]


def _assign_ids(keys: _Words, sizes: _Words) -> tuple[_Words, int]:
    """The first id of each item, marked with `_DECLARES` where that applies, and the bound on all ids.

    An item goes where its key points within its region, or to the first free place after that. So it mostly has the
    same ids in every variant, a function mostly has the same words, and a pack can store those once.
    """
    order = keys.argsort()
    in_order = keys[order]
    is_new = np.empty(len(keys), np.bool_)
    is_new[0] = True
    np.not_equal(in_order[1:], in_order[:-1], out=is_new[1:])
    starts = is_new.nonzero()[0]
    firsts = np.minimum.reduceat(order, starts)
    distinct, counts = in_order[starts], sizes[firsts].astype(np.int64)

    counts[:2] = 0  # The two least keys are those of the literals and of the instruction set, whose places are fixed.
    ends = counts.cumsum()
    before = ends - counts
    wanted = np.zeros(len(distinct), np.int64)
    if ends[-1] <= _MOST_SPREAD_IDS:
        hashes = (distinct >> np.uint64(REGION_SHIFT - _HASH_BITS)).astype(np.int64) & ((1 << _HASH_BITS) - 1)
        edges, base = [*distinct.searchsorted(_REGION_STARTS).tolist(), len(distinct)], 0
        for start, end in pairwise(edges[Region.TYPES :]):
            if start < end:
                room = 1 << (int(ends[end - 1] - before[start]) * _SPREAD).bit_length()
                wanted[start:end] = base + (hashes[start:end] * room >> _HASH_BITS)
                base += room
    placed = np.maximum.accumulate(wanted - before) + before + _GLSL_ID + 1
    bound = int(placed[-1] + counts[-1])
    placed[:2] = 0, _GLSL_ID

    ids = np.empty(len(keys), _WORD)
    ids[order] = placed.astype(_WORD).take(is_new.astype(np.intp).cumsum() - 1)
    ids[firsts] = placed | _DECLARES
    return ids, bound


@lru_cache(maxsize=256)
def _preamble(capabilities: frozenset[int]) -> bytes:
    words: list[int] = []
    for capability in sorted({Capability.Shader, *capabilities}):
        words += instruction(Op.Capability, capability)
    if capabilities & _DESCRIPTOR_INDEXING:
        words += instruction(Op.Extension, *string("SPV_EXT_descriptor_indexing"))
    words += instruction(Op.ExtInstImport, _GLSL_ID, *string("GLSL.std.450"))
    words += instruction(Op.MemoryModel, AddressingModel.Logical, MemoryModel.GLSL450)
    return pack(words)


def _from_exports(
    fragments: Sequence[SpirvFragment], exports: Sequence[bytes], program: Program
) -> tuple[list[int], list[int], list[int]]:
    """The instructions that depend on the variant: entry points, names, and the numbers of specialization constants."""
    emitted = dict(program.names)
    numbers = {symbol(each.instance).key: id for each, id in zip(program.overrides, program.override_ids, strict=True)}
    entry_points: list[int] = []
    names: list[int] = []
    spec_ids: list[int] = []
    for fragment, words in compress(zip(fragments, exports, strict=True), exports):
        own, name = np.frombuffer(words, _WORD).tolist(), emitted.get(fragment.key, fragment.name)
        if fragment.role == Role.ENTRY:
            entry_points += instruction(Op.EntryPoint, *own[:2], *string(name), *own[2:])
            continue
        names += debug_name(name, own[0])
        for constant in own if fragment.role == Role.OVERRIDE else ():
            spec_ids += instruction(Op.Decorate, constant, Decoration.SpecId, numbers[fragment.key])
    return entry_points, names, spec_ids
