"""Runs an action on many variants, in this process until it is clear that workers would pay."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from shaderbuild.engine.actions import Action, Outcome, T
from shaderbuild.engine.session import Session
from shaderbuild.project.variants import Variant

R = TypeVar("R")

TRIAL_SECONDS = 1.0
"""Spent in this process before judging how long the rest will take."""
WORTH_WORKERS_SECONDS = 4.0
"""Each worker must start, import the compiler and load what we hold already."""
_STOP_SECONDS = 5.0

Progress = Callable[[int, int], None]
"""Is told how many variants are done, and of how many."""


class Cancelled(BaseException):
    """Unwinds a build whose caller was interrupted."""


class Interruption:
    """Builds run on a thread with a deep stack, and signals arrive on the main one."""

    def __init__(self) -> None:
        self._requested = threading.Event()

    def check(self) -> None:
        if self._requested.is_set():
            raise Cancelled

    def run(self, function: Callable[[], R]) -> R:
        """When interrupted, give `function` a moment to notice and clear up."""
        from shaderbuild.compiler.stack import with_deep_stack

        self._requested.clear()
        ended = threading.Event()

        def guarded() -> R:
            try:
                return function()
            finally:
                ended.set()

        try:
            return with_deep_stack(guarded)
        except KeyboardInterrupt:
            self._requested.set()
            ended.wait(_STOP_SECONDS)
            raise


Offload = Callable[[Action[T], list[list[Variant]]], Iterator[tuple[Variant, Outcome[T]]]]
"""Runs groups of variants elsewhere. Any that it does not give back are run here."""


@dataclass(frozen=True, slots=True)
class Scheduler:
    session: Session
    interruption: Interruption
    progress: Progress | None = None

    def each(self, action: Action[T], variants: Sequence[Variant]) -> Iterator[tuple[Variant, Outcome[T]]]:
        """In order, in this process, and one at a time."""
        for done, variant in enumerate(variants, 1):
            yield variant, self._run(action, variant, done, len(variants))

    def all(self, action: Action[T], variants: Sequence[Variant], offload: Offload[T] | None) -> list[Outcome[T]]:
        """Variants of one root module share most of their work, so they always stay together."""
        by_root: dict[str, list[Variant]] = {}
        for variant in variants:
            by_root.setdefault(variant.request.module, []).append(variant)
        groups = list(by_root.values())
        outcomes: dict[str, Outcome[T]] = {}
        started = time.monotonic()
        for done, group in enumerate(groups):
            if done == 1:
                started = time.monotonic()  # The first root paid for imports and for what all of them share.
            if offload and done and _workers_pay(time.monotonic() - started, done - 1, len(groups) - done):
                for variant, outcome in offload(action, groups[done:]):
                    outcomes[variant.stem] = outcome
                    self._tell(len(outcomes), len(variants))
                offload = None
            for variant in group:
                if variant.stem not in outcomes:
                    outcomes[variant.stem] = self._run(action, variant, len(outcomes) + 1, len(variants))
        return [outcomes[variant.stem] for variant in variants]

    def _run(self, action: Action[T], variant: Variant, done: int, total: int) -> Outcome[T]:
        self.interruption.check()
        outcome = self.session.run(action, variant)
        self._tell(done, total)
        return outcome

    def _tell(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)


def _workers_pay(seconds: float, timed: int, left: int) -> bool:
    return left > 1 and timed > 0 and seconds >= TRIAL_SECONDS and seconds / timed * left >= WORTH_WORKERS_SECONDS
