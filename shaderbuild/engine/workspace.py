"""What lasts from one build to the next, and the frame around each build."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from shaderbuild.cache.store import DEFAULT_MAX_BYTES, SqliteStore
from shaderbuild.compiler.interface import Work
from shaderbuild.disk.files import FileView
from shaderbuild.engine.actions import Action, Outcome, T
from shaderbuild.engine.findings import in_order
from shaderbuild.engine.scheduler import Interruption
from shaderbuild.engine.session import Session
from shaderbuild.project.packages import Layout
from shaderbuild.project.report import BuildError, Diagnostic, Report
from shaderbuild.project.variants import Variant

_UNREPEATABLE = frozenset({"internal_error", "read_failed", "tool_failed"})


class Workspace:
    def __init__(self, *, keep_everything: bool = False) -> None:
        self.view = FileView()
        self.interruption = Interruption()
        self._keep_everything = keep_everything
        self._cache = ("", 0)
        self._store: SqliteStore | None = None
        self._session: Session | None = None
        self._is_begun = False
        self._worker_warnings: list[tuple[str, str]] = []

    def store(self, path: str, size: int | None = None) -> SqliteStore:
        cache = (path, size or DEFAULT_MAX_BYTES)
        if self._store is None or cache != self._cache:
            self.close()
            self._cache, self._store = cache, SqliteStore(Path(path), cache[1])
        return self._store

    def session(self, layout: Layout, store: SqliteStore) -> Session:
        """Begins this build's session, which is the last build's if modules are still found the same way."""
        session, self._session = self._session, None
        done = session.finish() if session and self._is_begun else Work()  # One report may span several layouts.
        if session is not None and replace(session.sources.layout, pinned=layout.pinned) == layout:
            session.sources.layout = layout  # `begin` asks for every module again.
        else:
            session = Session(layout, self.view, store, keep_everything=self._keep_everything)
        session.begin()
        session.add_work(done)
        self._session, self._is_begun = session, True
        return session

    def perform(self, body: Callable[[Report], None]) -> Report:
        """Have `body` fill in a report, and add the work done, the cache's warnings and the time."""
        started = time.perf_counter()
        report = Report(started_ns=time.time_ns())
        self._is_begun, self._worker_warnings = False, []

        def run() -> None:
            try:
                body(report)
                if self._session and self._is_begun:
                    work = self._session.finish()
                    report.checked, report.specialized = list(work.checked), list(work.specialized)
                    report.reasons[:0] = work.reasons
            except BaseException as error:
                if self._is_begun or not isinstance(error, BuildError):
                    self._session = None
                raise
            finally:
                self.flush()

        self.interruption.run(run)
        warnings = dict([*self._worker_warnings, *(self._store.take_warnings() if self._store else ())])
        report.seen, report.cache = self.view.facts(report.facts.outputs if report.facts else ()), self._cache[0]
        is_provisional = self._session is not None and self._session.sources.layout.is_provisional
        if warnings or is_provisional or any(diagnostic.code in _UNREPEATABLE for diagnostic in report.diagnostics):
            report.facts = None
        report.diagnostics += [Diagnostic("warning", code, message) for code, message in warnings.items()]
        report.diagnostics = in_order(report.diagnostics)
        report.seconds = round(time.perf_counter() - started, 4)
        return report

    def offload(
        self, jobs: int, action: Action[T], groups: list[list[Variant]]
    ) -> Iterator[tuple[Variant, Outcome[T]]]:
        from shaderbuild.engine.workers import Assignment, run_batches

        assert self._session and self._store
        self._store.flush()
        assignment = Assignment(self._session.sources.layout, *self._cache, action)
        for variants, result in run_batches(assignment, groups, jobs, self.interruption):
            self._session.add_work(result.work)
            self.view.adopt(result.facts)
            self._worker_warnings += result.warnings
            yield from zip(variants, result.outcomes, strict=True)

    def flush(self) -> None:
        if self._store:
            self._store.flush()

    def forget(self) -> None:
        """Drop all that the compiler holds in memory."""
        self._session = None

    def close(self) -> None:
        if self._store:
            self._store.close()
        self._store = self._session = None
