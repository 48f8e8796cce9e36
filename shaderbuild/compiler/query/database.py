"""Runs queries, each at most once for all the variants that agree on what it reads.

A result stays in memory until a source beneath it changes. Even then it is not run at once: if everything that it
read directly is as it was, so is its value. That is how an equal result stops the spread of an edit. A stored query
keeps such traces of its runs in the cache, which is how one run of the command builds on another.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar

from shaderbuild import limits
from shaderbuild.compiler.query.frame import Frame
from shaderbuild.compiler.query.inputs import Bits, Observations, Probe, Settings
from shaderbuild.compiler.query.problems import Failure, Problem
from shaderbuild.compiler.query.records import (
    FAILED,
    QUERIES,
    UNLOADED,
    Query,
    Read,
    Result,
    Trace,
    decode_trace,
    encode,
)
from shaderbuild.compiler.query.store import Store
from shaderbuild.digest import digest

K = TypeVar("K")
V = TypeVar("V")

_QUERIES_PER_DECLARATION = 4
_MAX_HEIGHT = _QUERIES_PER_DECLARATION * limits.DECLARATION_DEPTH

_decode_trace = lru_cache(maxsize=256)(decode_trace)


class Step(NamedTuple):
    query: Query
    key: Any


class Redone(NamedTuple):
    step: Step
    cause: Step | None
    """The first thing that differs from the last run, or None if there was none."""


class TooDeep(Exception):
    """Queries stand on one another beyond the limit."""


class _Cycle(Exception):
    def __init__(self, head: Step) -> None:
        super().__init__()
        self.head = head
        self.frames: list[Frame] = []


_SESSION = Query("session", lambda db, key: None, "", None, "", quiet=False)


class Database:
    def __init__(
        self,
        sources: object,
        store: Store,
        identity: bytes,
        explain_cycle: Callable[[Sequence[Step]], Problem | None],
        above: Any = None,
    ) -> None:
        self.above = above
        """For queries that must ask a layer which they cannot import. Each says what it needs in a protocol."""
        self._store = store
        self._identity = identity
        self._explain_cycle = explain_cycle
        self._observations = Observations(sources)
        self._settings = Settings()
        self._marks = Bits()
        self._tables: dict[Query, dict[Any, dict[int, dict[int, Result]]]] = defaultdict(dict)
        """By key, then by the settings that a result read, then by their values."""
        self._results: dict[int, list[tuple[Result, int]]] = defaultdict(list)
        """With the values of their settings, by their sources. Few sets of those occur, so an edit scans little."""
        self._suspects: dict[tuple[Query, Any], dict[int, dict[int, Result]]] = {}
        """Results that stand on a changed source, but only through others, which may come out as before."""
        self._changed = 0
        self._values: dict[tuple[Query, bytes], Any] = {}
        self._keys: dict[tuple[str, bytes], Any] = {}
        self._running: set[tuple[Query, Any]] = set()
        self._frame = Frame(Result(_SESSION, None))
        self._settled: list[Result] = []
        self._packed = 0
        self._options: Mapping[str, Any] = {}
        self.redone: list[Redone] = []

    # For the owner.

    def refresh(self) -> int:
        """Forget what stands on sources that changed, and give their bits."""
        self.redone = []
        if not (changed := self._observations.refresh()):
            return 0
        touched = [sources for sources in self._results if sources & changed]
        stale = [pair for sources in touched for pair in self._results.pop(sources)]
        self._keys, self._values, self._suspects, self._changed = {}, {}, {}, changed
        for result, packed in stale:
            if not result.direct.sources & changed:
                self._suspects.setdefault((result.query, result.key), {}).setdefault(result.settings, {})[packed] = (
                    result
                )
            if result.query.anchor and result.digest and result.value is not UNLOADED:
                self._values[result.query, result.digest] = result.value  # Most will turn out the same.
            by_mask = self._tables[result.query][result.key]
            del by_mask[result.settings][packed]
            if not by_mask[result.settings]:
                del by_mask[result.settings]
            if not by_mask:
                del self._tables[result.query][result.key]
        return changed

    def select(self, features: frozenset[str], options: Mapping[str, Hashable]) -> None:
        """Turn to a variant, and start gathering what is read for it."""
        self._packed, self._options = self._settings.pack(features, options), options
        self._frame, self._settled = Frame(Result(_SESSION, None)), []

    def gathered(self) -> Result:
        """The sources, marks and problems of all that was read since `select`."""
        result = self._frame.close()
        self._settled += result.reads
        self._frame = Frame(Result(_SESSION, None))
        self._frame.reads[result] = None
        return result

    def reads(self) -> list[Result]:
        """What was read between `select` and the last `gathered`, in order."""
        return [each for each in dict.fromkeys(self._settled) if each.query is not _SESSION]

    def field_of(self, name: str, *, is_feature: bool) -> int:
        """The bits that stand for a feature or an option in the `settings` of a result."""
        return self._settings.feature_mask(name) if is_feature else self._settings.option_mask(name)

    def unload(self, result: Result) -> None:
        """Leave a stored query's value to the store, until it is next used."""
        if result.query.anchor and result.digest:
            result.value = UNLOADED
            self._values.pop((result.query, result.digest), None)

    def all_sources(self) -> int:
        """For an outcome that was cut short, and so may stand on anything."""
        return self._observations.bits.everything()

    def marks_in(self, bits: int) -> list[Any]:
        return self._marks.things(bits)

    def source_of(self, probe: Probe) -> int:
        return self._observations.bits.of(probe)

    def probes_in(self, bits: int) -> list[Probe]:
        return self._observations.bits.things(bits)

    # For queries. A trace holds only reads of other queries, so a stored one may not use the next four.

    def observe(self, ask: Callable[[Any, str], V], subject: str) -> V:
        probe = Probe(ask, subject)
        self._frame.sources |= self._observations.bits.of(probe)
        answer: V = self._observations.answer(probe)
        return answer

    def feature(self, name: str) -> bool:
        mask = self._settings.feature_mask(name)
        self._frame.settings |= mask
        return bool(self._packed & mask)

    def option(self, name: str) -> Any:
        self._frame.settings |= self._settings.option_mask(name)
        return self._options.get(name)

    def mark(self, label: Hashable) -> None:
        """Leave a label that reaches every variant that stands on this query."""
        self._frame.marks |= self._marks.of(label)

    def report(self, problem: Problem | None) -> None:
        """Likewise a problem. It is no part of the value, so it makes nothing run again."""
        if problem:
            self._frame.problems.append(problem)

    def read(self, query: Query, key: Any) -> Result:
        if by_mask := self._tables[query].get(key):
            packed = self._packed
            for mask, results in by_mask.items():
                if result := results.get(packed & mask):
                    self._frame.reads[result] = None
                    return result
        result = self._compute(query, key)
        self._frame.reads[result] = None
        return result

    def value(self, result: Result) -> Any:
        if result.value is UNLOADED:
            result.value = self._load(result)
        if result.value is FAILED:
            raise Failure
        return result.value

    def _compute(self, query: Query, key: Any) -> Result:
        step = (query, key)
        if step in self._running:
            raise _Cycle(Step(query, key))
        if len(self._running) >= _MAX_HEIGHT:
            raise TooDeep
        outer, frame = self._frame, Frame(Result(query, key))
        self._frame = frame
        self._running.add(step)
        try:
            if self._suspects and self._acquit(frame):
                pass
            elif query.anchor:
                self._recall(query, query.anchor, frame)
            else:
                frame.result.value = self._run(query, key)
        except _Cycle as cycle:
            cycle.frames.append(frame)
            if cycle.head != step:
                raise
            return self._break(cycle)
        except TooDeep:
            outer.sources |= frame.close().sources
            raise
        except Exception:  # The caller may make a problem of it, which then stands on all that was read here.
            outer.reads.update(frame.reads)
            outer.settings |= frame.settings
            outer.sources |= frame.sources
            raise
        finally:
            self._frame = outer
            self._running.discard(step)
        result = frame.close()
        if result.height > _MAX_HEIGHT:  # Whether or not the way down was cut short by results in memory.
            outer.sources |= result.sources
            raise TooDeep
        by_mask = self._tables[query].setdefault(key, {})
        by_mask.setdefault(result.settings, {})[self._packed & result.settings] = result
        self._results[result.sources].append((result, self._packed & result.settings))
        return result

    def _acquit(self, frame: Frame) -> bool:
        """Take over the value from before the edit, if all that it read directly is as it was."""
        result, by_mask = frame.result, self._suspects.get((frame.result.query, frame.result.key), {})
        old = next((found for mask, results in by_mask.items() if (found := results.get(self._packed & mask))), None)
        if old is None:
            return False
        for read in old.reads:
            if not read.sources & self._changed:
                frame.reads[read] = None
            elif not ((now := self.read_again(read.query, read.key)) and now.has_value_of(read)):
                frame.reads.clear()
                return False
        frame.settings, frame.sources, frame.marks = old.direct[:3]
        frame.problems += old.direct.problems
        result.value, result.digest = old.value, old.digest
        return True

    def read_again(self, query: Query, key: Any) -> Result | None:
        """None if it now raises something that only its real caller knows how to report."""
        try:
            return self.read(query, key)
        except (_Cycle, TooDeep):
            raise
        except Exception:
            return None

    def _run(self, query: Query, key: Any) -> Any:
        try:
            return query.function(self, key)
        except Failure as failed:
            self.report(failed.problem)
            return FAILED

    def _break(self, cycle: _Cycle) -> Result:
        """Fail the query where a cycle was entered. Keeping that would make results depend on who entered first."""
        frame = Frame(Result(cycle.head.query, cycle.head.key))
        frame.reads = {aborted.close(): None for aborted in cycle.frames}
        problem = self._explain_cycle([Step(read.query, read.key) for read in reversed(frame.reads)])
        frame.problems, frame.result.is_circle = [problem] if problem else [], True
        return frame.close()

    def _recall(self, query: Query, anchor: Callable[[Any, Any], object], frame: Frame) -> None:
        result = frame.result
        try:
            anchor(self, result.key)
        except Failure:
            return
        subject = self._identity + query.name.encode() + encode(result.key)
        anchors = tuple([read.as_read() for read in frame.reads])
        address = digest(subject + b"".join([read.digest for read in anchors]))
        cause, furthest, fork = None, -1, None
        for trace in map(_decode_trace, self._store.traces(address)):
            if (
                fork
                and (there := trace.reads[furthest : furthest + 1])
                and fork[:2] == there[0][:2]
                and fork != there[0]
            ):
                continue  # The forms of one declaration mostly part at the same read.
            if (changed := self._first_change(trace.reads)) is None:
                frame.problems += trace.problems
                result.digest = trace.digest
                result.value = self._values.get((query, trace.digest), UNLOADED) if trace.digest else FAILED
                return
            if changed[0] > furthest:  # The run that was most like this one explains it best.
                furthest, cause, fork = changed
        self._keep(result, self._run(query, result.key))
        reads = tuple([read.as_read() for read in frame.reads])[len(anchors) :]
        self._store.add_trace(address, encode(Trace(result.digest or b"", reads, tuple(frame.problems))))
        if query.verb:
            self.redone.append(Redone(Step(query, result.key), cause or self._changed_anchor(subject, anchors)))

    def _first_change(self, reads: Sequence[Read]) -> tuple[int, Step, Read | None] | None:
        """Replay in order, so that nothing is asked for that a real run would not ask for."""
        for position, (name, encoded, seen) in enumerate(reads):
            query = QUERIES[name]
            if (key := self._keys.get((name, encoded))) is None:
                key = self._keys[name, encoded] = query.decode_key(encoded)
            if (now := self.read_again(query, key)) is None or now.as_read().digest != seen:
                return position, Step(query, key), now.as_read() if now else None
        return None

    def _changed_anchor(self, subject: bytes, anchors: tuple[Read, ...]) -> Step | None:
        """Say why an address is new, from the anchors that the last run left under the bare key."""
        address = digest(b"last anchors" + subject)
        last = [decode_trace(trace).reads for trace in self._store.traces(address)[:1]]
        self._store.add_trace(address, encode(Trace(b"", anchors, ())))
        changed = [read for reads in last for read in anchors if read not in reads]
        return next((Step(QUERIES[name], QUERIES[name].decode_key(key)) for name, key, _ in changed), None)

    def _keep(self, result: Result, value: Any) -> None:
        result.value, result.digest = value, b""
        if value is not FAILED:
            data = encode(value)
            result.digest = digest(data)
            result.value = self._values.setdefault((result.query, result.digest), value)
            self._store.add_blob(result.digest, data)

    def _load(self, result: Result) -> Any:
        query, wanted = result.query, result.digest or b""
        if (query, wanted) in self._values:
            return self._values[query, wanted]
        if (data := self._store.blob(wanted)) is not None:
            return self._values.setdefault((query, wanted), query.decode_value(data))
        outer, self._frame = self._frame, Frame(Result(query, result.key))
        try:  # The store kept the trace but dropped the value.
            self._keep(result, self._run(query, result.key))
        finally:
            self._frame = outer
        if query.verb:
            self.redone.append(Redone(Step(query, result.key), None))
        return result.value


