"""Numbers the items of a module's fragments and rewrites their words, in plain Python. `arrays` does it in bulk."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, count, repeat
from operator import add
from typing import Any, NamedTuple, TypeVar

from shaderbuild.compiler.emit.spirv.assembler import pack
from shaderbuild.compiler.emit.spirv.fragment import ITEM_SECTIONS, LOCALS_KEY, Section, SpirvFragment

T = TypeVar("T")


class Relocated(NamedTuple):
    keys: Any
    """The distinct keys, least first. A shared item's id is its position here. The fragments' own ids follow."""
    bound: int
    sections: Sequence[Sequence[Any]]
    """By `Section`, buffers of words."""


def unpack(data: bytes, form: str = "I") -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // struct.calcsize(f'<{form}')}{form}", data)


def relocate(fragments: Sequence[SpirvFragment]) -> Relocated:
    """The first fragment to mention a shared item declares it."""
    item_keys = [unpack(each.item_keys, "Q") for each in fragments]
    distinct = sorted(set(chain(*item_keys)))
    ids, declared = dict(zip(distinct, count())), set[int]()
    sections: list[list[int]] = [[] for _ in Section]
    for fragment, keys in zip(fragments, item_keys, strict=True):
        sizes = unpack(fragment.item_sizes)
        table = list(map(add, _repeated(map(ids.__getitem__, keys), sizes[::4]), unpack(fragment.table)))
        declares = [key == LOCALS_KEY or key not in declared for key in keys]
        for section, part in enumerate(fragment.sections):
            words: Iterable[int] = [table[entry] for entry in unpack(part)]
            if section in ITEM_SECTIONS:
                words = compress(words, _repeated(declares, sizes[1 + section :: 4]))
            sections[section] += words
        declared.update(keys)
        ids[LOCALS_KEY] += sizes[-4]
    return Relocated(distinct, ids[LOCALS_KEY], [[pack(words)] for words in sections])


def _repeated(values: Iterable[T], counts: Iterable[int]) -> Iterator[T]:
    return chain.from_iterable(map(repeat, values, counts))
