"""Puts a time limit on calls that have none, or that do not keep theirs."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

_WAKE_SECONDS = 0.05


class TooLate(Exception):
    pass


def all_by(deadline: float, calls: Sequence[Callable[[], T]], while_waiting: Callable[[], None]) -> list[T]:
    """Runs them at once, on threads that are left behind when `time.monotonic` passes the deadline."""
    results: dict[int, T] = {}
    faults: list[Exception] = []

    def run(index: int) -> None:
        try:
            results[index] = calls[index]()
        except Exception as error:
            faults.append(error)
        except BaseException as error:  # Such as a panic in Rust.
            faults.append(RuntimeError(error))

    threads = [threading.Thread(target=run, args=(index,), daemon=True) for index in range(len(calls))]
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive():
            while_waiting()
            if time.monotonic() > deadline:
                raise TooLate
            thread.join(_WAKE_SECONDS)
    if faults:
        raise faults[0]
    return [results[index] for index in range(len(calls))]
