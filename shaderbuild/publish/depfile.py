"""Depfiles and stamps, from which Make and Ninja learn when to run us again."""

import contextlib
import glob
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from shaderbuild.disk.atomic import write_if_changed


class DepfileError(Exception):
    """A path that the build tool would misread."""


class _Reader(NamedTuple):
    """A build tool's weak points."""

    name: str
    breaks_on: str
    """Characters that it cannot read in a path, even when escaped."""
    doubtful: str = ""
    """With these, some of its versions lose the path, and so rerun the command at every build."""
    dates_by_newest_output: bool = False
    """It ignores the stamp's date if any output is newer, and so misses a save made during the run."""


_MAKE = _Reader("Make", ";|:\\")
_NINJA = _Reader("Ninja", ";|*<>^`\\", "\"&'?", dates_by_newest_output=True)
_THROUGH_CMAKE = {
    "cmake-make": _MAKE._replace(name="CMake with Make"),
    "cmake-ninja": _NINJA._replace(name="CMake with Ninja", doubtful=_NINJA.doubtful + "#$"),
}
_READER_VARIABLE = "_SHADERBUILD_DEPFILE_READER"
"""Set by our CMake package."""

_ESCAPES = str.maketrans({" ": "\\ ", "#": "\\#", "$": "$$"})
_CLOCK_TICK_NS = 10_000_000
"""File times come from a coarser clock than ours, which can be this far behind."""


def write_depfile(depfile: Path, target: Path, inputs: Iterable[Path], started_ns: int | None = None) -> list[str]:
    """Writes one rule, and gives warnings. An input that does not exist stands for the folder where it would appear."""
    reader = _THROUGH_CMAKE.get(os.environ.get(_READER_VARIABLE, ""), _MAKE if "MAKELEVEL" in os.environ else _NINJA)
    # Make compares targets as text, so it must be given its own spelling.
    head = (target if reader is _MAKE else _absolute(target)).as_posix()
    names = sorted({_name_of_input(path) for path in inputs})
    for name in (head, *names):
        _refuse_unreadable(name, reader)
    if reader is _MAKE:
        names = _safe_for_plain_make(head, names)
    if reader.dates_by_newest_output and started_ns and _changed_since(started_ns, names, _absolute(target)):
        names.append(f"{head}.inputs-changed")  # There is no such file, so the command runs once more.

    words = [f"{head.translate(_ESCAPES)}:", *(name.translate(_ESCAPES) for name in names)]
    write_if_changed(depfile, os.fsencode(" \\\n  ".join(words) + "\n"))

    doubts = {character: name for name in reversed(names) for character in reader.doubtful if character in name}
    return [
        f"older versions of {reader.name} cannot read the `{character}` of {name} in a depfile, "
        "and will run this command at every build"
        for character, name in doubts.items()
    ]


def write_stamp(stamp: Path, started_ns: int) -> None:
    """Dates the stamp at the start of the run, so that a file saved since then is newer."""
    stamp.parent.mkdir(parents=True, exist_ok=True)
    stamp.open("ab").close()  # In place: a rename would change the folder, which may be an input.
    dated = started_ns - _CLOCK_TICK_NS
    os.utime(stamp, ns=(dated, dated))


def _absolute(path: Path) -> Path:
    """Build tools drop `..` as text, which is wrong after a link."""
    return path.resolve() if ".." in path.parts else path.absolute()


def _name_of_input(path: Path) -> str:
    path = _absolute(path)
    path = next((existing for existing in (path, *path.parents) if os.path.exists(existing)), path)
    name = path.as_posix()
    # Make reads `a (copy)` as a member of an archive, and Ninja reads `a:` as a target.
    return f"{name}/." if name.endswith((")", ":")) and path.is_dir() else name


def _changed_since(started_ns: int, names: list[str], target: Path) -> bool:
    """Leaves out dates in the future, and folders that we write in ourselves."""
    for name in names:
        with contextlib.suppress(FileNotFoundError):
            changed = os.stat(name).st_mtime_ns
            if started_ns - _CLOCK_TICK_NS < changed <= time.time_ns() and not target.is_relative_to(name):
                return True
    return False


def _refuse_unreadable(name: str, reader: _Reader) -> None:
    for character in os.path.splitdrive(name)[1]:
        if character < " " or character in reader.breaks_on:
            tool = "a build tool" if character in "\n\r\t;|" else reader.name
            raise _unreadable(name, character, tool)


def _safe_for_plain_make(head: str, names: list[str]) -> list[str]:
    """Make reads these without complaint as something else, and would go stale."""
    for character in "=%":  # An assignment, or a pattern rule.
        if character in head:
            raise _unreadable(head, character, _MAKE.name)
    for name in names:
        if "[" in name and glob.glob(name):  # A wildcard that matches some other file.
            raise _unreadable(name, "[", _MAKE.name)
    if not names or "=" not in names[0]:
        return names
    # Only the first input can be taken for an assignment. The interpreter is a fair input to put before it.
    first = next((name for name in (*names, _name_of_input(Path(sys.executable).resolve())) if "=" not in name), None)
    if first is None:
        raise _unreadable(names[0], "=", _MAKE.name)
    return [first, *(name for name in names if name != first)]


def _unreadable(name: str, character: str, tool: str) -> DepfileError:
    return DepfileError(
        f"cannot write {name!r} in a depfile: {tool} cannot read {character!r} in a path, and would miss changes. "
        "Rename or move it"
    )
