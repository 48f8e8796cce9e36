"""Finds the calls that close a circle, by one depth-first walk that all variants take together."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from shaderbuild import limits
from shaderbuild.compiler.diagrams import NEVER, Condition, TooComplex, any_of
from shaderbuild.compiler.link.graph import describe, use_in
from shaderbuild.compiler.link.scope import Scope
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.problems import Problem, Remark

_MOST_NOTES = 10


def check_recursion(scope: Scope) -> Condition:
    """Reports it, and gives where there is any."""
    leading, found, revisits = _leading_to_circles(scope), NEVER, 0
    visited, entered = dict[Item, Condition](), dict[Item, Condition]()
    stack: list[tuple[Item | None, Condition, Iterator[tuple[Item, Condition]]]] = [(None, NEVER, iter(scope.roots()))]
    while stack:
        user, _, pending = stack[-1]
        for item, when in pending:
            if item not in leading:
                continue
            if user and (closing := when & entered.get(item, NEVER)):
                found |= closing
                _report(scope, [each for each, _, _ in stack if each], item, closing)
            if fresh := when - visited.get(item, NEVER):
                if (revisits := revisits + (item in visited)) > limits.VARIANTS:
                    raise TooComplex
                visited[item], entered[item] = visited.get(item, NEVER) | fresh, entered.get(item, NEVER) | fresh
                stack.append((item, fresh, _in_step(scope, item, fresh, leading)))
                break
        else:
            if (left := stack.pop()) and user:
                entered[user] -= left[1]
    return found


def _leading_to_circles(scope: Scope) -> set[Item]:
    """What is left when items that need nothing are taken away, again and again."""
    needs, users = dict[Item, set[Item]](), dict[Item, list[Item]]()
    pending = [item for item, _ in scope.roots()]
    while pending:
        if (item := pending.pop()) not in needs:
            needs[item] = {each for unit, _ in scope.forms_of(item) for each in unit.needs}
            pending += needs[item]
            for each in needs[item]:
                users.setdefault(each, []).append(item)
    leaves = [item for item, left in needs.items() if not left]
    for leaf in leaves:
        for user in users.get(leaf, ()):
            needs[user].remove(leaf)
            leaves += [] if needs[user] else [user]
    return needs.keys() - leaves


def _in_step(scope: Scope, item: Item, when: Condition, leading: set[Item]) -> Iterator[tuple[Item, Condition]]:
    """The needs of all forms, each form's in its own order, and as far as that allows each need once."""
    queues: dict[tuple[Item, ...], Condition] = {}
    for unit, where in scope.forms_of(item):
        needs = tuple([each for each in unit.needs if each in leading])
        queues[needs] = queues.get(needs, NEVER) | (where & when)
    while queues := {needs: where for needs, where in queues.items() if needs and where}:
        later = {each for needs in queues for each in needs[1:]}
        first = min([needs[0] for needs in queues], key=later.__contains__)
        yield first, any_of([where for needs, where in queues.items() if needs[0] == first])
        before, queues = queues, {}
        for needs, where in before.items():
            rest = needs[needs[0] == first :]
            queues[rest] = queues.get(rest, NEVER) | where


def _report(scope: Scope, stack: list[Item], callee: Item, when: Condition) -> None:
    notes = [
        Remark(f"{describe(user)} calls {describe(used)}", use_in(user, scope.forms_of(user)[0][0], used))
        for user, used in pairwise(stack[stack.index(callee) :][: _MOST_NOTES + 1])
    ]
    message = f"{describe(callee)} calls itself, and WGSL has no recursion"
    for unit, where in scope.forms_of(stack[-1]):
        scope.report(Problem("recursion", message, use_in(stack[-1], unit, callee), tuple(notes)), when & where)
