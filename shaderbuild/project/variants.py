"""Multiplies a pipeline's axes out into variants."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from shaderbuild.compiler.interface import Request
from shaderbuild.project.manifest import Manifest, Pipeline, Setting
from shaderbuild.project.names import Value, folder_name, variant_name
from shaderbuild.project.toml_file import spelled


class Variant(NamedTuple):
    pipeline: str
    name: str
    stem: str
    """The path of its files in the output folder, without their endings."""
    select: Mapping[str, Value]
    request: Request

    @property
    def label(self) -> str:
        return f"{self.pipeline}/{self.name}"


def variants_of(manifest: Manifest, packages: Mapping[str, str]) -> list[Variant]:
    """In manifest order, with the last axis changing fastest. `packages` are those that the project can name."""
    variants: dict[str, Variant] = {}
    for pipeline in manifest.pipelines.values():
        for variant in _expand(pipeline, packages, manifest):
            if (other := variants.setdefault(variant.stem.lower(), variant)) is not variant:
                message = f"{spelled(other.select)} and {spelled(variant.select)} would share a file: respell a value"
                manifest.file.error("wrong_name", message, ("pipelines", pipeline.name), of_key=True)
    manifest.file.raise_errors()
    return list(variants.values())


def lone_variant(request: Request) -> Variant:
    """One that belongs to no pipeline."""
    return Variant("", "", request.module, {}, request)


def default_request(manifest: Manifest) -> Request:
    """The project's default features, and for a constant that has no default, the first that a pipeline gives."""
    given = (setting for pipeline in manifest.pipelines.values() for setting in pipeline.settings)
    constants = [setting for setting in given if setting.table == "constants"]
    firsts = {(setting.table, setting.name): setting for setting in (*reversed(constants), *manifest.defaults)}
    choice = [(setting, setting.values[0]) for setting in firsts.values()]
    return Request(
        "package", features=_features(choice), constants=_texts(choice, "constants"), dialect=manifest.dialect
    )


def _expand(pipeline: Pipeline, packages: Mapping[str, str], manifest: Manifest) -> Iterator[Variant]:
    folder = folder_name(pipeline.name)
    package, separator, rest = pipeline.module.partition("::")
    module = packages.get(package, package) + separator + rest
    conformances = tuple(sorted(pipeline.conformances))
    for values in itertools.product(*(setting.values for setting in pipeline.settings)):
        choice = list(zip(pipeline.settings, values, strict=True))
        select = {setting.name: value for setting, value in choice if setting.is_axis}
        if pipeline.excludes:
            chosen = {setting.name: value for setting, value in choice} | select
            if any(all(spelled(chosen[name]) in rule[name] for name in rule) for rule in pipeline.excludes):
                continue
        request = Request(
            module=module,
            entries=pipeline.entries,
            features=_features(choice),
            constants=_texts(choice, "constants"),
            generics=_texts(choice, "generics"),
            replacements=_texts(choice, "set"),
            conformances=conformances,
            flip_y=manifest.flip_y,
            dialect=manifest.dialect,
        )
        name = variant_name(select)
        yield Variant(pipeline.name, name, f"{folder}/{name}", select, request)


def _features(choice: Iterable[tuple[Setting, Value]]) -> frozenset[str]:
    return frozenset(setting.name for setting, value in choice if setting.table == "features" and value)


def _texts(choice: Iterable[tuple[Setting, Value]], table: str) -> tuple[tuple[str, str], ...]:
    return tuple(sorted((setting.name, source_text(value)) for setting, value in choice if setting.table == table))


def source_text(value: Value) -> str:
    return value if isinstance(value, str) else spelled(value)
