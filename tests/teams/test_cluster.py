"""A real Dask scheduler and workers, on loopback."""

import os
import shutil
import socket
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import distributed
import pytest

import shaderbuild
from shaderbuild import limits
from shaderbuild.engine import cluster as cluster_module
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.packing import build_pack
from shaderbuild.engine.team import Team
from tests.support import servers
from tests.support.projects import MANIFEST, SAMPLE, Workbench, codes

WIDE = SAMPLE | {
    "shaderbuild.toml": MANIFEST + "constants.N = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]\n",
    "shaders/clear.wesl": "@fragment fn main() -> @location(0) vec4f { return vec4f(f32(constants::N)); }\n",
}
TOOL = '\n[tools.stamped]\nfrom = "wgsl"\nending = "txt"\ncommand = ["stamp", "{input}", "{output}"]\n'
NO_SOURCES = """
import sys
def dask_setup(worker):
    def refuse(event, arguments):
        if event in ("open", "os.listdir", "os.scandir") and "/unshared" in str(arguments[0]):
            raise PermissionError("a worker has no shared disk")
    sys.addaudithook(refuse)
"""


class Dask:
    def __init__(self, folder, address, client):
        self.folder, self.address, self.client = folder, address, client

    @contextmanager
    def worker(self, name, **environment):
        command = [
            *(sys.executable, "-m", "distributed.cli.dask_worker", self.address, f"--name={name}", "--nthreads=1"),
            *("--no-nanny", "--no-dashboard", f"--host={servers.HOST}", f"--dashboard-address={servers.HOST}:0"),
            *(f"--local-directory={self.folder}", "--preload=no_sources.py"),
        ]
        path = os.pathsep.join([str(self.folder / "bin"), os.environ["PATH"]])
        with servers.running(command, self.folder, env={**os.environ, "PATH": path, **environment}) as process:
            servers.wait_until(lambda: name in self.names())
            yield process
        servers.wait_until(lambda: name not in self.names())

    def names(self):
        return {each["name"] for each in self.client.scheduler_info()["workers"].values()}

    def tasks_done(self):
        return sum(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def write_tool(folder, text):
    folder.mkdir(exist_ok=True)
    (folder / "stamp").write_text(f'#!/bin/sh\n# {text}\ncp "$1" "$2"; echo "$PPID" >> "$RUNS"\n')
    (folder / "stamp").chmod(0o755)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder, (port,) = tmp_path_factory.mktemp("dask"), servers.free_ports(1)
    (folder / "no_sources.py").write_text(NO_SOURCES)
    write_tool(folder / "bin", "one")
    flags = (f"--host={servers.HOST}", f"--port={port}", "--no-dashboard", f"--dashboard-address={servers.HOST}:0")
    with ExitStack() as stack:
        stack.enter_context(
            servers.running([sys.executable, "-m", "distributed.cli.dask_scheduler", *flags], folder, port)
        )
        address = f"tcp://{servers.HOST}:{port}"
        dask = Dask(folder, address, stack.enter_context(distributed.Client(address, set_as_default=False)))
        stack.enter_context(dask.worker("steady", RUNS=str(folder / "runs")))
        yield dask


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / "unshared", WIDE)


def on(address, bench, do=lambda engine: engine.build(BuildOptions())):
    engine = Engine(str(bench.folder / "shaderbuild.toml"), str(bench.folder / ".shaderbuild/cache.db"))
    engine.workspace.team = Team(cluster=address)
    try:
        return do(engine)
    finally:
        engine.workspace.close()


def test_workers_without_the_disk_give_a_local_builds_bytes_and_stay_incremental(dask, bench):
    before = dask.tasks_done()
    report = bench.report("build", "--cluster", dask.address)
    assert dask.tasks_done() > before
    assert (codes(report), bench.outputs()) == ([], bench.clean_outputs())
    assert "package::fx::fog::density" in report["checked"]
    assert (bench.build().checked, bench.build().written) == ([], [])
    bench.replace("shaders/fx/fog.wesl", "0.25", "0.75")
    bench.remove("out/" + bench.files_of("clear", N=3)["spirv"])
    report = bench.report("build", "--cluster", dask.address)
    assert (report["checked"], len(report["written"])) == (["package::fx::fog::density"], 3)
    assert bench.outputs() == bench.clean_outputs()


