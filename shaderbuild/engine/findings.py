"""Turns the compiler's findings, which know only tokens and options, into diagnostics with lines and columns."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

from shaderbuild.compiler.interface import Finding, Option, Tokens
from shaderbuild.engine.actions import Outcome, T, has_errors
from shaderbuild.engine.census import Census, Part, Verdict
from shaderbuild.project.locations import locate
from shaderbuild.project.manifest import Manifest
from shaderbuild.project.report import Diagnostic, Location, Remark
from shaderbuild.project.settings import Setting
from shaderbuild.project.sources import FileSources
from shaderbuild.project.spaces import PipelineSpace
from shaderbuild.project.toml_file import suggestion
from shaderbuild.project.variants import Variant

OptionLocator = Callable[[Option, Sequence[Variant]], Location | None]
"""Where an option was written, given the variants that have the finding."""

_TABLES = {"constants": "constants", "generics": "generics", "replacements": "set"}
_MISSPELT = 0.8
"""How alike two names are, at least, if one is a slip for the other."""


class Locator:
    def __init__(
        self, sources: FileSources, locate_option: OptionLocator, pipelines: Mapping[str, PipelineSpace] | None = None
    ) -> None:
        self._sources = sources
        self._locate_option = locate_option
        self._census = Census(pipelines or {})
        self._tokenized: dict[str, tuple[str, Sequence[tuple[int, int]]]] = {}

    def diagnostics(
        self, found: Iterable[tuple[Variant, Sequence[Finding]]], verdicts: Mapping[str, Verdict | None] | None = None
    ) -> list[Diagnostic]:
        """Each appears once, with all the variants that have it and the notes of the first.

        `verdicts` has the conditions of the findings of whole pipelines.
        """
        merged: dict[object, tuple[Finding, list[Part]]] = {}
        for variant, findings in found:
            parts = self._census.parts(variant, len(findings), (verdicts or {}).get(variant.pipeline))
            for finding, part in zip(findings, parts, strict=True):
                scope = variant.pipeline if isinstance(finding.place, Option) else ""
                key = (finding.severity, finding.code, finding.message, finding.place, scope)
                merged.setdefault(key, (finding, []))[1].append(part)
        placed: dict[Diagnostic, list[Part]] = {}
        for finding, parts in merged.values():
            remarks = tuple(Remark(note.message, self._locate(note.place, parts)) for note in finding.notes)
            location = self._locate(finding.place, parts) or self._locate(Option("module"), parts)
            diagnostic = Diagnostic(finding.severity, finding.code, finding.message, location, remarks)
            placed.setdefault(diagnostic, []).extend(parts)
        return [self._census.described(diagnostic, parts) for diagnostic, parts in placed.items()]

    def _locate(self, place: Tokens | Option | None, parts: Sequence[Part]) -> Location | None:
        if not isinstance(place, Tokens):
            return place and self._locate_option(place, self._census.differing(parts, place.key))
        path = self._sources.find(place.module).path
        if path is None:
            return None
        if path not in self._tokenized:
            from shaderbuild.compiler.syntax.tokens import token_spans

            text = self._sources.text(path)
            self._tokenized[path] = (text, token_spans(text))
        text, spans = self._tokenized[path]
        if 0 <= place.at < len(spans):
            start, end = spans[place.at][0], spans[min(max(place.end - 1, place.at), len(spans) - 1)][1]
        else:
            start = end = spans[-1][1] if spans else 0
        return locate(path, self._sources.layout.base, text, start, end)


def in_manifest(manifest: Manifest, option: Option, variants: Sequence[Variant]) -> Location:
    pipeline = manifest.pipelines.get(variants[0].pipeline)
    at = ("pipelines", variants[0].pipeline)
    for setting in pipeline.settings if pipeline else manifest.defaults:
        if (setting.table, setting.name) == (_TABLES.get(option.field), option.key):
            if not (setting.is_axis and pipeline):
                return manifest.file.location(setting.at)
            values = [repr(value) for value in setting.values]
            chosen = {values.index(repr(variant.select[setting.name])) for variant in variants}
            if len(chosen) == 1:
                return manifest.file.location((*setting.at, *chosen))
            return manifest.file.location(setting.at, of_key=True)
    if option.field == "entries" and pipeline and option.key in (pipeline.entries or ()):
        return manifest.file.location((*at, "entries", (pipeline.entries or ()).index(option.key)))
    if option.field == "module":
        return manifest.file.location((*at, "module"))
    return manifest.file.location((*at, _TABLES.get(option.field, option.field), option.key))


def unused_features(manifest: Manifest, results: Iterable[tuple[Variant, Outcome[T]]]) -> list[Diagnostic]:
    """A pipeline with an error is passed over, since that may hide the `@if`."""
    mentioned: dict[str, set[str]] = {}
    failed, sampled = set[str](), set[str]()
    for variant, outcome in results:
        mentioned.setdefault(variant.pipeline, set()).update(outcome.features)
        if has_errors(outcome.findings):
            failed.add(variant.pipeline)
        if any(each.code == "not_exhaustive" for each in outcome.findings):
            sampled.add(variant.pipeline)

    def among(settings: Iterable[Setting], names: Collection[str], who: str, is_whole: bool) -> Iterator[Diagnostic]:
        """Where a feature may have a use that was not seen, only a likely misspelling is reported."""
        pipelines = [manifest.pipelines[name] for name in names]
        seen = set[str]().union(*[mentioned[name] for name in names])
        required = set[str]().union(*[each.restrictions.named for each in pipelines])
        unset = seen - {setting.name for each in pipelines for setting in each.settings}
        is_whole &= not manifest.select and sampled.isdisjoint(names)
        for name, at in [(each.name, each.at) for each in settings if each.table == "features"]:
            meant = unset if (is_sure := is_whole and name not in required) else _much_like(name, unset)
            if name not in seen and (is_sure or meant):
                message = f"no `@if` that {who} reaches mentions the feature `{name}`{suggestion(name, meant)}"
                yield Diagnostic("warning", "unused_feature", message, manifest.file.location(at, of_key=True))

    found = list[Diagnostic]()
    for name in [name for name in mentioned if name not in failed]:
        own = [each for each in manifest.pipelines[name].settings if each.at[0] == "pipelines"]
        found += among(own, [name], f"this slice of `{name}`" if manifest.select else f"`{name}`", True)
    if mentioned and not failed:
        is_all = mentioned.keys() == manifest.pipelines.keys() and not manifest.select
        found += among(manifest.defaults, mentioned, "a pipeline" if is_all else "this part of the project", is_all)
    return found


def _much_like(name: str, others: Iterable[str]) -> list[str]:
    from difflib import SequenceMatcher

    return [each for each in others if SequenceMatcher(None, name.lower(), each.lower()).ratio() >= _MISSPELT]


def in_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return sorted(diagnostics, key=lambda found: (found.file, found.line, found.column, found.code, found.message))
