"""Conditions on the axes of a variant space, as reduced and ordered decision diagrams.

A variant is a `Point`: for each axis, the position of its value. A node tests one bit of one such position. Positions
past an axis's end count as its last, so two conditions that hold for the same variants are the same object.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import inf
from random import Random
from typing import NamedTuple, TypeAlias

from shaderbuild import limits

Point: TypeAlias = tuple[int, ...]

_MOST_REMEMBERED = 1 << 19
_BOTTOM = 1 << 30


class TooComplex(Exception):
    """The conditions of one space have outgrown their limit."""


class Condition:
    """`&`, `|`, `-` and `~` work as on sets of variants, and a condition is true unless it is `NEVER`."""

    __slots__ = ("high", "level", "low", "number", "owner")

    level: int
    low: Condition
    high: Condition
    number: int
    owner: Diagrams

    def __and__(self, other: Condition) -> Condition:
        if self is ALWAYS or other is NEVER or self is other:
            return other
        if other is ALWAYS or self is NEVER:
            return self
        return _combine(self, other, Condition.__and__, self.owner.both)

    def __or__(self, other: Condition) -> Condition:
        if self is NEVER or other is ALWAYS or self is other:
            return other
        if other is NEVER or self is ALWAYS:
            return self
        return _combine(self, other, Condition.__or__, self.owner.either)

    def __sub__(self, other: Condition) -> Condition:
        if self is NEVER or other is ALWAYS or self is other:
            return NEVER
        if other is NEVER:
            return self
        return _combine(self, other, Condition.__sub__, other.owner.without)

    def __invert__(self) -> Condition:
        return ALWAYS - self

    def __bool__(self) -> bool:
        return self is not NEVER

    def meets(self, other: Condition) -> bool:
        """Whether `self & other` holds anywhere, without making it."""
        if self is NEVER or other is NEVER:
            return False
        if self is ALWAYS or other is ALWAYS or self is other:
            return True
        key, apart = self.number << 32 | other.number, self.owner.apart
        if key in apart:
            return False
        level = min(self.level, other.level)
        (a, b), (c, d) = self.branches(level), other.branches(level)
        if a.meets(c) or b.meets(d):
            return True
        if len(apart) >= _MOST_REMEMBERED:
            apart.clear()
        apart.add(key)
        return False

    def holds(self, point: Sequence[int]) -> bool:
        node = self
        while node.level != _BOTTOM:
            axis, bit = node.owner.tests[node.level]
            node = node.high if point[axis] >> bit & 1 else node.low
        return node is ALWAYS

    def branches(self, level: int) -> tuple[Condition, Condition]:
        return (self.low, self.high) if self.level == level else (self, self)

    def nodes(self, most: float = inf) -> list[Condition]:
        """Its tests, each after those below it. Empty if there are more than `most`."""
        found, pending = set[Condition](), [self]
        while pending and len(found) <= most:
            if (node := pending.pop()).level != _BOTTOM and node not in found:
                found.add(node)
                pending += node.low, node.high
        return sorted(found, key=lambda node: node.number) if len(found) <= most else []

    def axes(self, most_nodes: float = inf) -> list[int]:
        """Those that it depends on."""
        return sorted({node.owner.tests[node.level][0] for node in self.nodes(most_nodes)})

    def given(self, known: Condition) -> Condition:
        """A condition, mostly a smaller one, that agrees with this wherever `known` holds."""
        return _given(self, known, {})


def _leaf(number: int) -> Condition:
    leaf = Condition()
    leaf.level, leaf.low, leaf.high, leaf.number = _BOTTOM, leaf, leaf, number
    return leaf


NEVER = _leaf(0)
ALWAYS = _leaf(1)


def _combine(
    a: Condition, b: Condition, operate: Callable[[Condition, Condition], Condition], known: dict[int, Condition]
) -> Condition:
    key = a.number << 32 | b.number
    if (made := known.get(key)) is None:
        if a.level == b.level:
            made = a.owner.node(a.level, operate(a.low, b.low), operate(a.high, b.high))
        elif a.level < b.level:
            made = a.owner.node(a.level, operate(a.low, b), operate(a.high, b))
        else:
            made = b.owner.node(b.level, operate(a, b.low), operate(a, b.high))
        if len(known) >= _MOST_REMEMBERED:
            known.clear()
        known[key] = made
    return made


def _given(node: Condition, known: Condition, done: dict[tuple[Condition, Condition], Condition]) -> Condition:
    if node.level == _BOTTOM or known.level == _BOTTOM:
        return node
    if (made := done.get((node, known))) is None:
        low, high = known.branches(node.level)
        if known.level < node.level:
            made = _given(node, known.low | known.high, done)
        elif not (low and high):
            made = _given(node.low, low, done) if low else _given(node.high, high, done)
        else:
            made = node.owner.node(node.level, _given(node.low, low, done), _given(node.high, high, done))
        done[node, known] = made
    return made


def any_of(conditions: Iterable[Condition]) -> Condition:
    """In pairs, which makes far fewer nodes on the way than one after another."""
    left = list(dict.fromkeys(conditions)) or [NEVER]
    if ALWAYS in left:
        return ALWAYS
    while len(left) > 1:
        left = [*map(Condition.__or__, left[::2], left[1::2]), *left[len(left) & ~1 :]]
    return left[0]


def all_of(conditions: Iterable[Condition]) -> Condition:
    made = ALWAYS
    for each in sorted(conditions, key=lambda each: -each.level):
        made = each & made
    return made


class Test(NamedTuple):
    """A flat node. `low` and `high` are 0 for never, 1 for always, and else 2 more than an earlier node's place."""

    axis: int
    bit: int
    low: int
    high: int


