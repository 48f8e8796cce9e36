"""After each of a series of random edits, the daemon and a fresh run of the command agree with a clean build."""

import contextlib
import gc
import io
import json
import os
import random
import shutil
from itertools import islice

import pytest

from shaderbuild import BuildError, Project
from shaderbuild.cli import commands, replay
from shaderbuild.daemon.daemon import Daemon
from shaderbuild.disk import facts
from shaderbuild.disk.places import STATE_NAME
from shaderbuild.engine.collector import collect_rarely
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.publish.index import INDEX_NAME
from tests.support.edited_project import KINDS, State, edits
from tests.support.projects import Workbench, codes, files_in
from tests.support.seeds import SCALE, SEED

STEPS = 40 * SCALE


class Checkout:
    """A copy of the project, of which only the files that an edit changes are touched."""

    def __init__(self, folder):
        self.bench = Workbench(folder, {})
        self.manifest = str(folder / "shaderbuild.toml")
        self._files = {}

    def save(self, files, keep_times=False):
        gone = {self._files[name]: name for name in self._files.keys() - files.keys()}
        for name, text in files.items():
            path = self.bench.folder / name
            if name not in self._files and text in gone:
                os.renames(self.bench.folder / gone[text], path)
                del self._files[gone.pop(text)]
            elif text != self._files.get(name):
                before = path.stat() if keep_times and path.exists() else None
                self.bench.write({name: text})
                if before:
                    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        for name in self._files.keys() - files.keys():
            self.bench.remove(name)
        self._files = dict(files)


class Clean(Checkout):
    def build(self):
        for made in (".shaderbuild", "out", "built"):
            shutil.rmtree(self.bench.folder / made, ignore_errors=True)
        try:
            with Project.load(self.manifest) as project:
                return project.build().as_json()
        except BuildError as error:
            return error.as_report().as_json()


class Watched(Checkout):
    """Builds only when the daemon sees a reason to."""

    def __init__(self, folder):
        super().__init__(folder)
        self.engine = Engine(self.manifest, None, is_daemon=True)
        self._daemon = Daemon(self.engine, BuildOptions())
        self._report = None

    def build(self):
        causes, _ = self._daemon.look()
        if causes or self._report is None:
            self._report = self._daemon.build(causes).as_json()
            self._daemon.tidy()
        return self._report


class Rerun(Checkout):
    """Keeps nothing in memory, and takes the command's short cut when that finds nothing to do."""

    def build(self):
        words = ["build", "--json", "--manifest", self.manifest]
        with (
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.redirect_stderr(io.StringIO()),
        ):
            if replay.answer(words) is None:
                commands.shaderbuild.main(words, obj=words, standalone_mode=False)
        return json.loads(printed.getvalue())


def verdict(report):
    return {name: report[name] for name in ("ok", "variants", "diagnostics")}


def without_listings(files):
    return {name: data for name, data in files.items() if name not in (INDEX_NAME, STATE_NAME)}


@pytest.fixture
def checkouts(tmp_path, monkeypatch):
    monkeypatch.delenv("SHADERBUILD_CACHE", raising=False)
    monkeypatch.setattr(facts, "_RECENT_NS", 30_000_000)  # So that files are old enough to be judged by their stats.
    monkeypatch.setattr("shaderbuild.daemon.daemon.BUILDS_PER_COMPILER", 25 * SCALE)
    made = Clean(tmp_path / "clean"), Watched(tmp_path / "watched"), Rerun(tmp_path / "run again")
    thresholds = gc.get_threshold()
    collect_rarely()
    with contextlib.closing(made[1].engine.workspace):
        yield made
    gc.set_threshold(*thresholds)


def test_incremental_builds_equal_clean_ones(checkouts):
    clean, *incremental = checkouts
    for checkout in checkouts:
        checkout.save(State().files())
    for checkout in incremental:
        assert verdict(checkout.build()) == {"ok": True, "variants": 5, "diagnostics": []}
    kinds = set()
    for step, edit in enumerate(islice(edits(random.Random(SEED)), STEPS)):
        kinds.add(edit.kind)
        files, out = edit.state.files(), edit.state.knobs["out"]
        clean.save(files)
        expected, outputs = clean.build(), files_in(clean.bench.folder / out)
        where = f"step {step}, {edit.kind}: {edit.description}"
        assert "internal_error" not in codes(expected), (where, expected["diagnostics"])
        if not edit.state.broken:
            assert expected["ok"], (where, expected["diagnostics"])
        for checkout in incremental:
            before = files_in(checkout.bench.folder / out)
            checkout.save(files, keep_times=edit.kind == "same size")
            assert verdict(checkout.build()) == verdict(expected), (where, checkout)
            after = files_in(checkout.bench.folder / out)
            if expected["ok"]:
                assert after == outputs, (where, checkout)
            else:  # A variant that fails keeps what it had.
                kept = {name: before.get(name) for name in after}
                assert without_listings(after) == without_listings(kept | outputs), (where, checkout)
    assert kinds >= set(KINDS)
