"""How a command ends: what it tells the user, its build tool, and its own next run."""

import json
import os
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import NoReturn

import click

from shaderbuild.cache.store import SqliteStore
from shaderbuild.cli import render, replay, terminal
from shaderbuild.disk.facts import ABSENT, Facts, FileFact
from shaderbuild.disk.places import MANIFEST_NAME, ancestors
from shaderbuild.project.report import BuildError, Diagnostic, Report, write_failed
from shaderbuild.publish.depfile import DepfileError
from shaderbuild.publish.tracking import Tracking, record_failure, record_success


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
    if not report.ok:
        remove_stamp(stamp)
    elif tracking := _tracking(report, depfile, stamp, target):
        _tell_build_system(report, tracking)
    show(report, as_json=as_json, verb=verb, explain=explain, for_ide=bool(depfile or stamp))
    raise click.exceptions.Exit(report.status)


def remove_stamp(stamp: Path | None) -> None:
    if stamp is not None:
        record_failure(os.path.expanduser(stamp))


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
        "facts": _with_nearer_manifests(report.facts),
        "report": idle.as_json(),
        "status": idle.status,
        "diagnostics": render.diagnostics(idle, for_ide=bool(depfile or stamp)),
        "summary": render.summary(idle, verb) if verb else "",
        "tracking": _tracking(report, depfile, stamp, target),
    }
    store.replace_trace(replay.address(arguments, manifest), json.dumps(receipt).encode())


def _tracking(report: Report, depfile: Path | None, stamp: Path | None, target: Path | None) -> Tracking | None:
    if not (depfile or stamp):
        return None
    depfile_name, stamp_name = (os.fspath(path) if path else None for path in (depfile, stamp))
    return Tracking(depfile_name, stamp_name, os.fspath(target or ""), report.cache, list(map(str, report.inputs)))


def _with_nearer_manifests(facts: Facts) -> Facts:
    """A manifest that was found by searching upward would be displaced by one on the way."""
    parameters = click.get_current_context().params
    if "manifest" not in parameters or parameters["manifest"] is not None:
        return facts
    candidates = (os.path.join(folder, MANIFEST_NAME) for folder in ancestors(os.getcwd()))
    read = {fact.path for fact in facts.files}
    nearer = takewhile(lambda path: path not in read, candidates)
    return facts._replace(files=[*facts.files, *(FileFact(path, "", ABSENT) for path in nearer)])


def _tell_build_system(report: Report, tracking: Tracking) -> None:
    assert report.seen
    try:
        warnings = record_success(tracking, _with_nearer_manifests(report.seen), report.started_ns)
    except DepfileError as error:
        raise BuildError.of("depfile_path", str(error)) from None
    except OSError as error:
        raise write_failed(error.filename or tracking.stamp or "", error) from None
    report.diagnostics += [Diagnostic("warning", "depfile_path", warning) for warning in warnings]
