"""Checks each pipeline as a whole, and visits the variants of one that cannot be taken so."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import TYPE_CHECKING, Any

from shaderbuild import limits
from shaderbuild.compiler.diagrams import NEVER, Condition, TooComplex, any_of, flatten
from shaderbuild.compiler.interface import Finding, Note, Option, Request
from shaderbuild.compiler.space.axes import Space
from shaderbuild.engine import actions
from shaderbuild.engine.actions import Action, Outcome
from shaderbuild.engine.census import Verdict
from shaderbuild.engine.scheduler import Offload, Scheduler
from shaderbuild.project.plan import Plan
from shaderbuild.project.spaces import PipelineSpace
from shaderbuild.project.variants import Variant, all_variants

if TYPE_CHECKING:
    from shaderbuild.compiler.compiler import Compiler
    from shaderbuild.compiler.space.spread import Spread
    from shaderbuild.compiler.space.survey import Survey

_WITNESSES = 4

Results = list[tuple[Variant, Outcome[Any]]]
Consume = Callable[[PipelineSpace, "Spread", Variant | None], None]
"""Takes a pipeline's spread, or with a variant the spread of that one alone, which has no axes."""


def _carry_on() -> None:
    pass


@dataclass(frozen=True, slots=True)
class Check:
    targets: tuple[str, ...]
    tick: Callable[[], None] = _carry_on

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[Any]:
        if variant.space is None:
            return actions.check_variant(self.targets, compiler, variant)
        return _outcome(compiler, compiler.survey(variant.space, self.targets, tick=self.tick))

    def __reduce__(self) -> tuple[Any, ...]:
        return Check, (self.targets,)  # A worker is not interrupted, but ended.


@dataclass(frozen=True, slots=True)
class Deliver:
    plan: Plan
    targets: tuple[str, ...]
    tick: Callable[[], None]
    consume: Consume

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[Any]:
        def consume(spread: Spread) -> None:
            self.consume(self.plan.spaces[variant.pipeline], spread, None if variant.space else variant)

        space = variant.space or Space.of_one(variant.request)
        return _outcome(compiler, compiler.survey(space, self.targets, consume=consume, tick=self.tick))


def _outcome(compiler: Compiler, survey: Survey) -> Outcome[Verdict]:
    conditions = flatten([when for _, when in survey.findings])
    verdict = Verdict(conditions, survey.space.diagrams.order, survey.is_exact, survey.obstacle)
    findings = tuple([finding for finding, _ in survey.findings])
    return Outcome(findings, survey.features, compiler.modules_in(survey.sources), verdict)


def survey_all(
    scheduler: Scheduler, action: Action[Any], plan: Plan, wholes: Sequence[Variant], offload: Offload | None
) -> Results:
    results: Results = []
    for whole, outcome in zip(wholes, scheduler.all(action, wholes, offload), strict=True):
        if not (whole.space and outcome.product and outcome.product.obstacle):
            results.append((whole, outcome))
        elif (pipeline := plan.spaces[whole.pipeline]).count <= limits.VARIANTS:
            variants = plan.variants_of(whole.pipeline)
            results += zip(variants, scheduler.all(action, variants, offload), strict=True)
        else:
            results.append((whole, _refused(pipeline, outcome)))
    return results


def to_check(plan: Plan) -> list[Variant]:
    pipelines = [each for each in plan.spaces.values() if each.count]
    return [all_variants(each) if each.count > 1 else plan.variants_of(each.pipeline.name)[0] for each in pipelines]


def _refused(pipeline: PipelineSpace, outcome: Outcome[Verdict]) -> Outcome[Verdict]:
    assert outcome.product
    message = f"`{pipeline.pipeline.name}` cannot be taken as a whole: {outcome.product.obstacle}"
    notes = (
        Note(f"its {pipeline.count:,} variants would each have to be visited, and the limit is {limits.VARIANTS}"),
        Note("`--select AXIS=VALUE` takes a slice, and `require` or `variants` leaves combinations out"),
    )
    tests, references = outcome.product.conditions
    verdict = outcome.product._replace(conditions=(tests, [*references, 1]))
    refusal = Finding("error", "too_many_variants", message, Option("module"), notes)
    return replace(outcome, findings=(*outcome.findings, refusal), product=verdict)


def not_vouched_for(
    scheduler: Scheduler, targets: tuple[str, ...], module: str, findings: tuple[Finding, ...], results: Results
) -> tuple[Finding, ...]:
    """Code that needs the features of a pipeline can be wrong under the defaults, and is no error for that."""
    for variant, outcome in results:
        if findings and module in outcome.modules:
            action = _Lasting(targets, module, findings, scheduler.interruption.check)
            findings = scheduler.session.run(action, variant).findings
    return findings


@dataclass(frozen=True, slots=True)
class _Lasting:
    """Keeps the findings whose place is wrong in every variant that asks for the module."""

    targets: tuple[str, ...]
    module: str
    findings: tuple[Finding, ...]
    tick: Callable[[], None]

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[None]:
        kept = self.findings
        if variant.space is None:
            return Outcome(self._also_under(compiler, variant.request, kept))
        survey = compiler.survey(variant.space, self.targets, tick=self.tick)
        try:
            asking = compiler.asking_for(self.module, survey) & survey.space.exists
        except TooComplex:
            return Outcome(kept)
        for point in _some_points(survey.space, asking):  # One variant is enough to clear a place.
            kept = kept and self._also_under(compiler, survey.space.request(point), kept)
        if not (kept and asking):
            return Outcome(kept)
        there = compiler.survey_module(self.module, replace(survey.space, exists=asking), self.targets, self.tick)
        wrong: dict[object, list[Condition]] = {}
        for finding, when in there.findings:
            wrong.setdefault(finding.place, []).append(when)
        lasting = [each for each in kept if not there.space.exists - any_of(wrong.get(each.place, [NEVER]))]
        return Outcome(tuple(lasting) if there.spread else kept)

    def _also_under(self, compiler: Compiler, request: Request, findings: tuple[Finding, ...]) -> tuple[Finding, ...]:
        places = {each.place for each in compiler.check_module(self.module, request, self.targets)}
        return tuple([each for each in findings if each.place in places])


def _some_points(space: Space, condition: Condition) -> Iterator[tuple[int, ...]]:
    if last := space.pick(condition, tuple([size - 1 for size in space.diagrams.sizes])):
        yield last
        yield from space.diagrams.draw(condition, Random(0), _WITNESSES)
