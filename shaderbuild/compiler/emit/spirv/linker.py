"""Joins fragments into a module: numbers their items, and relocates their words with array operations.

A pack's readers do the same with no compiler, so docs/pack-format.md fixes the order and the numbering.
"""

from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaderbuild.compiler.emit.spirv import layout
from shaderbuild.compiler.emit.spirv.assembler import debug_name, pack, symbol_id
from shaderbuild.compiler.emit.spirv.codes import Capability
from shaderbuild.compiler.emit.spirv.features import extensions_of, version_word
from shaderbuild.compiler.emit.spirv.fragment import ITEM_SECTIONS, LOCALS_KEY, Role, Section, SpirvFragment
from shaderbuild.compiler.emit.spirv.runs import KEY, WORD, condensed, join, word_counts
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.symbols import symbol

_Words: TypeAlias = NDArray[np.unsignedinteger]

_GLSL_ID = 1
"""Its key is the least after that of the literals."""
_BY_KEY = attrgetter("key")


def link_spirv(fragments: Sequence[SpirvFragment], program: Program) -> bytes:
    """`fragments` must hold every symbol that they use, and the wrappers in the order of the entry points."""
    fragments = _arrange(fragments, program)
    keys = join([fragment.item_keys for fragment in fragments], KEY)
    sizes = join([fragment.item_sizes for fragment in fragments], WORD).reshape(-1, 4).T
    distinct, ids, declares, bound = _assign_ids(keys, sizes[0])
    names, decorations, declarations, code, modes, (exports,) = _relocate(fragments, ids, declares, sizes)
    version, preamble = _preamble(frozenset().union(*[each.capabilities for each in fragments if each.capabilities]))
    listed = _globals(fragments, program, distinct) if version >= layout.LISTS_EVERY_GLOBAL else {}
    entry_points, symbol_names, spec_ids = _from_exports(fragments, exports.tolist(), program, listed)
    parts: list[Any] = [
        pack(layout.header(version, bound)),
        preamble,
        pack(entry_points),
        *modes,
        pack(symbol_names),
        *names,
        pack(spec_ids),
        *decorations,
        *declarations,
        *code,
    ]
    return b"".join(parts)


def _arrange(fragments: Sequence[SpirvFragment], program: Program) -> list[SpirvFragment]:
    """Put the fragments in the module's order, each in the form for the module's traits.

    What a symbol's fragment declares is kept only if no earlier fragment mentions the symbol, hence the order by role.
    """
    traits = 0
    for fragment in fragments:
        traits |= fragment.causes
    if traits:
        fragments = [layout.adapted(each, traits) for each in fragments]
    by_role: list[list[SpirvFragment]] = [[], [], [], []]
    for fragment in fragments:
        by_role[fragment.role].append(fragment)
    overrides, variables, functions, entries = by_role
    positions = {symbol(each.instance).key: position for position, each in enumerate(program.overrides)}
    overrides.sort(key=lambda each: positions[each.key])
    return [*overrides, *sorted(variables, key=_BY_KEY), *condensed(sorted(functions, key=_BY_KEY)), *entries]


def _assign_ids(keys: _Words, sizes: _Words) -> tuple[_Words, _Words, NDArray[np.bool_], int]:
    """The distinct keys, each item's first id, whether its fragment gets to declare it, and the bound on all ids.

    A shared item's id is the rank of its key. The fragments' own ids follow, one fragment after another.
    """
    order = keys.argsort()
    in_order = keys[order]
    is_new = np.empty(len(keys), np.bool_)
    is_new[0] = True
    np.not_equal(in_order[1:], in_order[:-1], out=is_new[1:])
    starts = is_new.nonzero()[0]
    ids = np.empty(len(keys), WORD)
    ids[order] = is_new.astype(np.intp).cumsum() - 1

    declares = keys == np.uint64(LOCALS_KEY)
    counts = sizes[declares]
    ends = counts.cumsum(dtype=WORD)
    ids[declares] += ends - counts
    declares[np.minimum.reduceat(order, starts)] = True
    return in_order[starts], ids, declares, len(starts) - 1 + int(ends[-1])


def _relocate(
    fragments: Sequence[SpirvFragment], ids: _Words, declares: NDArray[np.bool_], sizes: _Words
) -> list[list[_Words]]:
    """The module's words, by `Section`."""
    tables = [fragment.table for fragment in fragments]
    table = ids.repeat(sizes[0])
    table += join(tables, WORD)
    entries = word_counts(tables).astype(WORD)
    offsets = entries.cumsum(dtype=WORD) - entries
    sections = []
    for section, parts in zip(Section, zip(*[fragment.sections for fragment in fragments], strict=True), strict=True):
        if section == Section.CODE:  # Arrays for all of it would be so large that fresh pages cost more than the work.
            placed = zip(offsets.tolist(), parts, strict=True)
            sections.append([table[offset:].take(np.frombuffer(part, WORD)) for offset, part in placed if part])
            continue
        indices = offsets.repeat(word_counts(parts))
        indices += join(parts, WORD)
        sections.append(
            [table.take(indices[declares.repeat(sizes[1 + section])] if section in ITEM_SECTIONS else indices)]
        )
    return sections


@lru_cache(maxsize=256)
def _preamble(capabilities: frozenset[int]) -> tuple[int, bytes]:
    """The version, and what comes between the header and the entry points."""
    instructions = [
        *map(layout.capability, sorted({Capability.Shader, *capabilities})),
        *map(layout.extension, extensions_of(capabilities)),
        layout.environment(_GLSL_ID),
    ]
    return version_word(capabilities), b"".join(map(pack, instructions))


def _globals(fragments: Sequence[SpirvFragment], program: Program, distinct: _Words) -> dict[str, list[int]]:
    """By key, what each entry point lists beside its inputs and outputs. An unused private variable does no harm."""
    privates = sorted({key for fragment in fragments for key in fragment.privates})
    listed = {}
    for entry in program.entry_points:
        keys = [*[symbol_id(symbol(each.instance).key) for each in entry.variables], *privates]
        listed[symbol(entry.header.instance).key] = distinct.searchsorted(np.array(keys, KEY)).tolist()
    return listed


def _from_exports(
    fragments: Sequence[SpirvFragment], exports: list[int], program: Program, listed: dict[str, list[int]]
) -> tuple[list[int], list[int], list[int]]:
    """The instructions that depend on the variant: entry points, names, and the numbers of specialization constants."""
    emitted = dict(program.names)
    numbers = {symbol(each.instance).key: id for each, id in zip(program.overrides, program.override_ids, strict=True)}
    entry_points: list[int] = []
    names: list[int] = []
    spec_ids: list[int] = []
    end = 0
    for fragment in [each for each in fragments if each.sections[Section.EXPORTS]]:
        start, end = end, end + (len(fragment.sections[Section.EXPORTS]) >> 2)
        own, name = exports[start:end], emitted.get(fragment.key, fragment.name)
        if fragment.role == Role.ENTRY:
            entry_points += layout.entry_point([*own, *listed.get(fragment.key, ())], name)
            continue
        names += debug_name(name, own[0])
        if fragment.role == Role.OVERRIDE:
            spec_ids += layout.spec_ids(own, numbers[fragment.key])
    return entry_points, names, spec_ids
