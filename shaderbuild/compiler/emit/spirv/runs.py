"""Joins neighbouring functions that many variants have into one fragment, so that a link has fewer parts and items."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from shaderbuild.compiler.emit.spirv.fragment import ITEM_SECTIONS, LOCALS_KEY, Region, Role, Section, SpirvFragment

Array: TypeAlias = np.ndarray[Any, Any]

WORD, KEY = np.dtype("<u4"), np.dtype("<u8")
_USUAL_LENGTH = 12
_WORTH_JOINING = 4
"""How many links must have had a run. Joining it costs about what that many gain."""


class _Run:
    def __init__(self, *functions: SpirvFragment) -> None:
        self._parts, self._links = functions, 0

    def parts(self) -> Sequence[SpirvFragment]:
        self._links += 1
        if self._links > _WORTH_JOINING and len(self._parts) > 1:
            self._parts = (_joined(self._parts),)
        return self._parts


_run_of = lru_cache(maxsize=2048)(_Run)


def condensed(fragments: Sequence[SpirvFragment]) -> list[SpirvFragment]:
    """They link to the same bytes. Its key alone says if a function starts a run, so a change disturbs only one."""
    roles = [each.role for each in fragments]
    first, last = bisect_left(roles, Role.FUNCTION), bisect_right(roles, Role.FUNCTION)
    starts = [at for at in range(first, last) if at == first or hash(fragments[at].key) % _USUAL_LENGTH == 0]
    runs = [_run_of(*fragments[start:end]) for start, end in pairwise([*starts, last])]
    return [*fragments[:first], *[part for run in runs for part in run.parts()], *fragments[last:]]


def join(parts: Iterable[bytes], type: np.dtype[Any] = WORD) -> Array:
    return np.frombuffer(b"".join(parts), type)


def word_counts(parts: Sequence[bytes]) -> Array:
    return np.fromiter(map(len, parts), np.intp, len(parts)) >> 2


def _joined(functions: Sequence[SpirvFragment]) -> SpirvFragment:
    """Of the shared items with one key, only the first stays. Each function keeps its literals and its own ids."""
    keys = join([each.item_keys for each in functions], KEY)
    sizes = join([each.item_sizes for each in functions]).reshape(-1, 4)
    _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
    stays = (keys == np.uint64(Region.LITERALS)) | (keys == np.uint64(LOCALS_KEY))
    stays[firsts] = True

    tables, entry_counts = [each.table for each in functions], sizes[:, 0]
    entry_stays = stays.repeat(entry_counts)
    moved = entry_stays.cumsum(dtype=WORD) - 1
    starts = entry_counts.cumsum(dtype=WORD) - entry_counts
    moved[~entry_stays] = moved[starts[firsts[ranks[~stays]]]]  # A shared item has one entry.

    offsets = (counts := word_counts(tables)).cumsum() - counts
    sections = []
    for section, parts in zip(Section, zip(*[each.sections for each in functions], strict=True), strict=True):
        words = moved.take(offsets.repeat(word_counts(parts)) + join(parts))
        sections.append(words[stays.repeat(sizes[:, 1 + section])] if section in ITEM_SECTIONS else words)
    return SpirvFragment(
        Role.FUNCTION,
        functions[0].key,
        functions[0].name,
        table=join(tables)[entry_stays].tobytes(),
        item_keys=keys[stays].tobytes(),
        item_sizes=sizes[stays].tobytes(),
        sections=tuple([each.astype(WORD, copy=False).tobytes() for each in sections]),
    )
