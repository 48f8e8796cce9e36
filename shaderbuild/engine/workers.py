"""Worker processes on this machine. They and the build's own process take batches from one list, and share results.

All that passes between them is in a private folder: a journal for each, and a file for each batch that is taken.
So none ever waits for another, and one that is killed leaves only its batch undone.
"""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

from msgspec import Struct
from msgspec.structs import replace

from shaderbuild.cache.journal import MESSAGE, Journal
from shaderbuild.cache.store import SqliteStore
from shaderbuild.disk.files import FileView
from shaderbuild.engine import collector
from shaderbuild.engine.actions import Outcome, T
from shaderbuild.engine.executor import Job, Price, Result
from shaderbuild.engine.session import Session

FORKED = Price(0.006, 0.08)
"""A forked worker has all that we have."""
SPAWNED = Price(0.5, 2.0)
"""Any other must start, import the compiler, and load what we hold already."""
_MOST_PROCESSES = 32
"""Each reads what all the others find."""
_WAKE_SECONDS = 0.0005
_WORTH_A_FLUSH = 256 * 1024
_JOB_NAME = "job"


class Workers(Struct, frozen=True):
    width: int
    session: Session
    store: SqliteStore
    check: Callable[[], None]
    """Raises if the build is interrupted."""

    @property
    def price(self) -> Price:
        return FORKED if _can_fork() else SPAWNED

    def run(self, job: Job[T]) -> Iterator[tuple[int, Result[T] | None]]:
        if job.lead and _can_fork():
            # Forking is cheap enough to do twice. Then only we load the linkers, while the others are busy.
            yield from self._run(replace(job, batches=()))
            job = replace(job, lead=None)
        yield from self._run(job)

    def _run(self, job: Job[T]) -> Iterator[tuple[int, Result[T] | None]]:
        count = min(self.width, _MOST_PROCESSES, self.width if job.lead else len(job.batches))
        left = set(range(len(job.batches)))
        with contextlib.ExitStack() as stack:
            if count > 1 and (started := self._start(stack, job, count)):
                yield from self._take_part(job, left, *started)
        yield from ((index, None) for index in sorted(left))

    def _take_part(
        self, job: Job[T], left: set[int], folder: str, is_running: Callable[[], bool]
    ) -> Iterator[tuple[int, Result[T] | None]]:
        if job.lead:
            from shaderbuild.engine.rehearsal import rehearse

            if job.targets:
                rehearse(job.targets)
            for _ in self.session.walk(job.lead, job.targets, 0):
                self.check()
        to_flush = sum(map(len, job.batches)) * 3 // 4
        for index, batch in enumerate(job.batches):
            if index == 0 or _take(folder, index):
                left.remove(index)
                yield index, None
                yield from self._received(left)
            to_flush -= len(batch)
            if to_flush < 0 and self.store.unflushed_bytes > _WORTH_A_FLUSH:
                self.store.flush()  # While the others still have work.
        while is_running():
            self.check()
            yield from self._received(left)
            time.sleep(_WAKE_SECONDS)
        yield from self._received(left)

    def _received(self, left: set[int]) -> Iterator[tuple[int, Any]]:
        tap = self.session.tap
        tap.catch_up()
        while tap.messages:
            index, result = pickle.loads(tap.messages.pop(0))
            left.discard(index)
            yield index, result

    def _start(self, stack: contextlib.ExitStack, job: Job[T], count: int) -> tuple[str, Callable[[], bool]] | None:
        """Gives their folder, and a way to ask whether any is still running. The stack ends them."""
        import tempfile

        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="shaderbuild-", ignore_cleanup_errors=True))
            _take(folder, 0)
            is_running = (self._fork if _can_fork() else self._spawn)(stack, job, folder, count)
            self.session.tap.journal = stack.enter_context(contextlib.closing(Journal(folder, 0, count)))
        except OSError:  # No room for the folder, or for more processes.
            return None
        stack.callback(setattr, self.session.tap, "journal", None)
        return folder, is_running

    def _spawn(self, stack: contextlib.ExitStack, job: Job[T], folder: str, count: int) -> Callable[[], bool]:
        import subprocess

        self.store.flush()
        given = (job, self.session.sources.layout, self.store.name, self.session.tap.addresses is not None)
        Path(folder, _JOB_NAME).write_bytes(pickle.dumps(given))
        script = f"import sys; sys.path[:] = sys.argv[4:]; import {__name__} as workers; workers.main(*sys.argv[1:4])"
        processes = []
        for number in range(1, count):
            command = [sys.executable, "-c", script, folder, str(number), str(count), *sys.path]
            quiet = subprocess.DEVNULL
            processes.append(stack.enter_context(subprocess.Popen(command, stdin=-1, stdout=quiet, stderr=quiet)))
            stack.callback(processes[-1].kill)
        return lambda: any(process.poll() is None for process in processes)

    def _fork(self, stack: contextlib.ExitStack, job: Job[T], folder: str, count: int) -> Callable[[], bool]:
        running: set[int] = set()
        lifeline, held = os.pipe()

        def is_running() -> bool:
            running.difference_update([process for process in running if os.waitpid(process, os.WNOHANG)[0]])
            return bool(running)

        def end() -> None:
            for process in running:
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
            os.close(lifeline)
            os.close(held)

        stack.callback(end)
        self.store.disconnect()  # SQLite allows no connection to cross a fork.
        gc.freeze()  # Or each worker's collector would copy all of our pages.
        stack.callback(gc.unfreeze)
        for number in range(1, count):
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Our other threads only wait.
                process = os.fork()
            if process == 0:
                os.close(held)
                self.session.forget_work()
                _work(job, self.session, self.store, folder, number, count, lifeline)
            running.add(process)
        return is_running


