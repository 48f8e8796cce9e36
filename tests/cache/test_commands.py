"""The cache through the real command."""

import json
import signal
import subprocess
import sys
import time

import pytest

from tests.support.build_tools import write_files
from tests.support.caches import fill, run_sql

FILES = {
    "shaderbuild.toml": '[pipelines.main]\nmodule = "package::main"\nconstants = { N = [1, 2, 3] }\n',
    "shaders/util.wesl": "fn twice(x: u32) -> u32 { return x * 2; }\n",
    "shaders/main.wesl": """import package::util::twice;
@group(0) @binding(0) var<storage, read_write> result: u32;
@compute @workgroup_size(1) fn main() { result = twice(constants::N); }
""",
}


def start(folder, *words):
    command = [sys.executable, "-m", "shaderbuild", *words]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def report(process, status=0):
    out, err = process.communicate()
    assert process.returncode == status, out + err
    return json.loads(out)


def ask(folder, *words, status=0):
    return report(start(folder, *words, "--json"), status)


def codes(report):
    return [diagnostic["code"] for diagnostic in report["diagnostics"]]


def outputs(folder):
    files = [folder / "index.json", *(folder / "main").iterdir()]
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(autouse=True)
def default_cache(monkeypatch):
    monkeypatch.delenv("SHADERBUILD_CACHE", raising=False)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """A clean build's outputs, and its cache."""
    folder = tmp_path_factory.mktemp("clean")
    write_files(folder, FILES)
    ask(folder, "build", "--cache", "cache.db")
    return outputs(folder / "build/shaders"), (folder / "cache.db").read_bytes()


@pytest.fixture
def project(tmp_path):
    write_files(tmp_path, FILES)
    return tmp_path


@pytest.fixture
def cache(project, clean):
    path = project / ".shaderbuild/cache.db"
    path.parent.mkdir()
    path.write_bytes(clean[1])
    return path


def test_eight_builds_and_a_daemon_start_together_on_no_cache(project, clean):
    with start(project, "watch", "--json") as daemon:
        try:
            builds = [start(project, "build", "--json") for _ in range(8)]
            reports = [*map(report, builds), json.loads(daemon.stdout.readline())]
        finally:
            daemon.send_signal(signal.SIGTERM)
    assert [(each["ok"], codes(each)) for each in reports] == [(True, [])] * 9
    assert outputs(project / "build/shaders") == clean[0]
    assert ask(project, "cache", "verify")["entries"] > 0


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def change_every_blob(path):
    run_sql(path, "UPDATE blobs SET data = CAST(x'00' || substr(data, 2) AS BLOB)")


def change_one_byte(path):
    data = path.read_bytes()
    assert b"fn " in data
    path.write_bytes(data.replace(b"fn ", b"fm "))


@pytest.mark.parametrize("harm", [truncate, lambda path: path.write_text("junk"), change_every_blob, change_one_byte])
def test_damage_is_reported_once_and_the_build_equals_a_clean_one(project, cache, clean, harm):
    harm(cache)
    assert codes(ask(project, "build")) == ["cache_damaged"]
    assert outputs(project / "build/shaders") == clean[0]
    again = ask(project, "build", "--out", "again")
    assert (codes(again), again["checked"]) == ([], [])
    assert outputs(project / "again") == clean[0]


@pytest.mark.parametrize("code", ["cache_newer", "cache_foreign"])
def test_a_file_that_is_not_ours_to_change_only_warns(project, cache, clean, code):
    if code == "cache_foreign":
        cache.unlink()
    run_sql(cache, "CREATE TABLE saves (name); PRAGMA user_version = 99")
    before = cache.read_bytes()
    assert codes(ask(project, "build")) == [code]
    assert outputs(project / "build/shaders") == clean[0]
    assert codes(ask(project, "cache", "gc", status=2)) == [code]
    assert cache.read_bytes() == before


def test_a_daemon_outlives_its_cache(project, cache):
    with start(project, "watch", "--json") as daemon:
        try:
            daemon.stdout.readline()
            for path in cache.parent.glob("cache.db*"):
                path.unlink()
            write_files(project, {"shaders/util.wesl": FILES["shaders/util.wesl"].replace("* 2", "* 3")})
            rebuilt = json.loads(daemon.stdout.readline())
            time.sleep(0.3)
        finally:
            daemon.send_signal(signal.SIGTERM)
    assert (rebuilt["checked"], codes(rebuilt)) == (["package::util::twice"], [])
    assert ask(project, "cache", "verify")["entries"] > 0
    ask(project, "build", "--cache", "clean.db", "--out", "clean")
    assert outputs(project / "build/shaders") == outputs(project / "clean")


def test_verify_finds_and_drops_an_entry_that_no_build_reads(project):
    fill(project / "c.db", range(10))
    run_sql(project / "c.db", "UPDATE traces SET data = x'00' WHERE id = 5")
    first = ask(project, "cache", "verify", "--cache", "c.db", status=1)
    assert (first["ok"], first["dropped"], first["entries"]) == (False, 1, 19)
    assert "19 entries, all sound" in start(project, "cache", "verify", "--cache", "c.db").communicate()[0]


def test_stats_and_gc_follow_the_manifest(project):
    write_files(project, {"shaderbuild.toml": '[project]\ncache_size = "100 KB"\n' + FILES["shaderbuild.toml"]})
    path = project / ".shaderbuild/cache.db"
    assert ask(project, "cache", "stats")["entries"] == 0
    assert not path.parent.exists()
    fill(path, range(200))
    stats = ask(project, "cache", "stats")
    assert [stats[key] for key in ("path", "bytes", "max_bytes", "entries")] == [
        str(path),
        path.stat().st_size,
        102_400,
        400,
    ]
    assert ask(project, "cache", "gc")["entries"] > 0
    assert path.stat().st_size <= 102_400
    assert ask(project, "cache", "gc", "--max-size", "0")["entries"] == 0
