"""The bindings of whole pipelines, made from the reflection that is being published."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

from shaderbuild.compiler.emit.hosts.languages import LANGUAGES, Language, host_bindings
from shaderbuild.compiler.interface import Output
from shaderbuild.compiler.targets import TARGETS
from shaderbuild.digest import digest
from shaderbuild.disk.identity import identity
from shaderbuild.project.manifest import Pipeline
from shaderbuild.project.names import folder_name
from shaderbuild.project.variants import Variant
from shaderbuild.publish.staging import Placed, Stager

_ENDING = TARGETS["reflection"].ending


def place_bindings(
    stager: Stager, pipelines: Iterable[Pipeline], variants: Sequence[Variant], files: Mapping[str, Placed]
) -> dict[str, Placed]:
    """They cover the variants that have outputs, so a variant that fails leaves them as they were."""
    placed = {}
    for pipeline in (each for each in pipelines if each.bindings):
        own = [(each, each.stem + _ENDING) for each in variants if each.pipeline == pipeline.name]
        own = [(variant, name) for variant, name in own if name in files]
        made_from = [pipeline.axes, [(variant.name, files[name].entry.content) for variant, name in own]]
        recipe = digest(identity() + json.dumps(made_from).encode())
        paths = [(variant, files[name].staged or os.path.join(stager.out, name)) for variant, name in own]
        reflection = cache(partial(_merged, paths))
        for language in (LANGUAGES[name] for name in pipeline.bindings if own):
            name = f"{folder_name(pipeline.name)}/bindings{language.ending}"
            link = partial(_text, language, pipeline, [variant for variant, _ in own], reflection)
            placed[name] = stager.place(name, Output(recipe, link))
    return placed


def _merged(paths: Sequence[tuple[Variant, str]]) -> Any:
    from shaderbuild.compiler.emit.hosts.merging import merged

    def read(path: str) -> Any:
        with open(path, "rb") as file:
            return json.load(file)

    return merged([(variant.select, read(path)) for variant, path in paths])


def _text(language: Language, pipeline: Pipeline, variants: Sequence[Variant], reflection: Any) -> bytes:
    from shaderbuild.compiler.emit.hosts.layout import Axes

    axes = Axes(pipeline.axes, tuple((variant.name, variant.select) for variant in variants))
    return host_bindings(language, pipeline.name, reflection(), axes=axes)
