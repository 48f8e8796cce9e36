"""Builds, links and checks the project of one manifest, as often as it is asked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from shaderbuild.cache.store import SqliteStore
from shaderbuild.compiler.interface import Finding
from shaderbuild.engine import actions, surveying
from shaderbuild.engine.actions import Outcome
from shaderbuild.engine.findings import Locator, in_manifest, unused_features
from shaderbuild.engine.finished import run_each
from shaderbuild.engine.finishing import Finisher
from shaderbuild.engine.scheduler import Offload, Progress, Scheduler
from shaderbuild.engine.session import Session
from shaderbuild.engine.workspace import Workspace
from shaderbuild.project.discovery import pin, project_files
from shaderbuild.project.manifest import Overrides
from shaderbuild.project.names import Value
from shaderbuild.project.packages import MAIN_PACKAGE, Layout
from shaderbuild.project.plan import Plan, make_plan
from shaderbuild.project.report import BuildError, Diagnostic, Report
from shaderbuild.project.variants import Variant, all_variants, default_request, lone_variant, selected_variant
from shaderbuild.publish.outputs import OutputFolder
from shaderbuild.tools.settings import Settings


@dataclass(frozen=True, slots=True)
class BuildOptions:
    pipelines: Sequence[str] = ()
    out: str | None = None
    targets: Sequence[str] | None = None
    jobs: int = 1
    validate: bool = False
    list_inputs: bool = False
    progress: Progress | None = None
    overrides: Overrides = field(default_factory=Overrides)


@dataclass(frozen=True, slots=True)
class LinkedVariant:
    pipeline: str
    axes: Mapping[str, tuple[Value, ...]]
    name: str
    select: Mapping[str, Value]
    data: Mapping[str, bytes]
    """By target."""


class Engine:
    """It sees the files as `workspace.view` does, so the caller begins the view afresh before each build."""

    def __init__(self, manifest: str, cache: str | None, *, is_daemon: bool = False) -> None:
        """A daemon's keeps every root module in memory, and leaves it to the daemon to `tidy` the outputs."""
        self.manifest_path = manifest
        self.workspace = Workspace(keep_everything=is_daemon)
        self._is_daemon = is_daemon
        self.outputs: OutputFolder | None = None
        self._cache = cache
        self._plan: Plan | None = None
        self._validator = actions.Validator()

    def build(self, options: BuildOptions) -> Report:
        return self.workspace.perform(partial(self._build, options))

    def plan(self, options: BuildOptions) -> Plan:
        return self.workspace.interruption.run(partial(self._make_plan, options))

    def link_all(self, consume: Callable[[LinkedVariant], None], options: BuildOptions) -> Report:
        return self.workspace.perform(partial(self._link_all, consume, options))

    def link_one(self, pipeline: str, select: Mapping[str, object], options: BuildOptions) -> LinkedVariant:
        """Raises `VariantNotFoundError` as a library would, and `BuildError` if the variant has errors."""
        found: list[LinkedVariant | KeyError] = []
        report = self.workspace.perform(partial(self._link_one, found.append, pipeline, select, options))
        if not found:
            raise BuildError(*report.diagnostics)
        if isinstance(found[0], KeyError):
            raise found[0]
        return found[0]

    def spread_all(self, consume: surveying.Consume, options: BuildOptions) -> Report:
        """Gives each pipeline that has no errors to `consume`, without listing its variants if that can be helped."""
        return self.workspace.perform(partial(self._spread_all, consume, options))

    def check(self, files: Sequence[str], options: BuildOptions) -> Report:
        return self.workspace.perform(partial(self._check, files, options))

    def warm_up(self, options: BuildOptions) -> None:
        """Bring into memory what a build would, and write nothing."""
        self.workspace.perform(lambda _: self._warm_up(options))

    def signature(self, path: str) -> tuple[str | None, Report]:
        found: list[str | None] = []
        report = self.workspace.perform(lambda report: found.append(self._signature(path, report)))
        return found[0], report

    def store(self) -> SqliteStore:
        """That of the last build."""
        assert self._plan
        return self.workspace.store(self._cache or self._plan.manifest.cache, self._plan.manifest.cache_size)

    def _build(self, options: BuildOptions, report: Report) -> None:
        plan = self._make_plan(options)
        variants, targets = plan.select(options.pipelines), plan.targets(options.targets)
        plan.refuse_to_write_among_sources()
        store, finisher = self.store(), self._finisher(plan, targets, options)
        if self.outputs is None or (self.outputs.path, self.outputs.store) != (plan.out, store):
            self.outputs = OutputFolder(plan.out, store, self.manifest_path)
        with self.outputs.building(self.workspace.interruption.check, tidy_later=self._is_daemon) as stager:
            scheduler = self._scheduler(plan.layout, options)
            action = actions.Build(stager, targets, self._validator if options.validate else None, options.list_inputs)
            offload = None if options.validate else self._offload(options)
            if finisher:
                results = list(run_each(scheduler, action, finisher, variants, offload))
            else:
                results = list(zip(variants, scheduler.all(action, variants, offload), strict=True))
            self._describe(plan, scheduler.session, results, report)
            built = {variant.stem: outcome.product for variant, outcome in results}
            self.workspace.interruption.check()
            self.outputs.publish(list(plan.manifest.pipelines.values()), plan.variants, targets, built, report)
        report.facts = self.workspace.view.facts(self.outputs.facts())

    def _link_all(self, consume: Callable[[LinkedVariant], None], options: BuildOptions, report: Report) -> None:
        plan = self._make_plan(options)
        variants, targets = plan.select(options.pipelines), plan.targets(options.targets)
        scheduler = self._scheduler(plan.layout, options)
        results, action, finisher = [], actions.Link(targets), self._finisher(plan, targets, options)
        for variant, outcome in run_each(scheduler, action, finisher, variants, self._offload(options)):
            if outcome.product is not None:
                axes = plan.manifest.pipelines[variant.pipeline].axes
                consume(LinkedVariant(variant.pipeline, axes, variant.name, variant.select, outcome.product))
            results.append((variant, replace(outcome, product=None)))
        self._describe(plan, scheduler.session, results, report)
        report.facts = self.workspace.view.facts()

    def _link_one(
        self,
        give: Callable[[LinkedVariant | KeyError], None],
        pipeline: str,
        select: Mapping[str, object],
        options: BuildOptions,
        report: Report,
    ) -> None:
        plan = self._make_plan(options)
        try:
            variant = selected_variant(plan.spaces, pipeline, select)
        except KeyError as error:
            give(error)  # Raising it here would cost the workspace all that it holds.
            return
        settings = replace(Settings.of(plan.manifest), tools={})
        targets = tuple([each for each in plan.targets(options.targets) if each not in plan.manifest.tools])
        scheduler, action = self._scheduler(plan.layout, options), actions.Link(targets)
        finisher = Finisher.if_needed(self.workspace.view, settings, targets, options.jobs)
        ((_, outcome),) = finisher.each(scheduler, action, [variant]) if finisher else scheduler.each(action, [variant])
        if outcome.product is None:
            locator = Locator(scheduler.session.sources, partial(in_manifest, plan.manifest), plan.spaces)
            report.diagnostics += [
                replace(each, shares=()) for each in locator.diagnostics([(variant, outcome.findings)])
            ]
        else:
            axes = plan.manifest.pipelines[pipeline].axes
            give(LinkedVariant(pipeline, axes, variant.name, variant.select, outcome.product))

    def _check(self, files: Sequence[str], options: BuildOptions, report: Report) -> None:
        plan = self._make_plan(options)
        layout, modules = pin(self.workspace.view, plan.layout, files or project_files(plan.layout, plan.config))
        scheduler = self._scheduler(layout, options)
        targets, offload = Settings.of(plan.manifest).to_check(plan.targets(None)), self._offload(options)
        check = surveying.Check(targets, self.workspace.interruption.check)
        wholes = [] if files else surveying.to_check(plan)
        scheduler.ahead([each for each in wholes if each.space], (), offload)
        results = surveying.survey_all(scheduler, check, plan, wholes, offload)
        defaults = default_request(plan.manifest)
        others = [lone_variant(replace(defaults, module=module)) for module in modules]
        found = scheduler.all(partial(actions.check_module, targets), others, offload)
        rest = [
            (other, surveying.not_vouched_for(scheduler, targets, other.request.module, outcome.findings, results))
            for other, outcome in zip(others, found, strict=True)
        ]
        self._describe(plan, scheduler.session, results, report, rest)

    def _spread_all(self, consume: surveying.Consume, options: BuildOptions, report: Report) -> None:
        plan = self._make_plan(options)
        wholes = [all_variants(each) for each in plan.pipelines(options.pipelines) if each.count]
        scheduler = self._scheduler(plan.layout, options)
        action = surveying.Deliver(plan, plan.targets(options.targets), self.workspace.interruption.check, consume)
        scheduler.ahead(wholes, action.targets, self._offload(options))
        self._describe(plan, scheduler.session, surveying.survey_all(scheduler, action, plan, wholes, None), report)
        report.facts = self.workspace.view.facts()

    def _warm_up(self, options: BuildOptions) -> None:
        plan = self._make_plan(options)
        scheduler = self._scheduler(plan.layout, replace(options, progress=None))
        variants, targets = plan.select(options.pipelines), plan.targets(options.targets)
        targets = Settings.of(plan.manifest).to_compile(targets)
        scheduler.all(partial(actions.prepare, targets), variants, None)
        scheduler.all(actions.Link(targets), variants[-1:], None)  # Loads the linkers.

    def _signature(self, path: str, report: Report) -> str | None:
        plan = self._make_plan(BuildOptions())
        session = self.workspace.session(plan.layout, self.store())
        package, separator, rest = path.partition("::")
        path = plan.layout.dependencies[MAIN_PACKAGE].get(package, package) + separator + rest
        request = default_request(plan.manifest)
        signature, findings = session.compiler.signature(path, request)
        report.diagnostics += Locator(session.sources, lambda *_: None).diagnostics([(lone_variant(request), findings)])
        return signature

    def _make_plan(self, options: BuildOptions) -> Plan:
        self._plan = make_plan(
            self.workspace.view, self.manifest_path, options.out, options.overrides, self._plan, options.pipelines
        )
        return self._plan

    def _scheduler(self, layout: Layout, options: BuildOptions) -> Scheduler:
        assert self._plan
        store = self.store()
        self.workspace.join_team(self._plan.manifest.remote_cache)
        return Scheduler(self.workspace.session(layout, store), self.workspace.interruption, options.progress)

    def _finisher(self, plan: Plan, targets: Sequence[str], options: BuildOptions) -> Finisher | None:
        return Finisher.if_needed(self.workspace.view, Settings.of(plan.manifest), targets, options.jobs)

    def _offload(self, options: BuildOptions) -> Offload:
        return partial(self.workspace.offload, options.jobs)

    def _describe(
        self,
        plan: Plan,
        session: Session,
        results: Sequence[tuple[Variant, Outcome[Any]]],
        report: Report,
        more: Iterable[tuple[Variant, Sequence[Finding]]] = (),
    ) -> None:
        manifest = plan.manifest
        found = [*((variant, outcome.findings) for variant, outcome in results), *more]
        verdicts = {variant.pipeline: outcome.product for variant, outcome in results if variant.space}
        report.variants = sum([plan.spaces[variant.pipeline].count if variant.space else 1 for variant, _ in results])
        locator = Locator(session.sources, partial(in_manifest, manifest), plan.spaces)
        report.diagnostics += locator.diagnostics(found, verdicts)
        report.diagnostics += [warning for each in plan.spaces.values() for warning in each.warnings]
        report.diagnostics += [*manifest.warnings, *unused_features(manifest, results)]
        if not manifest.pipelines and not found:
            message = "the manifest has no pipelines, so there is nothing to build"
            report.diagnostics.append(Diagnostic("warning", "no_pipelines", message, manifest.file.location(())))
        modules = frozenset[str]().union(*(outcome.modules for _, outcome in results))
        report.inputs = [Path(path) for path in (self.manifest_path, *session.sources.inputs(modules))]
