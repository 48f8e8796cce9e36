"""`Library` on an output folder, also while it is being rebuilt."""

import shutil
import threading

import pytest

from shaderbuild.runtime import Library, LibraryError, VariantNotFoundError, output_folder
from tests.support.projects import Workbench

STATE = ".shaderbuild-state"


@pytest.fixture
def bench(tmp_path):
    bench = Workbench(tmp_path)
    assert bench.build().ok
    return bench


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(output_folder, "PATIENCE_SECONDS", 0.01)


def test_it_gives_the_files(bench):
    library = Library.open(bench.out)
    assert library.axes("forward") == {"FOG": (False, True)}
    assert library.get("forward").wgsl == bench.wgsl("forward", FOG=False)
    spirv = (bench.out / bench.files_of("forward", FOG=True)["spirv"]).read_bytes()
    assert library.get("forward", {"FOG": True}).spirv == spirv
    with pytest.raises(VariantNotFoundError, match=r"axis 'FOG' .* its values are False, True"):
        library.get("forward", {"FOG": "yes"})


def test_just_the_variants_with_new_bytes_are_reported_once(bench):
    library = Library.open(bench.out)

    def changed_by(name, old, new):
        bench.replace(name, old, new)
        bench.build()
        return library.changed()

    assert library.changed() == []
    assert changed_by("shaders/fx/fog.wesl", "0.25", "0.75") == [("forward", {"FOG": True})]
    assert library.changed() == []
    assert changed_by("shaders/fx/fog.wesl", "fn", "// A comment.\nfn") == []
    assert changed_by("shaders/fx/fog.wesl", "0.75", "typo") == []
    assert "0.75" in library.get("forward", {"FOG": True}).wgsl
    assert changed_by("shaderbuild.toml", "pipelines.clear", "pipelines.wipe") == [("wipe", {})]
    assert library.pipelines == ("forward", "wipe")


def test_a_look_up_between_two_builds_loses_no_change(bench):
    library = Library.open(bench.out)
    bench.replace("shaders/clear.wesl", "0.5", "0.75")
    bench.build()
    assert "0.75" in library.get("clear").wgsl
    bench.replace("shaders/fx/fog.wesl", "0.25", "0.75")
    bench.build()
    assert library.changed() == [("forward", {"FOG": True}), ("clear", {})]


def test_half_of_a_build_is_never_seen(bench):
    library = Library.open(bench.out)
    bench.replace("shaders/clear.wesl", "0.5", "0.75")
    bench.build(out=bench.folder / "next")
    files = bench.files_of("clear")

    def publish(*names):
        for name in names:
            (bench.folder / "next" / name).replace(bench.out / name)

    publish(files["wgsl"])
    assert library.changed() == []
    rest = threading.Timer(0.05, publish, (files["spirv"], STATE))
    rest.start()
    shader = library.get("clear")
    rest.join()
    assert "0.75" in shader.wgsl
    assert shader.spirv == (bench.out / files["spirv"]).read_bytes()
    assert library.changed() == [("clear", {})]


def test_an_altered_file_is_refused_unless_the_state_is_left_out(bench, impatient):
    (bench.out / bench.files_of("clear")["wgsl"]).write_text("// minified")
    with pytest.raises(LibraryError, match="not what the last complete build wrote"):
        Library.open(bench.out).get("clear")
    (bench.out / STATE).unlink()
    assert Library.open(bench.out).get("clear").wgsl == "// minified"


def test_a_deleted_folder_is_an_error_until_it_is_built_again(bench, impatient):
    library = Library.open(bench.out)
    shutil.rmtree(bench.out)
    assert library.changed() == []
    with pytest.raises(LibraryError, match="is missing"):
        library.get("clear")
    bench.build()
    assert library.get("clear").wgsl == bench.wgsl("clear")


def test_a_variant_that_never_built_says_so(tmp_path):
    bench = Workbench(tmp_path)
    bench.replace("shaders/fx/fog.wesl", "0.25", "typo")
    bench.build()
    library = Library.open(bench.out)
    with pytest.raises(LibraryError, match="has never built"):
        library.get("forward", {"FOG": True})
    bench.replace("shaders/fx/fog.wesl", "typo", "0.25")
    bench.build()
    assert library.changed() == [("forward", {"FOG": True})]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"schema": 1', '"schema": 2', "has schema 2"),
        ('"pipelines"', '"pipes"', "is damaged"),
        ('"wgsl": "', '"wgsl": "../', "outside the folder"),
    ],
)
def test_a_wrong_index_is_refused(bench, old, new, message):
    (bench.out / STATE).unlink()
    bench.replace("out/index.json", old, new)
    with pytest.raises(LibraryError, match=message):
        Library.open(bench.out).get("clear")


def test_a_folder_without_an_index_is_refused(tmp_path):
    with pytest.raises(LibraryError, match=r"has no index\.json"):
        Library.open(tmp_path)
