"""Threads that hash and write files while the compiler links the next. Both release the interpreter's lock."""

import threading
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, Self, TypeVar

R = TypeVar("R")

_THREADS = 2
"""While one waits to get the lock back, the other works."""
_MOST_WAITING = 64
"""Each holds a file's bytes."""


class Pending(Generic[R]):
    """Lighter than a `Future`, whose locks and imports would cost much of what the threads save."""

    def __init__(self, job: Callable[[], R]) -> None:
        self._job: Callable[[], R] | None = job
        self._error: BaseException | None = None
        self._running = threading.Lock()
        self._running.acquire()

    def run(self) -> None:
        job, self._job = self._job, None
        assert job
        try:
            self._result = job()
        except BaseException as error:
            self._error = error
        self._running.release()

    def result(self) -> R:
        with self._running:
            if self._error:
                raise self._error
            return self._result


def finished(value: R | Pending[R]) -> R:
    return value.result() if isinstance(value, Pending) else value


class Scribes(Generic[R]):
    """Its threads start with the first job, and have ended when it exits."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Pending[R] | None] = SimpleQueue()
        self._recent: deque[Pending[R]] = deque()
        self._threads: list[threading.Thread] = []

    def start(self, job: Callable[[], R]) -> Pending[R]:
        """Raises what an earlier job raised, if it has to wait for that one."""
        if len(self._threads) < _THREADS:
            thread = threading.Thread(target=self._serve, daemon=True)
            thread.start()
            self._threads.append(thread)
        if len(self._recent) >= _MOST_WAITING:
            self._recent.popleft().result()
        self._recent.append(Pending(job))
        self._queue.put(self._recent[-1])
        return self._recent[-1]

    def _serve(self) -> None:
        while pending := self._queue.get():
            pending.run()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for _ in self._threads:
            self._queue.put(None)
        for thread in self._threads:
            thread.join()
