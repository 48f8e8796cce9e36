"""A progress bar, for a build that turns out to be long on a terminal."""

import sys
import time
from typing import TYPE_CHECKING

from shaderbuild.cli import terminal

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_SECONDS = 0.5


class ProgressBar:
    """Call it as variants are done, and `clear` it before printing anything else."""

    def __init__(self) -> None:
        self._is_wanted = terminal.is_interactive(sys.stderr)
        self._started: float | None = None
        self._bar: Progress | None = None

    def __call__(self, done: int, total: int) -> None:
        if not self._is_wanted:
            return
        self._started = self._started or time.monotonic()
        if self._bar is None and done < total and time.monotonic() - self._started > _PATIENCE_SECONDS:
            self._bar = _start_bar()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._started = self._bar = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("building", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False)
    bar.add_task("")
    bar.start()
    return bar
