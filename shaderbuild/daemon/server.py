"""The compile server: a warm process that gives each client to an idle copy of itself, or forks a new one."""

import contextlib
import gc
import os
import select
import socket
import time
from collections.abc import Callable

from shaderbuild.daemon import wire

IDLE_SECONDS = 60.0
_MOST_WORKERS = 128
_LOOK_SECONDS = 1.0
_IDLE, _LEAVE = b"i", b"l"

Attend = Callable[[socket.socket], bool]
"""Serves one client, in a worker. False ends the server."""


class Server:
    def __init__(self, path: str, listener: socket.socket, attend: Attend, finish: Callable[[], None]) -> None:
        """A worker calls `finish` as it ends."""
        self._path = path
        self._socket_file = os.lstat(path)
        self._listener = listener
        self._attend = attend
        self._finish = finish
        self._processes: dict[socket.socket, int] = {}
        """Each worker, by our line to it."""
        self._idle: list[socket.socket] = []
        """The last has the freshest memory."""
        self._clients: dict[socket.socket, socket.socket] = {}
        """Of the busy workers. We hold these open too, so that whoever stops us can wait for our end."""

    def run(self) -> None:
        gc.freeze()  # Or each worker's collector would copy all of our pages.
        try:
            self._serve()
        finally:
            self._stop_listening()
            for line in self._processes:
                line.close()
            for process in self._processes.values():
                os.waitpid(process, 0)

    def _serve(self) -> None:
        last_work = time.monotonic()
        while self._is_reachable() and (self._clients or time.monotonic() - last_work < IDLE_SECONDS):
            has_room = self._idle or len(self._processes) < _MOST_WORKERS
            waited = [*self._processes, self._listener] if has_room else [*self._processes]
            for ready in select.select(waited, (), (), _LOOK_SECONDS)[0]:
                last_work = time.monotonic()
                if ready is self._listener:
                    self._admit(self._listener.accept()[0])
                elif not self._hear_from(ready):
                    return

    def _admit(self, client: socket.socket) -> None:
        try:
            if not wire.is_own_user(client):
                raise PermissionError
            line = self._idle.pop() if self._idle else self._fork(client)
            socket.send_fds(line, [b"c"], [client.fileno()])
            self._clients[line] = client
        except OSError:
            client.close()

    def _hear_from(self, line: socket.socket) -> bool:
        said = b""
        with contextlib.suppress(OSError):
            said = line.recv(1)
        if said == _LEAVE:
            return False
        if client := self._clients.pop(line, None):
            client.close()
        if said == _IDLE:
            self._idle.append(line)
        else:  # It has died, and its client compiles for itself.
            self._idle = [other for other in self._idle if other is not line]
            os.waitpid(self._processes.pop(line), 0)
            line.close()
        return True

    def _fork(self, newcomer: socket.socket) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            if process := os.fork():
                self._processes[ours] = process
                return ours
            try:
                for inherited in (ours, newcomer, self._listener, *self._processes, *self._clients.values()):
                    inherited.close()
                self._work(theirs)
            finally:
                os._exit(0)

    def _work(self, line: socket.socket) -> None:
        """Until the server closes the line, or dies."""
        try:
            while descriptors := socket.recv_fds(line, 1, 1)[1]:
                with socket.socket(fileno=descriptors[0]) as client:
                    client.set_inheritable(False)
                    goes_on = self._attend(client)
                line.sendall(_IDLE if goes_on else _LEAVE)
        finally:
            self._finish()

    def _is_reachable(self) -> bool:
        try:
            now = os.lstat(self._path)
        except OSError:
            return False
        return (now.st_ino, now.st_mtime_ns) == (self._socket_file.st_ino, self._socket_file.st_mtime_ns)

    def _stop_listening(self) -> None:
        with contextlib.suppress(OSError):
            held = wire.lock(self._path)
            try:
                if self._is_reachable():
                    os.unlink(self._path)
            finally:
                os.close(held)
        self._listener.close()
