import errno
import json
import os
from pathlib import Path

import jsonschema
import pytest

from shaderbuild import BuildError, Project
from shaderbuild.digest import digest
from shaderbuild.publish import outputs, staging
from tests.support.projects import MANIFEST, Workbench, codes, files_in

FOG = "shaders/fx/fog.wesl"


@pytest.fixture
def bench(tmp_path):
    bench = Workbench(tmp_path / "project")
    assert bench.build().ok
    return bench


def test_the_index_follows_its_schema_and_the_state_describes_every_file(bench):
    schema = json.loads((Path(__file__).parents[2] / "cache_schema/index.schema.json").read_text())
    jsonschema.validate(bench.index(), schema)
    assert bench.index()["pipelines"]["forward"]["axes"] == {"FOG": [False, True]}
    files = bench.outputs()
    state = json.loads(files.pop(".shaderbuild-state"))
    assert state["files"] == {name: digest(data).hex() for name, data in files.items()}
    assert len(files) == 3 * 3 + 1


def test_unchanged_files_are_not_touched(bench):
    before = {path: path.stat().st_ino for path in bench.out.rglob("*.*")}
    bench.replace(FOG, "0.25", "0.75")
    report = bench.build()
    changed = {path.relative_to(bench.out).as_posix() for path in before if path.stat().st_ino != before[path]}
    files = bench.files_of("forward", FOG=True)
    assert set(report.written) == changed - {".shaderbuild-state"} == {files["wgsl"], files["spirv"]}


def test_a_lost_cache_rewrites_nothing(bench):
    bench.remove(".shaderbuild")
    assert bench.build().written == []


def test_deleted_and_altered_outputs_are_restored(bench):
    good = bench.outputs()
    altered = bench.out / "clear/default.wgsl"
    times = altered.stat()
    altered.write_bytes(b"x" * times.st_size)
    os.utime(altered, ns=(times.st_atime_ns, times.st_mtime_ns))
    bench.remove("out/clear/default.spv")
    bench.remove("out/index.json")
    assert sorted(bench.build().written) == ["clear/default.spv", "clear/default.wgsl", "index.json"]
    assert bench.outputs() == good


@pytest.mark.parametrize("lost", [None, ".shaderbuild", "out/.shaderbuild-state", "out/index.json"])
def test_only_the_files_of_dropped_variants_are_removed(bench, lost):
    dropped = bench.files_of("forward", FOG=True)
    mine = {"notes.txt": b"a", "forward/mine.wgsl": b"b", "other/default.wgsl": b"c"}
    bench.write({f"out/{name}": data for name, data in mine.items()})
    bench.replace("shaderbuild.toml", "[false, true]", "[false]")
    if lost:
        bench.remove(lost)
    assert bench.build().removed == sorted(dropped.values())
    assert bench.outputs() == bench.clean_outputs() | mine


def test_a_dropped_pipeline_takes_its_folder_and_a_dropped_target_its_files(bench):
    bench.write({"shaderbuild.toml": MANIFEST.split("[pipelines.clear]")[0].replace("\n", '\ntargets = ["wgsl"]\n', 1)})
    bench.build()
    assert not (bench.out / "clear").exists()
    assert list(bench.files_of("forward", FOG=True)) == ["wgsl", "reflection"]
    assert bench.outputs() == bench.clean_outputs()


def test_building_one_pipeline_leaves_the_others(bench):
    before = bench.outputs()
    bench.replace(FOG, "0.25", "0.75")
    report = bench.build("clear")
    assert (report.variants, bench.outputs()) == (1, before)
    bench.remove("out")
    bench.build("clear")
    assert list(bench.index()["pipelines"]) == ["clear"]
    with pytest.raises(BuildError, match="did you mean `forward`"):
        bench.build("foward")


def test_a_target_given_for_one_pipeline_does_not_narrow_the_others(bench):
    assert bench.build("clear", targets=["spirv"]).removed == ["clear/default.wgsl"]
    assert list(bench.files_of("forward", FOG=True)) == ["wgsl", "spirv", "reflection"]


def test_a_reader_keeps_the_bytes_of_the_file_that_it_opened(bench):
    with (bench.out / "clear/default.wgsl").open("rb") as reader:
        before = bench.outputs()["clear/default.wgsl"]
        for value in ("0.55", "0.555"):
            bench.replace("shaders/clear.wesl", value[:-1], value)
            bench.build()
        assert reader.read() == before != bench.outputs()["clear/default.wgsl"]