def test_check_and_pack_agree_with_local_ones(dask, bench, tmp_path):
    local = Workbench(tmp_path / "local", WIDE)
    for address, each in ((dask.address, bench), (None, local)):
        before = dask.tasks_done()
        assert on(address, each, lambda engine, to=each.folder / "p": build_pack(engine, to, BuildOptions())).ok
        assert (dask.tasks_done() > before) == bool(address)
        each.replace("shaders/fx/fog.wesl", "0.25", "oops")
    assert (bench.folder / "p").read_bytes() == (local.folder / "p").read_bytes()
    report = on(dask.address, bench, lambda engine: engine.check([], BuildOptions()))
    assert report.as_json()["diagnostics"] == local.check().as_json()["diagnostics"] != []


def test_a_worker_that_dies_costs_only_time(dask, bench, monkeypatch):
    received = cluster_module.Cluster._received
    with dask.worker("doomed") as doomed:
        monkeypatch.setattr(cluster_module.Cluster, "_received", lambda *given: (doomed.kill(), received(*given))[1])
        assert codes(on(dask.address, bench)) == []
    assert bench.outputs() == bench.clean_outputs()


def test_a_worker_with_another_compiler_is_refused_by_name(dask, bench, tmp_path):
    shutil.copytree(Path(shaderbuild.__file__).parent, tmp_path / "site/shaderbuild")
    (tmp_path / "site/shaderbuild/more.py").touch()
    with dask.worker("newer", PYTHONPATH=str(tmp_path / "site")):
        (warning,) = on(dask.address, bench).diagnostics
    assert (warning.code, "`newer`" in warning.message, "another version" in warning.message) == (
        "worker_refused",
        1,
        1,
    )
    assert bench.outputs() == bench.clean_outputs()


@pytest.mark.parametrize(("version", "warnings"), [("one", []), ("two", ["cluster_unusable", "worker_refused"])])
def test_outside_tools_run_on_workers_that_have_the_same_one(dask, bench, tmp_path, monkeypatch, version, warnings):
    write_tool(tmp_path / "bin", version)
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path / "bin"), os.environ["PATH"]]))
    monkeypatch.setenv("RUNS", str(tmp_path / "runs"))
    bench.replace("shaderbuild.toml", 'out = "out"\n', 'out = "out"\ntargets = ["stamped"]\n' + TOOL)
    report = on(dask.address, bench)
    assert codes(report) == warnings
    assert (tmp_path / "runs").exists() == bool(warnings)
    for refusal in report.diagnostics[1:]:
        assert "`steady`" in refusal.message and "another `stamped`" in refusal.message
    assert bench.outputs() == bench.clean_outputs()


def test_a_module_that_was_not_sent_is_built_here(dask, bench):
    (bench.folder / "shaders/again").symlink_to("fx")
    bench.replace(
        "shaders/forward.wesl", "import package::util::brighten", "import package::again::fog::density as brighten"
    )
    assert codes(on(dask.address, bench)) == []
    assert bench.outputs() == bench.clean_outputs()


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_scheduler_that_is_dead_or_silent_gives_one_warning(bench, monkeypatch, is_listening):
    monkeypatch.setattr(limits, "CLUSTER_SECONDS", 0.2)
    with socket.create_server((servers.HOST, 0)) as silent:
        port = silent.getsockname()[1] if is_listening else servers.free_ports(1)[0]
        assert codes(on(f"tcp://{servers.HOST}:{port}", bench)) == ["cluster_unusable"]
    assert bench.outputs() == bench.clean_outputs()


def test_neither_extra_is_imported_unless_it_is_asked_for(bench):
    for _ in range(2):
        done = bench.run("build", command=[sys.executable, "-X", "importtime", "-m", "shaderbuild"])
        assert not any(name in done.stderr for name in ("dask", "distributed", "obstore"))
