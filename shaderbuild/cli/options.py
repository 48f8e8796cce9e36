"""The options that commands share, and how a command ends."""

import contextlib
import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import click

from shaderbuild.cache.store import SqliteStore
from shaderbuild.cli import render, replay, terminal
from shaderbuild.compiler.dialects import DIALECTS
from shaderbuild.compiler.targets import CODE_TARGETS
from shaderbuild.disk import places
from shaderbuild.disk.facts import SOURCE_ENDINGS
from shaderbuild.disk.files import FileView
from shaderbuild.project.plan import load_manifest
from shaderbuild.project.report import BuildError, Diagnostic, Report, write_failed
from shaderbuild.publish.depfile import DepfileError, write_depfile, write_stamp

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
"""What is wrong with a path is said when it is used, in our own words."""


def _all_of(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _not_a_source(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    """A depfile is overwritten, and a stamp is removed after a failure."""
    if path is not None and path.suffix.lower() in (*SOURCE_ENDINGS, ".toml"):
        raise click.BadParameter(f"{path} is named like a shader or a manifest, and would be replaced")
    return path


cache_option = click.option("--cache", type=PATH, metavar="FILE", help="The cache. Overrides SHADERBUILD_CACHE.")
project_options = _all_of(
    click.option("--manifest", type=PATH, metavar="FILE", help="Default: the nearest shaderbuild.toml upward."),
    cache_option,
)
out_option = click.option("--out", type=PATH, metavar="DIR", help="The output folder, in place of the manifest's.")
target_option = click.option(
    "--target",
    "targets",
    type=click.Choice(CODE_TARGETS),
    multiple=True,
    help="In place of the manifest's. Repeatable.",
)
dialect_option = click.option("--dialect", type=click.Choice(tuple(DIALECTS)), help="Who will read the output.")
override_options = _all_of(dialect_option)
"""One for each field of `Overrides`."""
jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1), default=_cores, metavar="N", help="The most workers. Default: one a core."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as one line of JSON.")
explain_option = click.option("--explain", is_flag=True, help="Say why each thing was redone.")
validate_option = click.option("--validate", is_flag=True, help="Create each module on a wgpu device.")
depfile_options = _all_of(
    click.option(
        "--depfile", type=PATH, callback=_not_a_source, metavar="FILE", help="List the inputs here, for Make or Ninja."
    ),
    click.option(
        "--stamp",
        type=PATH,
        callback=_not_a_source,
        metavar="FILE",
        help="Touch this on success. It is the depfile's target.",
    ),
)


def cache_path(manifest: Path | None, cache: Path | None) -> tuple[Path, int | None]:
    """The cache that a command would use here, and the manifest's limit on its size."""
    found = places.find_manifest(manifest)
    project = load_manifest(FileView(), found) if found else None
    path = places.moved_cache(cache) or (project.cache if project else places.user_cache())
    return Path(path), project.cache_size if project else None


def show(report: Report, *, as_json: bool, verb: str | None, explain: bool = False, for_ide: bool = False) -> None:
    """Without a verb there is no summary."""
    found = {diagnostic.code for diagnostic in report.diagnostics}
    report.diagnostics[:0] = [
        Diagnostic("warning", *fault) for fault in replay.pending_warnings if fault[0] not in found
    ]
    replay.pending_warnings.clear()
    if as_json:
        terminal.out(json.dumps({**report.as_json(), "reasons": report.reasons} if explain else report.as_json()))
    if not as_json or report.aborted:
        terminal.err(render.diagnostics(report, for_ide=for_ide))
    if not as_json:
        terminal.out("\n".join(report.reasons) if explain else "")
        terminal.out(render.summary(report, verb) if verb else "")


def finish(
    report: Report,
    *,
    as_json: bool,
    verb: str | None = "built",
    explain: bool = False,
    depfile: Path | None = None,
    stamp: Path | None = None,
    target: Path | None = None,
) -> NoReturn:
    """Tell the build system, if there is one, then the user, and exit. `target` serves where there is no stamp."""
    if report.ok:
        _tell_build_system(report, depfile, stamp, stamp or target)
    else:
        remove_stamp(stamp)
    show(report, as_json=as_json, verb=verb, explain=explain, for_ide=bool(depfile or stamp))
    raise click.exceptions.Exit(report.status)


def remove_stamp(stamp: Path | None) -> None:
    """So that the build system tries again, whatever changes or does not."""
    if stamp is not None and stamp.is_file():
        with contextlib.suppress(OSError):
            stamp.unlink()


def keep_receipt(
    store: SqliteStore,
    report: Report,
    manifest: str | None,
    *,
    verb: str | None,
    depfile: Path | None,
    stamp: Path | None,
    target: Path,
) -> None:
    """File what `replay` needs to answer this same command, for as long as the report's facts hold."""
    arguments = click.get_current_context().obj
    if report.facts is None or arguments is None:
        return
    idle = replace(report, seconds=0.0, checked=[], specialized=[], written=[], removed=[])
    receipt = {
        "facts": report.facts,
        "report": idle.as_json(),
        "status": idle.status,
        "diagnostics": render.diagnostics(idle, for_ide=bool(depfile or stamp)),
        "summary": render.summary(idle, verb) if verb else "",
        "build_system": [depfile, stamp, stamp or target, report.inputs if depfile else []],
    }
    store.replace_trace(replay.address(arguments, manifest), json.dumps(receipt, default=os.fspath).encode())


def _tell_build_system(report: Report, depfile: Path | None, stamp: Path | None, target: Path | None) -> None:
    writing = depfile
    try:
        if depfile and target:
            warnings = write_depfile(depfile, target, report.inputs, report.started_ns)
            report.diagnostics += [Diagnostic("warning", "depfile_path", warning) for warning in warnings]
        if writing := stamp:
            write_stamp(writing, report.started_ns)
    except DepfileError as error:
        raise BuildError.of("depfile_path", str(error)) from None
    except OSError as error:
        raise write_failed(str(writing), error) from None