def test_a_failing_variant_keeps_its_outputs_and_does_not_stop_the_others(bench):
    before, failing = bench.outputs(), bench.files_of("forward", FOG=True)
    bench.replace(FOG, "0.25", "oops")
    bench.replace("shaders/util.wgsl", "0.125", "0.375")
    report = bench.build()
    assert not report.ok
    assert all(bench.outputs()[name] == before[name] for name in [*failing.values(), "index.json"])
    assert "0.375" in bench.wgsl("forward", FOG=False)
    bench.replace(FOG, "oops", "0.5")
    assert bench.build().ok
    assert bench.outputs() == bench.clean_outputs()


def test_a_root_without_entry_points_has_no_spirv_even_while_it_fails(bench):
    bench.write({"shaders/clear.wesl": "fn half() -> f32 { return 0.5; }"})
    assert bench.build().removed == ["clear/default.spv"]
    assert list(bench.files_of("clear")) == ["wgsl", "reflection"]
    bench.replace("shaders/clear.wesl", "0.5", "oops")
    assert bench.build().written == []


def test_a_stale_index_cannot_reach_outside_the_folder_or_other_files_in_it(bench):
    victims = {"victim/default.wgsl": b"a", "default.wgsl": b"b", "out/notes.json": b"c"}
    bench.write(victims)
    (bench.out / "link").symlink_to(bench.folder / "victim")
    names = ["../default.wgsl", str(bench.folder / "default.wgsl"), "link/default.wgsl", "notes.json", 7]
    index = {"pipelines": {"x": {"variants": [{"files": {"wgsl": name}} for name in names]}}}
    for state in (json.dumps({"files": dict.fromkeys(names, "0")}), "junk"):
        bench.write({"out/index.json": json.dumps(index), "out/.shaderbuild-state": state})
        assert bench.build().removed == []
    assert victims.items() <= files_in(bench.folder).items()


def test_outputs_may_not_go_among_the_sources(bench):
    with pytest.raises(BuildError, match="among the sources"):
        bench.build(out=bench.folder / "shaders")


def test_a_full_disk_names_the_file_and_keeps_every_old_output(bench, monkeypatch):
    before, room = bench.outputs(), iter([True, True])

    def write(path, data):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_bytes(data[:10])
        if not next(room, False):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    bench.replace("shaders/util.wgsl", "0.125", "0.375")
    with monkeypatch.context() as patch, pytest.raises(BuildError, match=r"forward.FOG-.*No space left"):
        patch.setattr(staging, "write_new", write)
        bench.build()
    assert bench.outputs() == before
    bench.build()
    assert bench.outputs() == bench.clean_outputs()


def test_a_folder_in_an_outputs_place_stops_the_build_before_any_file_changes(bench):
    bench.remove("out/clear/default.spv")
    bench.write({"out/clear/default.spv/inside": "a"})
    before = bench.outputs()
    bench.replace("shaders/util.wgsl", "0.125", "0.375")
    with pytest.raises(BuildError, match=r"default\.spv"):
        bench.build()
    assert bench.outputs() == before


@pytest.mark.parametrize("renames", [0, 2, 3, 4])
def test_a_build_that_stops_while_publishing_leaves_no_orphans(bench, monkeypatch, renames):
    budget = iter(range(renames))

    def replace(source, target):
        if next(budget, None) is None:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        os.replace(source, target)

    bench.write({"shaderbuild.toml": MANIFEST + '[pipelines.extra]\nmodule = "package::clear"\n'})
    with monkeypatch.context() as patch, pytest.raises(BuildError):
        patch.setattr(outputs, "replace", replace)
        patch.setattr(outputs, "exchange", lambda first, second: False)
        bench.build()
    bench.write({"shaderbuild.toml": MANIFEST})
    bench.build()
    assert bench.outputs() == bench.clean_outputs()


def test_a_project_kept_in_memory_sees_what_other_builds_did(bench):
    with Project.load(bench.folder) as project:
        assert project.build().written == []
        bench.write({"shaderbuild.toml": MANIFEST + '[pipelines.extra]\nmodule = "package::clear"\n'})
        bench.build()
        bench.write({"shaderbuild.toml": MANIFEST})
        assert len(project.build().removed) == 3
    assert bench.outputs() == bench.clean_outputs()


def test_linking_gives_the_bytes_of_the_files_and_writes_none(bench):
    loose, linked = bench.outputs(), []
    bench.remove("out")
    with Project.load(bench.folder) as project:
        report = project.link_all(linked.append, ["clear"])
    assert (codes(report), bench.out.exists()) == ([], False)
    assert [variant.data["spirv"] for variant in linked] == [loose["clear/default.spv"]]
