"""WESL hides a library's override from the host, so its `@id` must not keep the library from being linked."""

from __future__ import annotations

from collections.abc import Iterable

from shaderbuild.compiler.cases import merged
from shaderbuild.compiler.diagrams import Condition, any_of
from shaderbuild.compiler.ir.definitions import Override
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.link.scope import Scope
from shaderbuild.compiler.link.visibility import yields_id


def lost_ids(scope: Scope, overrides: Iterable[tuple[Override, Condition]]) -> dict[Instance, Condition]:
    """Where each hidden override gives its `@id` up. It does so only if the number is contested."""
    claims: dict[int, list[tuple[Instance, Condition]]] = {}
    for override, when in overrides:
        if override.id is not None:
            claims.setdefault(override.id, []).append((override.instance, when))
    lost = []
    for rivals in [each for each in map(merged, claims.values()) if len(each) > 1]:
        yielding = {
            item: any_of([where for yields, where in scope.ask(yields_id, item, when) if yields])
            for item, when in rivals.items()
        }
        for item, when in yielding.items():
            stronger = [
                where - yielding[other] if other.decl.module == item.decl.module else where
                for other, where in rivals.items()
                if other != item
            ]
            lost.append((item, when & any_of(stronger)))
    return {item: when for item, when in merged(lost).items() if when}
