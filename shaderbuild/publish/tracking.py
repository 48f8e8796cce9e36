"""Leaves a depfile and a stamp that make a build tool run us when it must, and then stop. This is on the idle path."""

import contextlib
import os
import re
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from shaderbuild.disk.facts import Facts, inputs_hold
from shaderbuild.disk.places import STATE_NAME
from shaderbuild.publish.depfile import Reader, current_reader, write_depfile
from shaderbuild.publish.watched import Watched, watched

_CLOCK_TICK_NS = 10_000_000
"""File times come from a coarser clock than ours, which can be this far behind."""
_MAY_RESTAT = re.compile(rb"^\s*(restat|include|subninja)\b", re.MULTILINE)


class Tracking(NamedTuple):
    """What a command was asked to tell its build tool."""

    depfile: str | None
    stamp: str | None
    output: str
    """The first, which is the rule's target if there is no stamp."""
    cache: str
    inputs: Sequence[str] = ()
    """Beyond those in the facts."""


def record_success(tracking: Tracking, facts: Facts, started_ns: int) -> list[str]:
    """Gives warnings. Raises `DepfileError` and `OSError`."""
    depfile, stamp, reader = tracking.depfile, tracking.stamp, current_reader()
    date, warnings = started_ns - _CLOCK_TICK_NS, []
    for path in filter(None, (stamp, depfile)):  # First, since making them changes folders that may be inputs.
        os.makedirs(os.path.dirname(os.path.realpath(path)), exist_ok=True)
    if stamp and not os.path.exists(stamp):
        _set_date(stamp, 0)
    if depfile:
        target = stamp or tracking.output
        seen = watched(facts, tracking.inputs, _restless(tracking, reader), reader.reads_plainly)
        must_date_output = not stamp and _needs_newer_output(reader)
        if must_date_output:
            seen = _without_noise(seen, target, date)
        inputs = seen.files | seen.searched | seen.lookouts
        outputs = _output_folders(facts, seen.files, reader)
        warnings = seen.warnings + write_depfile(Path(depfile), Path(target), map(Path, inputs | outputs))
        newest, is_sound = _settle(inputs, facts, date)
        if is_sound:
            date = max(date, newest)
        elif reader.dates_by_newest_output:
            write_depfile(Path(depfile), Path(target), map(Path, inputs | outputs), once_more=True)
        if must_date_output and (_date_of(target) < newest or not is_sound):
            _set_date(target, date)
    if stamp:
        _set_date(stamp, date)
    return warnings


def record_failure(stamp: str) -> None:
    """So that the build tool tries again, whatever changes or does not. A file with anything in it is not ours."""
    with contextlib.suppress(OSError):
        if os.path.isfile(stamp) and os.path.getsize(stamp):
            _set_date(stamp, 0)
        elif os.path.isfile(stamp):
            os.unlink(os.path.realpath(stamp))


def _restless(tracking: Tracking, reader: Reader) -> dict[str, str]:
    folders = {os.path.dirname(os.path.realpath(tracking.cache)): "the cache changes that folder at every run. Move it"}
    if reader.removes_depfiles and tracking.depfile:
        folder = os.path.dirname(os.path.realpath(tracking.depfile))
        folders[folder] = "Ninja may remove the depfile from that folder after every run. Move it"
    return folders


def _settle(inputs: Iterable[str], facts: Facts, since: int) -> tuple[int, bool]:
    """The date of the newest input, and whether the build stands for all that happened up to then.

    One that is newer than the run may be a folder that we wrote in, or a file that was saved too late.
    """
    now = time.time_ns()
    newest = max((date for date in map(_date_of, inputs) if date <= now), default=0)
    if newest <= since:
        return newest, True
    time.sleep(max(0, newest + _CLOCK_TICK_NS - now) / 1e9)  # Whatever is saved from here on has a later date.
    return newest, inputs_hold(facts)


def _needs_newer_output(reader: Reader) -> bool:
    """Whether the tool would run us for ever if an output that has not changed kept its date."""
    if not reader.is_hand_written:
        return False
    if not reader.dates_by_newest_output:
        return True
    try:
        with open("build.ninja", "rb") as file:
            return not _MAY_RESTAT.search(file.read())
    except OSError:
        return False


def _without_noise(seen: Watched, output: str, since: int) -> Watched:
    """To date an output after a mere lookout would rebuild what is made from it, which may change that very folder."""
    date = _date_of(output)
    if date > since or any(_date_of(path) > date for path in seen.files | seen.searched):
        return seen
    return seen._replace(lookouts={folder for folder in seen.lookouts if _date_of(folder) <= date})


def _output_folders(facts: Facts, sources: Iterable[str], reader: Reader) -> set[str]:
    """Loose files are watched through their folders, which are dated back so that only a later change counts."""
    out = next((os.path.dirname(fact.path) for fact in facts.outputs if fact.path.endswith(STATE_NAME)), None)
    if out is None:
        return set()
    date, found = min(map(_date_of, sources), default=0), set()
    for folder in {os.path.dirname(fact.path) for fact in facts.outputs} - {out}:
        if reader.reads_plainly(Path(folder).as_posix()):
            with contextlib.suppress(OSError):
                os.utime(folder, ns=(date, date))
                found.add(folder)
    return found


def _date_of(path: str) -> int:
    try:
        return os.stat(path).st_mtime_ns
    except OSError:
        return 0


def _set_date(path: str, date: int) -> None:
    if not os.path.exists(path):
        open(path, "ab").close()  # In place: a rename would change the folder, which may be an input.
    os.utime(path, ns=(date, date))
