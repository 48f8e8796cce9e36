"""Replacing files so that no reader sees part of one. This is on the idle path."""

import contextlib
import os
import stat
import sys
import time
from collections.abc import Mapping

_TEMPORARY = ".shaderbuild-tmp"
_ABANDONED_SECONDS = 60
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0) | getattr(os, "O_NOFOLLOW", 0)


def write_if_changed(path: str | os.PathLike[str], data: bytes) -> bool:
    return bool(write_all({os.fspath(path): data}))


def write_all(files: Mapping[str, bytes]) -> list[str]:
    """Replace those that differ, and give their paths. None is replaced until all have been written aside.

    A link is written through. An `OSError` has the path of the file that was wanted as its `filename`.
    """
    staged: dict[str, tuple[str, str]] = {}
    path = ""
    try:
        for path, data in files.items():
            real = os.path.realpath(path)
            folder, name = os.path.split(real)
            _remove_abandoned(folder, name)
            if not _holds(path, data):
                os.makedirs(folder, exist_ok=True)
                # Numbered, since two paths may spell one file or share their first hundred characters.
                temporary = os.path.join(folder, f".{name[:100]}.{os.getpid()}-{len(staged)}{_TEMPORARY}")
                staged[path] = (temporary, real)
                write_new(temporary, data)
        for path in staged:
            replace(*staged[path])
    except BaseException as error:
        for temporary, _ in staged.values():
            with contextlib.suppress(OSError):
                os.unlink(temporary)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, path) from error
        raise
    return list(staged)


def write_new(path: str, data: bytes) -> None:
    descriptor = os.open(path, _WRITING, 0o666)
    try:
        written = os.write(descriptor, data)
        while written < len(data):
            written += os.write(descriptor, data[written:])
    finally:
        os.close(descriptor)


def replace(source: str, target: str) -> None:
    """Windows refuses while a reader or a virus scanner has the target open, which does not last."""
    for pause in (0.01, 0.05, 0.2, 1.0) if sys.platform == "win32" else ():
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def _holds(path: str, data: bytes) -> bool:
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return False
    if not stat.S_ISREG(status.st_mode):
        raise OSError(0, "it is not a regular file")
    if status.st_size != len(data):
        return False
    with open(path, "rb") as file:
        return file.read() == data


def _remove_abandoned(folder: str, name: str) -> None:
    """Remove what a killed run left while it wrote this file."""
    with contextlib.suppress(OSError):
        for other in os.listdir(folder):
            if other.endswith(_TEMPORARY):
                wanted, _, writer = other.removesuffix(_TEMPORARY).rpartition(".")
                process = writer.partition("-")[0]
                path = os.path.join(folder, other)
                if wanted == f".{name[:100]}" and process.isdecimal() and _is_abandoned(path, int(process)):
                    os.unlink(path)


def _is_abandoned(path: str, process: int) -> bool:
    if sys.platform != "win32":
        try:
            os.kill(process, 0)
        except (ProcessLookupError, OverflowError):
            return True
    return time.time() - os.stat(path).st_mtime > _ABANDONED_SECONDS
