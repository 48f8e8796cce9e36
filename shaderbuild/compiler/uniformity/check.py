"""Reports each call that needs uniformity and may not have it, as the dialect and the filters say."""

from __future__ import annotations

from typing import Literal

from shaderbuild import limits
from shaderbuild.compiler.check.scope import directives, modules
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import Node
from shaderbuild.compiler.link.graph import Graph, spot_in
from shaderbuild.compiler.link.units import Item, as_specialized, unit
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import NAME, Problem, Remark, Spot
from shaderbuild.compiler.uniformity.builtins import SUBGROUP, calls_collective
from shaderbuild.compiler.uniformity.expressions import OWN_RULE
from shaderbuild.compiler.uniformity.flow import BuiltinSite, Need
from shaderbuild.compiler.uniformity.summaries import (
    Passing,
    Share,
    as_shared,
    demands_in,
    demands_of,
    reaches_collective,
    whole,
)

_WITHOUT_DERIVATIVES = {
    "textureSample": "`textureSampleLevel` and `textureSampleGrad` work",
    "textureSampleBias": "`textureSampleLevel` and `textureSampleGrad` work",
    "textureSampleCompare": "`textureSampleCompareLevel` works",
}


class CollectiveCall(Node, frozen=True):
    name: str
    argument: str
    rule: str
    spot: Spot


def check_variant(db: Database, graph: Graph) -> None:
    """The graph, which must not have failed, only saves work: `check_uniformity` needs none."""
    if not any(calls_collective(each.uses) for each in graph.units.values() if each.uses.restricted):
        return
    if deepest := _too_deep(graph):
        message = f"uniformity is not analysed where calls nest beyond the limit of {limits.DECLARATION_DEPTH}"
        severity: Literal["error", "warning"] = "error" if modules.dialect(db, None).is_for_browsers else "warning"
        db.report(Problem("limit", message, spot_in(deepest, NAME), (), severity))
        return
    for item, user in graph.users.items():
        if user is None and isinstance(item, Instance) and graph.units[item].kind == "fn":
            check_uniformity(db, item)


def _too_deep(graph: Graph) -> Item | None:
    depths: dict[Item, int] = {}
    for item, each in graph.units.items() if len(graph.units) > limits.DECLARATION_DEPTH else ():
        depths[item] = 1 + max([depths[callee] for callee in each.calls], default=0)
        if depths[item] > limits.DECLARATION_DEPTH:
            return item
    return None


@query("the uniformity of {}")
def check_uniformity(db: Database, function: Instance) -> None:
    """Of a function and all that it calls."""
    if reaches_collective(db, function):
        for callee in unit(db, function).calls:
            check_uniformity(db, callee)
        if demands_of(db, function).unmet:
            _report_unmet(db, whole(db, function))


@query("the diagnostic filters of the root module")
def _root_severities(db: Database, _: None) -> dict[str, str]:
    return {each.rule: each.severity for each in directives.filters_of(db, modules.root_module(db, None))}


@query("why some calls are not uniform", anchor=as_shared)
def _report_unmet(db: Database, share: Share) -> None:
    from shaderbuild.compiler.uniformity.explanation import failing_sites

    if halves := share.halves():
        for half in [each for each in halves if demands_in(db, each).unmet]:
            _report_unmet(db, half)
        return
    is_strict, root = modules.dialect(db, None).is_for_browsers, _root_severities(db, None)
    for need in demands_in(db, share).unmet:
        level = need.severity or root.get(need.rule, "error")
        if level == "off" or (not is_strict and (need.is_muted or root.get(OWN_RULE) == "off")):
            continue
        severity: Literal["error", "warning"] = "error" if is_strict and level == "error" else "warning"
        for site, notes in zip(failing_sites(db, share, need), _stories(db, (share, need)), strict=True):
            call = _collective_call(db, share.function, site, need)
            db.report(Problem("uniformity", _message(call), call.spot, (*notes, *_hints(call, is_strict)), severity))


def _collective_call(db: Database, function: Instance, site: BuiltinSite | Passing, need: Need) -> CollectiveCall:
    if isinstance(site, Passing):
        return _call_that_needs(db, (site.call.function, need, site.input))
    return CollectiveCall(site.name, site.argument, need.rule, spot_in(function, site.at))


@query("the call that needs an input to be uniform", anchor=lambda db, key: as_specialized(db, key[0]))
def _call_that_needs(db: Database, key: tuple[Instance, Need, int]) -> CollectiveCall:
    from shaderbuild.compiler.uniformity.explanation import demanding_site

    return _collective_call(db, key[0], demanding_site(db, *key), key[1])


@query("the ways by which some calls are not uniform", anchor=lambda db, key: as_shared(db, key[0]), advisory=True)
def _stories(db: Database, key: tuple[Share, Need]) -> tuple[tuple[Remark, ...], ...]:
    """A story reads every function on its way, so there are as many as there are combinations of their forms."""
    from shaderbuild.compiler.uniformity.explanation import stories

    return tuple(stories(db, *key))


def _message(call: CollectiveCall) -> str:
    scope = " across the subgroup" * (call.rule == SUBGROUP)
    if call.argument:
        return f"the {call.argument} of `{call.name}` must be uniform{scope}"
    return f"`{call.name}` must be called in control flow that is uniform{scope}"


def _hints(call: CollectiveCall, is_strict: bool) -> list[Remark]:
    hints = []
    if call.name in _WITHOUT_DERIVATIVES:
        hints.append(f"{_WITHOUT_DERIVATIVES[call.name]} in any control flow")
    if rule := call.rule or (None if is_strict else OWN_RULE):
        hints.append(f"`@diagnostic(off, {rule})` around the call of `{call.name}` silences this")
    return [Remark(each) for each in hints]
