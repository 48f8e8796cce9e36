"""Depfiles, as Make and Ninja each read them."""

import glob
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from shaderbuild.disk.atomic import write_if_changed


class DepfileError(Exception):
    """A path that the build tool would misread."""


class Reader(NamedTuple):
    """A build tool's weak points."""

    name: str
    breaks_on: str
    """Characters that it cannot read in a path, even when escaped."""
    doubtful: str = ""
    """With these, some of its versions lose the path, and so rerun the command at every build."""
    dates_by_newest_output: bool = False
    """It ignores the stamp's date if any output is newer, and so misses a save made during the run."""
    removes_depfiles: bool = False
    is_hand_written: bool = True

    def reads_plainly(self, name: str) -> bool:
        return not any(
            each < " " or each in f"{self.breaks_on}{self.doubtful}[" for each in os.path.splitdrive(name)[1]
        )


_MAKE = Reader("Make", ";|:\\")
_NINJA = Reader("Ninja", ";|*<>^`\\", "\"&'?", dates_by_newest_output=True, removes_depfiles=True)
_THROUGH_CMAKE = {
    "cmake-make": _MAKE._replace(name="CMake with Make", is_hand_written=False),
    "cmake-ninja": _NINJA._replace(name="CMake with Ninja", doubtful=_NINJA.doubtful + "#$", is_hand_written=False),
}
_READER_VARIABLE = "_SHADERBUILD_DEPFILE_READER"
"""Set by our CMake package."""

_ESCAPES = str.maketrans({" ": "\\ ", "#": "\\#", "$": "$$"})


def current_reader() -> Reader:
    return _THROUGH_CMAKE.get(os.environ.get(_READER_VARIABLE, ""), _MAKE if "MAKELEVEL" in os.environ else _NINJA)


def write_depfile(depfile: Path, target: Path, inputs: Iterable[Path], *, once_more: bool = False) -> list[str]:
    """Writes the rule, and gives warnings. An input that does not exist stands for the folder where it would appear."""
    reader = current_reader()
    # Make and Ninja compare targets as text, so they must be given their own spelling.
    head = (target if reader.is_hand_written else _absolute(target)).as_posix()
    names = sorted({_name_of_input(path) for path in inputs})
    for name in (head, *names):
        _refuse_unreadable(name, reader)
    if reader is _MAKE:
        names = _safe_for_plain_make(head, names)
    if once_more:
        names.append(f"{_absolute(target).as_posix()}.inputs-changed")  # There is no such file.

    words = [f"{head.translate(_ESCAPES)}:", *(name.translate(_ESCAPES) for name in names)]
    text = " \\\n  ".join(words) + "\n"
    if reader is _MAKE:  # With a rule of its own, an input that is deleted is a reason to run, and no error.
        text += "".join(f"{name.translate(_ESCAPES)}:\n" for name in names if not {"=", "%"}.intersection(name))
    write_if_changed(depfile, os.fsencode(text))

    doubts = {character: name for name in reversed(names) for character in reader.doubtful if character in name}
    return [
        f"older versions of {reader.name} cannot read the `{character}` of {name} in a depfile, "
        "and will run this command at every build"
        for character, name in doubts.items()
    ]


def _absolute(path: Path) -> Path:
    """Build tools drop `..` as text, which is wrong after a link."""
    return path.resolve() if ".." in path.parts else path.absolute()


def _name_of_input(path: Path) -> str:
    path = _absolute(path)
    path = next((existing for existing in (path, *path.parents) if os.path.exists(existing)), path)
    name = path.as_posix()
    # Make reads `a (copy)` as a member of an archive, and Ninja reads `a:` as a target.
    return f"{name}/." if name.endswith((")", ":")) and path.is_dir() else name


def _refuse_unreadable(name: str, reader: Reader) -> None:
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
