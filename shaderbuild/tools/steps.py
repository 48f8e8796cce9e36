"""Runs steps on all cores, each once for the same input. Only the thread that compiles touches the cache."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Protocol

import msgspec

from shaderbuild.compiler.interface import Output
from shaderbuild.compiler.query.store import Store
from shaderbuild.digest import digest
from shaderbuild.disk.facts import FileFact, source_holds
from shaderbuild.project.report import BuildError
from shaderbuild.tools.processes import Processes, ToolFailed

_WAKE_SECONDS = 0.05


class Made(NamedTuple):
    data: bytes
    said: list[str]
    facts: dict[str, Any] | None = None
    """For reflection."""


class Step(NamedTuple):
    tool: str
    """Its name in messages."""
    identity: bytes
    """Stands for all that the result depends on, but for the input."""
    run: Callable[[Processes, bytes], Made]
    """Called on any thread. Raises `ToolFailed`."""
    files: tuple[FileFact, ...]
    """The programs that `identity` stands for."""


class Record(msgspec.Struct, frozen=True, array_like=True):
    """What the cache has of a run, beside the blob."""

    content: bytes
    said: list[str] = []
    facts: dict[str, Any] | None = None


class Product(Protocol):
    """Bytes that are known by their digest, and fetched only if someone needs them."""

    record: Record | None
    """None while it is not settled, and if it or its source failed."""

    def settle(self, *, patiently: bool) -> bool: ...

    def data(self) -> bytes: ...


class Runner:
    """For one build."""

    def __init__(self, store: Store, jobs: int, environ: Mapping[str, str], while_waiting: Callable[[], None]) -> None:
        self.store = store
        self.processes = Processes(environ)
        self.runs: dict[str, int] = {}
        """How often each tool really ran."""
        self._while_waiting = while_waiting
        self._pool = ThreadPoolExecutor(jobs, "shaderbuild-tool")
        self._unstored: dict[bytes, Future[Made]] = {}
        """By key: those that are running, and those that failed."""
        self._records: dict[bytes, Record] = {}
        self._hung: dict[str, ToolFailed] = {}

    def close(self) -> None:
        self.processes.stop()
        self._pool.shutdown(cancel_futures=True)

    def recalled(self, key: bytes) -> Record | None:
        if key not in self._records:
            for trace in self.store.traces(key)[:1]:
                try:
                    self._records[key] = msgspec.msgpack.decode(trace, type=Record)
                except msgspec.DecodeError:
                    break
        return self._records.get(key)

    def remember(self, key: bytes, record: Record) -> Record:
        self._records[key] = record
        self.store.add_trace(key, msgspec.msgpack.encode(record))
        return record

    def start(self, key: bytes, step: Step, source: Product) -> Future[Made]:
        if key not in self._unstored:
            self.runs[step.tool] = self.runs.get(step.tool, 0) + 1
            self._unstored[key] = self._pool.submit(self._run, step, source.data())
        return self._unstored[key]

    def collect(self, key: bytes, running: Future[Made]) -> tuple[Record, bytes]:
        """Waits for it. Raises `ToolFailed`, and then stores nothing."""
        while not running.done():
            self._while_waiting()
            wait([running], _WAKE_SECONDS)
        data, said, facts = running.result()
        if self._unstored.pop(key, None):
            self.store.add_blob(self.remember(key, Record(digest(data), said, facts)).content, data)
        return self._records[key], data

    def _run(self, step: Step, data: bytes) -> Made:
        """A tool that has hung is not tried again, or the build would wait out its limit for each variant."""
        if hung := self._hung.get(step.tool):
            raise ToolFailed(str(hung), hung.said)
        try:
            made = step.run(self.processes, data)
        except ToolFailed as failure:
            if failure.hung:
                self._hung[step.tool] = failure
            raise
        if not all(map(source_holds, step.files)):  # The result would be filed under the old program.
            raise ToolFailed("was changed during the build")
        return made


class Linked:
    """One of the compiler's outputs. The cache knows the digest that each recipe gives, so few need linking."""

    def __init__(self, runner: Runner, output: Output) -> None:
        self._output = output
        self._data: bytes | None = None
        key = digest(b"linked" + output.recipe)
        self.record: Record | None = runner.recalled(key) or runner.remember(key, Record(digest(self.data())))

    def settle(self, *, patiently: bool) -> bool:
        return True

    def data(self) -> bytes:
        if self._data is None:
            self._data = self._output.link()
        return self._data


class Derived:
    """What a step makes of another product."""

    def __init__(self, runner: Runner, step: Step, source: Product) -> None:
        self.step = step
        self.record: Record | None = None
        self.failure: ToolFailed | None = None
        self._runner = runner
        self._source = source
        self._key = b""
        self._running: Future[Made] | None = None
        self._data: bytes | None = None

    def settle(self, *, patiently: bool) -> bool:
        """Takes it as far as it can go, and says whether that is the end."""
        if not self._key:
            if not self._source.settle(patiently=patiently):
                return False
            if self._source.record is None:
                return True
            self._key = digest(b"step" + self.step.identity + self._source.record.content)
            self.record = self._runner.recalled(self._key)
            self._running = None if self.record else self._runner.start(self._key, self.step, self._source)
        if self._running and (patiently or self._running.done()):
            running, self._running = self._running, None
            try:
                self.record, self._data = self._runner.collect(self._key, running)
            except ToolFailed as failure:
                self.failure = failure
        return self._running is None

    def data(self) -> bytes:
        assert self.record
        self._data = self._data or self._runner.store.blob(self.record.content)
        if self._data is None:  # The cache has kept the record and dropped the bytes.
            try:
                _, self._data = self._runner.collect(self._key, self._runner.start(self._key, self.step, self._source))
            except ToolFailed as failure:
                raise BuildError.of("tool_failed", f"`{self.step.tool}` {failure}", None, *failure.said) from None
        return self._data
