"""Files that are not ours, links, disks that ignore case, and what a watcher hears."""

import errno
import os
import shutil
import sys
from pathlib import Path

import pytest
from watchdog.events import FileSystemEventHandler
from watchdog.observers import Observer

from shaderbuild import BuildError, Project
from shaderbuild.publish import outputs
from shaderbuild.runtime import Library
from tests.support.projects import MANIFEST, SAMPLE, Workbench, codes, files_in, wait_until

CLEAR = "shaders/clear.wesl"


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / "project")


def assert_refused(build, naming):
    with pytest.raises(BuildError, match=naming) as raised:
        build()
    assert [each.code for each in raised.value.diagnostics] == ["output_collision"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("index.json", '{"levels": ["intro"]}'),
        ("index.json", '{"schema": 1, "pipelines": {"deploy": {"steps": []}}}'),
        ("index.json", ""),
        ("clear/default.json", "{}"),
    ],
)
def test_a_foreign_file_stops_the_build_before_anything_changes(bench, name, text):
    bench.write({f"out/{name}": text})
    assert_refused(bench.build, name)
    assert bench.outputs() == {name: text.encode()}


def test_an_index_that_another_tool_wrote_over_ours_is_kept_and_a_damaged_one_is_restored(bench):
    bench.build()
    bench.write({"out/index.json": '{"levels": []}'})
    assert_refused(bench.build, "index.json")
    bench.write({"out/index.json": '{"schema": 1, "pipel'})
    assert bench.build().written == ["index.json"]


def test_a_new_variant_does_not_replace_a_foreign_file(bench):
    bench.build()
    bench.write({"out/new/default.wgsl": "mine"})
    bench.write({"shaderbuild.toml": MANIFEST + '[pipelines.new]\nmodule = "package::clear"\n'})
    before = bench.outputs()
    assert_refused(bench.build, "default.wgsl")
    assert bench.outputs() == before


def test_a_dropped_output_that_somebody_rewrote_is_left(bench):
    bench.build()
    bench.write({"out/clear/default.wgsl": "mine", "shaderbuild.toml": MANIFEST.split("[pipelines.clear]")[0]})
    report = bench.build()
    assert (codes(report), report.removed) == (["output_collision"], ["clear/default.json", "clear/default.spv"])
    assert bench.outputs() == bench.clean_outputs() | {"clear/default.wgsl": b"mine"}
    assert codes(bench.build()) == []


@pytest.mark.parametrize("has_attributes", [True, False])
def test_a_folder_has_one_manifest(bench, tmp_path, monkeypatch, has_attributes):
    def unsupported(*arguments):
        raise OSError(errno.ENOTSUP, "")

    if not has_attributes:
        monkeypatch.setattr(os, "setxattr", unsupported, raising=False)
    other = Workbench(tmp_path / "other", SAMPLE | {"shaderbuild.toml": MANIFEST.replace(".clear]", ".wipe]")})
    bench.build()
    before = bench.outputs()
    assert_refused(lambda: other.build(out=bench.out), "another manifest")
    assert bench.outputs() == before
    bench.remove("out/.shaderbuild-state")
    assert other.build(out=bench.out).ok
    assert_refused(bench.build, "other")
    shutil.rmtree(other.folder)
    assert bench.build().ok
    assert bench.outputs() == before


def test_a_project_keeps_its_folder_when_it_is_copied_moved_or_reached_by_a_link(bench, tmp_path):
    bench.build()
    (tmp_path / "link").symlink_to(bench.folder)
    assert Workbench(tmp_path / "link", {}).build().written == []
    assert Workbench(shutil.copytree(bench.folder, tmp_path / "copy"), {}).build().written == []
    assert Workbench(bench.folder.rename(tmp_path / "moved"), {}).build().written == []


