"""What the benchmarks share: a clock, a scratch project, and a daemon to edit under."""

import json
import queue
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from benchmarks import workload

COMMAND = [sys.executable, "-m", "shaderbuild"]
MEGABYTE = 1_000_000
REPORT_TIMEOUT = 600


def timed(action: Callable[[], object], runs: int = 1) -> float:
    """The median, in seconds."""

    def once() -> float:
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(runs))


def shaderbuild(folder: Path, *arguments: str) -> None:
    done = subprocess.run([*COMMAND, *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"shaderbuild {' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def make_cold(folder: Path) -> None:
    for made in (".shaderbuild", "out"):
        shutil.rmtree(folder / made, ignore_errors=True)


def require_clean_outputs(folder: Path) -> None:
    """A fast result counts only if it is the right one."""

    def outputs(out: Path) -> dict[Path, bytes]:
        paths = [out / "index.json", *out.glob("[!.]*/*")]
        return {path.relative_to(out): sha256(path.read_bytes()).digest() for path in paths}

    shaderbuild(folder, "build", "--cache", "clean.db", "--out", "clean")
    if not outputs(folder / "out") == outputs(folder / "clean") != {}:
        sys.exit("the daemon's outputs differ from a clean build")


class Daemon:
    """`shaderbuild watch` on a workload, past its first build."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._literals: dict[str, str] = {}
        self._edits = 0
        self._reports: queue.Queue[dict[str, Any]] = queue.Queue()
        self.process = subprocess.Popen([*COMMAND, "watch", "--json"], cwd=folder, stdout=subprocess.PIPE, text=True)

    def __enter__(self) -> "Daemon":
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            self._reports.get(timeout=REPORT_TIMEOUT)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.terminate()
        self.process.wait()

    def edit(self, name: str, *, comment: bool = False) -> float:
        """Makes an edit that was never made before. Gives the seconds from the save to the daemon's report."""
        while not self._reports.empty():
            self._reports.get()
        self._edits += 1
        text = (self._folder / name).read_text()
        if comment:
            text = f"// Note {self._edits}.\n{text}"
        else:
            old, self._literals[name] = self._literals.get(name, workload.MARK), f"0.74{self._edits:04}"
            text = text.replace(old, self._literals[name])
        start = time.perf_counter()
        (self._folder / name).write_text(text)
        report = self._reports.get(timeout=REPORT_TIMEOUT)
        while report["ok"] and not report["written"] and not comment:
            report = self._reports.get(timeout=REPORT_TIMEOUT)
        seconds = time.perf_counter() - start
        if not report["ok"] or bool(report["written"]) == comment:
            sys.exit(f"unexpected report: {report}")
        return seconds

    def _listen(self) -> None:
        for line in self.process.stdout or ():
            self._reports.put(json.loads(line))
