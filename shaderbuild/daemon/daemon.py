"""Watch mode: builds, then builds again whenever something that the last build saw has changed."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Generator
from typing import TYPE_CHECKING

from shaderbuild.digest import digest
from shaderbuild.disk.facts import ABSENT, SOURCE_ENDINGS, Facts, FolderFact, folder_fact
from shaderbuild.disk.places import relative
from shaderbuild.engine.collector import release_memory
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.project.report import BuildError, Report, internal_error

if TYPE_CHECKING:
    from shaderbuild.daemon.wakeups import Wakeups

POLL_SECONDS = 0.2
SWEEP_SECONDS = 0.5
"""How often to look even though events are on. This catches those that were lost, and damage to the outputs."""
EMPTY_GRACE_SECONDS = 2.0
"""A file that has become empty is probably about to be written."""
GONE_GRACE_SECONDS = 0.25
"""So is one that has just gone."""
RETRY_SECONDS = 2.0
"""After a failed write. Nothing tells us when a disk has room again."""
BUILDS_PER_COMPILER = 400
"""A compiler keeps results that nothing will ask for again, such as those for a constant's old value."""
PAUSE_SECONDS = 10.0
"""Replacing it holds up the next build, so a pause in editing is used for that once half of its builds are over."""

_RECHECK_SECONDS = 0.02
_SWEEP_SHARE = 0.02
"""Of the time, the most that looking at the outputs may take."""
_EMPTY = digest(b"").hex()


class Daemon:
    def __init__(self, engine: Engine, options: BuildOptions, *, poll: bool = False) -> None:
        self._engine = engine
        self._view = engine.workspace.view
        self._options = options
        self._poll = poll
        self._wakeups: Wakeups | None = None
        self._seen = Facts([], [], [])
        self._unsettled: dict[str, float] = {}
        self._next_sweep = 0.0
        self._last = Report()
        self._builds = 0

    def reports(self) -> Generator[Report, None, None]:
        """One for each build, without end."""
        try:
            if not self._poll:
                from shaderbuild.daemon.wakeups import Wakeups

                self._wakeups = Wakeups()
        except OSError:  # The system has no watches left, so poll.
            self._wakeups = None
        try:
            self._view.begin()
            first = self.build([])
            self._follow()  # Before the report, which may prompt a save.
            yield first
            self._warm_up()
            while True:
                self.tidy()
                causes, before = self._wait_for_change(), self._last
                report = self.build(causes)
                if causes or report.diagnostics != before.diagnostics:
                    yield report
        finally:
            if self._wakeups:
                self._wakeups.close()
            if self._engine.outputs:
                self._engine.outputs.tidy()

    def tidy(self) -> None:
        """What a build leaves until its report is out."""
        if self._engine.outputs:
            self._engine.outputs.tidy()
        if self._builds >= BUILDS_PER_COMPILER:
            self._replace_compiler()
        elif self._engine.workspace.has_used_workers:  # It is this process that must answer the next edit.
            self._warm_up()

    def _replace_compiler(self) -> None:
        self._builds = 0
        self._engine.workspace.forget()
        release_memory()
        self._warm_up()

    def _warm_up(self) -> None:
        with contextlib.suppress(Exception):  # The next build meets it again, and reports it.
            self._engine.warm_up(self._options)

    def build(self, causes: list[str]) -> Report:
        """From the files as the last `look` saw them."""
        try:
            report = self._engine.build(self._options)
        except BuildError as error:
            report = error.as_report()
        except Exception as error:
            report = internal_error(error).as_report()
        report.reasons[:0] = causes
        self._builds += 1
        self._seen, self._last = self._view.facts(), report
        self._next_sweep = time.monotonic() + (RETRY_SECONDS if report.aborted else SWEEP_SECONDS)
        return report

    def _wait_for_change(self) -> list[str]:
        """Leaves the view holding the files as they were when judged complete, for the build to use."""
        has_events, is_woken = self._follow(), False
        before: object = None
        started = time.monotonic()
        while True:
            causes, is_settled = self.look()
            now = (causes, [fact.content for fact in self._view.facts().files]) if causes else None
            # A change that no event announced may have been caught half way, so it must be seen twice.
            if causes and is_settled and (is_woken or now == before):
                return causes
            before = now
            if not causes and time.monotonic() >= self._next_sweep:
                if any(diagnostic.code == "write_failed" for diagnostic in self._last.diagnostics):
                    return []
                if self._outputs_were_touched():
                    return ["an output was deleted or altered"]
                if self._builds >= BUILDS_PER_COMPILER // 2 and time.monotonic() - started >= PAUSE_SECONDS:
                    self._replace_compiler()
                has_events = self._follow()
            pause = _RECHECK_SECONDS if causes else SWEEP_SECONDS if has_events else POLL_SECONDS
            if self._wakeups:
                is_woken = self._wakeups.wait(pause)
            else:
                time.sleep(pause)

    def _follow(self) -> bool:
        return self._wakeups is not None and self._wakeups.follow(self._seen)

    def look(self) -> tuple[list[str], bool]:
        """What has changed, and whether whoever changed it seems to have finished."""
        self._view.begin()
        causes: list[str] = []
        graces: dict[str, float] = {}
        is_open = False
        for fact in self._seen.files:
            content = self._view.read(fact.path).fact.content
            if content != fact.content:
                causes.append(f"{self._name(fact.path)} {'is gone' if content == ABSENT else 'changed'}")
                is_open = is_open or bool(self._wakeups and self._wakeups.is_being_written(fact.path))
                if content in (_EMPTY, ABSENT):
                    graces[f"{content} {fact.path}"] = EMPTY_GRACE_SECONDS if content == _EMPTY else GONE_GRACE_SECONDS
        for seen in self._seen.folders:
            now = folder_fact(seen.path, seen.asked, self._view.peek(seen.path))
            if now != seen:
                causes.append(f"the files in {self._name(seen.path)} changed")
                for path in _new_sources(seen, now):
                    is_open = is_open or bool(self._wakeups and self._wakeups.is_being_written(path))
                    if self._view.read(path).fact.content == _EMPTY:
                        graces[f"{_EMPTY} {path}"] = EMPTY_GRACE_SECONDS
        for link in self._seen.links:
            if self._view.real_path(link.path) != link.real:
                causes.append(f"{self._name(link.path)} leads elsewhere")
        clock = time.monotonic()
        self._unsettled = {key: self._unsettled.get(key, clock + grace) for key, grace in graces.items()}
        return causes, not is_open and all(clock >= deadline for deadline in self._unsettled.values())

    def _outputs_were_touched(self) -> bool:
        started = time.monotonic()
        outputs = self._engine.outputs
        touched = not self._last.aborted and outputs is not None and not outputs.is_intact()
        ended = time.monotonic()
        self._next_sweep = ended + max(SWEEP_SECONDS, (ended - started) / _SWEEP_SHARE)
        return touched

    def _name(self, path: str) -> str:
        return relative(path, os.path.dirname(self._engine.manifest_path))


def _new_sources(before: FolderFact, after: FolderFact) -> list[str]:
    names = set(after.found or ()).difference(before.found or ())
    return [os.path.join(after.path, name) for name in sorted(names) if name.endswith(SOURCE_ENDINGS)]
