"""A renaming as edits to shaders and to the manifest. It is tried out before the editor gets it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple

from shaderbuild.compiler.insight import renaming
from shaderbuild.compiler.insight.renaming import Refusal, Renaming
from shaderbuild.compiler.insight.texts import Span
from shaderbuild.compiler.interface import Tokens
from shaderbuild.editor.desk import Desk
from shaderbuild.editor.positions import Lines
from shaderbuild.editor.project import Project
from shaderbuild.project.manifest import Pipeline
from shaderbuild.project.toml_positions import KeyPath

_OF_PACKAGE_MANAGERS = {"node_modules", ".cargo"}


class _Written(NamedTuple):
    """Source text in the manifest."""

    source: str
    at: KeyPath
    is_key: bool = False


def rename(desk: Desk, project: Project, module: str, offset: int, new: str) -> dict[str, list[tuple[int, int]]]:
    """The characters to replace, by file."""
    found = renaming.rename(project.program, module, offset, new)
    places: dict[str, set[tuple[int, int]]] = {}
    for span, _ in found.edits:
        file = project.session.sources.find(span.module)
        assert file.path
        if file.bundle or _is_installed(file.path, project):
            raise Refusal(f"`{found.old}` is in an installed package")
        places.setdefault(file.path, set()).add((span.start, span.end))
    if project.plan and (in_manifest := set(_in_manifest(project, found))):
        places[project.plan.manifest.file.path] = in_manifest
    listed = {path: sorted(spans) for path, spans in places.items()}
    modules, words = list({span.module: None for span, _ in found.edits}), {found.old, new}
    bound, errors = renaming.bindings(project.program, modules, words), _errors(project, modules)
    with desk.supposing(project, {path: _edited(project.text_at(path), listed[path], new) for path in listed}):
        now = renaming.bindings(project.program, modules, words)
        if changed := next((place for place in bound if now.get(place) != bound[place]), None):
            raise Refusal(f"`{new}` would clash with another name", _span(project, *changed))
        for key, message in _errors(project, modules).items():
            if key not in errors:
                raise Refusal(f"that would cause an error: {message}")
    return listed


def _is_installed(path: str, project: Project) -> bool:
    return bool(_OF_PACKAGE_MANAGERS.intersection(path.split(os.sep)).difference(project.home.folder.split(os.sep)))


def _span(project: Project, module: str, token: int) -> Span | None:
    text = project.program.text(module)
    return text.span(token) if text else None


def _edited(text: str, spans: list[tuple[int, int]], new: str) -> str:
    ends = [0, *[end for _, end in spans]]
    return new.join([text[end:start] for end, start in zip(ends, [*[start for start, _ in spans], None], strict=True)])


def _errors(project: Project, modules: list[str]) -> dict[object, str]:
    found: dict[object, str] = {
        (each.code, each.place): each.message
        for module in modules
        for each in project.program.check(module, project.request_for(module))
        if each.severity == "error" and isinstance(each.place, Tokens)
    }
    of_manifest = [*project.faults, *(project.plan.manifest.warnings if project.plan else ())]
    return found | {(each.code, each.line): each.message for each in of_manifest}


def _sources_in(pipeline: Pipeline) -> Iterator[_Written]:
    at = ("pipelines", pipeline.name)
    yield from [_Written(each, (*at, "entries", index)) for index, each in enumerate(pipeline.entries or ())]
    for setting in pipeline.settings:
        if setting.table == "set":
            yield _Written(setting.name, setting.at, is_key=True)
        for index, value in enumerate(setting.values):
            if isinstance(value, str):
                yield _Written(value, (*setting.at, index) if setting.is_axis else setting.at)
    for interface, listed in pipeline.conformances:
        yield _Written(interface, (*at, "conformances", interface), is_key=True)
        yield from [_Written(each, (*at, "conformances", interface, index)) for index, each in enumerate(listed)]


def _in_manifest(project: Project, found: Renaming) -> Iterator[tuple[int, int]]:
    assert project.plan
    file, program = project.plan.manifest.file, project.program
    lines = Lines(project.text_at(file.path), "utf-32")
    owners = [each.decl for each in found.symbols if each.part == f"<{found.old}>"]
    is_of_entry = any(
        site.entry.entry_point and site.decl == decl for decl in owners for site in program.sites(decl.module)
    )
    for variant in project.first_variants:
        pipeline = project.plan.manifest.pipelines[variant.pipeline]
        if is_of_entry and any((each.table, each.name) == ("generics", found.old) for each in pipeline.settings):
            raise Refusal(
                f"`{found.old}` is a setting of the pipeline `{pipeline.name}`, by which variants are selected"
            )
        for source, at, is_key in _sources_in(pipeline):
            if spans := renaming.uses_in_option(program, variant.request, source, found):
                where = file.location(at, of_key=is_key)
                start = lines.start_of(where.line - 1) + where.column - 1
                if (start := lines.text.find(source, start, start + where.width)) < 0:
                    raise Refusal(f"{where.file}:{where.line} has `{found.old}` in a string that cannot be edited")
                yield from [(start + each.start, start + each.end) for each in spans]
