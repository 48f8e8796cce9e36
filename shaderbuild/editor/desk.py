"""All that is open in the editor, and the work that is left to do on it."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from shaderbuild.disk.facts import Reading
from shaderbuild.disk.places import MANIFEST_NAME
from shaderbuild.editor.findings import Findings
from shaderbuild.editor.project import Home, Project, home_of
from shaderbuild.editor.unsaved import reading_of
from shaderbuild.engine.scheduler import Interruption
from shaderbuild.project.report import Diagnostic, internal_error

_PAUSE_SECONDS = 0.2
"""Without a keystroke for this long, every variant is checked."""
_POLL_SECONDS = 0.5
"""Not every editor tells of changes on disk, and none does outside its workspace."""
_MOST_IDLE_PROJECTS = 2


class Desk:
    """`show` gets all diagnostics by file, and the file that was just checked for an edit, if any."""

    def __init__(self, dialect: str, show: Callable[[Mapping[str, list[Diagnostic]], str | None], None]) -> None:
        self._dialect = dialect
        self._show = show
        self._unsaved: dict[str, Reading] = {}
        self._homes: dict[str, Home] = {}
        self._findings: dict[Home, Findings] = {}
        self._edited_at = 0.0

    def edit(self, path: str, text: str) -> None:
        """A TOML file is only read in place of the one on disk."""
        self._unsaved[path], self._edited_at = reading_of(path, text), time.monotonic()
        if not path.endswith(".toml"):
            self._place(path, self._homes.get(path) or self._home_for(path))

    def close(self, path: str) -> None:
        self._unsaved.pop(path, None)
        self._remove(path)
        self._publish(None)

    def project_of(self, path: str) -> Project | None:
        if path not in self._homes:
            return None
        project = self._findings[self._homes[path]].project
        project.update()
        return project

    def projects(self) -> list[Project]:
        """Those with open files."""
        found = [each.project for each in self._findings.values() if each.project.files]
        for project in found:
            project.update()
        return found

    @contextmanager
    def supposing(self, project: Project, texts: Mapping[str, str]) -> Iterator[None]:
        real = dict(self._unsaved)
        self._unsaved.update({path: reading_of(path, text) for path, text in texts.items()})
        try:
            project.update()
            yield
        finally:
            self._unsaved.clear()
            self._unsaved.update(real)
            project.update()

    def work(self, interruption: Interruption) -> float:
        """Take the next step, and give the seconds until there may be another."""
        active = [self._findings[each.home] for each in self.projects()]
        for findings in active:
            if findings.glanced != findings.project.revision:
                self._attempt(findings, findings.glance, interruption)
                self._publish(findings.project.files[0])
                return 0
        if (pause := self._edited_at + _PAUSE_SECONDS - time.monotonic()) > 0:
            return pause
        for findings in active:
            if findings.surveyed != findings.project.revision:
                self._attempt(findings, findings.survey, interruption)
                self._publish(None)
                return 0
        moved = {path: home for path, old in self._homes.items() if (home := self._home_for(path)) != old}
        for path, home in moved.items():
            self._remove(path)
            self._place(path, home)
        return 0 if moved else _POLL_SECONDS

    def _attempt(self, findings: Findings, step: Callable[[Interruption], None], interruption: Interruption) -> None:
        """A fault of ours is shown, and not met again before the next edit."""
        try:
            step(interruption)
        except Exception as error:
            findings.shown = list(getattr(error, "diagnostics", None) or internal_error(error).diagnostics)
            findings.glanced = findings.surveyed = findings.project.revision

    def _home_for(self, path: str) -> Home:
        """A file of a dependency goes with the project that uses it, whose features it is written for."""
        own = home_of(path)
        if own.marker == MANIFEST_NAME:
            return own
        users = (home for home, each in self._findings.items() if each.project.plan and each.project.has(path))
        return next((home for home in users if os.path.isfile(os.path.join(*home))), own)

    def _place(self, path: str, home: Home) -> None:
        findings = self._findings.pop(home, None) or Findings(Project(home, self._unsaved, self._dialect))
        self._findings = {home: findings, **self._findings}
        self._homes[path] = home
        findings.project.files = [path, *[each for each in findings.project.files if each != path]]
        findings.glanced = 0

    def _remove(self, path: str) -> None:
        if home := self._homes.pop(path, None):
            self._findings[home].project.files.remove(path)
        for idle in [home for home, each in self._findings.items() if not each.project.files][_MOST_IDLE_PROJECTS:]:
            del self._findings[idle]

    def _publish(self, edited: str | None) -> None:
        by_path: dict[str, list[Diagnostic]] = {}
        for findings in self._findings.values():
            for each in findings.shown if findings.project.files else ():
                listed = by_path.setdefault(each.location.path if each.location else findings.project.files[0], [])
                listed += [each] * (each not in listed)
        self._show(by_path, edited)
