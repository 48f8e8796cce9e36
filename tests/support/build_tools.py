"""Real CMake and Meson, run on a folder of sources."""

import atexit
import os
import subprocess
import sysconfig
import time
from functools import cache
from pathlib import Path

from shaderbuild.daemon import client

REPOSITORY = Path(__file__).parents[2]
GENERATORS = {"cmake-ninja": "Ninja", "cmake-make": "Unix Makefiles"}
TOOLS = (*GENERATORS, "meson")


def run(*command, cwd=None, check=True, path=None):
    """Standard error is part of `stdout`. By default, this environment's commands come first on PATH."""
    path = path or os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    result = subprocess.run(
        command,
        cwd=cwd,
        env={**os.environ, "PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert result.returncode == 0 or not check, result.stdout
    return result


@cache
def cmake_dir():
    return run("shaderbuild", "cmake-dir").stdout.strip()


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


_caches = set()


@atexit.register
def _stop_servers():
    for path in _caches:
        client.stop(str(path))


class BuildTree:
    def __init__(self, tool, source, binary):
        self.tool, self.source, self.binary = tool, source, binary

    def configure(self, *flags, check=True):
        if self.tool == "meson":
            return run("meson", "setup", self.binary, self.source, *flags, check=check)
        generator, package = GENERATORS[self.tool], f"-Dshaderbuild_DIR={cmake_dir()}"
        return run("cmake", "-S", self.source, "-B", self.binary, "-G", generator, package, *flags, check=check)

    def build(self, *flags, check=True):
        time.sleep(0.02)  # A file saved within a clock tick of the start counts as saved during the build.
        command = ("ninja", "-C") if self.tool == "meson" else ("cmake", "--build")
        _caches.add(self.binary / ".shaderbuild/cache.db")
        return run(*command, self.binary, "-j8", *flags, check=check)

    def made_by_build(self):
        """Builds, and gives the names of the stamps and object files that were written."""
        before = self._times()
        self.build()
        return {path.name for path, written in self._times().items() if before.get(path) != written}

    def _times(self):
        return {path: path.stat().st_mtime_ns for ending in ("stamp", "o") for path in self.binary.rglob(f"*.{ending}")}
