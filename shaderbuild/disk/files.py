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
        self._reported = Facts([], [], [])
        self._aside: dict[str, Reading] = {}
        """Read in this build, but no dependency of it."""
        self._adopted = Facts([], [], [])

    def begin(self) -> None:
        self._earlier, self._readings, self._aside = self._aside | self._readings, {}, {}
        self._listings, self._asked, self._real = {}, {}, {}
        self._adopted = Facts([], [], [])

    def read(self, path: str) -> Reading:
        reading = self._readings[path] = self._readings.get(path) or self._aside.get(path) or self._load(path)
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
            self._listings[folder] = self._list(folder)
        return self._listings[folder]

    def adopt(self, facts: Facts) -> None:
        """Take on what a worker saw. If it saw something else than we did, the facts cannot all hold."""
        self._adopted.files.extend(facts.files)
        self._adopted.folders.extend(facts.folders)

    def new_facts(self) -> Facts:
        """For a worker to report: those that it has not reported before."""
        before, now = self._reported, self.facts()
        self._reported, known = now, set(before.files)
        files = [fact for fact in now.files if fact not in known]
        return Facts(files, [] if now.folders == before.folders else now.folders, [])

    def facts(self, outputs: Iterable[FileFact] = ()) -> Facts:
        files = [*(reading.fact for reading in self._readings.values()), *self._adopted.files]
        folders = [
            folder_fact(folder, None if asked is None else sorted(asked), self._listings[folder])
            for folder, asked in self._asked.items()
        ]
        distinct = {(fact.path, fact.content): fact for fact in files}
        links = list(map(LinkFact._make, self._real.items()))
        folders += self._adopted.folders
        return Facts(
            list(distinct.values()), list({repr(fact): fact for fact in folders}.values()), list(outputs), links
        )

    def _load(self, path: str) -> Reading:
        earlier = self._earlier.get(path)
        return earlier if earlier and earlier.fact.signature == signature_of(path) else read_source(path)

    def _list(self, folder: str) -> frozenset[str] | None:
        return list_folder(folder)
