"""What runs on a cluster's worker. It reads and writes none of the project's files."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from shaderbuild.cache.rows import Batch as Entries
from shaderbuild.compiler.interface import Output
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.disk.identity import identity
from shaderbuild.engine.actions import Action
from shaderbuild.engine.collector import collecting_rarely
from shaderbuild.engine.executor import Result
from shaderbuild.engine.scheduler import Interruption, Scheduler
from shaderbuild.engine.session import Session
from shaderbuild.engine.snapshot import NotSent, Snapshot, SnapshotView
from shaderbuild.project.packages import Layout
from shaderbuild.project.variants import Variant
from shaderbuild.publish.staging import Entry, Placed, Stager

_JOBS_KEPT = 2


@dataclass(frozen=True, slots=True)
class Briefing:
    """All that a job's batches have in common."""

    action: Action[Any]
    layout: Layout
    snapshot: Snapshot
    entries: Entries
    """The newest in the client's cache, so that a build after an edit is incremental here too."""
    wants_addresses: bool


class Courier(Stager):
    """Keeps the bytes of outputs that have changed, for the client to write. Its ledger is of files that are intact."""

    def __init__(self, ledger: Mapping[str, Entry]) -> None:
        super().__init__("", ledger)
        self.parcels: dict[str, bytes] = {}

    def place(self, name: str, output: Output) -> Placed:
        known = self.ledger.get(name)
        if known and known.recipe == output.recipe:
            return Placed(known, name=name)
        self.parcels[name] = output.link()
        return Placed(Entry(output.recipe, "", ""), name=name)


class Delivery(NamedTuple):
    result: Result[Any]
    entries: Entries
    parcels: dict[str, bytes]


class _Store(MemoryStore):
    def __init__(self, given: Entries) -> None:
        super().__init__()
        self._traces, self._blobs = given.traces, given.blobs
        self.added = Entries()

    def add_trace(self, address: bytes, trace: bytes) -> None:
        super().add_trace(address, trace)
        self.added.add_trace(address, trace)

    def add_blob(self, digest: bytes, data: bytes) -> None:
        if digest not in self._blobs:
            super().add_blob(digest, data)
            self.added.add_blob(digest, data)


class _Desk:
    """One job's compiler, kept warm from batch to batch."""

    def __init__(self, briefing: Briefing) -> None:
        self._action, self._store = briefing.action, _Store(briefing.entries)
        self._session = Session(briefing.layout, SnapshotView(briefing.snapshot), self._store)
        self._session.tap.addresses = set() if briefing.wants_addresses else None

    def run(self, batch: Sequence[Variant]) -> Delivery:
        """Each delivery has all the facts, since an earlier one may have been lost."""
        session, courier = self._session, getattr(self._action, "stager", None) or Courier({})
        outcomes = [outcome for _, outcome in Scheduler(session, Interruption()).each(self._action, batch)]
        result = Result(outcomes, session.finish(), session.view.facts(), session.tap.take_addresses())
        delivery = Delivery(result, self._store.added, courier.parcels)
        session.forget_work()
        self._store.added, courier.parcels = Entries(), {}
        return delivery


_desks: dict[str, _Desk] = {}
_turn = threading.Lock()


def run_batch(job: str, briefing: bytes, batch: bytes) -> bytes | None:
    """None if the client must run it. Dask is given only bytes, so that it need not know our types."""
    with _turn:
        desk = _desks.pop(job, None) or _Desk(pickle.loads(briefing))
        while len(_desks) >= _JOBS_KEPT:
            del _desks[next(iter(_desks))]
        try:
            with collecting_rarely():
                delivery = with_deep_stack(lambda: desk.run(pickle.loads(batch)))
        except NotSent:
            return None
        _desks[job] = desk
    return pickle.dumps(delivery)


def describe(action: bytes | None, compiler: str, dask_worker: Any = None) -> tuple[str, dict[str, str]]:
    """The worker's name, and what must be the same there as on the client, by what a message calls it."""
    found = {"version of shaderbuild or Python": identity().hex(), "kind of path": os.sep}
    if action and identity().hex() == compiler:
        found |= pickle.loads(action).programs()
    return str(getattr(dask_worker, "name", "")), found
