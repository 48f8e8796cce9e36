"""Standard output and standard error. This is on the idle path."""

import os
import re
import sys
from typing import TextIO

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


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
