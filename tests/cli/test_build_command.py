import os
import re
import signal
import sys

import pytest

from tests.support.projects import MANIFEST, Workbench, codes, files_in, wait_until

FOG = "shaders/fx/fog.wesl"
TRACED = [sys.executable, "-X", "importtime", "-m", "shaderbuild"]


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / "a project")


def test_a_run_with_nothing_to_do_loads_nothing_heavy_and_repeats_its_diagnostics(bench):
    bench.write({"shaderbuild.toml": MANIFEST + "features.SPARE = true"})
    first = bench.run("build")
    (bench.folder / FOG).touch()
    imported = bench.run("build", command=TRACED).stderr
    assert not re.search(r"\| +(click|lark|numpy|sqlite_utils|watchdog|wgpu|msgspec|shaderbuild.compiler)", imported)
    assert bench.run("build").stderr == first.stderr != ""
    assert codes(bench.report("build")) == ["unused_feature"]


def test_no_change_escapes_the_run_that_has_nothing_to_do(bench):
    def same_size_and_mtime():
        times = (bench.folder / FOG).stat()
        bench.replace(FOG, "0.25", "0.75")
        os.utime(bench.folder / FOG, ns=(times.st_atime_ns, times.st_mtime_ns))

    bench.run("build")
    for change in (
        same_size_and_mtime,
        lambda: bench.write({"shaders/util.wesl": "fn brighten(x: f32) -> f32 { return x; }"}),
        lambda: bench.replace("shaderbuild.toml", "[false, true]", "[true]"),
        lambda: bench.write({"out/clear/default.wgsl": "altered"}),
        lambda: bench.write({"out/.shaderbuild-staging/1-1": "left by a killed build"}),
    ):
        change()
        bench.run("build")
        assert bench.outputs() == bench.clean_outputs()


def test_damage_to_the_cache_is_reported_once_even_with_nothing_to_do(bench):
    bench.run("build")
    cache = bench.folder / ".shaderbuild/cache.db"
    os.truncate(cache, cache.stat().st_size // 2)
    assert [len(bench.report("build")["diagnostics"]) for _ in range(2)] == [1, 0]
    assert bench.outputs() == bench.clean_outputs()


def test_an_error_is_shown_as_rustc_would_or_as_an_ide_wants(bench):
    bench.replace(FOG, "    return depth * 0.25", "\treturn depth * oops")
    shown = bench.run("build", status=1, cwd="shaders").stderr.splitlines()
    assert re.match(r"error\[\w+\]: .*oops", shown[0])
    assert shown[1:5] == [" --> fx/fog.wesl:2:17", "  |", "2 |     return depth * oops;", "  |                    ^^^^"]
    assert any("in 1 of 3 variants: forward/FOG-" in line for line in shown)
    bench.write({"stamp": ""})
    assert bench.run("build", "--stamp", "stamp", status=1).stderr.startswith(f"{bench.folder / FOG}:2:17: error: ")
    assert not (bench.folder / "stamp").exists()


def test_a_cache_hit_lists_the_same_inputs_as_a_cold_run(bench):
    def inputs():
        bench.run("build", "--depfile", "deps.d", "--stamp", "stamp")
        text = (bench.folder / "deps.d").read_text()
        bench.remove("deps.d")
        bench.remove("stamp")
        return text

    cold = inputs()
    assert inputs() == cold
    bench.replace(FOG, "fn", "// A comment.\nfn")
    assert inputs() == cold
    names = {line.strip(" \\").partition("a\\ project/")[2] for line in cold.splitlines()[1:]}
    assert names >= {"shaderbuild.toml", "shaders", "shaders/fx", FOG, "shaders/util.wgsl", "shaders/clear.wesl"}


def test_options_move_things_and_the_bytes_stay_the_same(bench, tmp_path):
    moved = {"SHADERBUILD_CACHE": str(tmp_path / "env.db"), "PYTHONHASHSEED": "7"}
    arguments = ("build", "--manifest", bench.folder / "shaderbuild.toml", "--out", "there", "-j", "3")
    bench.run(*arguments, cwd="..", env=moved)
    assert files_in(tmp_path / "there") == Workbench(tmp_path / "another/checkout").clean_outputs()
    assert (tmp_path / "env.db").exists()
    report = bench.report("build", "clear", "--target", "spirv", "--cache", "flag.db", "--explain", env=moved)
    assert report["written"] == ["clear/default.spv", "clear/default.json", "index.json"]
    assert {"wrote clear/default.spv: it is new"} < set(report["reasons"])
    assert (bench.folder / "flag.db").exists() and not (bench.folder / ".shaderbuild").exists()


def test_a_wrong_manifest_or_command_line_is_status_two(bench):
    assert "nope" in bench.run("build", "nope", status=2).stderr
    assert "--jobs" in bench.run("build", "-j", "0", status=2).stderr
    assert "would be replaced" in bench.run("build", "--depfile", "shaderbuild.toml", status=2).stderr
    assert "would be replaced" in bench.run("build", "nope", "--stamp", FOG, status=2).stderr
    assert (bench.folder / FOG).exists()
    assert "cannot write" in bench.run("build", "--out", "shaderbuild.toml/out", status=2).stderr
    bench.replace("shaderbuild.toml", "out =", "outt =")
    (error,) = bench.report("build", status=2)["diagnostics"]
    assert (error["file"], error["line"], error["code"]) == ("shaderbuild.toml", 2, "unknown_key")
    bench.remove("shaderbuild.toml")
    assert "shaderbuild init" in bench.run("build", status=2).stderr


def test_validation_on_a_device(bench):
    assert bench.report("build", "--validate")["ok"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_build_that_is_stopped_leaves_the_old_outputs_and_nothing_for_good(bench, number):
    bench.build()
    before = bench.outputs()
    script = """
import os, time
from shaderbuild import cli
from shaderbuild.engine import scheduler
check = scheduler.Interruption.check

def linger(self):
    while os.path.isdir("out/.shaderbuild-staging"):
        check(self)
        time.sleep(0.01)

scheduler.Interruption.check = linger
cli.main()
"""
    bench.replace("shaders/util.wgsl", "0.125", "0.375")
    with bench.start("build", command=[sys.executable, "-c", script]) as build:
        wait_until((bench.out / ".shaderbuild-staging").exists)
        build.send_signal(number)
        assert build.communicate()[1] == ""
    if number == signal.SIGTERM:
        assert (build.returncode, bench.outputs()) == (130, before)
    assert before.items() <= bench.outputs().items()
    bench.build()
    assert bench.outputs() == bench.clean_outputs()
