import json
import signal
import sys

import pytest

from benchmarks import workload
from shaderbuild import Project
from shaderbuild.engine import session
from tests.support.projects import Watching, Workbench

ROOTS = 12


@pytest.fixture
def bench(tmp_path):
    files = {
        "shaderbuild.toml": '[project]\nout = "out"\n',
        "shaders/shared.wesl": "fn half() -> f32 { return 0.5; }",
    }
    for i in range(ROOTS):
        files["shaderbuild.toml"] += f'[pipelines.p{i}]\nmodule = "package::m{i}"\n'
        files[f"shaders/m{i}.wesl"] = (
            "import package::shared::half;\n"
            f"@fragment fn main() -> @location(0) vec4f {{ return vec4f(half() * {'oops' if i % 5 == 4 else i}); }}"
        )
    return Workbench(tmp_path, files)


EAGER = """
from shaderbuild import cli
from shaderbuild.engine import executor, session, workers
workers.FORKED = workers.SPAWNED = executor.Price(0, 0)
workers._can_fork = lambda: {forks}
adopt, take = session.Session.adopt, workers._take

def adopted(self, result):
    print("adopted", len(result.outcomes), file=sys.stderr)
    adopt(self, result)

def leave_to_workers(folder, index):
    return (index == 0 or os.getpid() != parent) and take(folder, index)

import os, signal, sys, time
parent, session.Session.adopt, workers._take = os.getpid(), adopted, leave_to_workers
{more}
cli.main()
"""
"""The command, with workers that start at once and get every batch but the first."""


def eager(more="", forks=True):
    return [sys.executable, "-c", EAGER.format(more=more, forks=forks)]


def adopted(done):
    return sum(int(line.split()[1]) for line in done.stderr.splitlines() if line.startswith("adopted"))


@pytest.mark.parametrize("forks", [True, False])
def test_workers_give_the_same_bytes_diagnostics_and_inputs(bench, forks):
    done = bench.run("build", "-j3", "--json", command=eager(forks=forks), status=1)
    report = json.loads(done.stdout)
    assert adopted(done) >= ROOTS // 2
    assert bench.outputs() == bench.clean_outputs()
    assert f"package::m{ROOTS - 1}::main" in report["checked"]
    again = bench.build().as_json()
    assert (again["diagnostics"], again["checked"], again["written"]) == (report["diagnostics"], [], [])
    bench.replace(f"shaders/m{ROOTS - 1}.wesl", "half() *", "half() +")
    assert bench.report("build", "-j3", status=1)["checked"] == [f"package::m{ROOTS - 1}::main"]


@pytest.mark.parametrize("command", [("build",), ("check",), ("pack", "-o", "out/game.shaderpack")])
def test_the_declarations_of_one_root_are_shared_out(tmp_path, command):
    manifest = '[project]\nout = "out"\n[pipelines.p]\nmodule = "package::m"\nfeatures.A = [false, true]\n'
    source = workload.long_module(24) + "@if(A) const_assert true;"
    spread, alone = (
        Workbench(tmp_path / name, {"shaderbuild.toml": manifest, "shaders/m.wesl": source}) for name in "ab"
    )
    more = """
from shaderbuild.engine.scheduler import Interruption
Interruption.check = lambda self: time.sleep(0.004)  # So that the worker gets a share, however busy the machine is.
session.Session.adopt = lambda self, result: (print(*result.work.checked, file=sys.stderr), adopt(self, result))
"""
    done = spread.run(*command, "-j2", "--json", command=eager(more))
    assert "package::m::part" in done.stderr
    assert json.loads(done.stdout)["checked"] == alone.report(*command, "-j1")["checked"]
    assert spread.outputs() == alone.outputs()


def test_a_daemon_that_forks_for_each_edit_is_never_stale(bench):
    with Watching(bench, "-j2", command=eager()) as watching:
        watching.next()
        for name, old, new in (("shared", "0.5", "0.25"), ("m11", "* 11", "* 12"), ("shared", "0.25", "0.5")):
            bench.replace(f"shaders/{name}.wesl", old, new)
            watching.next(lambda report: report["written"])
            assert (bench.out / "p11/default.wgsl").read_bytes() == bench.clean_outputs()["p11/default.wgsl"]


def test_a_killed_worker_is_survived(bench):
    more = """
run = session.Session.run
def fatal(self, action, variant):
    if os.getpid() != parent and variant.pipeline == "p8":
        os.kill(os.getpid(), signal.SIGKILL)
    return run(self, action, variant)
session.Session.run = fatal
"""
    report = bench.report("build", "-j2", command=eager(more), status=1)
    assert len(report["diagnostics"]) == 2
    assert bench.outputs() == bench.clean_outputs()


@pytest.mark.parametrize(
    ("command", "number", "status"), [("build", signal.SIGKILL, -signal.SIGKILL), ("watch", signal.SIGTERM, 0)]
)
def test_workers_end_with_the_command_and_leave_no_file(bench, tmp_path, command, number, status):
    more = """
run = session.Session.run
def linger(self, action, variant):
    if os.getpid() != parent:
        print("started", flush=True)
        time.sleep(1000)
    return run(self, action, variant)
session.Session.run = linger
"""
    (tmp_path / "temporary").mkdir()
    with bench.start(command, "-j2", command=eager(more), env={"TMPDIR": str(tmp_path / "temporary")}) as build:
        assert build.stdout.readline() == "started\n"
        build.send_signal(number)
        build.communicate(timeout=60)  # A worker that lived on would hold the pipes open.
    assert build.returncode == status
    assert list((tmp_path / "temporary").iterdir()) == []
    bench.build()
    assert bench.outputs() == bench.clean_outputs()


def test_a_new_compiler_taking_over_changes_nothing(bench, monkeypatch):
    clean = bench.clean_outputs()
    monkeypatch.setattr(session, "ROOTS_PER_COMPILER", 3)
    with Project.load(bench.folder) as project:
        assert "package::m0::main" in project.build().checked
        assert bench.outputs() == clean
        bench.replace("shaders/m0.wesl", "* 0", "* 7")
        assert project.build().checked == ["package::m0::main"]
