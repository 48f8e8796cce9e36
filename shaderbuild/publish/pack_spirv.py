"""Writes SPIR-V fragments, with a code in place of each word."""

import struct
from collections.abc import Iterable, Sequence
from functools import cache

from shaderbuild.compiler.link.packing.plans import FIRST_ITEM, FIRST_OWN_ID, Fragment, Run
from shaderbuild.publish.pack_data import Data, UnpackableError, u32s, varints
from shaderbuild.runtime.pack_format import MENTION, MOST_ITEMS, NOTHING


class TooManyItemsError(UnpackableError):
    def __init__(self) -> None:
        super().__init__(f"its SPIR-V has more than {MOST_ITEMS} distinct types, constants and symbols")


class FragmentWriter:
    """For fragments that share one vocabulary."""

    def __init__(self, data: Data, fragments: Iterable[Fragment]) -> None:
        words = set[int]()
        for fragment in fragments:
            words.update(fragment.vocabulary())
        literals = sorted([word for word in words if word < FIRST_OWN_ID])
        items = sorted([word for word in words if word >= FIRST_ITEM])
        if len(items) >= MOST_ITEMS:
            raise TooManyItemsError
        own_ids = range(FIRST_OWN_ID, max([word + 1 for word in words if word < FIRST_ITEM], default=0))
        self._data = data
        self._codes = {word: code for code, word in enumerate([*literals, *own_ids, *items])}
        self._first_item = len(literals) + len(own_ids)
        self._form = "H" if len(self._codes) <= 1 << 16 else "I"
        self.vocabulary = data.block(u32s([struct.calcsize(self._form), self._first_item, *literals]))
        self.fragment = cache(self._fragment)
        self._declaration = cache(lambda runs: data.block(self._runs(runs)) if runs else NOTHING)

    def _fragment(self, fragment: Fragment) -> int:
        runs, own_ids, items = fragment.contents()
        mentions = [MENTION.pack(self._codes[key] - self._first_item, self._declaration(own)) for key, own in items]
        return self._data.block(b"".join([u32s([own_ids, len(items)]), *mentions, self._runs(runs)]))

    def _runs(self, runs: Sequence[Run]) -> bytes:
        return b"".join(
            varints([2 * section + extends, len(words)])
            + struct.pack(f"<{len(words)}{self._form}", *map(self._codes.__getitem__, words))
            for section, words, extends in runs
        )
