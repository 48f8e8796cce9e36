"""Counts and lists the variants that a decision diagram allows, without visiting those that are not asked for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from shaderbuild.runtime.pack_bytes import require
from shaderbuild.runtime.pack_format import NOTHING, bits_for, first_bits

_NEVER, _ALWAYS = 0, 1


class _Node(NamedTuple):
    bit: int
    low: int
    high: int
    tested: int
    """The bits that it and those below it test."""
    total: int
    """For how many settings of all the bits it holds."""


class Combinations:
    """In rising order. The diagram may test the axes in any order, and it holds for no position past an axis's end."""

    def __init__(self, sizes: Sequence[int], tests: Mapping[int, tuple[int, int, int]], root: int) -> None:
        *firsts, bits = first_bits(sizes)
        self._steps = [
            (first + bit, 1 << bit, size if bit == bits_for(size) - 1 else 1)
            for first, size in zip(firsts, sizes, strict=True)
            for bit in reversed(range(bits_for(size)))
        ]
        """From the most significant bit: its place, its worth, and what it multiplies the combination so far by."""
        self._nodes = [_Node(0, 0, 0, 0, 0), _Node(0, 0, 0, 0, 1 << bits)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        numbers = {NOTHING: _NEVER}
        for reference in sorted(tests, reverse=True):
            bit, low, high = tests[reference]
            require(bit < bits, "a test is of no axis")
            numbers[reference] = self._node(bit, numbers.get(low, _ALWAYS), numbers.get(high, _ALWAYS))
        self._root = numbers.get(root, _ALWAYS)
        self.total = self._nodes[self._root].total

    def __eq__(self, other: object) -> bool:
        """True of those from equal diagrams, which is quick to tell."""
        return isinstance(other, Combinations) and self._identity() == other._identity()

    __hash__ = None  # type: ignore[assignment]

    def _identity(self) -> object:
        return self._steps, self._nodes[: self._root + 1]

    def __getitem__(self, index: int) -> int:
        node, combination = self._root, 0
        for fixed, (bit, worth, scale) in enumerate(self._steps, 1):
            low = self._given(node, bit, False)
            if index < (before := self._nodes[low].total >> fixed):
                node, combination = low, combination * scale
            else:
                node, combination, index = self._given(node, bit, True), combination * scale + worth, index - before
        return combination

    def __iter__(self) -> Iterator[int]:
        pending = [(self._root, 0, 0)]
        while pending:
            node, fixed, combination = pending.pop()
            if node != _NEVER and fixed == len(self._steps):
                yield combination
            elif node != _NEVER:
                bit, worth, scale = self._steps[fixed]
                pending.append((self._given(node, bit, True), fixed + 1, combination * scale + worth))
                pending.append((self._given(node, bit, False), fixed + 1, combination * scale))

    def _node(self, bit: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (number := self._numbers.get((bit, low, high))) is None:
            a, b = self._nodes[low], self._nodes[high]
            require(not (a.tested | b.tested) >> bit & 1, "a bit is tested twice")
            number = self._numbers[bit, low, high] = len(self._nodes)
            self._nodes.append(_Node(bit, low, high, a.tested | b.tested | 1 << bit, (a.total + b.total) >> 1))
        return number

    def _given(self, root: int, bit: int, value: bool) -> int:
        """The diagram with one bit fixed."""
        affected, pending = set[int](), [root]
        while pending:
            node = self._nodes[number := pending.pop()]
            if node.tested >> bit & 1 and number not in affected:
                affected.add(number)
                pending += () if node.bit == bit else (node.low, node.high)
        made: dict[int, int] = {}
        for number in sorted(affected):
            tested, low, high, _, _ = self._nodes[number]
            if tested == bit:
                made[number] = high if value else low
            else:
                made[number] = self._node(tested, made.get(low, low), made.get(high, high))
        return made.get(root, root)
