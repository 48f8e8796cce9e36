"""Queries, their results in memory, and their traces in the store."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, get_type_hints

import msgspec

from shaderbuild.compiler.query.problems import Problem
from shaderbuild.digest import digest

FAILED = object()
UNLOADED = object()
NO_PROBLEMS: frozenset[Problem] = frozenset()

encode = msgspec.msgpack.Encoder().encode


@dataclass(eq=False)
class Query:
    name: str
    function: Callable[[Any, Any], Any]
    about: str
    anchor: Callable[[Any, Any], object] | None
    verb: str
    quiet: bool
    advisory: bool = False

    @cached_property
    def decode_key(self) -> Callable[[bytes], Any]:
        return msgspec.msgpack.Decoder(list(get_type_hints(self.function).values())[1]).decode

    @cached_property
    def decode_value(self) -> Callable[[bytes], Any]:
        return msgspec.msgpack.Decoder(get_type_hints(self.function)["return"]).decode


QUERIES: dict[str, Query] = {}


class Read(NamedTuple):
    query: str
    key: bytes
    digest: bytes
    """Empty for a failure."""


class Trace(NamedTuple):
    """One run of a stored query: if each read, in order, gives the same again, then so does the query."""

    digest: bytes
    reads: tuple[Read, ...]
    problems: tuple[Problem, ...]


decode_trace = msgspec.msgpack.Decoder(Trace).decode


class Direct(NamedTuple):
    """What a query took or left by itself, and not through another."""

    settings: int = 0
    sources: int = 0
    marks: int = 0
    problems: tuple[Problem, ...] = ()


_NOTHING_DIRECT = Direct()


class Result:
    """A query's value, with all that it stands on, directly or not."""

    __slots__ = (
        "_read",
        "digest",
        "direct",
        "height",
        "is_circle",
        "key",
        "marks",
        "problems",
        "query",
        "reads",
        "settings",
        "sources",
        "value",
    )

    def __init__(self, query: Query, key: Any) -> None:
        self.query = query
        self.key = key
        self.value: Any = FAILED
        self.digest: bytes | None = None
        self.settings = self.sources = self.marks = self.height = 0
        self.problems = NO_PROBLEMS
        self.reads: tuple[Result, ...] = ()
        self.direct = _NOTHING_DIRECT
        self.is_circle = False
        """Whether it failed by coming back to itself. Then its reads are the runs that were given up."""
        self._read: Read | None = None

    @property
    def failed(self) -> bool:
        return self.value is FAILED

    @property
    def is_loaded(self) -> bool:
        return self.value is not UNLOADED

    def has_value_of(self, other: Result) -> bool:
        """Python takes 0.0 for -0.0 and 1 for True, so its equality is only a quick way to say no."""
        if self.query.anchor:
            return (self.digest or b"") == (other.digest or b"")
        if self.value is other.value:
            return True
        return bool(self.value == other.value) and self.as_read().digest == other.as_read().digest

    def as_read(self) -> Read:
        if self._read is None:
            if self.digest is None:
                self.digest = b"" if self.value is FAILED else digest(encode(self.value))
            self._read = Read(self.query.name, encode(self.key), self.digest)
        return self._read
