"""Puts a condition into few words, in the syntax of `require`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from shaderbuild.compiler.diagrams import Condition, all_of, any_of
from shaderbuild.compiler.space.axes import Space
from shaderbuild.project.formulas import Among, Formula, Operation, spell
from shaderbuild.project.settings import Setting

_MOST_TERMS = 64
_SOME_TERMS = 3

Term: TypeAlias = dict[int, frozenset[int]]
"""For some axes, the positions that each may have."""


def in_words(condition: Condition, space: Space, axes: Sequence[Setting]) -> tuple[str, bool]:
    """Takes for granted that the variant exists. Also gives whether the words cover all variants that have it."""
    settings = {axis.name: axis for axis in axes}
    (holds, is_whole), (fails, is_whole_too) = _terms(condition, space), _terms(~condition, space)
    ways = [_factored(holds, axes, is_negated=False)] if is_whole else []
    ways += [_factored(fails, axes, is_negated=True)] if is_whole_too else []
    if not ways:
        return spell(_factored(sorted(holds, key=len)[:_SOME_TERMS], axes, is_negated=False), settings), False
    return min([spell(each, settings) for each in ways], key=len), True


def _terms(condition: Condition, space: Space) -> tuple[list[Term], bool]:
    """Alternatives that together are the condition, each as wide as can be, and none that the others make needless."""
    diagrams, simple = space.diagrams, condition.given(space.exists)
    axes, outside, left = simple.axes(), space.exists - condition, condition

    def among(axis: int, positions: frozenset[int]) -> Condition:
        return any_of([diagrams.value(axis, position) for position in sorted(positions)])

    def whole(term: Term) -> Condition:
        return all_of([among(*pair) for pair in term.items()])

    found: list[tuple[Term, Condition]] = []
    while (point := space.pick(left)) is not None:
        if len(found) == _MOST_TERMS:
            return [term for term, _ in found], False
        term = {axis: frozenset([point[axis]]) for axis in axes}
        for axis in sorted(axes, key=lambda axis: bool(point[axis])):  # What is switched on explains more.
            if not whole(wider := {other: each for other, each in term.items() if other != axis}).meets(outside):
                term = wider
        for axis in [axis for axis in term if diagrams.sizes[axis] > 2]:
            clashing = whole({other: each for other, each in term.items() if other != axis}) & outside
            free = [at for at in range(diagrams.sizes[axis]) if not diagrams.value(axis, at).meets(clashing)]
            term[axis] = frozenset(free)
        found.append((term, whole(term)))
        left -= found[-1][1]
    for pair in sorted(found, key=lambda pair: -len(pair[0])):
        others = [each for each in found if each is not pair]
        rest = pair[1]
        for _, covered in others:
            rest -= covered
        if not rest.meets(space.exists):
            found = others
    return [term for term, _ in found], True


def _factored(terms: Sequence[Term], axes: Sequence[Setting], *, is_negated: bool) -> Formula:
    """Any of the terms, or none of them, with what several share written once."""

    def test(axis: int, positions: frozenset[int]) -> Formula:
        everything = frozenset(range(len(axes[axis].values)))
        return Among(axes[axis].name, everything - positions if is_negated else positions)

    def both(operands: Sequence[Formula]) -> Formula:
        return Operation("||" if is_negated else "&&", tuple(operands))

    alternatives: list[Formula] = []
    while terms:
        shared, count = max(
            Counter([pair for term in terms for pair in term.items()]).items(),
            key=lambda each: each[1],
            default=(None, 0),
        )
        if shared is None or count < 2:
            ordered = sorted(terms, key=lambda term: (sorted(term), [sorted(each) for each in term.values()]))
            alternatives += [both([test(*pair) for pair in sorted(term.items())]) for term in ordered]
            break
        group = [term for term in terms if shared in term.items()]
        rest = [{axis: each for axis, each in term.items() if axis != shared[0]} for term in group]
        alternatives.append(both([test(*shared), _factored(rest, axes, is_negated=is_negated)]))
        terms = [term for term in terms if shared not in term.items()]
    return Operation("&&" if is_negated else "||", tuple(alternatives))
