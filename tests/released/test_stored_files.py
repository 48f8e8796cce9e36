"""What a release wrote must open in every later version.

Each folder here is named for the commit whose `build` and `pack` filled it. Never make one again: add another.
"""

import json
import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pytest

from shaderbuild import Project
from shaderbuild.runtime import Library
from tests.support.packs import read_in_c
from tests.support.reflected import dispatch

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/shaderbuild.toml"))
FACTORS = [({"HALF": False, "K": 2}, 2), ({"HALF": False, "K": 0.5}, 0.5), ({"HALF": True, "K": 0.5}, 0.25)]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "project"))


def assert_it_runs(path):
    with Library.open(path) as library:
        assert json.loads(json.dumps(library.variants("scale"))) == [select for select, _ in FACTORS]
        for select, factor in FACTORS:
            for source in ("wgsl", "spirv"):
                inputs = {"out": struct.pack("f", 10)}
                assert dispatch(library.get("scale", select), 1, inputs=inputs, source=source) == [10 * factor]


@pytest.mark.parametrize("name", ["game.shaderpack", "out"])
def test_its_shaders_run(stored, name):
    assert_it_runs(stored / name)


def test_c_reads_its_pack(stored):
    with Library.open(stored / "out") as library:
        for select, _ in FACTORS:
            assert read_in_c(stored / "game.shaderpack", "spirv", "scale", select) == library.get("scale", select).spirv


def test_a_build_takes_over_its_output_folder_and_cache(stored):
    def blobs():
        with closing(sqlite3.connect(stored / "cache.db")) as connection:
            return set(connection.execute("SELECT digest FROM blobs"))

    before = blobs()
    with Project.load(stored, cache=stored / "cache.db") as project:
        report = project.build()
    assert (report.ok, report.diagnostics) == (True, [])
    assert before and before <= blobs()
    assert_it_runs(stored / "out")


def test_a_build_removes_its_outputs_that_are_no_longer_built(stored):
    manifest = stored / "shaderbuild.toml"
    manifest.write_text(manifest.read_text().replace("pipelines.scale", "pipelines.other"))
    with Project.load(stored, cache=stored / "cache.db") as project:
        assert len(project.build().removed) == 3 * len(FACTORS)
    assert not (stored / "out/scale").exists()
