"""Hands a command to the compile server. Whatever goes wrong gives None, and the caller does the work itself."""

import _socket
import os
import sys

from shaderbuild.daemon import wire

GREETING_SECONDS = 10.0
"""For a server to start and turn to us. The job itself may take any time."""
_BACKLOG = 512


def ask(cache: str, arguments: list[str], entry: str | None = None) -> tuple[int, str, str] | None:
    """The exit status, standard output and standard error. `entry` is the module to start a server with."""
    for _ in range(2 if entry else 1):  # The first may have been on its way out.
        try:
            path = wire.address(cache)
            peer = _connect(path) or (_start(path, entry) if entry else None)
            return None if peer is None else _converse(peer, arguments)
        except TimeoutError:
            _abandon(path)
            return None
        except (OSError, ValueError):
            continue
    return None


def stop(cache: str) -> int:
    """Ends the cache's servers, once they have finished what they are doing. Gives their number."""
    folder, stopped = wire.folder(), 0
    for path in [os.path.join(folder, name) for name in os.listdir(folder) if name.startswith(wire.prefix(cache))]:
        if peer := _connect(path):
            try:
                _await_greeting(peer)
                wire.send(peer, wire.STOP)
                peer.recv(1)
                stopped += 1
            except (OSError, ValueError):
                _abandon(path)
            finally:
                peer.close()
    return stopped


def _connect(path: str) -> _socket.socket | None:
    peer = _socket.socket(_socket.AF_UNIX)
    peer.settimeout(GREETING_SECONDS)
    if peer.connect_ex(path) == 0 and wire.is_own_user(peer):
        return peer
    peer.close()
    return None


def _start(path: str, entry: str) -> _socket.socket | None:
    """We make the socket and the server inherits it. So there is only ever one, and all can queue while it starts."""
    import subprocess

    held = wire.lock(path)
    listener = _socket.socket(_socket.AF_UNIX)
    try:
        if peer := _connect(path):
            return peer
        if os.path.lexists(path):
            os.unlink(path)
        listener.bind(path)
        listener.listen(_BACKLOG)
        script = f"import sys; sys.path[:] = sys.argv[3:]; import {entry} as server; server.main(*sys.argv[1:3])"
        server = subprocess.Popen(
            [sys.executable, "-c", script, path, str(listener.fileno()), *map(os.path.abspath, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
        server.returncode = 0  # It is meant to outlive us.
        return _connect(path)
    finally:
        listener.close()
        os.close(held)


def _abandon(path: str) -> None:
    """A server that does not answer must not hold up every later command. It leaves when it finds its socket gone."""
    try:  # noqa: SIM105  # contextlib is slow to import.
        os.unlink(path)
    except OSError:
        pass


def _await_greeting(peer: _socket.socket) -> None:
    if wire.receive(peer) != [wire.READY]:
        raise ValueError("it speaks another protocol")
    peer.settimeout(None)


def _converse(peer: _socket.socket, arguments: list[str]) -> tuple[int, str, str] | None:
    try:
        _await_greeting(peer)
        os.umask(umask := os.umask(0o077))
        terminals = "".join(str(descriptor) for descriptor in (1, 2) if os.isatty(descriptor))
        environment = "\0".join(map("=".join, os.environ.items()))
        setting = (wire.INSTALL, os.getcwd(), wire.whereabouts(), str(umask), terminals, environment)
        wire.send(peer, wire.JOB, *setting, *arguments)
        match wire.receive(peer):
            case [wire.DONE, status, out, err]:
                return int(status), out, err
        return None
    finally:
        peer.close()
