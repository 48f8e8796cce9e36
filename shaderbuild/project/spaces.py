"""A pipeline's variants as a whole: its axes, and the condition under which a combination of them exists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from shaderbuild import limits
from shaderbuild.compiler.diagrams import (
    ALWAYS,
    NEVER,
    Condition,
    Diagrams,
    Point,
    TooComplex,
    all_of,
    any_of,
    order_for,
)
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.space.axes import Axis, Space
from shaderbuild.project.formulas import Among, Formula, Operation, among, axes_in
from shaderbuild.project.manifest import Manifest, Pipeline
from shaderbuild.project.names import Value
from shaderbuild.project.report import BuildError, Diagnostic
from shaderbuild.project.restrictions import by_name
from shaderbuild.project.settings import Setting, source_text
from shaderbuild.project.toml_file import spelled, suggestion

_FIELDS: Mapping[str, Any] = {"set": "replacements"}


@dataclass(frozen=True, eq=False)
class PipelineSpace:
    pipeline: Pipeline
    axes: tuple[Setting, ...]
    space: Space
    warnings: tuple[Diagnostic, ...]

    @cached_property
    def count(self) -> int:
        return self.space.count(ALWAYS)

    def select(self, point: Point) -> dict[str, Value]:
        return {axis.name: axis.values[position] for axis, position in zip(self.axes, point, strict=True)}


def spaces_of(manifest: Manifest, packages: Mapping[str, str], wanted: Sequence[str] = ()) -> dict[str, PipelineSpace]:
    """In manifest order. `packages` are those that the project can name. With `wanted`, only those are sliced."""
    sliced = {name: each for name, each in manifest.pipelines.items() if not wanted or name in wanted}
    slices, spaces = _slices(manifest.select, sliced.values()) if sliced else {}, dict[str, PipelineSpace]()
    for name, pipeline in manifest.pipelines.items():
        try:
            spaces[name] = _space(
                manifest, pipeline, _shared(manifest, pipeline, packages), slices if name in sliced else {}
            )
        except TooComplex:
            message = f"the conditions of `{name}` are over the limit of {limits.CONDITION_NODES} nodes"
            manifest.file.error("limit", message, ("pipelines", name), of_key=True)
    manifest.file.raise_errors()
    if slices and not any(spaces[name].count for name, each in sliced.items() if slices.keys() & each.axes):
        raise BuildError.of("no_variants", f"no variant has {' and '.join(manifest.select)}")
    return spaces


def request_with(choice: Iterable[tuple[Setting, Value]], module: str, **more: Any) -> Request:
    given = [(setting.table, setting.name, value) for setting, value in choice]
    constants, generics, replacements = [
        tuple(sorted([(name, source_text(value)) for table, name, value in given if table == wanted]))
        for wanted in ("constants", "generics", "set")
    ]
    features = frozenset([name for table, name, value in given if table == "features" and value])
    return Request(module, features=features, constants=constants, generics=generics, replacements=replacements, **more)


def _shared(manifest: Manifest, pipeline: Pipeline, packages: Mapping[str, str]) -> Request:
    package, separator, rest = pipeline.module.partition("::")
    return request_with(
        [(setting, setting.values[0]) for setting in pipeline.settings if not setting.is_axis],
        packages.get(package, package) + separator + rest,
        entries=pipeline.entries,
        conformances=tuple(sorted(pipeline.conformances)),
        flip_y=manifest.flip_y,
        dialect=manifest.dialect,
        is_pipeline=True,
    )


def _slices(select: Sequence[str], pipelines: Iterable[Pipeline]) -> dict[str, list[str]]:
    """The values that `--select` gives each axis. Some pipeline must have each."""
    slices: dict[str, list[str]] = {}
    axes = [each for pipeline in pipelines for each in pipeline.settings if each.is_axis]
    for text in select:
        name, equals, value = map(str.strip, text.partition("="))
        if not (named := [axis for axis in axes if axis.name == name]):
            hint = suggestion(name, {axis.name for axis in axes})
            raise BuildError.of("unknown_axis", f"no pipeline has an axis `{name}`{hint}")
        if not equals or all(axis.position_of(value) is None for axis in named):
            message = f"`--select {text}` must give `{name}=` one of its values: {named[0].listing()}"
            raise BuildError.of("wrong_value", message)
        slices.setdefault(name, []).append(value)
    return slices


def _excluded(pipeline: Pipeline) -> list[Formula]:
    settings = by_name(pipeline.settings)

    def matches(name: str, spellings: frozenset[str]) -> Formula:
        values = enumerate(settings[name].values)
        return among(settings[name], frozenset([at for at, value in values if spelled(value) in spellings]))

    return [Operation("&&", tuple([matches(*pair) for pair in rule.items()])) for rule in pipeline.excludes]


def condition_of(formula: Formula, diagrams: Diagrams, numbers: Mapping[str, int]) -> Condition:
    if isinstance(formula, bool):
        return ALWAYS if formula else NEVER
    if isinstance(formula, Among):
        return any_of([diagrams.value(numbers[formula.axis], position) for position in sorted(formula.positions)])
    operands = [condition_of(each, diagrams, numbers) for each in formula.operands]
    return ~operands[0] if formula.operator == "!" else (all_of if formula.operator == "&&" else any_of)(operands)


def _space(manifest: Manifest, pipeline: Pipeline, shared: Request, slices: Mapping[str, list[str]]) -> PipelineSpace:
    axes = tuple([setting for setting in pipeline.settings if setting.is_axis])
    numbers, at = {axis.name: number for number, axis in enumerate(axes)}, ("pipelines", pipeline.name)
    required, listed, _ = pipeline.restrictions
    rules = [*required, *[Operation("!", (each,)) for each in _excluded(pipeline)]]
    ties = tuple([tuple(sorted({numbers[name] for name in axes_in(rule)})) for rule in rules])
    diagrams = Diagrams([len(axis.values) for axis in axes], order_for(len(axes), ties))
    exists, warnings = all_of([condition_of(each, diagrams, numbers) for each in rules]), list[Diagnostic]()
    if listed is not None:
        points = [tuple([entry.get(axis.name, 0) for axis in axes]) for entry in listed]
        for number in [number for number, point in enumerate(points) if not exists.holds(point)]:
            location = manifest.file.location((*at, "variants", number))
            message = "`require` or `exclude` rules this variant out"
            warnings.append(Diagnostic("warning", "no_variants", message, location))
        exists &= diagrams.of_points(points)
    if required and not exists:
        manifest.file.error("no_variants", f"no variant of `{pipeline.name}` meets all of these", (*at, "require"))
    cause = "`--select`" if exists else "the manifest"
    for axis in axes:
        if axis.name in slices:
            positions = frozenset([each for each in map(axis.position_of, slices[axis.name]) if each is not None])
            exists &= condition_of(Among(axis.name, positions), diagrams, numbers)
    if not exists:
        message = f"{cause} leaves `{pipeline.name}` no variant"
        warnings.append(Diagnostic("warning", "no_variants", message, manifest.file.location(at, of_key=True)))
    space = Space(shared, tuple(map(_axis, axes)), diagrams, exists, ties)
    return PipelineSpace(pipeline, axes, space, tuple(warnings))


def _axis(setting: Setting) -> Axis:
    values: Any = setting.values if setting.table == "features" else tuple(map(source_text, setting.values))
    return Axis(_FIELDS.get(setting.table, setting.table), setting.name, values)
