"""The two checks that follow an edit: of one variant at once, and of all when the typing pauses."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from shaderbuild.compiler.diagrams import ALWAYS, Diagrams
from shaderbuild.compiler.interface import Finding
from shaderbuild.compiler.space.axes import Axis, Space
from shaderbuild.editor.project import Project
from shaderbuild.engine import actions, surveying
from shaderbuild.engine.findings import Locator, in_manifest, unused_features
from shaderbuild.engine.scheduler import Interruption, Scheduler
from shaderbuild.project.manifest import Pipeline
from shaderbuild.project.plan import Plan
from shaderbuild.project.report import Diagnostic
from shaderbuild.project.settings import Setting
from shaderbuild.project.spaces import PipelineSpace
from shaderbuild.project.variants import Variant, all_variants, lone_variant
from shaderbuild.tools.settings import Settings

_OF_PIPELINES = ("unknown_constant", "no_conformers")
_MOST_LONE_FEATURES = 32


class Glance(NamedTuple):
    certain: list[Diagnostic]
    likely: list[Diagnostic]
    """In code that the variant does not reach, which may be meant for another."""


def _targets(project: Project) -> tuple[str, ...]:
    """The compiler's own. No outside program is run."""
    return (
        Settings.of(project.plan.manifest).to_check(project.plan.targets(None)) if project.plan else ("spirv", "wgsl")
    )


def _locator(project: Project) -> Locator:
    if project.plan is None:
        return Locator(project.session.sources, lambda *_: None)
    return Locator(project.session.sources, partial(in_manifest, project.plan.manifest), project.plan.spaces)


def first_variant(project: Project, module: str, interruption: Interruption) -> Glance:
    """That of the first pipeline which uses the module."""
    session, targets = project.session, _targets(project)
    known = project.reached_by.get(module)
    for variant in [known] if known else sorted(project.first_variants, key=lambda each: each.request.module != module):
        interruption.check()
        outcome = session.run(partial(actions.check_variant, targets), variant)
        for each in outcome.modules:
            project.reached_by.setdefault(each, variant)
        if known or module in outcome.modules:
            rest = project.program.check(module, project.request_for(module))
            return Glance(_placed(project, variant, outcome.findings), _placed(project, variant, rest))
    variant = lone_variant(project.request_for(module))
    found = _placed(project, variant, session.run(partial(actions.check_module, targets), variant).findings)
    return Glance([], found) if project.first_variants else Glance(found, [])


def _placed(project: Project, variant: Variant, findings: tuple[Finding, ...]) -> list[Diagnostic]:
    """One variant cannot tell under which condition they arise."""
    locate = partial(in_manifest, project.plan.manifest) if project.plan else None
    locator = Locator(project.session.sources, lambda option, _: locate(option, [variant]) if locate else None)
    return locator.diagnostics([(lone_variant(variant.request), findings)])


def every_variant(project: Project, interruption: Interruption) -> list[Diagnostic]:
    if project.plan:
        return _as_check_does(project, project.plan, interruption)
    return [each for path in project.files for each in _lone(project, project.module_at(path), interruption)]


def _as_check_does(project: Project, plan: Plan, interruption: Interruption) -> list[Diagnostic]:
    modules, targets = project.own_modules(), _targets(project)
    scheduler, check = Scheduler(project.session, interruption), surveying.Check(targets, interruption.check)
    results = surveying.survey_all(scheduler, check, plan, surveying.to_check(plan), None)
    firsts = {each.pipeline: each for each in project.first_variants}
    for variant, outcome in results:
        for module in outcome.modules:
            project.reached_by.setdefault(module, firsts[variant.pipeline])
    found = [(variant, outcome.findings) for variant, outcome in results]
    others = [lone_variant(replace(project.defaults, module=module)) for module in modules]
    for other, alone in scheduler.each(partial(actions.check_module, targets), others):
        found.append(
            (other, surveying.not_vouched_for(scheduler, targets, other.request.module, alone.findings, results))
        )
    verdicts = {variant.pipeline: outcome.product for variant, outcome in results if variant.space}
    of_manifest = [*plan.manifest.warnings, *[warning for each in plan.spaces.values() for warning in each.warnings]]
    return [*_locator(project).diagnostics(found, verdicts), *of_manifest, *unused_features(plan.manifest, results)]


def _lone(project: Project, module: str, interruption: Interruption) -> list[Diagnostic]:
    """With no manifest, its variants are all combinations of the features that it tests."""
    text, request = project.program.text(module), project.request_for(module)
    tested = list({each.symbol.decl.name: None for each in project.program.features_in(text)}) if text else []
    if not (tested := tested[:_MOST_LONE_FEATURES]):
        return first_variant(project, module, interruption).certain
    name, values = module.rpartition("::")[2], (False, True)
    settings = tuple([Setting("features", each, values, True, ()) for each in tested])
    space = Space(
        request, tuple([Axis("features", each, values) for each in tested]), Diagrams([2] * len(tested)), ALWAYS
    )
    pipeline = PipelineSpace(Pipeline(name, module, None, settings, (), ()), settings, space, ())
    outcome = project.session.run(
        surveying.Check(_targets(project), interruption.check), whole := all_variants(pipeline)
    )
    locator = Locator(project.session.sources, lambda *_: None, {name: pipeline})
    found = locator.diagnostics([(whole, outcome.findings)], {name: outcome.product})
    return [each for each in found if each.code not in _OF_PIPELINES]
