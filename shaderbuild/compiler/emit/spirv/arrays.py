"""What `relocation` does, with array operations."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from shaderbuild.compiler.emit.spirv.fragment import ITEM_SECTIONS, LOCALS_KEY, SpirvFragment
from shaderbuild.compiler.emit.spirv.relocation import Relocated
from shaderbuild.compiler.emit.spirv.runs import KEY, WORD, Array, Runs, join, word_counts

_UNCHECKED: Final = "wrap"
"""No index is out of bounds, and this mode is the quickest."""


def relocate(fragments: Sequence[SpirvFragment], runs: Runs) -> Relocated:
    fragments = runs.condensed(list(fragments))
    keys = join([fragment.item_keys for fragment in fragments], KEY)
    sizes = join([fragment.item_sizes for fragment in fragments]).reshape(-1, 4).T
    distinct, ids, declares, bound = _assign_ids(keys, sizes[0])
    return Relocated(distinct, bound, _rewrite(fragments, ids, declares, sizes))


def _assign_ids(keys: Array, sizes: Array) -> tuple[Array, Array, Array, int]:
    """The distinct keys, each item's first id, whether its fragment gets to declare it, and the bound on all ids."""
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


def _rewrite(fragments: Sequence[SpirvFragment], ids: Array, declares: Array, sizes: Array) -> list[list[Array]]:
    """The module's words, by `Section`."""
    tables = [fragment.table for fragment in fragments]
    table = ids.repeat(sizes[0])
    table += join(tables, WORD)
    counts = word_counts(tables)
    offsets = counts.cumsum() - counts
    starts, sections = offsets.tolist(), list[list[Array]]()
    for section, parts in enumerate(zip(*[fragment.sections for fragment in fragments], strict=True)):
        if section in ITEM_SECTIONS:
            indices = offsets.repeat(word_counts(parts))
            indices += join(parts)
            sections.append([table.take(indices[declares.repeat(sizes[1 + section])], mode=_UNCHECKED)])
        else:  # Arrays for all of the code would be so large that fresh pages cost more than the work.
            placed = [(table[start:], part) for start, part in zip(starts, parts, strict=True) if part]
            sections.append([own.take(np.frombuffer(part, WORD), mode=_UNCHECKED) for own, part in placed])
    return sections
