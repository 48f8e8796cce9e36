"""The process behind `compile --server`."""

import os
import socket
from functools import partial

from shaderbuild.cli import prepare_process
from shaderbuild.disk.identity import code_signature, identity, loaded_signature

_INTERRUPTED = 130
_JOBS_PER_COMPILER = 300
"""A compiler keeps all that it has made, so it is replaced now and then."""


def main(path: str, descriptor: str) -> None:
    prepare_process()
    code = loaded_signature()  # Before it is loaded, so that an upgrade in between shows.
    identity()

    from shaderbuild.cli import commands, compile, replay
    from shaderbuild.daemon.attendant import attend
    from shaderbuild.daemon.server import Server
    from shaderbuild.engine.collector import collect_rarely, release_memory
    from shaderbuild.engine.rehearsal import rehearse
    from shaderbuild.engine.workspace import Workspace

    workspace, jobs = Workspace(), 0

    def run(arguments: list[str]) -> int:
        nonlocal jobs
        if (status := replay.answer(arguments)) is not None:
            return status
        jobs += 1
        if jobs % _JOBS_PER_COMPILER == 0:
            workspace.forget()
            release_memory()
        status = commands.run(arguments)
        if status == _INTERRUPTED:  # The signal was for us. Our client goes on by itself.
            os._exit(1)
        return status

    collect_rarely()
    compile.lent_workspace = workspace
    listener = socket.socket(fileno=int(descriptor))
    listener.set_inheritable(False)
    server = Server(path, listener, partial(attend, run, lambda: code_signature() == code), workspace.close)
    rehearse()
    server.run()
    os._exit(0)  # Only now does a client that waits for our end see it.
