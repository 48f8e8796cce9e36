"""A pipeline in a pack of version 2, where decision diagrams pick the pieces of each part."""

from collections.abc import Callable, Mapping, Sequence
from zlib import crc32

from shaderbuild.digest import digest
from shaderbuild.runtime.axes import positions_of
from shaderbuild.runtime.pack_bytes import Body, Cursor, require
from shaderbuild.runtime.pack_counting import Combinations
from shaderbuild.runtime.pack_format import (
    FIRST_TEST,
    NOTHING,
    READABLE_LENGTH,
    TEST,
    U32,
    Kind,
    bits_for,
    first_bits,
)
from shaderbuild.runtime.pack_spirv import link


class PlannedPipeline:
    def __init__(self, body: Body, sizes: Sequence[int], exists: int, parts: int) -> None:
        self._body = body
        self._sizes = sizes
        self._exists = exists
        self._parts = parts

    def combinations(self) -> Combinations:
        tests, pending = dict[int, tuple[int, int, int]](), [self._exists]
        while pending:
            if (reference := pending.pop()) not in tests and (test := _test(self._body, reference)):
                tests[reference] = test
                pending += test[1:]
        return Combinations(self._sizes, tests, self._exists)

    def parts(self, combination: int) -> dict[str, bytes] | None:
        placed = zip(positions_of(self._sizes, combination), first_bits(self._sizes), strict=False)
        variant = _Variant(self._body, sum(position << bit for position, bit in placed))
        if variant.decide(self._exists) == NOTHING:
            return None
        listed, parts = Cursor(self._body.block(self._parts)), {}
        while not listed.finished:
            name, reference = listed.string(), variant.decide(listed.u32())
            if reference != NOTHING:
                plan = Cursor(self._body.block(reference))
                require((kind := plan.u32()) in _MAKERS, "a part is of no known kind")
                parts[name] = _MAKERS[kind](variant, plan)
        return parts


def _test(body: Body, reference: int) -> tuple[int, int, int] | None:
    if FIRST_TEST - reference >= body.record_count:
        return None
    bit, low, high = TEST.unpack(body.record(FIRST_TEST - reference))
    require(all(each > reference or FIRST_TEST - each >= body.record_count for each in (low, high)), "tests loop")
    return bit, low, high


class _Variant:
    def __init__(self, body: Body, bits: int) -> None:
        self.body = body
        self.bits = bits

    def decide(self, reference: int) -> int:
        while test := _test(self.body, reference):
            reference = test[1 + (self.bits >> test[0] & 1)]
        return reference

    def blocks(self, plan: Cursor) -> list[Cursor]:
        """Those that the plan's slots lead to."""
        chosen = [self.decide(slot) for (slot,) in U32.iter_unpack(plan.rest())]
        return [Cursor(self.body.block(each)) for each in chosen if each != NOTHING]


def _bytes(variant: _Variant, plan: Cursor) -> bytes:
    pieces, is_open = [], 1
    for piece in variant.blocks(plan):
        size, checksum = piece.u32(), piece.u32()
        length, opens = divmod(piece.take(1)[0], 2)
        lead = piece.take(length)
        pieces.append(b"" if is_open else lead)
        is_open = opens
        pieces.append(variant.body.copied(piece.rest(), size))
        require(crc32(pieces[-1]) == checksum, "a piece fails its checksum")
    return b"".join(pieces)


def _spirv(variant: _Variant, plan: Cursor) -> bytes:
    vocabulary = Cursor(variant.body.block(plan.u32()))
    return link(variant.body, vocabulary, variant.blocks(plan))


def _name(variant: _Variant, plan: Cursor) -> bytes:
    words, exact = [], ""
    while not plan.finished:
        bit, count = plan.u32(), plan.u32()
        spellings = [(plan.string(), plan.string()) for _ in range(count)]
        word, text = spellings[variant.bits >> bit & (1 << bits_for(count)) - 1]
        words.append(word)
        exact += text
    readable = "-".join(filter(None, words)) or "base"
    digits = 16 if len(readable) > READABLE_LENGTH else 8
    return f"{readable[:READABLE_LENGTH].rstrip('-_')}-{digest(exact.encode()).hex()[:digits]}".encode()


_MAKERS: Mapping[int, Callable[[_Variant, Cursor], bytes]] = {Kind.BYTES: _bytes, Kind.SPIRV: _spirv, Kind.NAME: _name}