@pytest.mark.parametrize("is_other_disk", [False, True])
@pytest.mark.parametrize("name", ["clear", "clear/default.wgsl"])
def test_a_link_in_the_folder_is_written_through(bench, monkeypatch, name, is_other_disk):
    def replace(source, target):
        if "data" in Path(target).resolve().parts:
            raise OSError(errno.EXDEV, "")
        os.replace(source, target)

    if is_other_disk:
        monkeypatch.setattr(outputs, "replace", replace)
    bench.build()
    (bench.folder / "data").mkdir()
    (bench.out / name).symlink_to((bench.out / name).rename(bench.folder / "data/moved"))
    assert bench.build().written == []
    bench.replace(CLEAR, "0.5", "0.75")
    bench.build()
    assert (bench.out / name).is_symlink()
    assert "0.75" in bench.wgsl("clear")
    assert bench.build().written == []


def test_a_link_to_a_foreign_file_is_refused_and_one_to_nothing_is_filled(bench):
    bench.build()
    bench.write({"notes.txt": "mine"})
    bench.remove("out/clear/default.wgsl")
    (bench.out / "clear/default.wgsl").symlink_to(bench.folder / "notes.txt")
    assert_refused(bench.build, "default.wgsl")
    bench.remove("notes.txt")
    bench.build()
    assert "@fragment" in (bench.folder / "notes.txt").read_text()


@pytest.mark.parametrize("command", [("pack", "-o", "link.shaderpack"), ("compile", CLEAR, "-o", "link.spv")])
def test_a_named_output_is_written_through_its_link(bench, command):
    link, real = bench.folder / command[-1], bench.folder / "data/real"
    link.symlink_to(real)
    bench.run(*command)
    first = real.read_bytes()
    real.write_text("old")
    bench.run(*command)
    assert link.is_symlink()
    assert files_in(real.parent) == {"real": first}


@pytest.mark.parametrize("value", ["0.5", "0.75"])
def test_two_names_for_one_folder_lose_no_output(bench, value):
    """This is how a disk that ignores case looks from outside."""
    bench.build()
    (bench.out / "Clear").symlink_to("clear")
    bench.replace("shaderbuild.toml", "pipelines.clear", "pipelines.Clear")
    bench.replace(CLEAR, "0.5", value)
    assert bench.build().removed == []
    with Library.open(bench.out) as library:
        assert value in library.get("Clear").wgsl


def test_a_rename_of_case_alone_leaves_only_the_new_spelling(bench):
    bench.build()
    bench.replace("shaderbuild.toml", "pipelines.clear", "pipelines.Clear")
    bench.build()
    assert bench.outputs() == bench.clean_outputs()


@pytest.mark.parametrize("few", [0, 32])
def test_a_watcher_hears_last_that_a_rebuilt_file_is_there(bench, monkeypatch, few):
    heard = []

    class Handler(FileSystemEventHandler):
        def on_any_event(self, event):
            if event.event_type in ("created", "deleted", "moved"):
                heard.append((Path(event.src_path).name, event.event_type == "created"))
                heard.append((Path(event.dest_path).name, True))

    monkeypatch.setattr(outputs, "_FEW_FILES", few)
    bench.build()
    bench.replace(CLEAR, "0.5", "0.75")
    with Observer() as observer, Project.load(bench.folder) as project:
        observer.schedule(Handler(), str(bench.out / "clear"))
        project.build()
        bench.write({"out/clear/end": ""})
        wait_until(lambda: ("end", True) in heard)
    is_there = [present for name, present in heard if name == "default.wgsl"]
    assert is_there[-1]
    assert all(is_there) or (not few and sys.platform == "linux")


def test_a_reader_waits_out_the_moment_in_which_windows_refuses_a_file(bench, monkeypatch):
    read, refusals = Path.read_bytes, {}

    def refusing(path):
        refusals[path] = refusals.get(path, 0) + 1
        if refusals[path] % 3:
            raise PermissionError(errno.EACCES, "")
        return read(path)

    bench.build()
    monkeypatch.setattr(Path, "read_bytes", refusing)
    with Library.open(bench.out) as library:
        assert library.get("clear").wgsl == bench.wgsl("clear")
