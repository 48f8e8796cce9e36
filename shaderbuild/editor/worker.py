"""The one thread that compiles. Requests come first, and a long check gives way to them."""

from __future__ import annotations

import logging
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.engine.scheduler import Cancelled, Interruption

T = TypeVar("T")

_GRACE_SECONDS = 0.004
"""An editor asks for completions right behind the edit, and should not find the thread busy."""
_REPLY_SECONDS = 0.015
"""An answer is encoded on another thread, which would have to share the interpreter with a check."""
_AFTER_A_FAULT_SECONDS = 5.0


class Worker(Interruption):
    def __init__(self, when_idle: Callable[[Interruption], float]) -> None:
        """`when_idle` gives the seconds until its next call, unless it is interrupted."""
        super().__init__()
        self._when_idle = when_idle
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        threading.Thread(target=with_deep_stack, args=(self._serve,), daemon=True).start()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future = Future[T]()
        self._jobs.put((future, job))
        return future

    def check(self) -> None:
        if not self._jobs.empty():
            raise Cancelled

    def _serve(self) -> None:
        seconds = _GRACE_SECONDS
        while True:
            try:
                future, job = self._jobs.get(timeout=seconds)
            except queue.Empty:
                seconds = self._idle()
                continue
            seconds = _GRACE_SECONDS
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(answer := job())
                    seconds = _GRACE_SECONDS if answer is None else _REPLY_SECONDS
                except Exception as error:
                    future.set_exception(error)

    def _idle(self) -> float:
        try:
            return self._when_idle(self)
        except Cancelled:
            return 0
        except Exception:
            logging.getLogger(__name__).exception("internal error")
            return _AFTER_A_FAULT_SECONDS
