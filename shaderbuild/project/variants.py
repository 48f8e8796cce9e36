"""Lists a pipeline's variants, for the commands that need each by itself."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.diagrams import Point
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.space.axes import Space
from shaderbuild.project.manifest import Manifest
from shaderbuild.project.names import Value, folder_name, variant_name
from shaderbuild.project.spaces import PipelineSpace, request_with
from shaderbuild.project.toml_file import spelled


class Variant(NamedTuple):
    pipeline: str
    name: str
    stem: str
    """The path of its files in the output folder, without their endings."""
    select: Mapping[str, Value]
    request: Request
    point: Point = ()
    space: Space | None = None
    """Makes it stand for all the variants of its pipeline."""

    @property
    def label(self) -> str:
        return f"{self.pipeline}/{self.name}"


def variant_at(pipeline: PipelineSpace, point: Point) -> Variant:
    select = pipeline.select(point)
    owner, name = pipeline.pipeline.name, variant_name(select)
    return Variant(owner, name, f"{folder_name(owner)}/{name}", select, pipeline.space.request(point), point)


def selected_variant(pipelines: Mapping[str, PipelineSpace], name: str, select: Mapping[str, object]) -> Variant:
    """As an app selects one: an axis that is left out takes its first value."""
    from shaderbuild.runtime.axes import combination_of, listing
    from shaderbuild.runtime.errors import VariantNotFoundError

    if (pipeline := pipelines.get(name)) is None:
        raise VariantNotFoundError(f"there is no pipeline {name!r}: the pipelines are {listing(pipelines)}")
    number, positions = combination_of(name, pipeline.pipeline.axes, select), list[int]()
    for size in reversed(pipeline.space.diagrams.sizes):
        number, position = divmod(number, size)
        positions.insert(0, position)
    variant = variant_at(pipeline, tuple(positions))
    if not pipeline.space.exists.holds(variant.point):
        values = ", ".join(f"{axis}={value!r}" for axis, value in variant.select.items())
        raise VariantNotFoundError(f"the manifest excludes this combination from pipeline {name!r}: {values}")
    return variant


def all_variants(pipeline: PipelineSpace) -> Variant:
    name = pipeline.pipeline.name
    return Variant(name, "*", f"{folder_name(name)}/*", {}, pipeline.space.shared, space=pipeline.space)


def lone_variant(request: Request) -> Variant:
    """One that belongs to no pipeline."""
    return Variant("", "", request.module, {}, request)


def refuse_too_many(manifest: Manifest, pipelines: Iterable[PipelineSpace]) -> None:
    total = 0
    for each in pipelines:
        if (total := total + each.count) > limits.VARIANTS:
            name = each.pipeline.name
            message = f"with `{name}` there are {total:,} variants to write, and the limit is {limits.VARIANTS}"
            notes = (
                "`check` takes any number, and so does `pack` without translated targets, tools, `optimize` or `debug`",
                "`--select AXIS=VALUE` builds a slice, and `require` or `variants` leaves combinations out",
            )
            manifest.file.error("too_many_variants", message, ("pipelines", name), *notes, of_key=True)
            manifest.file.raise_errors()


def variants_of(manifest: Manifest, pipeline: PipelineSpace) -> list[Variant]:
    """With the last axis changing fastest."""
    refuse_too_many(manifest, [pipeline])
    variants: dict[str, Variant] = {}
    for point in pipeline.space.diagrams.points(pipeline.space.exists):
        variant = variant_at(pipeline, point)
        if (other := variants.setdefault(variant.name.lower(), variant)) is not variant:
            message = f"{spelled(other.select)} and {spelled(variant.select)} would share a file: respell a value"
            manifest.file.error("wrong_name", message, ("pipelines", variant.pipeline), of_key=True)
    manifest.file.raise_errors()
    return list(variants.values())


def default_request(manifest: Manifest) -> Request:
    """The project's default features, and for a constant that has no default, the first that a pipeline gives."""
    given = (setting for pipeline in manifest.pipelines.values() for setting in pipeline.settings)
    constants = [setting for setting in given if setting.table == "constants"]
    firsts = {(setting.table, setting.name): setting for setting in (*reversed(constants), *manifest.defaults)}
    choice = [(setting, setting.values[0]) for setting in firsts.values()]
    return request_with(choice, "package", dialect=manifest.dialect)
