"""A worker of the compile server runs each client's command as if it were that client's process."""

import contextlib
import io
import os
import socket
import threading
from collections.abc import Callable, Iterator

from shaderbuild.daemon import wire

_SILENCE_SECONDS = 10.0


class _Capture(io.StringIO):
    def __init__(self, *, is_terminal: bool) -> None:
        super().__init__()
        self._is_terminal = is_terminal

    def isatty(self) -> bool:
        return self._is_terminal


def attend(run: Callable[[list[str]], int], is_current: Callable[[], bool], client: socket.socket) -> bool:
    """False if the server is to end: it was told to, or shaderbuild has been upgraded under it."""
    try:
        client.settimeout(_SILENCE_SECONDS)
        wire.send(client, wire.READY)
        message = wire.receive(client)
        client.settimeout(None)
        if message == [wire.STOP] or not is_current():
            return False
        wire.send(client, *_answer(run, message, client))
    except (OSError, ValueError):
        pass
    finally:
        os.chdir("/")  # So that the client's disk can be unmounted.
    return True


def _answer(run: Callable[[list[str]], int], message: list[str], client: socket.socket) -> tuple[str, ...]:
    """Empty for a job that the client must do itself."""
    kind, install, folder, whereabouts, umask, terminals, environment, *arguments = message
    if (kind, install, arguments[:1]) != (wire.JOB, wire.INSTALL, ["compile"]):
        return ()
    os.chdir(folder)
    if whereabouts != wire.whereabouts():
        return ()
    os.umask(int(umask))
    variables = dict(each.partition("=")[::2] for each in environment.split("\0") if each)
    if variables != os.environ:
        os.environ.clear()
        os.environ.update(variables)
    out, err = (_Capture(is_terminal=number in terminals) for number in "12")
    with _dying_with(client), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run(arguments)
    return wire.DONE, str(status), out.getvalue(), err.getvalue()


@contextlib.contextmanager
def _dying_with(client: socket.socket) -> Iterator[None]:
    """A job that was interrupted must not write its outputs later, over those of the next."""
    is_over = False

    def watch() -> None:
        with contextlib.suppress(OSError):
            client.recv(1)
        if not is_over:
            os._exit(1)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over = True
        with contextlib.suppress(OSError):
            client.shutdown(socket.SHUT_RD)
        watcher.join()
