"""File system events. They only say when to look: what changed is always found by looking."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterable

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch

from shaderbuild.disk.facts import ABSENT, Facts

_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent, events.FileModifiedEvent, events.FileAttribEvent, events.FileClosedEvent,
    events.FileMovedEvent, events.FileDeletedEvent,
    events.DirCreatedEvent, events.DirMovedEvent, events.DirDeletedEvent, events.EventsLostEvent,
]  # fmt: skip
"""Reads are left out, since ours would fill the kernel's queue. Every watch must have this same filter."""

_MOST_WATCHES = 512
_QUIET_SECONDS = 0.003
_CLOSED_QUIET_SECONDS = 0.001
"""Enough when one file was written, and we have heard it being closed."""
_BURST_FILES = 4
_BURST_QUIET_SECONDS = 0.1
"""When many files change at once, more are likely to follow."""
_PATIENCE_SECONDS = 2.0
_REPORTS_CLOSES = sys.platform == "linux"


class Wakeups(events.FileSystemEventHandler):
    """Watches folders one by one, so that the output folder and unrelated trees cost nothing."""

    def __init__(self) -> None:
        self._observer = Observer()
        self._watches: dict[str, tuple[ObservedWatch, os.stat_result]] = {}
        self._relevant: frozenset[str] = frozenset()
        self._woken = threading.Event()
        self._touched: set[str] = set()
        self._last_was_close = False
        self._being_written: dict[str, float] = {}
        self._vanished: set[str] = set()
        self._observer.start()

    def follow(self, facts: Facts) -> bool:
        """Says whether events will come for all of them."""
        files = {os.path.realpath(fact.path) for fact in facts.files} | {_in_real_folder(f.path) for f in facts.files}
        folders = {os.path.realpath(fact.path): fact for fact in facts.folders}
        names = {os.path.join(folder, name) for folder, fact in folders.items() for name in fact.asked or ()}
        self._relevant = frozenset(files | names | folders.keys())
        # What is only looked for, as far up as the root of the disk, is left to the daemon's sweep.
        present = [fact.path for fact in facts.files if fact.content != ABSENT]
        homes = {os.path.dirname(path) for each in present for path in (os.path.realpath(each), _in_real_folder(each))}
        return self._watch({*homes, *folders})

    def wait(self, seconds: float) -> bool:
        """Until events have come and settled, or else for `seconds`."""
        if not self._woken.wait(seconds):
            return False
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            self._woken.clear()
            if not self._woken.wait(self._quiet_seconds()):
                break
        self._touched.clear()
        return True

    def is_being_written(self, path: str) -> bool:
        """Whether it has just been written to, and is still open."""
        since = self._being_written.get(os.path.realpath(path))
        return since is not None and time.monotonic() - since < _PATIENCE_SECONDS

    def close(self) -> None:
        self._observer.stop()
        self._observer.join()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        """On the observer's thread, which an exception would end."""
        paths = {os.fsdecode(event.src_path), os.fsdecode(event.dest_path)}
        if isinstance(event, events.DirDeletedEvent):
            self._vanished |= paths
        for path in paths & self._relevant:
            self._touched.add(path)
            self._last_was_close = isinstance(event, events.FileClosedEvent)
            if _REPORTS_CLOSES and isinstance(event, events.FileModifiedEvent):
                self._being_written[path] = time.monotonic()
            elif not isinstance(event, events.FileAttribEvent):
                self._being_written.pop(path, None)
        if paths & self._relevant or isinstance(event, events.EventsLostEvent):
            self._woken.set()

    def _quiet_seconds(self) -> float:
        if len(self._touched) > _BURST_FILES:
            return _BURST_QUIET_SECONDS
        return _CLOSED_QUIET_SECONDS if len(self._touched) == 1 and self._last_was_close else _QUIET_SECONDS

    def _watch(self, folders: Iterable[str]) -> bool:
        wanted = {}
        for folder in sorted(folders):
            with contextlib.suppress(OSError):
                wanted[folder] = os.stat(folder)
        # A watch follows a folder that is renamed, and dies with one that is deleted, whose inode may be used again.
        vanished, self._vanished = self._vanished, set()
        for folder, (watch, status) in list(self._watches.items()):
            if folder not in wanted or folder in vanished or not os.path.samestat(status, wanted[folder]):
                del self._watches[folder]
                with contextlib.suppress(KeyError, OSError):
                    self._observer.unschedule(watch)
        for folder, status in wanted.items():
            if folder not in self._watches and len(self._watches) < _MOST_WATCHES:
                with contextlib.suppress(OSError):
                    self._watches[folder] = (self._observer.schedule(self, folder, event_filter=_EVENTS), status)
        return len(self._watches) == len(wanted)


def _in_real_folder(path: str) -> str:
    return os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
