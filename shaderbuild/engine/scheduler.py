"""Runs an action on many variants, in this process until it is clear that workers would pay."""

from __future__ import annotations

import heapq
import itertools
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from shaderbuild.engine.actions import Action, Outcome, T
from shaderbuild.engine.executor import Batch, Executor, Job, Price, targets_of
from shaderbuild.engine.session import Session
from shaderbuild.project.variants import Variant

if TYPE_CHECKING:
    from shaderbuild.compiler.compiler import Compiler

R = TypeVar("R")

_STEPS_THAT_IMPORT = 3
"""The slowest steps of a trial are left out, since they load the compiler, the emitters and the linkers."""
_SCATTERED = 32
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_PATIENCE_SECONDS = 0.1
_LARGEST_BATCH = 32
_MOST_SAMPLES = 4096
_BATCHES_PER_WORKER = 3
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


Offload = Callable[[], Executor | None]


class Scheduler(Struct, frozen=True):
    session: Session
    interruption: Interruption
    progress: Progress | None = None

    def each(self, action: Action[T], variants: Sequence[Variant]) -> Iterator[tuple[Variant, Outcome[T]]]:
        """In order, and in this process. An action may have its own way to go through many."""
        if own := getattr(action, "each", None):
            yield from own(self, variants)
            return
        for done, variant in enumerate(variants, 1):
            yield variant, self._run(action, variant, done, len(variants))

    def all(self, action: Action[T], variants: Sequence[Variant], offload: Offload | None) -> list[Outcome[T]]:
        executor = offload() if offload and variants else None
        if executor is None:
            return [outcome for _, outcome in self.each(action, variants)]
        outcomes: dict[str, Outcome[T]] = {}
        lead = None
        if executor.price:
            trial = _Trial(executor.price)
            lead = self._unfinished_lead(action, variants, trial)
            if lead is None:
                self._run_until_it_pays(action, variants, trial, outcomes)
        if left := [variant for variant in variants if variant.stem not in outcomes]:
            job = Job(action, _batches(left, executor.width), lead)
            for index, result in executor.run(job):
                if result is None:
                    here = replace(self, progress=None).each(action, job.batches[index])
                    outcomes.update((each.stem, outcome) for each, outcome in here)
                else:
                    self.session.adopt(result)
                    stems = [each.stem for each in job.batches[index]] if index >= 0 else []
                    outcomes.update(zip(stems, result.outcomes, strict=True))
                self._tell(len(outcomes), len(variants))
        return [outcomes[variant.stem] for variant in variants]

    def ahead(self, variants: Sequence[Variant], targets: tuple[str, ...], offload: Offload | None) -> None:
        """Has workers fill the cache with the declarations that these reach, for work that this process must do."""
        if offload:
            samples = [each for variant in variants for each in _samples(variant)]
            replace(self, progress=None).all(Walk(targets), samples, offload)

    def _unfinished_lead(self, action: Action[T], variants: Sequence[Variant], trial: _Trial) -> Variant | None:
        """Starts on the declarations of one variant, and gives it if those alone are worth workers."""
        # The last values of a root's axes tend to turn the most on.
        last = next(each for each in reversed(variants) if each.request.module == variants[0].request.module)
        lead = _samples(last)[0]
        for left in self.session.walk(lead, targets_of(action), 0):
            self.interruption.check()
            if trial.pays_for(left):
                return lead
        return None

    def _run_until_it_pays(
        self, action: Action[T], variants: Sequence[Variant], trial: _Trial, outcomes: dict[str, Outcome[T]]
    ) -> None:
        """It starts with some from all over, since an edit may have reached just the first few."""
        count = len(variants)
        scattered = [variants[int(step * _GOLDEN_RATIO % 1 * count)] for step in range(min(count, _SCATTERED))]
        trial.start_afresh()
        for position, variant in enumerate([*scattered, *variants]):
            if position == len(scattered):
                trial.be_patient()
            if variant.stem not in outcomes:
                outcomes[variant.stem] = self._run(action, variant, len(outcomes) + 1, count)
                if trial.pays_for(count - len(outcomes)):
                    return

    def _run(self, action: Action[T], variant: Variant, done: int, total: int) -> Outcome[T]:
        self.interruption.check()
        outcome = self.session.run(action, variant)
        self._tell(done, total)
        return outcome

    def _tell(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)


class Walk(Struct, frozen=True):
    targets: tuple[str, ...]

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[None]:
        for _ in compiler.walk(variant.request, self.targets, os.getpid()):
            pass
        return Outcome(())


class _Trial:
    """Times the steps that this process takes alone."""

    def __init__(self, price: Price) -> None:
        self._price = price
        self.start_afresh()

    def start_afresh(self) -> None:
        self._slowest = [0.0] * _STEPS_THAT_IMPORT
        self._seconds, self._steps = 0.0, -_STEPS_THAT_IMPORT
        self._last = time.perf_counter()

    def be_patient(self) -> None:
        """The steps are no longer a fair sample."""
        self._price = self._price._replace(trial_seconds=self._price.trial_seconds + _PATIENCE_SECONDS)

    def pays_for(self, left: int) -> bool:
        """Call it after each step."""
        before, self._last = self._last, time.perf_counter()
        self._seconds += heapq.heappushpop(self._slowest, self._last - before)
        self._steps += 1
        if self._steps <= 0 or self._seconds < self._price.trial_seconds:
            return False
        # Work that has gone on for long is likely to go on, though little of it is in sight.
        return left > 1 and max(self._seconds / self._steps * left, self._seconds) >= self._price.worth_seconds


def _samples(variant: Variant) -> list[Variant]:
    """For one that stands for a whole pipeline, a few that have every value of every axis between them, last first."""
    space = variant.space
    if space is None:
        return [variant]
    sizes = space.diagrams.sizes
    wishes = [tuple([(size - 1 - step) % size for size in sizes]) for step in range(max(sizes, default=1))]
    # Arguments of one generic multiply into instances of their own, which features seldom do.
    ranges = [
        range(size) if axis.field == "generics" else [size - 1] for axis, size in zip(space.axes, sizes, strict=True)
    ]
    if math.prod(map(len, ranges)) <= _MOST_SAMPLES:
        wishes = [wishes[0], *itertools.product(*ranges), *wishes[1:]]
    points = dict.fromkeys(point for wish in wishes if (point := space.pick(space.exists, wish)) is not None)
    return [variant._replace(stem=f"{variant.stem}{at}", request=space.request(at), space=None) for at in points]


def _batches(variants: Sequence[Variant], width: int) -> list[Batch]:
    """Neighbours share the most, so they stay together. Batches shrink, so that all workers end at about one time."""
    batches: list[Batch] = []
    at = 0
    while at < len(variants):
        share = max(1, min(_LARGEST_BATCH, (len(variants) - at) // (_BATCHES_PER_WORKER * width)))
        size = 1 << share.bit_length() - 1  # Axes mostly have 2, 4 or 8 values, and a batch should not cut one.
        batches.append(variants[at : at + size])
        at += size
    return batches
