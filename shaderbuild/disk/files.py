"""One view of the file system for each build."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from shaderbuild.disk.facts import (
    Facts,
    FileFact,
    LinkFact,
    Reading,
    folder_fact,
    list_folder,
    read_source,
    signature_of,
)


class FileView:
    """Answers the same from one `begin` to the next, and remembers what it was asked."""

    def __init__(self) -> None:
        self._earlier: dict[str, Reading] = {}
        self._readings: dict[str, Reading] = {}
        self._listings: dict[str, frozenset[str] | None] = {}
        self._asked: dict[str, set[str] | None] = {}
        self._real: dict[str, str] = {}
        self._aside: dict[str, Reading] = {}
        """Read in this build, but no dependency of it."""
        self._adopted = Facts([], [], [])

    def begin(self) -> None:
        self._earlier, self._readings, self._aside = self._aside | self._readings, {}, {}
        self._listings, self._asked, self._real = {}, {}, {}
        self._adopted = Facts([], [], [])

    def read(self, path: str) -> Reading:
        reading = self._readings.get(path) or self._aside.get(path)
        if reading is None:
            reading = self._earlier.get(path)
            if reading is None or reading.fact.signature != signature_of(path):
                reading = read_source(path)
        self._readings[path] = reading
        return reading

    @contextmanager
    def aside(self) -> Iterator[None]:
        """The build does not depend on what is asked meanwhile, unless it is asked again."""
        readings, asked = (
            dict(self._readings),
            {folder: None if names is None else set(names) for folder, names in self._asked.items()},
        )
        try:
            yield
        finally:
            self._aside |= self._readings
            self._readings, self._asked = readings, asked

    def has(self, folder: str, name: str) -> bool:
        """By exact case, even where the file system would match any."""
        if (asked := self._asked.setdefault(folder, set())) is not None:
            asked.add(name)
        return name in (self.peek(folder) or ())

    def is_folder(self, folder: str) -> bool:
        self._asked.setdefault(folder, set())
        return self.peek(folder) is not None

    def names(self, folder: str) -> list[str]:
        self._asked[folder] = None
        return sorted(self.peek(folder) or ())

    def real_path(self, path: str) -> str:
        """With every link followed. The build then depends on where they lead."""
        if path not in self._real:
            self._real[path] = os.path.realpath(path)
        return self._real[path]

    def peek(self, folder: str) -> frozenset[str] | None:
        """The listing, without making the build depend on it."""
        if folder not in self._listings:
            self._listings[folder] = list_folder(folder)
        return self._listings[folder]

    def adopt(self, facts: Facts) -> None:
        """Take on what a worker saw. If it saw something else than we did, the facts cannot all hold."""
        self._adopted.files.extend(facts.files)
        self._adopted.folders.extend(facts.folders)

    def facts(self, outputs: Iterable[FileFact] = ()) -> Facts:
        files = [*(reading.fact for reading in self._readings.values()), *self._adopted.files]
        folders = [
            folder_fact(folder, None if asked is None else sorted(asked), self._listings[folder])
            for folder, asked in self._asked.items()
        ]
        distinct = {(fact.path, fact.content): fact for fact in files}
        links = list(map(LinkFact._make, self._real.items()))
        return Facts(list(distinct.values()), folders + self._adopted.folders, list(outputs), links)
