import multiprocessing
import signal
import sys

import pytest

from shaderbuild import Project
from shaderbuild.engine import scheduler, session, workspace
from tests.support.projects import Workbench, wait_until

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


@pytest.fixture
def offloaded(monkeypatch):
    """Workers are started at once. Gives the variants that came back from them."""
    monkeypatch.setattr(scheduler, "TRIAL_SECONDS", 0)
    monkeypatch.setattr(scheduler, "WORTH_WORKERS_SECONDS", 0)
    variants, offload = [], workspace.Workspace.offload

    def watched(*arguments):
        for variant, outcome in offload(*arguments):
            variants.append(variant)
            yield variant, outcome

    monkeypatch.setattr(workspace.Workspace, "offload", watched)
    return variants


def test_workers_give_the_same_bytes_and_diagnostics_and_are_not_left_behind(bench, offloaded):
    report = bench.build(jobs=2)
    assert len(offloaded) == ROOTS - 2
    assert multiprocessing.active_children() == []
    assert bench.outputs() == bench.clean_outputs()
    assert f"package::m{ROOTS - 1}::main" in report.checked
    assert str(bench.folder / f"shaders/m{ROOTS - 1}.wesl") in [fact.path for fact in report.facts.files]
    again = bench.build()
    assert (again.diagnostics, again.checked, again.written) == (report.diagnostics, [], [])


def test_a_killed_worker_is_survived(bench, offloaded, monkeypatch):
    check = scheduler.Interruption.check

    def kill_one(self):
        for worker in multiprocessing.active_children()[:1]:
            worker.kill()
        check(self)

    monkeypatch.setattr(scheduler.Interruption, "check", kill_one)
    assert len(bench.build(jobs=2).diagnostics) == 2
    assert len(offloaded) < ROOTS - 2
    assert multiprocessing.active_children() == []
    assert bench.outputs() == bench.clean_outputs()


@pytest.mark.parametrize(
    ("command", "number", "status"), [("build", signal.SIGKILL, -signal.SIGKILL), ("watch", signal.SIGTERM, 0)]
)
def test_workers_end_with_the_command(bench, command, number, status):
    import psutil

    script = """
import multiprocessing, time
from shaderbuild import cli
from shaderbuild.engine import scheduler
check = scheduler.Interruption.check

def linger(self):
    if multiprocessing.active_children():
        print("started", flush=True)
        while not check(self):
            time.sleep(0.01)

scheduler.TRIAL_SECONDS = scheduler.WORTH_WORKERS_SECONDS = 0
scheduler.Interruption.check = linger
cli.main()
"""
    with bench.start(command, "-j", 2, command=[sys.executable, "-c", script]) as build:
        assert build.stdout.readline() == "started\n"
        children = psutil.Process(build.pid).children()
        build.send_signal(number)
        complaints = build.communicate()[1]
    assert build.returncode == status
    assert status or complaints == ""

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert children
    wait_until(lambda: all(map(has_ended, children)))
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