def flatten(conditions: Iterable[Condition]) -> tuple[list[Test], list[int]]:
    """Shared nodes, and the reference to each condition. Equal conditions give equal lists, however they were made."""
    tests, references = list[Test](), {NEVER: 0, ALWAYS: 1}

    def reference(node: Condition) -> int:
        if node not in references:
            tests.append(Test(*node.owner.tests[node.level], reference(node.low), reference(node.high)))
            references[node] = len(tests) + 1
        return references[node]

    return tests, [reference(each) for each in conditions]


def order_for(count: int, ties: Iterable[Sequence[int]]) -> list[int]:
    """Of `count` axes, with those of each tie brought together, the smallest ties first."""
    groups = {axis: [axis] for axis in range(count)}
    for tie in sorted(ties, key=lambda tie: (len(tie), tie)):
        joined = [axis for first in sorted({groups[axis][0] for axis in tie}) for axis in groups[first]]
        groups |= dict.fromkeys(joined, joined)
    return [axis for first in range(count) if groups[first][0] == first for axis in groups[first]]


class Diagrams:
    """Makes the conditions of one space. Those of two spaces do not mix."""

    def __init__(self, sizes: Sequence[int], order: Iterable[int] | None = None) -> None:
        """`order` has the axes as they are to be tested. Diagrams stay small if those that belong together are near."""
        self.sizes = tuple(sizes)
        self.order = tuple(range(len(sizes)) if order is None else order)
        self.tests = [(axis, bit) for axis in self.order for bit in reversed(range((sizes[axis] - 1).bit_length()))]
        """The axis and the bit of each level."""
        self._levels = {test: level for level, test in enumerate(self.tests)}
        self.most_nodes = limits.CONDITION_NODES
        self._nodes: dict[int, Condition] = {}
        self._values: dict[tuple[int, int], Condition] = {}
        self.both: dict[int, Condition] = {}
        self.either: dict[int, Condition] = {}
        self.without: dict[int, Condition] = {}
        self.apart: set[int] = set()
        self.within = all_of(~self._from(axis, size) for axis, size in enumerate(sizes) if size & (size - 1))
        """Leaves out the positions past the end of an axis."""

    def __len__(self) -> int:
        return len(self._nodes)

    def node(self, level: int, low: Condition, high: Condition) -> Condition:
        if low is high:
            return low
        key = (level << 32 | low.number) << 32 | high.number
        if (node := self._nodes.get(key)) is None:
            if len(self._nodes) >= self.most_nodes:
                raise TooComplex
            node = self._nodes[key] = Condition()
            node.level, node.low, node.high, node.number, node.owner = level, low, high, len(self._nodes) + 1, self
        return node

    def value(self, axis: int, position: int) -> Condition:
        """That an axis has the value at this position."""
        if (made := self._values.get((axis, position))) is None:
            made = self._from(axis, position)
            if position + 1 < self.sizes[axis]:
                made -= self._from(axis, position + 1)
            self._values[axis, position] = made
        return made

    def cube(self, positions: Mapping[int, int]) -> Condition:
        return all_of([self.value(axis, position) for axis, position in positions.items()])

    def _from(self, axis: int, first: int) -> Condition:
        made = ALWAYS
        for bit in range((self.sizes[axis] - 1).bit_length()):
            level = self._levels[axis, bit]
            made = self.node(level, NEVER, made) if first >> bit & 1 else self.node(level, made, ALWAYS)
        return made

    def unflatten(self, tests: Iterable[Test], references: Iterable[int]) -> list[Condition]:
        """The inverse of `flatten`. It is quick if the axes have the order that they had there."""
        made = [NEVER, ALWAYS]
        for axis, bit, low, high in tests:
            if (level := self._levels[axis, bit]) < min(made[low].level, made[high].level):
                made.append(self.node(level, made[low], made[high]))
            else:
                is_set = self.node(level, NEVER, ALWAYS)
                made.append((made[low] - is_set) | (made[high] & is_set))
        return [made[each] for each in references]

    def count(self, condition: Condition) -> int:
        """Of the variants in which it holds."""
        return self._counts(condition)[condition & self.within]

    def _counts(self, condition: Condition) -> dict[Condition, int]:
        counts = {NEVER: 0, ALWAYS: 1 << len(self.tests)}
        for node in (condition & self.within).nodes():
            counts[node] = (counts[node.low] + counts[node.high]) >> 1
        return counts

    def draw(self, condition: Condition, rng: Random, number: int) -> list[Point]:
        """Variants in which it holds, each as likely as any other."""
        counts, drawn = self._counts(condition), list[Point]()
        for _ in range(number):
            node, point = condition & self.within, [0] * len(self.sizes)
            for level, (axis, bit) in enumerate(self.tests):
                low, high = node.branches(level)
                is_high = rng.randrange(counts[low] + counts[high]) < counts[high]
                point[axis] |= is_high << bit
                node = high if is_high else low
            drawn.append(tuple(point))
        return drawn

    def of_points(self, points: Sequence[Point]) -> Condition:
        """That a variant is one of these."""

        def among(some: Sequence[Point], depth: int) -> Condition:
            if depth == len(self.order):
                return ALWAYS
            axis, groups = self.order[depth], dict[int, list[Point]]()
            for point in some:
                groups.setdefault(point[axis], []).append(point)
            return any_of([self.value(axis, at) & among(group, depth + 1) for at, group in groups.items()])

        return among(points, 0) if points else NEVER

    def pick(self, a: Condition, b: Condition = ALWAYS, near: Sequence[int] | None = None) -> Point | None:
        """A variant in which both hold. Where there is a choice, it is like `near` or has an axis's first value."""
        if not a.meets(b):
            return None
        point = list(near or [0] * len(self.sizes))
        while (level := min(a.level, b.level)) != _BOTTOM:
            (axis, bit), of_a, of_b = self.tests[level], a.branches(level), b.branches(level)
            side = point[axis] >> bit & 1
            if not of_a[side].meets(of_b[side]):
                side ^= 1
                point[axis] ^= 1 << bit
            a, b = of_a[side], of_b[side]
        return tuple([min(position, size - 1) for position, size in zip(point, self.sizes, strict=True)])

    def points(self, condition: Condition) -> Iterator[Point]:
        """All in which it holds, lazily, with the last axis changing fastest."""
        stack: list[tuple[Point, Condition]] = [((), condition)] if condition else []
        narrowed: dict[tuple[Condition, int], list[tuple[int, Condition]]] = {}
        while stack:
            start, left = stack.pop()
            if left is ALWAYS:
                yield from (start + rest for rest in product(*map(range, self.sizes[len(start) :])))
                continue
            if (left, axis := len(start)) not in narrowed:
                cases = [(at, left.given(self.value(axis, at))) for at in reversed(range(self.sizes[axis]))]
                narrowed[left, axis] = [(at, rest) for at, rest in cases if rest]
            stack += [((*start, at), rest) for at, rest in narrowed[left, axis]]
