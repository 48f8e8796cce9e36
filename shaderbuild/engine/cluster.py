"""Runs batches on the workers of a Dask scheduler. Whatever the cluster fails to do is done here instead."""

from __future__ import annotations

import logging
import pickle
import queue
import socket
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from msgspec import structs

from shaderbuild import limits
from shaderbuild.cache.store import SqliteStore
from shaderbuild.compiler.interface import Output
from shaderbuild.deadline import TooLate, all_by
from shaderbuild.disk.identity import identity
from shaderbuild.engine import cluster_worker
from shaderbuild.engine.actions import Action, T
from shaderbuild.engine.cluster_worker import Briefing, Courier, Delivery
from shaderbuild.engine.executor import Job, Result
from shaderbuild.engine.session import Session
from shaderbuild.engine.snapshot import take_snapshot
from shaderbuild.project.report import BuildError
from shaderbuild.publish.staging import Placed, Stager

_SENT_ENTRY_BYTES = 64 * 1024 * 1024
_BATCHES_PER_WORKER = 2
"""In flight, so that none waits for us."""
_LOOK_SECONDS = 0.25
_EXAMINING_SECONDS = 30.0
"""A worker must first import the compiler."""
_CLOSING_SECONDS = _PROBE_SECONDS = 2.0
_SILENCE_SECONDS = 120.0
"""With no batch done for this long, the workers are taken to hang."""


class _Unusable(Exception):
    pass


