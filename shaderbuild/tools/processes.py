"""Runs one program on one input, in a folder of its own and with a time limit."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.project.tools import PLACEHOLDER

_MOST_SAID = 64 * 1024
"""Bytes of a program's messages."""
_MOST_LINES = 40
_CONTROLS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class ToolFailed(Exception):
    def __init__(self, what: str, said: Sequence[str] = (), *, code: str = "tool_failed", hung: bool = False) -> None:
        super().__init__(what)
        self.code = code
        self.said = tuple(said)
        self.hung = hung


class Command(NamedTuple):
    program: str
    arguments: tuple[str, ...]
    """With placeholders, among them `{input}` and `{output}`."""
    input_name: str
    output_name: str
    seconds: float
    folder: str | None = None
    """Where it runs, if not beside its input."""


def _filled(argument: str, values: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda found: values[found[1]] if found[1] else found[0][0], argument)


class Processes:
    """Any thread may run a program, and any may end all that are running."""

    def __init__(self, environ: Mapping[str, str]) -> None:
        self._environ = environ
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._is_stopped = False

    def run(self, command: Command, data: bytes, values: Mapping[str, str] | None = None) -> tuple[bytes, list[str]]:
        """What it wrote, and the lines that it said. Raises `ToolFailed`."""
        try:
            with tempfile.TemporaryDirectory(prefix="shaderbuild-", ignore_cleanup_errors=True) as folder:
                return self._run_in(folder, command, data, values or {})
        except OSError as error:
            raise ToolFailed(f"could not be run: {error.strerror or error}") from None

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for process in self._running:
                _kill(process)

    def _run_in(self, folder: str, command: Command, data: bytes, values: Mapping[str, str]) -> tuple[bytes, list[str]]:
        source, result = Path(folder, command.input_name), Path(folder, command.output_name)
        source.write_bytes(data)
        values = {**values, "input": str(source), "output": str(result)}
        arguments = [command.program, *[_filled(each, values) for each in command.arguments]]
        # A file and not a pipe, which a child that outlives the program would hold open.
        with open(os.path.join(folder, "messages"), "w+b") as messages:
            status = self._wait(arguments, command.folder or folder, messages.fileno(), command.seconds)
            messages.seek(0)
            said = _lines(messages.read(_MOST_SAID), folder)
        if status is None:
            raise ToolFailed(f"was stopped at its time limit of {command.seconds:g} seconds", said, hung=True)
        if status:
            raise ToolFailed(f"was killed by signal {-status}" if status < 0 else f"ended with status {status}", said)
        size = result.stat().st_size if result.is_file() else 0
        if not 0 < size <= limits.TOOL_OUTPUT_BYTES:
            raise ToolFailed(f"wrote more than {limits.TOOL_OUTPUT_BYTES} bytes" if size else "wrote nothing", said)
        return result.read_bytes(), said

    def _wait(self, arguments: list[str], folder: str, messages: int, seconds: float) -> int | None:
        """None if time ran out. A timer keeps the time, since `wait` would poll."""
        process = subprocess.Popen(
            arguments,
            cwd=folder,
            env=self._environ,
            stdin=subprocess.DEVNULL,
            stdout=messages,
            stderr=messages,
            start_new_session=True,
        )
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            _kill(process)

        timer = threading.Timer(seconds, expire)
        timer.daemon = True
        with self._lock:
            self._running.add(process)
            if self._is_stopped:
                _kill(process)
        timer.start()
        try:
            status = process.wait()
        finally:
            timer.cancel()
            with self._lock:
                self._running.discard(process)
        return None if status and expired.is_set() else status


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With all that it has started, where the system allows."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        elif process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)


def _lines(said: bytes, folder: str) -> list[str]:
    """Without the folder, which is another each time, or anything that a terminal would obey."""
    text = said.decode(errors="replace").replace(os.path.join(folder, ""), "").replace(folder, ".")
    lines = [line for each in text.splitlines() if (line := _CONTROLS.sub("", each).rstrip())]
    more = len(lines) - _MOST_LINES
    return lines if more <= 0 else [*lines[:_MOST_LINES], f"... and {more} more lines"]
