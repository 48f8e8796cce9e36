"""The diagnostics to show for a project, while the check of all its variants lags behind the typing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from shaderbuild.disk.places import MANIFEST_NAME
from shaderbuild.editor import checking
from shaderbuild.editor.project import Project
from shaderbuild.engine.scheduler import Interruption
from shaderbuild.project.report import Diagnostic


def _gist(found: Diagnostic) -> tuple[str, str, str]:
    """What stays the same when text moves."""
    return found.file, found.code, found.message


class Findings:
    def __init__(self, project: Project) -> None:
        self.project = project
        self.shown: list[Diagnostic] = []
        self.glanced = self.surveyed = 0
        """The revisions that each check last saw."""
        self._glance = checking.Glance([], [])
        self._module = ""
        self._settled: list[Diagnostic] = []
        self._texts: dict[str, str] = {}
        """Of the files that those are in, as they were then."""
        self._glances_then: dict[str, set[tuple[str, str, str]]] = {}
        """What the first variant had then, by the module that was being edited."""

    def glance(self, interruption: Interruption) -> None:
        """What the first variant has now, and what only the others had before."""
        project = self.project
        self._module = project.module_at(project.files[0])
        self._glance = checking.first_variant(project, self._module, interruption)
        then, settled = self._glances_then.get(self._module), {_gist(each): each for each in self._settled}
        # What is only likely, and which the last whole check cleared, is in code that is meant for other variants.
        likely = [] if then is None else [e for e in self._glance.likely if _gist(e) in settled or _gist(e) not in then]
        now = [replace(each, shares=settled.get(_gist(each), each).shares) for each in (*likely, *self._glance.certain)]
        kept = self._moved([each for each in self._settled if _gist(each) not in (then or ())])
        self._show([*kept, *now])
        self.glanced = project.revision

    def survey(self, interruption: Interruption) -> None:
        project = self.project
        self._settled = checking.every_variant(project, interruption)
        paths = {each.location.path for each in self._settled if each.location}
        self._texts = {path: project.text_at(path) for path in paths}
        self._glances_then = {self._module: set(map(_gist, [*self._glance.certain, *self._glance.likely]))}
        self._show(self._settled)
        self.surveyed = project.revision

    def _show(self, listed: Iterable[Diagnostic]) -> None:
        distinct: dict[object, Diagnostic] = {}
        for each in listed:
            key = (_gist(each), each.line, each.column)
            distinct[key] = replace(each, shares=each.shares or distinct.get(key, each).shares)
        is_lost = self.project.faults and self.project.home.marker == MANIFEST_NAME and not self.project.plan
        self.shown = [*self.project.faults, *([] if is_lost else distinct.values())]  # Or every import would be wrong.

    def _moved(self, listed: list[Diagnostic]) -> list[Diagnostic]:
        """To where their lines are now. Those in lines that changed are dropped."""
        moves = {path: _line_moves(text, self.project.text_at(path)) for path, text in self._texts.items()}
        moved = []
        for each in listed:
            first, last, shift = moves[each.location.path] if each.location else (0, 0, 0)
            if each.location is None or each.line <= first:
                moved.append(each)
            elif each.line > last:
                moved.append(replace(each, location=replace(each.location, line=each.line + shift)))
        return moved


def _in_common(first: list[str], second: list[str]) -> int:
    differing = (index for index, (one, other) in enumerate(zip(first, second, strict=False)) if one != other)
    return next(differing, min(len(first), len(second)))


def _line_moves(old: str, new: str) -> tuple[int, int, int]:
    """How many lines come before those that changed, how many up to their end, and how far the rest moved."""
    before, after = old.split("\n"), new.split("\n")
    first = _in_common(before, after)
    last = len(before) - _in_common(before[first:][::-1], after[first:][::-1])
    return first, last, len(after) - len(before)