def query(
    about: str,
    *,
    anchor: Callable[[Database, Any], object] | None = None,
    verb: str = "",
    quiet: bool = False,
    advisory: bool = False,
) -> Callable[[Callable[[Database, K], V]], Callable[[Database, K], V]]:
    """Make a pure function of one key a query. If it raises `Failure`, so does every use of it.

    about: what the value is, with `{}` for the key, to explain why something was redone.
    anchor: makes it a stored query. It reads what tells most of its runs apart, and traces are filed under that.
    verb: lists real runs under this word.
    quiet: keeps the problems and marks of what it reads from reaching the variant.
    advisory: promises that its value goes only into notes or anchors, so that it splits no variant space.
    """

    def define(function: Callable[[Database, K], V]) -> Callable[[Database, K], V]:
        defined = Query(function.__name__, function, about, anchor, verb, quiet, advisory)
        assert defined.name not in QUERIES
        QUERIES[defined.name] = defined

        @wraps(function)
        def ask(db: Database, key: K) -> V:
            result = db.read(defined, key)
            value: V = result.value
            return db.value(result) if value is UNLOADED or value is FAILED else value

        return ask

    return define


def digest_of(db: Database, asked: Callable[[Database, K], object], key: K) -> bytes:
    """The digest of a query's value, which need not be loaded for it."""
    if not (found := db.read(QUERIES[asked.__name__], key).as_read().digest):
        raise Failure
    return found
