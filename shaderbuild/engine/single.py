"""Compiles or checks files that no manifest describes."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from shaderbuild.compiler.emit.hosts.languages import LANGUAGES, host_bindings
from shaderbuild.compiler.interface import Option, Request
from shaderbuild.compiler.targets import EVERY_TARGET, SOURCE_MAP, TARGETS
from shaderbuild.digest import digest
from shaderbuild.disk.atomic import write_all
from shaderbuild.disk.facts import read_output
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import absolute, ancestors, relative
from shaderbuild.engine import actions
from shaderbuild.engine.findings import Locator
from shaderbuild.engine.finishing import Finisher
from shaderbuild.engine.scheduler import Scheduler
from shaderbuild.engine.workspace import Workspace
from shaderbuild.project.discovery import is_inside, pin
from shaderbuild.project.packages import Dependency, Layout, find_packages, read_wesl_toml
from shaderbuild.project.report import BuildError, Diagnostic, Location, Remark, Report, write_failed
from shaderbuild.project.toml_file import suggestion
from shaderbuild.project.variants import lone_variant
from shaderbuild.tools.settings import Settings

_LANGUAGES = {language.ending: language for language in LANGUAGES.values()}
KINDS: Mapping[str, tuple[str, ...]] = {
    **{target.ending: (name,) for name, target in TARGETS.items()},
    **{ending: language.targets for ending, language in _LANGUAGES.items()},
}
"""What each ending of an output is made from."""

_COMMAND_LINE = "<command line>"
_FLAGS = {"constants": "--const", "replacements": "--set", "conformances": "--conformance"}


@dataclass(frozen=True, slots=True)
class Compilation:
    """Paths are absolute, but for the outputs, which are as the user spelled them."""

    file: str
    outputs: Sequence[str]
    request: Request
    """Its module is filled in from `file`."""
    root: str | None
    packages: Mapping[str, str]
    cache: str
    named_features: Sequence[str] = ()
    """True or false."""
    settings: Settings = field(default_factory=Settings)
    targets: Sequence[str] = ()
    """For reflection and headers to cover, beside those of the outputs."""


def compile_file(workspace: Workspace, job: Compilation, jobs: int = 1) -> Report:
    """The outputs' bytes go into the cache too, from which a later run can restore them without the compiler."""

    def body(report: Report) -> None:
        layout, (module,) = pin(workspace.view, _layout(workspace.view, job.file, job.root, job.packages), [job.file])
        store = workspace.store(job.cache)
        workspace.join_team(None, module)
        with workspace.view.aside():  # A warm session looks at the files of its earlier jobs too.
            session = workspace.session(layout, store)
        variant = lone_variant(replace(job.request, module=module))
        wanted = {*job.targets, *[target for output in job.outputs for target in KINDS[_ending(output)]]}
        action = actions.Link(tuple(target for target in TARGETS if target in wanted))
        scheduler = Scheduler(session, workspace.interruption)
        if finisher := Finisher.if_needed(workspace.view, job.settings, action.targets, len(action.targets)):
            ((_, outcome),) = finisher.each(scheduler, action, [variant])
        else:
            (outcome,) = scheduler.all(action, [variant], partial(workspace.offload, jobs))
        session.depend_on(outcome.modules, has_failed=outcome.product is None)
        locator = Locator(session.sources, lambda option, _: _on_command_line(job, layout, option))
        report.variants = 1
        report.diagnostics = locator.diagnostics([(variant, outcome.findings)])
        if outcome.product is not None:  # An error may hide the `@if`.
            report.diagnostics += _unused_features(job.named_features, outcome.features)
        report.inputs = [Path(path) for path in session.sources.inputs({module, *outcome.modules})]
        _refuse_to_overwrite(job.outputs, report.inputs)
        files = {} if outcome.product is None else _files(job, layout, outcome.product, report)
        try:
            report.written = write_all(files)
        except OSError as error:
            raise write_failed(error.filename, error) from None
        report.reasons += [f"wrote {path}: it did not hold these bytes" for path in report.written]
        written = [read_output(path) for path in files]
        if all(fact.content == digest(files[fact.path]).hex() for fact in written):
            for fact in written:
                store.add_blob(bytes.fromhex(fact.content), files[fact.path])
            report.facts = workspace.view.facts(written)

    return workspace.perform(body)


def check_files(workspace: Workspace, files: Sequence[str], cache: str, dialect: str) -> Report:
    def body(report: Report) -> None:
        for file in dict.fromkeys(files):
            layout, (module,) = pin(workspace.view, _layout(workspace.view, file, None, {}), [file])
            store = workspace.store(cache)
            workspace.join_team(None)
            session = workspace.session(layout, store)
            variant = lone_variant(Request(module, dialect=dialect))
            findings = session.run(partial(actions.check_module, EVERY_TARGET), variant).findings
            found = Locator(session.sources, lambda *_: None).diagnostics([(variant, findings)])
            report.diagnostics += [diagnostic for diagnostic in found if diagnostic not in report.diagnostics]

    return workspace.perform(body)


