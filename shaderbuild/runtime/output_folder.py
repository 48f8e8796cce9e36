"""Reads an output folder that a daemon may be rebuilding.

A build renames its files into place and then publishes a state file that holds their digests. A file that differs
from the state belongs to a build that is not complete yet, so the reader waits for the next state.
"""

import json
import time
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple, TypeVar

from shaderbuild.digest import digest
from shaderbuild.runtime.axes import Axes, combination_of
from shaderbuild.runtime.errors import LibraryError
from shaderbuild.runtime.opening import once_replaced

INDEX = "index.json"
STATE = ".shaderbuild-state"
SCHEMA = 1
PATIENCE_SECONDS = 5.0

T = TypeVar("T")


class _UnsettledError(LibraryError):
    """A file is not what the state says."""


class _Variant(NamedTuple):
    name: str
    files: Mapping[str, str]


class _Build(NamedTuple):
    state: bytes | None
    digests: Mapping[str, str] | None
    """None for a folder that was copied without its state file."""
    axes: dict[str, Axes]
    variants: Mapping[str, Mapping[int, _Variant]]

    def digests_of(self, variant: _Variant) -> list[str | None]:
        return [(self.digests or {}).get(path) for path in variant.files.values()]


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self._path = path
        if not once_replaced((path / INDEX).is_file):
            raise LibraryError(f"{path} has no {INDEX}: give the folder that `shaderbuild build` writes, or a pack")
        self._build = _patiently(lambda: self._load(self._read(STATE), None))
        self._unreported: set[tuple[str, str]] = set()

    @property
    def axes(self) -> dict[str, Axes]:
        return self._build.axes

    def combinations(self, pipeline: str) -> list[int]:
        return list(self._build.variants[pipeline])

    def read(self, pipeline: str, combination: int) -> tuple[str, dict[str, bytes]] | None:
        """A variant's name and its bytes by target, all from one build, or None if it is excluded."""
        variant = self._build.variants[pipeline].get(combination)
        if variant is None:
            return None
        return variant.name, _patiently(lambda: self._read_variant(pipeline, variant.name, combination))

    def changed(self) -> list[tuple[str, int]]:
        self.refresh()
        names, self._unreported = self._unreported, set()
        if not names:
            return []
        return [
            (pipeline, combination)
            for pipeline, variants in self._build.variants.items()
            for combination, variant in variants.items()
            if (pipeline, variant.name) in names
        ]

    def refresh(self) -> None:
        """Moves on to the newest complete build."""
        old, state = self._build, self._read(STATE)
        if state is None or state == old.state:
            return
        try:
            new = self._load(state, old)
        except _UnsettledError:
            return
        before = {(name, each.name): old.digests_of(each) for name in old.axes for each in old.variants[name].values()}
        for pipeline, variants in new.variants.items():
            for variant in variants.values():
                digests = new.digests_of(variant)
                if all(digests) and digests != before.get((pipeline, variant.name)):
                    self._unreported.add((pipeline, variant.name))
        self._build = new

    def close(self) -> None:
        """No file is held open."""

    def _read_variant(self, pipeline: str, name: str, combination: int) -> dict[str, bytes]:
        self.refresh()
        build = self._build
        variants = build.variants.get(pipeline, {})
        variant = variants.get(combination)
        if variant is None or variant.name != name:  # The manifest changed meanwhile.
            variant = next((each for each in variants.values() if each.name == name), None)
        if variant is None:
            raise LibraryError(f"variant {name!r} of pipeline {pipeline!r} was just dropped from {self._path}")
        files = {
            target: path for target, path in variant.files.items() if build.digests is None or path in build.digests
        }
        if not files:
            raise LibraryError(f"variant {name!r} of pipeline {pipeline!r} has never built without errors")
        return {target: self._verified(path, build.digests) for target, path in files.items()}

    def _load(self, state: bytes | None, previous: _Build | None) -> _Build:
        try:
            digests = None if state is None else dict(self._parse(STATE, state)["files"])
            if previous and previous.digests and digests and previous.digests.get(INDEX) == digests.get(INDEX):
                return previous._replace(state=state, digests=digests)
            axes: dict[str, Axes] = {}
            variants = {}
            for name, pipeline in self._parse(INDEX, self._verified(INDEX, digests))["pipelines"].items():
                axes[name] = {axis: tuple(values) for axis, values in pipeline["axes"].items()}
                variants[name] = {
                    combination_of(name, axes[name], each["select"]): _Variant(each["name"], dict(each["files"]))
                    for each in pipeline["variants"]
                }
        except (ValueError, KeyError, TypeError, AttributeError):
            raise LibraryError(f"the {INDEX} or {STATE} in {self._path} is damaged: build again") from None
        return _Build(state, digests, axes, variants)

    def _parse(self, name: str, text: bytes) -> Any:
        document = json.loads(text)
        if document["schema"] != SCHEMA:
            raise LibraryError(
                f"{self._path / name} has schema {document['schema']}, but this shaderbuild reads schema {SCHEMA}"
            )
        return document

    def _verified(self, name: str, digests: Mapping[str, str] | None) -> bytes:
        content = self._read(name)
        if content is None:
            raise (LibraryError if digests is None else _UnsettledError)(f"{self._path / name} is missing: build again")
        if digests is not None and digest(content).hex() != digests.get(name):
            raise _UnsettledError(f"{self._path / name} is not what the last complete build wrote: build again")
        return content

    def _read(self, name: str) -> bytes | None:
        relative = PurePath(name)
        if relative.anchor or ".." in relative.parts:
            raise LibraryError(f"{self._path / INDEX} names {name!r}, which is outside the folder")
        try:
            return once_replaced((self._path / relative).read_bytes)
        except FileNotFoundError:
            return None


def _patiently(attempt: Callable[[], T]) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return attempt()
        except _UnsettledError as error:
            if time.monotonic() > deadline:
                raise LibraryError(str(error)) from None
        time.sleep(0.002)
