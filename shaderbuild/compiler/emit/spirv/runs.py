"""Joins neighbouring functions that many variants have into one fragment, so that a link has fewer parts and items."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from shaderbuild.compiler.emit.spirv.fragment import ITEM_SECTIONS, LOCALS_KEY, Region, Role, Section, SpirvFragment

Array: TypeAlias = np.ndarray[Any, Any]

WORD, KEY = np.dtype("<u4"), np.dtype("<u8")
_ROLE = attrgetter("role")
_WORTH_JOINING = 64
"""Joining a run costs about as much as this many fragments add to links."""
_MOST_MEMBERS = 8192
"""Of all the runs that are remembered. It bounds what a daemon keeps of old edits."""


class _Run:
    def __init__(self, members: list[SpirvFragment]) -> None:
        self.members = self._parts = members
        self._spent = 0

    def parts(self) -> list[SpirvFragment]:
        if self._spent > _WORTH_JOINING and len(self._parts) > 1:
            self._parts = [_joined(self.members)]
        self._spent += len(self._parts) - 1
        return self._parts


class Runs:
    """A run starts as long as it can be, and is cut short wherever a link goes on differently."""

    def __init__(self) -> None:
        self._by_first: dict[SpirvFragment, _Run] = {}
        self._members = 0

    def condensed(self, fragments: list[SpirvFragment]) -> list[SpirvFragment]:
        """Fragments that link to the same bytes as these, which are in a module's order."""
        if self._members > _MOST_MEMBERS + 4 * len(fragments):
            self._by_first, self._members = {}, 0
        at, end = bisect_left(fragments, Role.FUNCTION, key=_ROLE), bisect_right(fragments, Role.FUNCTION, key=_ROLE)
        parts = fragments[:at]
        while at < end:
            run = self._by_first.get(fragments[at])
            if run is None or fragments[at : at + len(run.members)] != run.members:
                run = self._start(fragments, at, end, run)
            parts += run.parts()
            at += len(run.members)
        return parts + fragments[end:]

    def _start(self, fragments: list[SpirvFragment], start: int, end: int, longer: _Run | None) -> _Run:
        stop = start + 1
        if longer:
            while stop < end and fragments[stop] == longer.members[stop - start]:
                stop += 1
        else:
            while stop < end and fragments[stop] not in self._by_first:
                stop += 1
        self._members += stop - start
        run = self._by_first[fragments[start]] = _Run(fragments[start:stop])
        return run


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
