"""`compile --server`, as real processes."""

import os
import pickle
import shutil
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import shaderbuild
from shaderbuild.daemon import client, wire
from tests.support.projects import Workbench, codes, wait_until

FORWARD = ("compile", "shaders/forward.wesl", "-o", "made/f.wgsl", "--cache=cache/c.db")


class Served(Workbench):
    """Its servers have a socket folder of their own."""

    def __init__(self, folder, runtime):
        super().__init__(folder)
        self.runtime = Path(runtime)

    def environment(self, **more):
        return super().environment(XDG_RUNTIME_DIR=str(self.runtime), **more)

    def sockets(self):
        return list(self.runtime.glob("*/*"))

    def processes(self):
        found = psutil.process_iter(["cmdline"])
        return [
            each for each in found if any(word.startswith(str(self.runtime)) for word in each.info["cmdline"] or ())
        ]

    def servers(self):
        processes = self.processes()
        return [each for each in processes if each.ppid() not in [other.pid for other in processes]]

    def connect(self):
        peer = socket.socket(socket.AF_UNIX)
        peer.settimeout(30)
        peer.connect(str(*self.sockets()))
        assert wire.receive(peer) == [wire.READY]
        return peer

    def made(self):
        return (self.folder / "made/f.wgsl").read_text()


@pytest.fixture
def bench(tmp_path):
    with tempfile.TemporaryDirectory() as runtime:
        bench = Served(tmp_path, runtime)
        yield bench
        for process in bench.processes():
            with suppress(psutil.Error):
                process.kill()


def test_each_answer_is_that_of_a_command_on_its_own(bench):
    def outcome(*arguments, status):
        done = bench.run(*arguments, "-o", "made/f.spv", "--depfile=made/f.d", status=status)
        return done.stdout, done.stderr, {path.name: path.read_bytes() for path in bench.folder.glob("made/*")}

    steps = [
        ({}, [*FORWARD, "--feature=FOG"], 0),
        ({}, [*FORWARD, "--feature=FGO"], 0),
        ({"shaders/util.wesl": "fn brighten(x: f32) -> f32 { return x * 3; }"}, FORWARD, 0),
        ({}, [FORWARD[0], "shaders/clear.wesl", *FORWARD[2:]], 0),
        ({"shaders/util.wesl": "fn brighten(x: f32) -> f32 { return é; }"}, FORWARD, 1),
        ({}, [*FORWARD, "--nonsense"], 2),
    ]
    for files, arguments, status in steps:
        bench.write(files)
        served = outcome(*arguments, "--server", status=status)
        assert served == outcome(*arguments, "--cache=cache/other.db", status=status)
    assert len(bench.servers()) == 1
    assert "stopped" in bench.run("server", "stop", "--cache", "cache/c.db").stdout
    assert bench.sockets() == []
    wait_until(lambda: not bench.processes())
    assert "no server" in bench.run("server", "stop", "--cache", "cache/c.db").stdout


def test_a_job_has_its_clients_folder_environment_and_umask_and_the_client_stays_thin(bench):
    bench.run(*FORWARD, "--server")
    command = [sys.executable, "-X", "importtime", "-m", "shaderbuild"]
    words = ("compile", "clear.wesl", "-o", "~/c.spv", "--cache=../cache/c.db", "--server")
    done = bench.run(*words, cwd="shaders", env={"HOME": str(bench.folder / "made")}, umask=0o077, command=command)
    assert (bench.folder / "made/c.spv").stat().st_mode & 0o777 == 0o600
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert imported.isdisjoint({"click", "msgspec", "sqlite3", "json", "hashlib", "pickle"})


def test_commands_started_at_once_share_one_server_which_a_stuck_client_does_not_hold_up(bench):
    read, written = os.pipe()
    words = [(*FORWARD, f"-omade/{n}.spv", "--server") for n in range(4)]
    started = [bench.start(*each, pass_fds=[written]) for each in words]
    os.close(written)
    assert [(each.communicate(timeout=60), each.returncode) for each in started] == [(("", ""), 0)] * 4
    with open(read) as pipe:
        assert pipe.read() == ""
    assert len(bench.servers()) == 1
    with bench.connect(), bench.connect(), bench.connect():
        bench.replace("shaders/util.wgsl", "0.125", "0.375")
        bench.run(*FORWARD, "--server")
    assert "0.375" in bench.made()


def test_a_killed_server_or_worker_costs_only_time(bench):
    bench.run(*FORWARD, "--server")
    for old, new, victims in (("0.125", "0.25", lambda: bench.servers()[0].children()), ("0.25", "0.5", bench.servers)):
        for process in victims():
            process.kill()
        bench.replace("shaders/util.wgsl", old, new)
        assert codes(bench.report(*FORWARD, "--server")) == []
        assert new in bench.made()
    wait_until(lambda: len(bench.servers()) == 1)


def test_a_server_that_does_not_answer_is_given_up(bench, monkeypatch):
    bench.run(*FORWARD, "--server")
    (server,) = bench.servers()
    server.send_signal(signal.SIGSTOP)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(bench.runtime))
    monkeypatch.setattr(client, "GREETING_SECONDS", 0.05)
    assert client.ask(str(bench.folder / "cache/c.db"), list(FORWARD)) is None
    server.send_signal(signal.SIGCONT)
    wait_until(lambda: not bench.processes())


def test_an_upgrade_brings_a_new_server_and_an_idle_one_leaves(bench):
    package = Path(shaderbuild.__file__).parent
    shutil.copytree(package, bench.folder / "site/shaderbuild")
    shutil.copytree(package.parent / "cache_schema", bench.folder / "site/cache_schema")
    env = {"PYTHONPATH": str(bench.folder / "site")}
    assert "no `@if`" in bench.run(*FORWARD, "--feature=X", "--server", env=env).stderr
    bench.replace("site/shaderbuild/engine/single.py", "no `@if`", "NO `@if`")
    bench.replace("site/shaderbuild/daemon/server.py", "IDLE_SECONDS = 60.0", "IDLE_SECONDS = 0.5")
    assert "NO `@if`" in bench.run(*FORWARD, "--feature=X", "--server", env=env).stderr
    wait_until(lambda: not bench.processes())
    assert bench.sockets() == []


def test_only_a_compile_from_the_same_install_is_run(bench):
    bench.run(*FORWARD, "--server")
    here = (os.getcwd(), wire.whereabouts(), "18", "", "")
    for words in (
        (wire.JOB, wire.INSTALL, *here, "init", str(bench.folder / "new")),
        (wire.JOB, "another install", *here, *FORWARD),
        (wire.JOB, wire.INSTALL, "/", *here[1:], *FORWARD),
    ):
        with bench.connect() as peer:
            wire.send(peer, *words)
            assert wire.receive(peer) == []
    with bench.connect() as peer, pytest.raises(OSError):
        peer.sendall(pickle.dumps(["compile"]))
        wire.receive(peer)
    assert len(bench.servers()) == 1


def test_a_socket_folder_that_others_can_enter_is_not_used(bench):
    folder = bench.runtime / f"shaderbuild-{os.geteuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    bench.run(*FORWARD, "--server")
    assert "0.125" in bench.made()
    assert (bench.sockets(), bench.processes()) == ([], [])
