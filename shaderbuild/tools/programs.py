"""Finds outside programs, and knows them by their bytes."""

import os
import sys
from collections.abc import Iterator, Mapping
from functools import lru_cache
from hashlib import file_digest

from shaderbuild.disk.facts import ABSENT
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import joined

_WINDOWS_ENDINGS = (".exe", ".com")
"""A batch file is left out, since Windows would run it through a shell."""
_SCRIPT_ENDINGS = (".py", ".sh", ".bash", ".js", ".mjs", ".cjs", ".rb", ".pl", ".lua", ".ps1", ".jar", ".exe")


def find_program(view: FileView, name: str, folder: str, environ: Mapping[str, str]) -> str | None:
    """A name with a folder in it is taken from `folder`. Any other is sought on `PATH`, then in the Vulkan SDK.

    The build comes to depend on each place that is tried.
    """
    found = (each for each in _candidates(name, folder, environ) if view.read(each).fact.content != ABSENT)
    return next((each for each in found if os.access(each, os.X_OK)), None)


def _candidates(name: str, folder: str, environ: Mapping[str, str]) -> Iterator[str]:
    folders = [folder]
    if not os.path.dirname(name):
        sdk = [os.path.join(environ["VULKAN_SDK"], "bin")] if environ.get("VULKAN_SDK") else []
        # An empty or relative entry would make the program depend on where the command is run.
        folders = list(dict.fromkeys(filter(os.path.isabs, [*environ.get("PATH", "").split(os.pathsep), *sdk])))
    endings = _WINDOWS_ENDINGS if sys.platform == "win32" and not name.lower().endswith(_WINDOWS_ENDINGS) else ("",)
    return (joined(each, name + ending) for each in folders for ending in endings)


def script_in(argument: str, folder: str) -> str | None:
    """The file, if the argument names a script, another program or an `@file` of more arguments."""
    path = joined(folder, argument.removeprefix("@"))
    if not os.path.isfile(path):
        return None
    is_program = sys.platform != "win32" and os.access(path, os.X_OK)
    return path if is_program or argument.startswith("@") or path.lower().endswith(_SCRIPT_ENDINGS) else None


def content_of(view: FileView, path: str) -> str:
    """The digest of a file of any size, or why it has none."""
    reading = view.read(path)
    return reading.fact.content if reading.data is not None else _large_content(path, reading.fact.content)


@lru_cache(maxsize=64)
def _large_content(path: str, seen: str) -> str:
    """What the view has seen of a file that is too large for it holds its signature."""
    try:
        with open(path, "rb") as file:
            return seen if seen == ABSENT else file_digest(file, "sha256").hexdigest()
    except OSError:
        return seen
