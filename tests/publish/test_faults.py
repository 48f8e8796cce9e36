"""Builds that are killed or cannot write. After each, a build equals a clean one."""

import itertools
import re
import signal
import sys
from pathlib import Path

import pytest

from tests.support.projects import MANIFEST, SAMPLE, Workbench, codes, files_in

KILLED_AT_A_STEP = """
import itertools, os, signal, sys
from shaderbuild import Project
from shaderbuild.publish import outputs
import numpy, shaderbuild.compiler.compiler

def fatal(function):
    def step(*arguments, **options):
        if next(steps) == last:
            os.kill(os.getpid(), signal.SIGKILL)
        return function(*arguments, **options)
    return step

steps = itertools.count()
for name in ("write", "replace", "unlink", "mkdir", "rmdir"):
    setattr(os, name, fatal(getattr(os, name)))
outputs.exchange = fatal(outputs.exchange)
for last in map(int, sys.stdin):
    if not os.fork():
        Project.load().build()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
"""Builds once for each number that it reads, and dies before that many changes to the file system."""

RENAMED = MANIFEST.replace("pipelines.clear", "pipelines.wipe")


@pytest.fixture
def bench(tmp_path):
    bench = Workbench(tmp_path / "project")
    assert bench.build().ok
    return bench


def restricted(setup):
    """The command, in a process that has first been denied something."""
    script = f"import sys; sys.path.append({str(Path(__file__).parents[2])!r})\n{setup}\n"
    return [sys.executable, "-B", "-c", script + "from shaderbuild import cli; cli.main()"]


UNPRIVILEGED = restricted("from tests.support.caches import obey_permissions; obey_permissions()")


def test_a_build_killed_at_any_step_tears_no_output_and_leaves_nothing_for_good(bench):
    edit = {"shaderbuild.toml": RENAMED, "shaders/fx/fog.wesl": SAMPLE["shaders/fx/fog.wesl"].replace("25", "75")}
    old = bench.outputs()
    bench.write(edit)
    new = bench.clean_outputs()
    bench.build()
    with bench.start(command=[sys.executable, "-c", KILLED_AT_A_STEP], stdin=-1) as builder:
        for step in itertools.count():
            bench.write(SAMPLE)
            bench.build()
            assert bench.outputs() == old
            bench.write(edit)
            print(step, file=builder.stdin, flush=True)
            if (status := int(builder.stdout.readline())) == 0:
                break
            assert status == -signal.SIGKILL
            for name, data in bench.outputs().items():
                assert name.startswith((".shaderbuild-staging/", ".shaderbuild-lock")) or data in (
                    old.get(name),
                    new.get(name),
                )
            if step % 2:  # The user may go on with the edit, or take it back.
                bench.build()
                assert bench.outputs() == new
    assert step > 20
    assert bench.outputs() == new


def test_what_a_killed_compile_left_beside_its_output_is_removed(bench):
    dying = restricted("import os; os.replace = lambda *paths: os._exit(9)")
    bench.run("compile", "shaders/clear.wesl", "-o", "made/clear.spv", command=dying, status=9)
    (left,) = files_in(bench.folder / "made")
    assert left != "clear.spv"
    bench.run("compile", "shaders/clear.wesl", "-o", "made/clear.spv")
    assert files_in(bench.folder / "made") == {"clear.spv": bench.outputs()["clear/default.spv"]}


@pytest.mark.parametrize("folder", ["out", "out/forward"])
def test_a_read_only_output_folder_names_the_file_and_keeps_every_old_output(bench, folder):
    before = bench.outputs()
    (bench.folder / folder).chmod(0o555)
    try:
        assert bench.report("build", command=UNPRIVILEGED)["ok"]
        bench.replace("shaders/clear.wesl", "0.5", "0.75")
        bench.replace("shaders/util.wgsl", "0.125", "0.375")
        (error,) = bench.report("build", command=UNPRIVILEGED, status=2)["diagnostics"]
    finally:
        (bench.folder / folder).chmod(0o755)
    assert re.fullmatch(r"cannot write .*out.forward.\S+: Permission denied", error["message"])
    assert bench.outputs() == before
    bench.build()
    assert bench.outputs() == bench.clean_outputs()


def test_a_read_only_cache_only_warns(bench):
    bench.replace("shaders/clear.wesl", "0.5", "0.75")
    (bench.folder / ".shaderbuild/cache.db").chmod(0o444)
    assert codes(bench.report("build", command=UNPRIVILEGED)) == ["cache_unusable"]
    assert bench.outputs() == bench.clean_outputs()


def test_a_disk_with_no_room_for_the_cache_or_an_output(bench):
    before = bench.outputs()
    full = restricted("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))")
    bench.replace("shaders/util.wgsl", "0.125", "0.375")
    report = bench.report("build", command=full, status=2)
    (error,) = (found for found in report["diagnostics"] if found["severity"] == "error")
    assert re.fullmatch(r"cannot write .*out.forward.\S+: File too large", error["message"])
    assert bench.outputs() == before
    assert codes(bench.build()) == []
    assert bench.outputs() == bench.clean_outputs()


def test_no_name_in_the_manifest_or_a_shader_leads_out_of_the_output_folder(bench, tmp_path):
    def elsewhere():
        return {name for name in files_in(tmp_path) if not name.startswith(("project/out/", "project/.shaderbuild/"))}

    before = elsewhere()
    values = """["/*../../..*/ 1", '/*..\\..\\*/ 2', "/*C:/x*/ 3", "/*\\u0000*/ 4"]"""
    pipelines = (f'[pipelines."{name}"]\nmodule = "package::clear"\n' for name in ("..a", "C:", "~", "index.json"))
    bench.write({"shaderbuild.toml": MANIFEST + "".join(pipelines) + f"constants.N = {values}"})
    bench.replace("shaders/clear.wesl", "main", "\u5230\u5904")
    assert bench.build().variants == 10
    assert all(name.count("/") <= 1 for name in bench.outputs())
    bench.write(SAMPLE)
    bench.build()
    assert (elsewhere(), bench.outputs()) == (before, bench.clean_outputs())


def test_a_link_left_in_place_of_the_staging_folder_is_not_followed(bench):
    bench.write({"kept/1-0": "mine"})
    bench.remove("out/clear/default.wgsl")
    (bench.out / ".shaderbuild-staging").symlink_to(bench.folder / "kept")
    bench.build()
    assert (files_in(bench.folder / "kept"), bench.outputs()) == ({"1-0": b"mine"}, bench.clean_outputs())
