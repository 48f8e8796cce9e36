"""What it takes to run variants in another process, on this machine or on a cluster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, Protocol

from msgspec import Struct, field

from shaderbuild.compiler.interface import Work
from shaderbuild.disk.facts import Facts
from shaderbuild.engine.actions import Action, Outcome, T
from shaderbuild.project.variants import Variant

Batch = Sequence[Variant]


class Job(Struct, Generic[T], frozen=True):
    action: Action[T]
    batches: Sequence[Batch]
    lead: Variant | None = None
    """One whose declarations are still to be done. Workers that share results as they go begin with it together."""

    @property
    def targets(self) -> tuple[str, ...]:
        return targets_of(self.action)


class Result(Struct, Generic[T]):
    """Of a batch that was run elsewhere."""

    outcomes: list[Outcome[T]]
    work: Work = field(default_factory=Work)
    facts: Facts | None = None
    addresses: list[bytes] = field(default_factory=list)
    """Those in the cache that it used."""
    warnings: list[tuple[str, str]] = field(default_factory=list)


class Price(NamedTuple):
    """What an executor costs to start, as the work that makes up for that."""

    trial_seconds: float
    """Spent in this process before judging how long the rest will take."""
    worth_seconds: float


class Executor(Protocol):
    @property
    def price(self) -> Price | None:
        """None if it is to be used whatever the size of the job."""

    @property
    def width(self) -> int:
        """How many batches it can run at once."""

    def run(self, job: Job[T]) -> Iterator[tuple[int, Result[T] | None]]:
        """Gives each batch once, by its index, as it is done. With None, the caller is to run it before going on.

        What workers add to their cache is added to the caller's. A result for the index -1 has no outcomes.
        """


def targets_of(action: Action[T]) -> tuple[str, ...]:
    """Those that it emits, as far as it says."""
    targets: tuple[str, ...] = getattr(action, "targets", ())
    return targets
