"""The sources of a build as data, for workers that share no disk with it."""

import os
from collections import deque
from typing import NamedTuple

from shaderbuild.disk.facts import SOURCE_ENDINGS, Reading
from shaderbuild.disk.files import FileView
from shaderbuild.project.packages import Layout

_MOST_FOLDERS = 20_000
_MOST_BYTES = 256 * 1024 * 1024


class NotSent(BaseException):
    """The snapshot cannot answer, so the build's own process must. No fault of a variant, so no `Exception`."""


class Snapshot(NamedTuple):
    readings: dict[str, Reading]
    listings: dict[str, frozenset[str] | None]


def take_snapshot(view: FileView, layout: Layout) -> Snapshot:
    """Which modules a build reaches is not known yet, so this has all that it could. It depends on none by this."""
    snapshot, size = Snapshot({}, {}), 0
    tops = [os.path.dirname(each.top) for each in layout.installed.values() if each.top]
    folders, entered = deque([*layout.roots.values(), *tops]), set[str]()
    files = [*layout.pinned.values(), *_bundles(layout)]
    while folders and len(snapshot.listings) < _MOST_FOLDERS:
        folder = folders.popleft()
        if (real := os.path.realpath(folder)) in entered:  # A link may lead in a circle.
            continue
        entered.add(real)
        snapshot.listings[folder] = view.peek(folder)
        for name in sorted(snapshot.listings[folder] or ()):
            path = os.path.join(folder, name)
            if name.endswith(SOURCE_ENDINGS):
                files.append(path)
            elif path not in layout.ignored and name != "node_modules" and os.path.isdir(path):
                folders.append(path)
    with view.aside():
        for path in files:
            if size < _MOST_BYTES:
                snapshot.readings[path] = view.read(path)
                size += len(snapshot.readings[path].data or b"")
    return snapshot


def _bundles(layout: Layout) -> list[str]:
    from glob import escape, glob

    patterns = [file for each in layout.installed.values() for _, file in each.bundles]
    globs = ("**/*".join(map(escape, each.split("*"))).replace("/**/*/", "/**/") for each in patterns)
    return [os.path.normpath(path) for each in globs for path in glob(each, recursive=True)]


class SnapshotView(FileView):
    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__()
        self._snapshot = snapshot

    def _load(self, path: str) -> Reading:
        if path not in self._snapshot.readings:
            raise NotSent(path)
        return self._snapshot.readings[path]

    def _list(self, folder: str) -> frozenset[str] | None:
        if folder not in self._snapshot.listings:
            raise NotSent(folder)
        return self._snapshot.listings[folder]
