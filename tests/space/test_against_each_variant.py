"""The check of a whole space says what the checks of all its variants say, and its conditions name just those."""

from dataclasses import replace

import pytest

from shaderbuild import Project, limits
from shaderbuild.compiler.space import explorer
from shaderbuild.disk.files import FileView
from shaderbuild.engine import surveying
from shaderbuild.project.formulas import parse
from shaderbuild.project.plan import load_manifest
from shaderbuild.project.restrictions import by_name
from shaderbuild.project.spaces import condition_of, spaces_of
from shaderbuild.project.variants import variant_at
from tests.support.projects import Workbench, codes
from tests.support.random_spaces import random_project
from tests.support.seeds import SCALE, SEED


def labels_where(folder, text):
    """Reads a `when` as `require` would."""
    pipeline = spaces_of(load_manifest(FileView(), str(folder / "shaderbuild.toml")), {})["main"]
    formula, _ = parse(text, by_name(pipeline.pipeline.settings))
    space, numbers = pipeline.space, {axis.name: number for number, axis in enumerate(pipeline.axes)}
    points = space.diagrams.points(condition_of(formula, space.diagrams, numbers) & space.exists)
    return [variant_at(pipeline, point).label for point in points]


def one_by_one(bench, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(surveying, "to_check", lambda plan: plan.variants)
        return bench.check()


def assert_same(bench, whole, alone):
    assert whole.variants == alone.variants
    assert [replace(each, shares=()) for each in whole.diagnostics] == [
        replace(each, shares=()) for each in alone.diagnostics
    ]
    for each in (*whole.diagnostics, *alone.diagnostics):
        assert each.code != "internal_error"
        if each.when:
            assert labels_where(bench.folder, each.when) == each.variants
            assert each.shares[0].count == len(each.variants)


@pytest.mark.parametrize("seed", range(SEED, SEED + 14 * SCALE))
def test_the_whole_space_says_what_its_variants_say(tmp_path, monkeypatch, seed):
    bench = Workbench(tmp_path, random_project(seed, faults=0.25))
    outcomes = []
    monkeypatch.setattr(
        surveying, "_outcome", lambda *given, made=surveying._outcome: outcomes.append(given[1]) or made(*given)
    )
    whole = bench.check()
    assert not any(survey.obstacle for survey in outcomes)
    assert_same(bench, whole, one_by_one(bench, monkeypatch))


@pytest.mark.parametrize("seed", range(SEED, SEED + 3 * SCALE))
def test_a_warm_project_follows_edits(tmp_path, monkeypatch, seed):
    bench = Workbench(tmp_path, random_project(seed, faults=0.15))
    other = random_project(seed + 1000, faults=0.15)
    with Project.load(bench.folder, cache=tmp_path / "warm.db") as project:
        project.check()
        for name in ("shaders/shared.wesl", "shaders/two.wesl"):
            bench.write({name: other[name]})
            whole = project.check()
        assert_same(bench, whole, one_by_one(bench, monkeypatch))


@pytest.mark.parametrize("seed", range(SEED, SEED + 4 * SCALE))
def test_what_a_sample_finds_is_real(tmp_path, monkeypatch, seed):
    bench = Workbench(tmp_path, random_project(seed, faults=0.25))
    alone = {(each.code, each.message, each.location) for each in one_by_one(bench, monkeypatch).diagnostics}
    monkeypatch.setattr(limits, "VARIANTS", 2)
    monkeypatch.setattr(limits, "FORMS_CHECKED", 2)
    monkeypatch.setattr(explorer, "_FIRST_ESTIMATE", 2)
    report = bench.check()
    found = {(each.code, each.message, each.location) for each in report.diagnostics if each.code != "not_exhaustive"}
    assert found <= alone
    assert found == alone or "not_exhaustive" in codes(report)
