"""`shaderbuild pack`, against what `build` writes."""

import json
import re
import subprocess
import sys

import pytest

from benchmarks import workload
from shaderbuild.runtime import Library
from tests.support.packs import assert_holds_the_loose_files
from tests.support.projects import MANIFEST, Workbench, codes, files_in

PACK = "ship/game.shaderpack"


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / "my project")


def test_it_writes_one_file_that_holds_what_build_writes(bench):
    bench.write({"shaderbuild.toml": MANIFEST + '[pipelines.helpers]\nmodule = "package::util"\n'})
    before = files_in(bench.folder).keys()
    report = bench.report("pack", "-o", PACK)
    assert (report["variants"], report["written"]) == (4, [PACK])
    assert {name for name in files_in(bench.folder) if not name.startswith(".")} == {*before, PACK}
    assert bench.build().checked == []
    assert_holds_the_loose_files(bench, bench.folder / PACK)


def test_the_bytes_depend_on_neither_path_nor_cache_and_name_no_source(bench, tmp_path):
    other = Workbench(tmp_path / "elsewhere")
    other.build("clear")
    bench.run("pack", "-o", PACK, "-j1", env={"PYTHONHASHSEED": "1"})
    other.run("pack", "-o", PACK, "-j2", "clear", "forward", env={"PYTHONHASHSEED": "2"})
    data, status = (bench.folder / PACK).read_bytes(), (bench.folder / PACK).stat()
    assert data == (other.folder / PACK).read_bytes()
    assert not re.search(rb"\.w[eg]sl|shaders|my project", data)
    assert bench.report("pack", "-o", PACK)["written"] == []
    assert (bench.folder / PACK).stat().st_mtime_ns == status.st_mtime_ns


def test_pipelines_and_targets_narrow_it(bench):
    bench.run("pack", "-o", PACK, "forward", "--target", "spirv")
    with Library.open(bench.folder / PACK) as library:
        shader = library.get("forward", {"FOG": True})
        assert (library.pipelines, shader.wgsl) == (("forward",), None)
    assert shader.spirv.startswith(b"\x03\x02\x23\x07")
    assert shader.reflection["entry_points"][0]["name"] == "main"


def test_one_failing_variant_leaves_the_old_pack_and_removes_the_stamp(bench):
    command = ("pack", "-o", PACK, "--stamp", "ship/stamp")
    bench.run(*command)
    good = (bench.folder / PACK).read_bytes()
    bench.replace("shaders/clear.wesl", "0.5", "0.75")
    bench.replace("shaders/fx/fog.wesl", "0.25", "nowhere")
    assert bench.report(*command, status=1)["written"] == []
    assert files_in(bench.folder / "ship") == {"game.shaderpack": good}


def test_a_cache_hit_lists_the_same_inputs_as_a_cold_run(bench):
    depfile, listed = bench.folder / "ship/pack.d", []
    for _ in range(2):
        bench.run("pack", "-o", PACK, "--depfile", depfile)
        listed.append(depfile.read_text())
        depfile.unlink()
    assert listed[0] == listed[1]
    target, *paths = listed[0].rstrip().split(" \\\n")
    inputs = [path.partition("my\\ project/")[2] for path in paths]
    assert target == f"{PACK}:"
    assert {"shaderbuild.toml", "shaders", "shaders/util.wgsl", "shaders/fx/fog.wesl"} <= set(inputs)


@pytest.mark.parametrize(
    ("output", "code"),
    [
        ("shaders/util.wgsl", "output_is_source"),
        ("shaderbuild.toml", "output_is_source"),
        ("shaders", "write_failed"),
        ("shaderbuild.toml/game.shaderpack", "write_failed"),
    ],
)
def test_a_wrong_place_is_named_and_left_alone(bench, output, code):
    before = files_in(bench.folder)
    report = bench.report("pack", "-o", output, status=2)
    assert codes(report) == [code]
    assert output in report["diagnostics"][0]["message"]
    assert before.items() <= files_in(bench.folder).items()


def test_with_nothing_to_do_it_loads_no_compiler_and_is_never_stale(bench):
    def run():
        done = bench.run("pack", "-o", PACK, "--json", env={"PYTHONPROFILEIMPORTTIME": "1"})
        return json.loads(done.stdout)["written"], "click" in done.stderr

    assert run() == ([PACK], True)
    first = (bench.folder / PACK).read_bytes()
    assert run() == ([], False)
    bench.write({PACK: first[:-1]})
    assert run() == ([PACK], True)
    bench.replace("shaders/fx/fog.wesl", "0.25", "0.75")
    assert bench.report("pack", "-o", PACK)["checked"] == ["package::fx::fog::density"]
    assert "0.75" in Library.open(bench.folder / PACK).get("forward", {"FOG": True}).wgsl
    bench.replace("shaders/fx/fog.wesl", "0.75", "0.25")
    assert run() == ([PACK], True)
    assert (bench.folder / PACK).read_bytes() == first


def test_shared_code_is_stored_once(tmp_path):
    workload.write("engine", tmp_path, variants=32)
    bench = Workbench(tmp_path, {})
    bench.build()
    bench.run("pack", "-o", PACK)
    assert_holds_the_loose_files(bench, tmp_path / PACK)
    loose = sum(path.stat().st_size for path in bench.out.glob("main/*"))
    assert (tmp_path / PACK).stat().st_size < 2 * loose / 32


def test_reading_a_pack_imports_only_the_runtime(bench):
    bench.run("pack", "-o", PACK)
    code = f"""import sys, shaderbuild.runtime
assert shaderbuild.runtime.Library.open({PACK!r}).get("clear").reflection
print(*sys.modules)"""
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=bench.folder, text=True).split()
    assert {name.split(".")[1] for name in loaded if name.startswith("shaderbuild.")} == {"runtime", "digest"}
    assert not {"numpy", "wgpu", "sqlite3", "click", "lark", "msgspec"} & set(loaded)
