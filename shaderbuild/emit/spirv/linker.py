"""Joins fragments into a module, with array operations over all of their words at once."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaderbuild.emit.spirv.assembler import debug_name, instruction, pack, string
from shaderbuild.emit.spirv.codes import AddressingModel, Capability, Decoration, MemoryModel, Op
from shaderbuild.emit.spirv.features import check_linkable
from shaderbuild.emit.spirv.fragment import ITEM_SECTIONS, REGION_SHIFT, Region, Role, Section, SpirvFragment
from shaderbuild.ir.program import Program
from shaderbuild.ir.symbols import symbol

_Numbers: TypeAlias = NDArray[np.int64]

_MAGIC = 0x07230203
_VERSION = 0x00010300
_UNREGISTERED_GENERATOR = 0
_GLSL_ID = 1
_WORD, _KEY = np.dtype("<u4"), np.dtype("<u8")
_CODE, _EXPORTS = int(Section.CODE), int(Section.EXPORTS)
_RELOCATED_TOGETHER = [int(section) for section in Section if section is not Section.CODE]
_BY_KEY = attrgetter("key")
_MOST_KEPT_BYTES = 16 << 20
_BYTES_PER_ENTRY = 400
_DESCRIPTOR_INDEXING = frozenset({Capability.ShaderNonUniform, Capability.RuntimeDescriptorArray})

_SPREAD = 3
"""A region has at least this many times the ids that it uses, so that few items want the same place."""
_MOST_SPREAD_IDS = 1 << 17
"""Beyond this, ids are consecutive: drivers allocate by the highest id."""
_REGION_STARTS = np.array([region << REGION_SHIFT for region in Region], dtype=np.uint64)
_HASH_BITS = 24


class SpirvLinker:
    """A function mostly has the same ids in every variant, so its relocated words are kept for the next link."""

    def __init__(self) -> None:
        self._code: dict[tuple[bytes, bytes, bytes, bytes], bytes] = {}
        self._older: dict[tuple[bytes, bytes, bytes, bytes], bytes] = {}
        self._kept_bytes = 0

    def age(self) -> None:
        """Forget what no link has used since the last call."""
        self._code, self._older, self._kept_bytes = {}, self._code, 0

    def link(self, fragments: Sequence[SpirvFragment], program: Program) -> bytes:
        """`fragments` must hold every symbol that they use, with each override after those in its default."""
        check_linkable(fragments)
        fragments = _arrange(fragments)
        keys = _join([fragment.item_keys for fragment in fragments], _KEY)
        sizes = _join([fragment.item_sizes for fragment in fragments], _WORD).reshape(-1, 4).T.astype(np.int64, "C")
        ids, first, bound = _assign_ids(keys, sizes[0])
        table = _join([fragment.table for fragment in fragments], _WORD) + ids.repeat(sizes[0])
        table_starts = [0, *accumulate([len(fragment.table) >> 2 for fragment in fragments[:-1]])]

        parts = [fragment.sections[section] for section in _RELOCATED_TOGETHER for fragment in fragments]
        lengths = np.fromiter(map(len, parts), np.int64, len(parts)) >> 2
        indices = np.array(table_starts * len(_RELOCATED_TOGETHER)).repeat(lengths)
        indices += _join(parts, _WORD)
        words = table.take(indices)

        ends = lengths.cumsum()[len(fragments) - 1 :: len(fragments)].tolist()
        sections: dict[int, NDArray[np.unsignedinteger]] = {
            each: words[start:end] for each, start, end in zip(_RELOCATED_TOGETHER, [0, *ends], ends, strict=False)
        }
        for section in ITEM_SECTIONS:
            if len(sections[section]):
                sections[section] = sections[section][first.repeat(sizes[1 + section])]
        entry_points, names, spec_ids = _from_exports(fragments, sections[Section.EXPORTS].tolist(), program)
        return b"".join(
            (
                pack((_MAGIC, _VERSION, _UNREGISTERED_GENERATOR, bound, 0)),
                _preamble(frozenset().union(*[fragment.capabilities for fragment in fragments])),
                pack(entry_points),
                sections[Section.MODES].data,
                pack(names),
                sections[Section.NAMES].data,
                pack(spec_ids),
                sections[Section.DECORATIONS].data,
                sections[Section.DECLARATIONS].data,
                *self._functions(fragments, ids.tobytes(), table, table_starts),
            )
        )

    def _functions(
        self, fragments: Sequence[SpirvFragment], ids: bytes, table: NDArray[np.unsignedinteger], starts: Sequence[int]
    ) -> list[bytes]:
        if self._kept_bytes > _MOST_KEPT_BYTES:
            self.age()
        kept, found, end = self._code, [], 0
        for fragment, start in zip(fragments, starts, strict=True):
            begin, end = end, end + (len(fragment.item_keys) >> 1)
            key = (fragment.sections[_CODE], fragment.table, fragment.item_sizes, ids[begin:end])
            if (code := kept.get(key)) is None:
                code = kept[key] = self._older.get(key) or table[start:].take(np.frombuffer(key[0], _WORD)).tobytes()
                self._kept_bytes += len(code) + _BYTES_PER_ENTRY
            found.append(code)
        return found


def _join(parts: Iterable[bytes], type: np.dtype[np.unsignedinteger]) -> NDArray[np.unsignedinteger]:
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


def _assign_ids(
    keys: NDArray[np.unsignedinteger], sizes: _Numbers
) -> tuple[NDArray[np.unsignedinteger], NDArray[np.bool_], int]:
    """The first id of each item, whether the item is the first with its key, and the bound on all ids.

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
    distinct, counts = in_order[starts], sizes[firsts]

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
    ids[order] = placed[is_new.cumsum() - 1]
    first = np.zeros(len(keys), np.bool_)
    first[firsts] = True
    return ids, first, bound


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
    fragments: Sequence[SpirvFragment], exports: list[int], program: Program
) -> tuple[list[int], list[int], list[int]]:
    """The instructions that depend on the variant: entry points, names, and the numbers of specialization constants."""
    emitted = dict(program.names)
    numbers = {symbol(each.instance).key: id for each, id in zip(program.overrides, program.override_ids, strict=True)}
    entry_points: list[int] = []
    names: list[int] = []
    spec_ids: list[int] = []
    end = 0
    for fragment in fragments:
        if count := len(fragment.sections[_EXPORTS]) >> 2:
            end += count
            own, name = exports[end - count : end], emitted.get(fragment.key, fragment.name)
            if fragment.role == Role.ENTRY:
                entry_points += instruction(Op.EntryPoint, *own[:2], *string(name), *own[2:])
                continue
            names += debug_name(name, own[0])
            for constant in own if fragment.role == Role.OVERRIDE else ():
                spec_ids += instruction(Op.Decorate, constant, Decoration.SpecId, numbers[fragment.key])
    return entry_points, names, spec_ids
