"""The same sources give the same bytes and the same diagnostics."""

import sys
from dataclasses import replace

import pytest

from tests.support.edited_project import State
from tests.support.projects import Workbench

EAGER_WORKERS = """
from shaderbuild import cli
from shaderbuild.engine import scheduler
scheduler.TRIAL_SECONDS = scheduler.WORTH_WORKERS_SECONDS = 0
cli.main()
"""
RICH = {
    "converted": "Scaled(Ball(), 2.0)",
    "pack": "Scaled(Box(), 2.0), shape",
    "twice_header": "<T: Shape & Sized>(shape: T) -> f32",
    "second_entry": "@compute @workgroup_size(2) fn clear() { results[0] = 0.0; }",
}


def project(folder):
    """The rich roots come last, so that workers get them."""
    files = replace(State(), knobs=State().knobs | RICH).files()
    first = '[pipelines.idle]\nmodule = "package::idle"\n[pipelines.broken]\nmodule = "package::broken"\n[pipelines.'
    files["shaderbuild.toml"] = files["shaderbuild.toml"].replace("[pipelines.", first, 1)
    files["shaders/broken.wesl"] = "const A = B;\nconst B = A;\nfn f() -> u32 { return package::util::haze(true); }"
    return Workbench(folder, files)


@pytest.mark.parametrize(("folder", "seed", "jobs"), [("a", "1", 1), ("deep/\u00e9 #$", "2", 2)])
def test_neither_the_path_nor_the_hash_seed_nor_the_jobs_matter(tmp_path, folder, seed, jobs):
    reference, bench = project(tmp_path / "reference"), project(tmp_path / folder)
    expected = reference.build().as_json()
    command = [sys.executable, "-c", EAGER_WORKERS]
    report = bench.report("build", "-j", jobs, env={"PYTHONHASHSEED": seed}, command=command, status=1)
    assert report | {"seconds": 0} == expected | {"seconds": 0}
    assert len(report["diagnostics"]) == 3
    assert bench.outputs() == reference.outputs()


def test_the_order_in_which_the_cache_was_filled_does_not_matter(tmp_path):
    bench = project(tmp_path)
    bench.check()
    for pipeline in ("simulate", "forward", "idle", "broken"):
        bench.build(pipeline)
    assert bench.outputs() == bench.clean_outputs()


def test_a_file_that_repeats_a_cached_one_gets_its_own_path_and_lines(tmp_path):
    bench = Workbench(tmp_path, replace(State(), faults={"twin": "y"}).files())
    bench.replace("shaders/twins/right.wesl", "y", "x")
    assert [found.file for found in bench.build().diagnostics] == ["shaders/twins/left.wesl"]
    bench.replace("shaders/twins/right.wesl", "return x", "return y")
    places = [(found.file, found.line) for found in bench.build().diagnostics]
    assert places == [("shaders/twins/left.wesl", 1), ("shaders/twins/right.wesl", 1)]
    bench.replace("shaders/twins/right.wesl", "fn", "\n\nfn")
    assert [found.line for found in bench.build().diagnostics] == [1, 3]