def _can_fork() -> bool:
    """Not in somebody's app, whose threads may hold any lock, nor on macOS, whose libraries forbid it."""
    return sys.platform == "linux" and collector.process_is_ours


def _take(folder: str, index: int) -> bool:
    try:
        os.close(os.open(os.path.join(folder, f"batch-{index}"), os.O_CREAT | os.O_EXCL | os.O_WRONLY))
    except OSError:
        return False
    return True


def main(folder: str, number: str, count: str) -> None:
    """Of a worker that was not forked."""
    from shaderbuild.compiler.stack import with_deep_stack

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the build's to handle.
    collector.collect_rarely()
    job, layout, cache, wants_addresses = pickle.loads(Path(folder, _JOB_NAME).read_bytes())
    store = SqliteStore(Path(cache))
    session = Session(layout, FileView(), store)
    session.tap.addresses = set() if wants_addresses else None
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Windows loads no library while a thread waits on standard input.
    with_deep_stack(lambda: _work(job, session, store, folder, int(number), int(count), lifeline))


def _work(
    job: Job[T], session: Session, store: SqliteStore, folder: str, number: int, count: int, lifeline: int
) -> NoReturn:
    """Whatever goes wrong here, the build's own process meets again when it takes over the batch."""
    try:
        threading.Thread(target=_exit_with_parent, args=(lifeline, folder), daemon=True).start()
        store.keep_in_memory()
        session.tap.journal = journal = Journal(folder, number, count)

        def report(index: int, outcomes: list[Outcome[T]]) -> None:
            result = Result(outcomes, session.finish(), session.view.new_facts(), session.tap.take_addresses())
            result.warnings = store.take_warnings()
            session.forget_work()
            journal.write(MESSAGE, b"", pickle.dumps((index, result)))

        if job.lead:
            for _ in session.walk(job.lead, job.targets, number):
                pass
            report(-1, [])
        for index, batch in enumerate(job.batches):
            if _take(folder, index):
                # Batches tend to need the same things in the same order, so each worker starts at another place.
                order = sorted(range(len(batch)), key=lambda at: (at - len(batch) * number // count) % len(batch))
                outcomes = {at: session.run(job.action, batch[at]) for at in order}
                report(index, [outcomes[at] for at in range(len(batch))])
    finally:
        os._exit(0)


def _exit_with_parent(lifeline: int, folder: str) -> None:
    """The parent holds the other end, which closes if it dies."""
    import shutil

    os.read(lifeline, 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
