"""Puts to a whole space all the questions that `Compiler` puts to one variant once its units are known."""

from __future__ import annotations

from shaderbuild.compiler.diagrams import any_of
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.link import enables, refusals, rules
from shaderbuild.compiler.space.spread import Spread
from shaderbuild.compiler.targets import BACK_ENDS
from shaderbuild.compiler.uniformity.builtins import calls_collective
from shaderbuild.compiler.uniformity.check import check_uniformity


def judge(found: Spread, targets: tuple[str, ...]) -> None:
    rules.judge(found)
    present = found.present()
    if collective := any_of([when for _, unit, when in present if calls_collective(unit.uses)]):
        for item, when in found.roots():
            functions = any_of([where for unit, where in found.forms_of(item) if unit.kind == "fn"])
            if isinstance(item, Instance) and functions:
                found.ask(check_uniformity, item, when & functions & collective)
    refusals.judge(found, targets)
    if "spirv" in map(BACK_ENDS.get, targets) and any(unit.is_outsized for _, unit, _ in present):
        _check_spirv(found)
    if found.space.shared.is_pipeline and enables.may_be_missing(found.db, targets):
        found.reach.finish()  # Only then are the modules known.
        enables.check_missing(found, found.modules)


def _check_spirv(found: Spread) -> None:
    """Only what reaches something huge need be emitted to know whether SPIR-V can express it."""
    from shaderbuild.compiler.link.packing.fragments import report_unsupported
    from shaderbuild.compiler.link.packing.linking import Linking

    reached = [each for entry, when in found.entries() for each in found.present_from(entry, when)]
    doubtful = any_of([when for _, unit, when in reached if unit.is_outsized]) - found.failed
    entries = {named: when & doubtful for named, when in found.entry_points.items()}
    report_unsupported(Linking(found, found.space.exists & doubtful, entries, {}, {}, found.space.shared.flip_y))
