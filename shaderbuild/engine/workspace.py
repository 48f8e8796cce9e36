"""What lasts from one build to the next, and the frame around each build."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from shaderbuild.cache.store import DEFAULT_MAX_BYTES, SqliteStore
from shaderbuild.compiler.interface import Work
from shaderbuild.disk.files import FileView
from shaderbuild.engine.executor import Executor
from shaderbuild.engine.findings import in_order
from shaderbuild.engine.scheduler import Interruption
from shaderbuild.engine.session import Session
from shaderbuild.engine.team import Team, entries_at
from shaderbuild.project.packages import Layout
from shaderbuild.project.report import BuildError, Diagnostic, Report

if TYPE_CHECKING:
    from shaderbuild.cache.team import TeamCache
    from shaderbuild.engine.cluster import Cluster

_UNREPEATABLE = frozenset({"internal_error", "read_failed", "tool_failed", "output_collision"})


class Workspace:
    def __init__(self, *, keep_everything: bool = False) -> None:
        self.view = FileView()
        self.interruption = Interruption()
        self._keep_everything = keep_everything
        self._cache = ("", 0)
        self._store: SqliteStore | None = None
        self._session: Session | None = None
        self._is_begun = False
        self.team = Team()
        self._team_cache: TeamCache | None = None
        self._cluster: Cluster | None = None

    def store(self, path: str, size: int | None = None) -> SqliteStore:
        cache = (path, size or DEFAULT_MAX_BYTES)
        if self._store is None or cache != self._cache:
            self.close()
            self._cache, self._store = cache, SqliteStore(Path(path), cache[1])
        return self._store

    @property
    def has_used_workers(self) -> bool:
        """In the last build. What they did is in the cache, but not in memory."""
        return self._session is not None and self._session.has_adopted

    def join_team(self, in_manifest: str | None, module: str | None = None) -> None:
        """Fetches from the team's cache, if there is one. Call it after `store` and before `session`."""
        assert self._store
        self._team_cache = self.team.cache(in_manifest, module, self._store, self._team_cache, self.interruption.check)
        if self._team_cache:
            self._team_cache.fetch()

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
        session.tap.addresses = set() if self._team_cache and self.team.remote_write else None
        self._session, self._is_begun = session, True
        return session

    def perform(self, body: Callable[[Report], None]) -> Report:
        """Have `body` fill in a report, and add the work done, the cache's warnings and the time."""
        started = time.perf_counter()
        report = Report(started_ns=time.time_ns())
        self._is_begun = False

        def run() -> None:
            try:
                body(report)
                if self._session and self._is_begun:
                    work = self._session.finish()
                    report.checked, report.specialized = list(work.checked), list(work.specialized)
                    report.reasons[:0] = work.reasons
                    if self._team_cache and (used := self._session.tap.take_addresses()):
                        self._team_cache.share(entries_at(self._session.tap.store, used))
            except BaseException as error:
                if self._is_begun or not isinstance(error, BuildError):
                    self._session = None
                raise
            finally:
                self.flush()
                if self._cluster:
                    self._cluster.close()
                    self._cluster = None

        self.interruption.run(run)
        warnings = self._take_warnings()
        report.seen, report.cache = self.view.facts(report.facts.outputs if report.facts else ()), self._cache[0]
        is_provisional = self._session is not None and self._session.sources.layout.is_provisional
        if warnings or is_provisional or any(diagnostic.code in _UNREPEATABLE for diagnostic in report.diagnostics):
            report.facts = None
        report.diagnostics += [Diagnostic("warning", code, message) for code, message in warnings]
        report.diagnostics = in_order(report.diagnostics)
        report.seconds = round(time.perf_counter() - started, 4)
        return report

    def offload(self, jobs: int) -> Executor | None:
        """For this build's session."""
        assert self._session and self._store
        if self.team.cluster:
            from shaderbuild.engine.cluster import Cluster

            check = self.interruption.check
            self._cluster = self._cluster or Cluster(self.team.cluster, self._session, self._store, check)
            if self._cluster.is_usable:
                return self._cluster
        if jobs == 1:
            return None
        from shaderbuild.engine.workers import Workers

        return Workers(jobs, self._session, self._store, self.interruption.check)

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

    def _take_warnings(self) -> list[tuple[str, str]]:
        """Each is a code and a message."""
        warnings = list(self._session.warnings) if self._session and self._is_begun else []
        for source in (self._store, self._team_cache):
            warnings += source.take_warnings() if source else ()
        return list(dict.fromkeys(warnings))
