"""Says which variants have a diagnostic: by name, by number and by condition."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.diagrams import ALWAYS, Condition, Point, Test, TooComplex, any_of, flatten
from shaderbuild.compiler.space.axes import Space
from shaderbuild.project.names import variant_name
from shaderbuild.project.report import Diagnostic, Share
from shaderbuild.project.spaces import PipelineSpace
from shaderbuild.project.variants import Variant, variant_at
from shaderbuild.project.wording import in_words

_EXAMPLES = 3


class Verdict(NamedTuple):
    """The product of a whole pipeline's check."""

    conditions: tuple[list[Test], list[int]]
    """Flat, and one for each finding."""
    order: tuple[int, ...]
    """Of the axes in those."""
    is_exact: bool
    obstacle: str


class Part(NamedTuple):
    """One variant, or those of a whole pipeline for which a condition holds."""

    variant: Variant
    when: Condition | None = None
    is_exact: bool = True


class Census:
    def __init__(self, pipelines: Mapping[str, PipelineSpace]) -> None:
        self._pipelines = pipelines
        self._spaces: dict[str, Space] = {}
        self._labels: dict[tuple[str, Point], str] = {}
        self._words: dict[tuple[str, Condition], tuple[str, bool]] = {}

    def parts(self, variant: Variant, findings: int, verdict: Verdict | None) -> list[Part]:
        if variant.space is None or not findings:
            return [Part(variant)] * findings
        if verdict is None:
            return [Part(variant, ALWAYS)] * findings
        space = self._spaces[variant.pipeline] = self._pipelines[variant.pipeline].space.renewed(verdict.order)
        conditions = space.diagrams.unflatten(*verdict.conditions)
        return [Part(variant, when, verdict.is_exact and not verdict.obstacle) for when in conditions]

    def differing(self, parts: Sequence[Part], axis: str) -> list[Variant]:
        """Some of the variants. They differ in this axis if any of them do."""
        variant, when, _ = parts[0]
        if when is None:
            return [part.variant for part in parts if part.when is None]
        pipeline, space = self._pipelines[variant.pipeline], self._space(variant.pipeline)
        points = [first := space.pick(when)]
        for number in [number for number, each in enumerate(pipeline.axes) if first and each.name == axis]:
            points.append(first and space.pick(when - space.diagrams.value(number, first[number])))
        return [variant_at(pipeline, point) for point in points if point is not None]

    def described(self, diagnostic: Diagnostic, parts: Sequence[Part]) -> Diagnostic:
        by_pipeline: dict[str, list[Part]] = {}
        for part in parts:
            by_pipeline.setdefault(part.variant.pipeline, []).append(part)
        by_pipeline.pop("", None)
        labels, shares = list[str](), list[Share]()
        for name, own in by_pipeline.items():
            pipeline, space = self._pipelines[name], self._space(name)
            listed = {part.variant.point: part.variant.label for part in own if part.when is None}
            when = any_of([space.diagrams.of_points(list(listed)), *[part.when for part in own if part.when]])
            most = None if pipeline.count <= limits.VARIANTS else _EXAMPLES
            points = islice(space.diagrams.points(when & space.exists), most)
            labels += [listed.get(point) or self._label(pipeline, point) for point in points]
            if pipeline.axes:
                text, is_whole = self._in_words(name, when)
                is_exact = is_whole and all(part.is_exact for part in own)
                shares.append(Share(name, text, space.count(when), pipeline.count, is_exact))
        return replace(diagnostic, variants=labels, shares=tuple(shares))

    def _in_words(self, name: str, when: Condition) -> tuple[str, bool]:
        if (name, when) not in self._words:
            space, axes = self._space(name).renewed(), self._pipelines[name].axes
            (own,) = space.diagrams.unflatten(*flatten([when]))
            try:
                self._words[name, when] = in_words(own, space, axes)
            except TooComplex:
                space = space.renewed()
                one = space.diagrams.cube(dict(enumerate(self._space(name).pick(when) or ())))
                self._words[name, when] = in_words(one, space, axes)[0], False
        return self._words[name, when]

    def _label(self, pipeline: PipelineSpace, point: Point) -> str:
        if (key := (pipeline.pipeline.name, point)) not in self._labels:
            self._labels[key] = f"{key[0]}/{variant_name(pipeline.select(point))}"
        return self._labels[key]

    def _space(self, pipeline: str) -> Space:
        if pipeline not in self._spaces:
            self._spaces[pipeline] = self._pipelines[pipeline].space.renewed()
        return self._spaces[pipeline]