class Cluster:
    """For one build."""

    price = None

    def __init__(self, address: str, session: Session, store: SqliteStore, check: Callable[[], None]) -> None:
        try:
            import distributed
        except ImportError:
            message = "--cluster needs an extra: in a clone of shaderbuild, pip install '.[cluster]'"
            raise BuildError.of("cluster_unusable", message) from None

        self._address, self._session, self._store, self._check = address, session, store, check
        self._client: Any = None
        self._refused: set[str] = set()
        self._is_near = True
        """Whether we can connect to every worker."""
        self.width = 1
        logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)  # We say what matters, once.
        warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
        try:
            connect = partial(distributed.Client, address, timeout=limits.CLUSTER_SECONDS, set_as_default=False)
            self._client = self._within(limits.CLUSTER_SECONDS, connect)
            self.width = max(1, len(self._workers()))
        except Exception:
            self._give_up("it cannot be reached")

    @property
    def is_usable(self) -> bool:
        return self._client is not None

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(Exception):
                all_by(time.monotonic() + _CLOSING_SECONDS, [client.close], lambda: None)

    def run(self, job: Job[T]) -> Iterator[tuple[int, Result[T] | None]]:
        left, stager = set(range(len(job.batches))), getattr(job.action, "stager", None)
        deliveries = self._deliveries(job)
        while left and self._client:
            try:
                index, delivery = next(deliveries)
            except Exception as error:
                self._give_up(str(error) if isinstance(error, _Unusable) else "the connection to it was lost")
            else:
                left.remove(index)
                yield index, delivery and self._received(delivery, stager)
        yield from ((index, None) for index in sorted(left))

    def _deliveries(self, job: Job[T]) -> Iterator[tuple[int, Delivery | None]]:
        briefing, name = self._briefing(job.action), uuid.uuid4().hex
        waiting, done = deque(range(len(job.batches))), queue.SimpleQueue[tuple[int, Any, Any]]()
        running: dict[int, tuple[Any, set[str]]] = {}
        """Each batch's future, and the workers that may run it."""
        verdicts: dict[str, bool] = {}
        accepted, briefed, sent = set[str](), set[str](), None
        last_news, last_staffed, next_look = time.monotonic(), time.monotonic(), 0.0

        def fetch(index: int, future: Any) -> None:
            data = None
            with suppress(Exception):
                data = self._client.gather(future, direct=self._is_near)
            done.put((index, future, data))

        while True:
            self._check()
            if time.monotonic() >= next_look:
                accepted, next_look = self._accepted(job.action, verdicts), time.monotonic() + _LOOK_SECONDS
                last_staffed = time.monotonic() if accepted else last_staffed
                for index in [index for index, (_, allowed) in running.items() if not allowed & accepted]:
                    running.pop(index)[0].cancel()
                    waiting.appendleft(index)
                self._require_progress(verdicts, last_staffed, last_news)
            if accepted and waiting and (sent is None or sent.status != "finished" or not accepted <= briefed):
                briefed = accepted
                scatter = partial(self._client.scatter, [briefing], sorted(accepted), broadcast=True, hash=False)
                (sent,) = self._within(_SILENCE_SECONDS, scatter)
            while waiting and len(running) < _BATCHES_PER_WORKER * len(accepted):
                index = waiting.popleft()
                task = (cluster_worker.run_batch, name, sent, pickle.dumps(job.batches[index]))
                running[index] = (self._client.submit(*task, workers=sorted(accepted), pure=False), accepted)
                running[index][0].add_done_callback(partial(fetch, index))
            with suppress(queue.Empty):
                index, future, data = done.get(timeout=_LOOK_SECONDS)
                if index in running and running[index][0] is future:
                    running.pop(index)[0].release()
                    yield index, data and pickle.loads(data)
                    last_news = time.monotonic()

    def _require_progress(self, verdicts: Mapping[str, bool], last_staffed: float, last_news: float) -> None:
        if verdicts and not any(verdicts.values()):
            raise _Unusable("none of its workers can be used")
        if time.monotonic() - last_staffed > limits.CLUSTER_SECONDS:
            raise _Unusable("it has no workers")
        if time.monotonic() - last_news > _SILENCE_SECONDS:
            raise _Unusable(f"its workers have finished nothing for {_SILENCE_SECONDS:g} s")

    def _workers(self) -> list[str]:
        return list(self._within(limits.CLUSTER_SECONDS, self._client.nthreads))

    def _within(self, seconds: float, call: Callable[[], Any]) -> Any:
        """Dask would wait for ever on a peer that accepts a connection and says nothing."""
        return all_by(time.monotonic() + seconds, [call], self._check)[0]

    def _accepted(self, action: Action[T], verdicts: dict[str, bool]) -> set[str]:
        """Of the workers that there are now. Each is examined when it is first seen."""
        present = self._workers()
        if new := [each for each in present if each not in verdicts]:
            question = (pickle.dumps(_for_workers(action)) if hasattr(action, "programs") else None, identity().hex())
            wanted = cluster_worker.describe(None, "")[1] | (action.programs() if hasattr(action, "programs") else {})
            answers: dict[str, Any] = dict.fromkeys(new, TooLate())

            def ask(worker: str) -> None:
                answers.update(
                    self._client.run(cluster_worker.describe, *question, workers=[worker], on_error="return")
                )

            with suppress(Exception):  # Each is asked by itself, so that one that hangs keeps no other from answering.
                all_by(time.monotonic() + _EXAMINING_SECONDS, [partial(ask, each) for each in new], self._check)
            # Outputs are large, and the scheduler would spend more time passing them on than we do writing them.
            self._is_near &= all(self._within_reach([each for each in new if isinstance(answers[each], tuple)]))
            verdicts.update({worker: self._judge(worker, answers[worker], wanted) for worker in new})
        return {each for each in present if verdicts.get(each)}

    def _within_reach(self, workers: list[str]) -> list[bool]:
        from distributed.comm.addressing import get_address_host_port

        def connects(worker: str) -> bool:
            socket.create_connection(get_address_host_port(worker), _PROBE_SECONDS).close()
            return True

        try:
            return all_by(time.monotonic() + _PROBE_SECONDS, [partial(connects, each) for each in workers], self._check)
        except Exception:
            return [False]

    def _judge(self, worker: str, answer: Any, wanted: Mapping[str, str]) -> bool:
        if isinstance(answer, OSError):  # It has just gone.
            return False
        if isinstance(answer, TooLate):
            name, why = worker, "it does not answer"
        elif isinstance(answer, BaseException):
            name, why = worker, "it cannot load this version of shaderbuild"
        else:
            name = worker if answer[0] in ("", worker) else f"`{answer[0]}` ({worker})"
            differing = next((what for what in wanted if answer[1].get(what) != wanted[what]), None)
            if differing is None:
                return True
            why = answer[1].get("") or f"it has another {differing}"
        if worker not in self._refused:
            self._refused.add(worker)
            code, message = "worker_refused", f"the worker {name} is not used: {why}"
            self._session.warnings.append((code, message))
        return False

    def _briefing(self, action: Action[T]) -> bytes:
        layout, wants_addresses = self._session.sources.layout, self._session.tap.addresses is not None
        snapshot, entries = take_snapshot(self._session.view, layout), self._store.newest(_SENT_ENTRY_BYTES)
        return pickle.dumps(Briefing(_for_workers(action), layout, snapshot, entries, wants_addresses))

    def _received(self, delivery: Delivery, stager: Stager | None) -> Result[Any]:
        self._store.add_all(delivery.entries)

        def written(placed: Placed) -> Placed:
            if stager is None or placed.name not in delivery.parcels:
                return placed
            return stager.place(placed.name, Output(placed.entry.recipe, lambda: delivery.parcels[placed.name]))

        for outcome in delivery.result.outcomes if stager else ():
            outcome.product = outcome.product and {key: written(each) for key, each in outcome.product.items()}
        return delivery.result

    def _give_up(self, why: str) -> None:
        self.close()
        message = f"cannot use the cluster {self._address}: {why}; the rest was built on this machine"
        self._session.warnings.append(("cluster_unusable", message))


def _for_workers(action: Any) -> Any:
    """With a courier in place of what writes to our disk."""
    if (stager := getattr(action, "stager", None)) is None:
        return action
    if inner := getattr(action, "action", None):
        return structs.replace(action, action=_for_workers(inner))
    intact = {name: entry for name in stager.ledger if (entry := stager.current(name)) and entry.recipe}
    return replace(action, stager=Courier(intact))
