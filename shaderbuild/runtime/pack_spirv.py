"""Links a variant's SPIR-V from the fragments in a pack, to the same words as the compiler's linker."""

from __future__ import annotations

import sys
from array import array
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter

from shaderbuild.runtime.pack_bytes import Body, Cursor, require, varint_at
from shaderbuild.runtime.pack_format import MENTION, MOST_ITEMS, NOTHING, SECTIONS

_FORMS = {2: "H", 4: "I"}
_Gathered = defaultdict[int, bytearray]
_BOUND = 3
"""Its place in the module's header."""


def link(body: Body, vocabulary: Cursor, fragments: Sequence[Cursor]) -> bytes:
    width, first_item = vocabulary.u32(), vocabulary.u32()
    words = _little_endian(array("I", vocabulary.rest())).tolist()
    first_local = len(words)
    require(width in _FORMS and 0 <= first_item - first_local < 1 << 22, "a module's codes make no sense")

    present, parts = set[int](), []
    for fragment in fragments:
        own_ids, declared = fragment.u32(), []
        require(own_ids <= first_item - first_local, "a fragment has more ids than there are codes")
        for item, runs in MENTION.iter_unpack(fragment.take(MENTION.size * fragment.u32())):
            if item not in present:
                present.add(item)
                if runs != NOTHING:
                    declared.append(body.block(runs))
        parts.append((own_ids, b"".join([*declared, fragment.rest()])))

    words += [0] * (first_item - first_local + min(max(present, default=0) + 1, MOST_ITEMS))
    for id, item in enumerate(sorted(present), 1):
        words[first_item + item] = id

    module, next_id = _Sections(words, width), len(present) + 1
    reach = 0  # A fragment without ids of its own may name those of the next that has some.
    reaches = [reach := own_ids or reach for own_ids, _ in reversed(parts)]
    for (own_ids, runs_of_it), named in zip(parts, reversed(reaches), strict=True):
        words[first_local : first_local + named] = range(next_id, next_id + named)
        module.add(runs_of_it)
        next_id += own_ids
    return module.joined(next_id)


def _little_endian(numbers: array[int]) -> array[int]:
    """To or from it, in place."""
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers


class _Sections:
    def __init__(self, words: Sequence[int], width: int) -> None:
        """`words` has the word for each code."""
        self._words = words
        self._width = width
        self._sections: list[list[int]] = [[] for _ in range(SECTIONS)]
        self._tails = [0] * SECTIONS
        """How many words each has from the start of its last run that extends nothing."""
        self._extensions: list[tuple[int, int, int]] = []

    def add(self, runs: bytes) -> None:
        """Most runs are a few words, so a section's codes are gathered before they are looked up."""
        width, tails, at, end, gathered = self._width, self._tails, 0, len(runs), _Gathered(bytearray)
        while at < end:
            head, count, start = runs[at], runs[at + 1], at + 2
            if count > 127:
                count, start = varint_at(runs, at + 1)
            number, at = head >> 1, start + count * width
            if head & 1:
                length = len(self._sections[number]) + len(gathered[number]) // width
                self._extensions.append((number, length - tails[number], count))
                count += tails[number]
            tails[number] = count
            gathered[number] += runs[start:at]
        require(at == end, "a run ends early")
        for number, packed in gathered.items():
            if codes := _little_endian(array(_FORMS[width], packed)).tolist():
                self._sections[number] += itemgetter(*codes)(self._words) if codes[1:2] else [self._words[codes[0]]]

    def joined(self, bound: int) -> bytes:
        for number, instruction, count in self._extensions:
            self._sections[number][instruction] += count << 16
        self._sections[0][_BOUND] = bound
        return b"".join([_little_endian(array("I", each)) for each in self._sections])
