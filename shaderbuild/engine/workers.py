"""Worker processes, each with its own compiler over the shared cache."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, ProcessPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from shaderbuild.cache.store import SqliteStore
from shaderbuild.compiler.interface import Work
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.disk.facts import Facts
from shaderbuild.disk.files import FileView
from shaderbuild.engine.actions import Action, Outcome, T
from shaderbuild.engine.collector import collect_rarely
from shaderbuild.engine.scheduler import Interruption
from shaderbuild.engine.session import Session
from shaderbuild.project.packages import Layout
from shaderbuild.project.variants import Variant

_ROOTS_PER_BATCH = 64
_BATCHES_PER_WORKER = 4
_WAKE_SECONDS = 0.05
_MOST_WORKERS = 60
"""Windows can wait on no more."""


@dataclass(frozen=True, slots=True)
class Assignment(Generic[T]):
    layout: Layout
    cache: str
    cache_size: int
    action: Action[T]


@dataclass(frozen=True, slots=True)
class BatchResult(Generic[T]):
    outcomes: list[Outcome[T]]
    work: Work
    facts: Facts
    warnings: list[tuple[str, str]]


def run_batches(
    assignment: Assignment[T], groups: list[list[Variant]], jobs: int, interruption: Interruption
) -> Iterator[tuple[list[Variant], BatchResult[T]]]:
    """Gives batches as they finish. If a worker is killed or cannot start, the rest are never given."""
    size = max(1, min(_ROOTS_PER_BATCH, len(groups) // (jobs * _BATCHES_PER_WORKER)))
    batches = [[variant for group in groups[at : at + size] for variant in group] for at in range(0, len(groups), size)]
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    executor: Executor | None = None
    try:
        count = min(jobs, len(batches), _MOST_WORKERS)
        executor = ProcessPoolExecutor(count, context, _start_worker, (lifeline, assignment))
        pending = {executor.submit(_run_batch, batch): batch for batch in batches}
        while pending:
            interruption.check()
            for future in wait(pending, _WAKE_SECONDS, FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
        executor.shutdown()
    except (BrokenExecutor, OSError):
        return
    finally:
        held.close()
        if executor is not None:
            executor.shutdown(cancel_futures=True)
        lifeline.close()


_assignment: Assignment[Any]


def _start_worker(lifeline: Any, assignment: Assignment[Any]) -> None:
    global _assignment
    _assignment = assignment
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the parent's to handle.
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    collect_rarely()


def _exit_with_parent(lifeline: Any) -> None:
    """The parent holds the other end, which closes when it gives up on us or dies."""
    multiprocessing.connection.wait([lifeline])
    os._exit(1)


def _run_batch(variants: list[Variant]) -> BatchResult[Any]:
    view, store = FileView(), SqliteStore(Path(_assignment.cache), _assignment.cache_size)
    session = Session(_assignment.layout, view, store)

    def run() -> tuple[list[Outcome[Any]], Work]:
        return [session.run(_assignment.action, variant) for variant in variants], session.finish()

    try:
        outcomes, work = with_deep_stack(run)
    finally:
        store.close()
    return BatchResult(outcomes, work, view.facts(), store.take_warnings())
