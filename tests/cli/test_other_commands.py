import re
import sys

from tests.support.projects import Workbench, files_in


def test_init_makes_a_project_that_builds_and_overwrites_nothing(tmp_path):
    bench = Workbench(tmp_path, {".gitignore": "mine"})
    bench.run("init")
    report = bench.report("build")
    assert (report["variants"], report["diagnostics"]) == (2, [])
    before = files_in(tmp_path)
    assert "exists already" in bench.run("init", status=2).stderr
    assert (files_in(tmp_path), before[".gitignore"]) == (before, b"mine")


def test_check_with_and_without_a_manifest(tmp_path):
    bench = Workbench(tmp_path)
    assert bench.run("check").stdout.startswith("checked 3 variants")
    bench.remove("shaderbuild.toml")
    bench.replace("shaders/util.wgsl", "0.125", "oops")
    report = bench.report("check", "shaders/util.wgsl", "shaders/clear.wesl", status=1)
    assert [(found["file"], found["line"]) for found in report["diagnostics"]] == [("shaders/util.wgsl", 2)]
    assert {"package::util::brighten", "package::clear::main"} <= set(report["checked"])


def test_signature(tmp_path):
    bench = Workbench(tmp_path)
    shown = bench.run("signature", "package::fx::fog::density").stdout
    assert "f32" in shown and "depth" not in shown
    assert bench.run("signature", "package::fx::fog::density", "--root", "shaders").stdout == shown
    assert "densty" in bench.run("signature", "package::fx::fog::densty", status=1).stderr


def test_version_and_help(tmp_path):
    bench = Workbench(tmp_path, {})
    assert re.fullmatch(r"shaderbuild \d+\.\d+\S*\n", bench.run("--version").stdout)
    assert "  cmake-dir " in bench.run("-h").stdout


def test_the_runtime_loads_no_compiler(tmp_path):
    script = "import sys, shaderbuild.runtime; print(*sys.modules)"
    loaded = Workbench(tmp_path, {}).run(command=[sys.executable, "-c", script]).stdout
    assert "shaderbuild.runtime" in loaded
    assert not re.search(r"shaderbuild\.(build|compiler|syntax)|lark", loaded)
