"""WGSL's rule that a call may not be given two ways to the same memory, if it writes through either."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from shaderbuild.compiler.diagrams import NEVER, Condition
from shaderbuild.compiler.ir.definitions import Variable
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.link.graph import describe, spot_in
from shaderbuild.compiler.link.scope import Present, Scope
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.problems import Problem
from shaderbuild.compiler.specialize.uses import Passed, Root

Touched: TypeAlias = Mapping[Root, Condition]


def check_aliasing(scope: Scope, present: Sequence[Present]) -> None:
    calls = [(item, call, when) for item, unit, when in present for call in unit.uses.passes]
    arguments = {tuple([root for root in call.roots if root is not None]) for _, call, _ in calls}
    passed = {
        root
        for root in {root for roots in arguments for root in roots if isinstance(root, Instance)}
        for unit, _ in scope.forms_of(root)
        if isinstance(unit.shown, Variable) and unit.shown.space != "handle"
    }
    if not passed and all(len(set(roots)) == len(roots) for roots in arguments):
        return
    reads, writes = _touched(present, passed, "reads"), _touched(present, passed, "writes")
    for item, call, left in calls:
        for message, where in _clashes(call, reads.get(call.function, {}), writes.get(call.function, {})):
            scope.report(Problem("aliasing", message, spot_in(item, call.at), within=item), left & where)
            left -= where


def _touched(present: Sequence[Present], passed: set[Instance], how: str) -> Mapping[Item, Touched]:
    """For each item, which of its parameters and of the `passed` variables it or its callees read, or write."""
    found: dict[Item, dict[Root, Condition]] = {}
    is_unsettled = True
    while is_unsettled:
        is_unsettled, consulted = False, set[Item]()
        for item, unit, when in present:
            touched: list[tuple[Root | None, Condition]] = [(root, when) for root in getattr(unit.uses, how)]
            touched += [pair for each in unit.needs for pair in found.get(each, {}).items() if pair[0] in passed]
            for call in unit.uses.passes:
                inside = found.get(call.function, {}).items()
                touched += [(call.roots[root], where) for root, where in inside if isinstance(root, int) and root >= 0]
            own = found.setdefault(item, {})
            consulted.update(unit.needs)
            for root, where in touched:
                if root is not None and (isinstance(root, int) or root in passed):
                    before = own.get(root, NEVER)
                    own[root] = before | (where & when)
                    is_unsettled |= own[root] is not before and item in consulted
    return found


def _clashes(call: Passed, reads: Touched, writes: Touched) -> Iterator[tuple[str, Condition]]:
    for position, root in enumerate(call.roots):
        others: list[Root] = [
            earlier for earlier in range(position) if root is not None and call.roots[earlier] == root
        ]
        for other in (*others, *[root] * isinstance(root, Instance)):
            assert other is not None
            read, written = reads.get(other, NEVER), writes.get(other, NEVER)
            if where := (writes.get(position, NEVER) & (read | written)) | (reads.get(position, NEVER) & written):
                what = describe(other) if isinstance(other, Instance) else "another pointer argument"
                clash = f"argument {position + 1} points into the same variable as {what}"
                yield f"{clash}, and {describe(call.function)} writes to one of them", where
