import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from shaderbuild.disk.files import FileView
from shaderbuild.publish.depfile import DepfileError, write_depfile
from shaderbuild.publish.tracking import Tracking, record_success


@pytest.fixture(autouse=True)
def outside_make(monkeypatch, tmp_path):
    monkeypatch.delenv("MAKELEVEL", raising=False)
    monkeypatch.chdir(tmp_path)


def touch(name):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


def test_it_is_one_rule_of_sorted_absolute_escaped_paths(tmp_path):
    inputs = [touch("b $#.wesl"), touch("a.wesl"), tmp_path / "a.wesl"]
    assert write_depfile(Path("new/o.d"), Path("my stamp"), inputs) == []
    assert Path("new/o.d").read_text() == (f"my\\ stamp: \\\n  {tmp_path}/a.wesl \\\n  {tmp_path}/b\\ $$\\#.wesl\n")


def test_a_missing_input_stands_for_the_folder_where_it_would_appear(tmp_path):
    touch("shaders/util.wgsl")
    write_depfile(Path("o.d"), Path("stamp"), [Path("shaders/util.wesl"), Path("shaders/no/such.wesl")])
    assert Path("o.d").read_text().split()[2:] == [f"{tmp_path}/shaders"]


def test_dots_after_a_link_are_followed(tmp_path):
    touch("real/a.wesl")
    Path("real/inner").mkdir()
    Path("link").symlink_to("real/inner")
    write_depfile(Path("o.d"), Path("stamp"), [Path("link/../a.wesl")])
    assert Path("o.d").read_text().split()[2:] == [f"{tmp_path}/real/a.wesl"]


def test_writing_the_same_again_leaves_the_folder_as_it_was(tmp_path):
    for _ in range(2):
        os.utime(tmp_path, ns=(0, 0))
        write_depfile(Path("o.d"), Path("stamp"), [tmp_path])
        record_success(Tracking(None, "stamp", "", "cache/c.db"), FileView().facts(), time.time_ns())
    assert tmp_path.stat().st_mtime_ns == 0


def test_a_file_saved_as_the_run_starts_is_newer_than_the_stamp():
    started = time.time_ns()
    source = touch("a.wesl")
    record_success(Tracking(None, "new/stamp", "", "cache/c.db"), FileView().facts(), started)
    assert started - 10**8 < Path("new/stamp").stat().st_mtime_ns < source.stat().st_mtime_ns


@pytest.mark.parametrize("character", "\n\t;|*<>^`\\")
def test_a_path_that_cannot_be_expressed_is_refused_by_name(character):
    with pytest.raises(DepfileError, match=r"odd.*\.wesl"):
        write_depfile(Path("o.d"), Path("stamp"), [touch(f"odd{character}.wesl")])
    assert not Path("o.d").exists()


def test_a_path_that_only_some_versions_read_gets_one_warning():
    (warning,) = write_depfile(Path("o.d"), Path("stamp"), [touch("o'brien/a.wesl"), touch("o'brien/b.wesl")])
    assert "o'brien/a.wesl" in warning
    assert "every build" in warning


@pytest.mark.parametrize(("target", "source"), [("stamp", "a:b"), ("a=b", "x"), ("50%", "x"), ("stamp", "v[1]")])
def test_what_make_would_misread_is_refused_under_make(monkeypatch, target, source):
    touch("v1")
    write_depfile(Path("o.d"), Path(target), [touch(source)])
    monkeypatch.setenv("MAKELEVEL", "1")
    with pytest.raises(DepfileError, match="Make cannot read"):
        write_depfile(Path("o.d"), Path(target), [Path(source)])


RULES = {
    "make": ("Makefile", "stamp:\n\tsh run.sh\n-include o.d\n"),
    "ninja": ("build.ninja", "rule run\n command = sh run.sh\n depfile = o.d\n deps = gcc\nbuild stamp: run\n"),
}


@pytest.mark.parametrize("tool", RULES)
def test_the_real_tools_follow_awkward_paths(tool):
    folder = Path("label=x é #1 $a 50% [b] {c} ~,!@+ (copy)")
    source = touch(folder / "a.wesl")
    Path(RULES[tool][0]).write_text(RULES[tool][1])
    Path("run.sh").write_text(f"echo run; '{sys.executable}' write.py && touch stamp")
    Path("write.py").write_text(
        "from shaderbuild.publish.depfile import *\n"
        f"write_depfile(Path('o.d'), Path('stamp'), [Path({str(source)!r}), Path({str(folder)!r})])",
        encoding="utf-8",
    )

    def runs():
        output = subprocess.check_output([tool], text=True)
        time.sleep(0.02)
        return "run" in output.splitlines()

    assert [runs(), runs()] == [True, False]
    source.touch()
    assert [runs(), runs()] == [True, False]
    touch(folder / "new.wesl")
    assert [runs(), runs()] == [True, False]


def test_ninja_does_not_lose_a_save_made_before_an_output_was_written():
    Path("a.wesl").write_text("first")
    rule = f"rule run\n command = '{sys.executable}' run.py\n depfile = o.d\n deps = gcc\n restat = 1\n"
    Path("build.ninja").write_text(rule + "build stamp output: run\n")
    Path("run.py").write_text("""
from shaderbuild.disk.files import FileView
from shaderbuild.publish.tracking import *
started, source, view = time.time_ns(), Path("a.wesl").absolute(), FileView()
text = view.read(str(source)).data.decode()
if text == "first":
    time.sleep(0.02)
    source.write_text("second")
    time.sleep(0.02)
Path("output").write_text(text)
record_success(Tracking("o.d", "stamp", "output", "cache/c.db"), view.facts(), started)
""")
    for expected in ("first", "second"):
        subprocess.check_output(["ninja"])
        assert Path("output").read_text() == expected
    assert "no work to do" in subprocess.check_output(["ninja"], text=True)