def signature_in_folder(workspace: Workspace, path: str, root: str, cache: str) -> tuple[str | None, Report]:
    found: list[str | None] = []

    def body(report: Report) -> None:
        config = read_wesl_toml(workspace.view, root, os.getcwd())
        layout = find_packages(workspace.view, os.getcwd(), config.root if config else root, config, {})
        session = workspace.session(layout, workspace.store(cache))
        variant = lone_variant(Request("package"))
        signature, findings = session.compiler.signature(path, variant.request)
        report.diagnostics = Locator(session.sources, lambda *_: None).diagnostics([(variant, findings)])
        found.append(signature)

    report = workspace.perform(body)
    return found[0], report


def _layout(view: FileView, file: str, root: str | None, packages: Mapping[str, str]) -> Layout:
    base = os.getcwd()
    configs = (read_wesl_toml(view, folder, base) for folder in ancestors(root or os.path.dirname(file)))
    config = next(filter(None, configs), None)
    if root is None:
        is_at_home = config and is_inside(file, os.path.realpath(config.root))
        root = config.root if config and is_at_home else os.path.dirname(file)
    elif not view.is_folder(root):
        raise BuildError.of("missing_folder", f"the root folder {relative(root, base)} does not exist")
    return find_packages(view, base, root, config, {name: Dependency(folder) for name, folder in packages.items()})


def _ending(output: str) -> str:
    return os.path.splitext(output)[1].lower()


def _files(job: Compilation, layout: Layout, data: Mapping[str, bytes], report: Report) -> dict[str, bytes]:
    files = {}
    for output in job.outputs:
        if language := _LANGUAGES.get(_ending(output)):
            reflection = json.loads(data["reflection"])
            files[output] = host_bindings(language, Path(output).stem, reflection, data.get("spirv"))
            if language.ending == ".h" and "targets" in reflection:
                from shaderbuild.compiler.emit.c_translations import with_translations

                files[output] = with_translations(files[output].decode(), Path(output).stem, reflection, data).encode()
        elif len(keys := [key for key in data if key.partition(":")[0] == KINDS[_ending(output)][0]]) == 1:
            files[output] = data[keys[0]]
            if keys == ["wgsl"] and SOURCE_MAP in data:
                files[f"{output}.map"] = data[SOURCE_MAP]
        else:
            report.diagnostics.append(_not_one_entry(output, keys, _on_command_line(job, layout, Option("module"))))
            return {}
    return files


def _not_one_entry(output: str, keys: Sequence[str], location: Location) -> Diagnostic:
    if keys:
        message = f"cannot make {output}: it holds one entry point, and this module has {len(keys)}"
        note = Remark(f"choose one with --entry: {', '.join(key.partition(':')[2] for key in keys)}")
        return Diagnostic("error", "several_entry_points", message, location, (note,))
    language = "SPIR-V" if _ending(output) == ".spv" else "it"
    message = f"cannot make {output}: {language} needs an entry point, and this module has none"
    note = Remark("an entry point is a function with `@vertex`, `@fragment` or `@compute`")
    return Diagnostic("error", "no_entry_point", message, location, (note,))


def _unused_features(named: Sequence[str], mentioned: frozenset[str]) -> list[Diagnostic]:
    return [
        Diagnostic(
            "warning",
            "unused_feature",
            f"no `@if` that this shader reaches mentions the feature `{name}`{suggestion(name, mentioned - {*named})}",
            _in_flag("--feature", name),
        )
        for name in named
        if name not in mentioned
    ]


def _refuse_to_overwrite(outputs: Sequence[str], inputs: Sequence[Path]) -> None:
    sources = {os.path.normcase(os.path.realpath(path)) for path in inputs}
    for output in outputs:
        if os.path.normcase(os.path.realpath(absolute(output))) in sources:
            raise BuildError.of("output_is_source", f"cannot write {output}: it is one of this shader's sources")


def _on_command_line(job: Compilation, layout: Layout, option: Option) -> Location:
    if option.field in _FLAGS:
        value = dict(getattr(job.request, option.field)).get(option.key, "")
        flag, text = _FLAGS[option.field], f"{option.key}={value if isinstance(value, str) else ','.join(value)}"
    elif option.field == "entries" and option.key:
        flag, text = "--entry", option.key
    else:
        return Location(job.file, relative(job.file, layout.base))
    return _in_flag(flag, text)


def _in_flag(flag: str, text: str) -> Location:
    return Location(_COMMAND_LINE, _COMMAND_LINE, 1, len(flag) + 2, len(text), f"{flag} {text}")
