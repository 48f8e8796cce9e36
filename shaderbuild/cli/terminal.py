"""Standard output and standard error. This is on the idle path."""

import io
import os
import re
import sys
from typing import TextIO

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


def prepare() -> None:
    """A name that the terminal's encoding lacks must not end the run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def out(text: str) -> None:
    _write(sys.stdout, text)


def err(text: str) -> None:
    _write(sys.stderr, text)


def is_interactive(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _write(stream: TextIO | None, text: str) -> None:
    """Writes whole lines. Colours are dropped where they would not be shown."""
    if stream is None or not text:
        return
    understands = sys.platform != "win32" or "WT_SESSION" in os.environ or "TERM" in os.environ
    if not (is_interactive(stream) and understands) or os.environ.get("NO_COLOR"):
        text = _COLOURS.sub("", text)
    stream.write(text + "\n")
    stream.flush()


def abandon_output() -> None:
    """After the reader of a pipe has gone, so that the interpreter's last flush does not complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
