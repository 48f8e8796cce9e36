"""Which textures an entry point uses with which samplers, also through the parameters of functions."""

from __future__ import annotations

from collections.abc import Iterable

from shaderbuild.compiler.diagrams import NEVER, Condition
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.scope import Present
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.specialize.uses import Root


def sampled_pairs(reached: Iterable[Present]) -> dict[tuple[str, str], Condition]:
    """By the keys of the texture and the sampler. It is quickest if callees come first."""
    users = [(item, unit.uses, when) for item, unit, when in reached if unit.uses.sampled or unit.uses.passes]
    inside: dict[Item, dict[tuple[Root | None, ...], Condition]] = {}
    found: dict[tuple[str, str], Condition] = {}
    is_unsettled = True
    while is_unsettled:
        is_unsettled, consulted = False, set[Item]()
        for item, uses, when in users:
            pairs: list[tuple[tuple[Root | None, ...], Condition]] = [(pair, when) for pair in uses.sampled]
            for call in uses.passes:
                consulted.add(call.function)
                for pair, where in inside.get(call.function, {}).items():
                    if both := where & when:
                        pairs.append((tuple([_outward(each, call.roots) for each in pair]), both))
            own = inside.setdefault(item, {})
            for (texture, sampler), where in pairs:
                if isinstance(texture, Instance) and isinstance(sampler, Instance):
                    keys = symbol(texture).key, symbol(sampler).key
                    found[keys] = found.get(keys, NEVER) | where
                elif texture is not None and sampler is not None:
                    before = own.get((texture, sampler), NEVER)
                    own[texture, sampler] = before | where
                    is_unsettled |= own[texture, sampler] is not before and item in consulted
    return found


def _outward(root: Root | None, arguments: tuple[Root | None, ...]) -> Root | None:
    """A callee's parameter, in the caller's terms."""
    if not isinstance(root, int):
        return root
    return arguments[root] if 0 <= root < len(arguments) else None
