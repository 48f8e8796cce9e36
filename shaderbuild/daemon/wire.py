"""Where a compile server listens, and what it and its clients say. A client imports nothing slower than this.

A message is a list of strings, and nothing in it is ever run or unpickled. The server opens with `READY`.
"""

import _socket
import os
import stat
import sys
import zlib

READY, JOB, DONE, STOP = "ready 1", "job", "done", "stop"
IS_SUPPORTED = sys.platform != "win32"
"""Python has neither local sockets nor `fork` there."""
PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
INSTALL = f"{sys.prefix} {PACKAGE}"

_LONGEST_FOLDER = 80
"""A socket's whole path may have about 100 bytes."""
_LONGEST_MESSAGE = 2**28


def folder() -> str:
    """One that only this user can enter. Raises `OSError` if it is anything else."""
    places = (os.environ.get("XDG_RUNTIME_DIR"), os.environ.get("TMPDIR"), "/tmp")
    paths = (f"{place}/shaderbuild-{os.geteuid()}" for place in places if place and os.path.isdir(place))
    path = os.path.abspath(next((each for each in paths if len(os.fsencode(each)) <= _LONGEST_FOLDER), "/"))
    if not os.path.lexists(path):
        os.makedirs(path, 0o700, exist_ok=True)
    status = os.lstat(path)
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise PermissionError(f"{path} is not private")
    return path


def prefix(cache: str) -> str:
    """What the sockets of a cache's servers start with. Each install has its own."""
    return f"{zlib.crc32(os.fsencode(os.path.realpath(cache))):08x}-"


def address(cache: str) -> str:
    return f"{folder()}/{prefix(cache)}{zlib.crc32(os.fsencode(INSTALL)):08x}"


def lock(path: str) -> int:
    """Held while a socket is made or removed, and released by closing the descriptor."""
    import fcntl

    descriptor = os.open(os.path.dirname(path), os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    return descriptor


def is_own_user(peer: _socket.socket) -> bool:
    """Where the system does not say, the folder's mode has kept others out."""
    if sys.platform != "linux":
        return True
    credentials = peer.getsockopt(_socket.SOL_SOCKET, _socket.SO_PEERCRED, 12)
    return int.from_bytes(credentials[4:8], sys.byteorder) == os.geteuid()


def send(peer: _socket.socket, *words: str) -> None:
    parts = [word.encode("utf-8", "surrogatepass") for word in words]
    body = b"".join(len(part).to_bytes(4) + part for part in parts)
    peer.sendall(len(body).to_bytes(4) + body)


def receive(peer: _socket.socket) -> list[str]:
    """Raises `OSError` or `ValueError` for anything but a whole message."""
    body, words, at = _exactly(peer, int.from_bytes(_exactly(peer, 4))), [], 0
    while at < len(body):
        end = at + 4 + int.from_bytes(body[at : at + 4])
        words.append(body[at + 4 : end].decode("utf-8", "surrogatepass"))
        at = end
    return words


def _exactly(peer: _socket.socket, count: int) -> bytearray:
    if count > _LONGEST_MESSAGE:
        raise ValueError("the message is too long")
    data = bytearray()
    while len(data) < count:
        if not (more := peer.recv(min(count - len(data), 2**20))):
            raise ConnectionResetError
        data += more
    return data


def whereabouts() -> str:
    """Tells a client in a sandbox, whose paths may name other files, from one that sees what the server does."""
    return " ".join(f"{status.st_dev}:{status.st_ino}" for status in map(os.stat, ("/", ".")))
