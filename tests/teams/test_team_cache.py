import os
import socket
import sys
from types import SimpleNamespace

import pytest

from benchmarks import workload
from shaderbuild.cache import bundles, team
from shaderbuild.cache.store import private_address
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.team import Team
from tests.support import servers
from tests.support.projects import MANIFEST, Workbench, codes, files_in


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("AWS_", "SHADERBUILD_REMOTE")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nginx")
    with servers.nginx(folder) as url:
        yield SimpleNamespace(url=url, log=folder / "access.log", objects=folder / "objects")


@pytest.fixture
def checkout(tmp_path):
    """Each call gives a fresh one."""
    return lambda: Workbench(tmp_path / f"checkout{len(list(tmp_path.iterdir()))}")


def build(bench, url, *, write=False):
    engine = Engine(str(bench.folder / "shaderbuild.toml"), str(bench.folder / ".shaderbuild/cache.db"))
    engine.workspace.team = Team(remote_cache=url, remote_write=write)
    try:
        return engine.build(BuildOptions())
    finally:
        engine.workspace.close()


def assert_it_shares(checkout, url):
    first, second = checkout(), checkout()
    assert codes(build(first, url, write=True)) == []
    report = build(second, url)
    assert (codes(report), report.checked, report.specialized) == ([], [], [])
    assert second.outputs() == first.outputs()


def test_a_folder_shares_results_and_is_written_only_when_asked(checkout, tmp_path):
    store = tmp_path / "the store"
    assert_it_shares(checkout, store.as_uri())
    before, edited = files_in(store), checkout()
    edited.replace("shaders/util.wgsl", "0.125", "0.375")
    assert build(edited, store.as_uri()).checked == ["package::util::brighten"]
    assert files_in(store) == before
    assert build(edited, store.as_uri(), write=True).checked == []
    (added,) = files_in(store).keys() - before.keys()
    assert len(files_in(store)[added]) < max(map(len, before.values())) / 2
    other = checkout()
    other.replace("shaders/util.wgsl", "0.125", "0.375")
    assert build(other, store.as_uri()).checked == []
    assert other.outputs() == other.clean_outputs()


def test_a_fresh_checkout_of_the_engine_workload_needs_two_requests(web, tmp_path):
    benches = [Workbench(tmp_path / name, {}) for name in ("ci", "fresh")]
    for bench in benches:
        bench.folder.mkdir()
        workload.write("engine", bench.folder, variants=8)
    assert codes(benches[0].report("build", "-j2", f"--remote-cache={web.url}/engine", "--remote-write")) == []
    before = len(web.log.read_text().splitlines())
    report = benches[1].report("build", env={"SHADERBUILD_REMOTE_CACHE": f"{web.url}/engine"})
    assert (codes(report), report["checked"], report["specialized"]) == ([], [], [])
    assert len(web.log.read_text().splitlines()) - before == 2
    assert benches[1].outputs() == benches[0].outputs()


def test_s3(checkout, tmp_path, monkeypatch):
    (tmp_path / "s3").mkdir()
    with servers.s3(tmp_path / "s3", "shaders") as environment:
        for name, value in {**environment, "SHADERBUILD_REMOTE_SECONDS": "40"}.items():
            monkeypatch.setenv(name, value)
        assert_it_shares(checkout, "s3://shaders/game")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
        (warning,) = build(checkout(), "s3://shaders/game").diagnostics
    assert warning.message.startswith("cannot read the team cache s3://shaders/game: it refused access")


def test_the_manifest_names_it_for_every_command_and_compile_has_the_flag(checkout, tmp_path):
    url = (tmp_path / "store").as_uri()
    manifest = {"shaderbuild.toml": MANIFEST.replace("[project]", f'[project]\nremote_cache = "{url}"')}
    for command in (
        ("check",),
        ("pack", "-o", "p"),
        ("compile", "shaders/clear.wesl", "-o", "c.spv", "--remote-cache", url),
    ):
        first, second = checkout(), checkout()
        first.write(manifest)
        second.write(manifest)
        first.run(*command, "--remote-write")
        assert second.report(*command)["checked"] == []


def test_credentials_come_from_the_environment_and_are_never_shown(web, checkout, monkeypatch):
    monkeypatch.setenv("SHADERBUILD_REMOTE_TOKEN", "wrong-token")
    url = web.url.replace("//", "//name:hunter2@") + "/private/?key=hunter3"
    (warning,) = build(checkout(), url).diagnostics
    assert warning.message.startswith(f"cannot read the team cache {web.url}/private/: it refused access")
    assert "wrong" not in warning.message
    monkeypatch.setenv("SHADERBUILD_REMOTE_TOKEN", servers.TOKEN)
    assert_it_shares(checkout, f"{web.url}/private")


@pytest.mark.parametrize(
    ("fault", "said"),
    [("dead", "cannot be reached"), ("slow", "did not answer"), ("full", "is full"), ("gone", "no such")],
)
def test_a_faulty_store_gives_one_warning_and_a_local_build(web, checkout, tmp_path, monkeypatch, fault, said):
    monkeypatch.setenv("SHADERBUILD_REMOTE_SECONDS", "0.3" if fault == "slow" else "10")
    bench = checkout()
    with socket.create_server((servers.HOST, 0)) as silent:
        url = {
            "dead": f"http://{servers.HOST}:{servers.free_ports(1)[0]}",
            "slow": f"http://{servers.HOST}:{silent.getsockname()[1]}",
            "full": f"{web.url}/full",
            "gone": (tmp_path / "nowhere").as_uri(),
        }[fault]
        (warning,) = build(bench, url, write=fault != "gone").diagnostics
    assert (warning.severity, warning.code) == ("warning", "remote_cache_unusable")
    assert said in warning.message
    assert bench.outputs() == bench.clean_outputs()


@pytest.mark.parametrize("pattern", ["*.bundle", "*.index"])
@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:40] + b"\0\1\2" + data[43:]])
def test_damage_gives_one_warning_and_the_next_writer_mends_it(checkout, tmp_path, pattern, damage):
    store, writer, reader = tmp_path / "store", checkout(), checkout()
    build(writer, store.as_uri(), write=True)
    (path,) = store.glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert codes(build(reader, store.as_uri())) == ["remote_cache_damaged"]
    assert reader.outputs() == writer.outputs()
    assert codes(build(writer, store.as_uri(), write=True)) == ["remote_cache_damaged"]
    report = build(checkout(), store.as_uri())
    assert (codes(report), report.checked) == ([], [])


def test_a_bundle_cannot_hold_what_only_this_machine_may_know():
    ((listed, data, _),) = bundles.bundled([bundles.Entry(private_address(b"receipt"), b"{}", None)])
    with pytest.raises(bundles.Damaged):
        bundles.unbundled(listed, data)


def test_the_index_stays_short_and_complete_over_many_commits(checkout, tmp_path, monkeypatch):
    monkeypatch.setattr(team, "_KEPT_BUNDLES", 2)
    store, writer = tmp_path / "store", checkout()
    for commit in range(6):
        reader = checkout()
        for bench in (writer, reader):
            bench.write({"shaders/util.wgsl": f"fn brighten(x: f32) -> f32 {{ return x + {commit}; }}"})
        build(writer, store.as_uri(), write=True)
        assert build(reader, store.as_uri()).checked == []
    (index,) = store.glob("*.index")
    assert len(bundles.read_index(index.read_bytes())) == 3


def test_a_wrong_url_is_an_error_and_a_missing_extra_a_warning(checkout, tmp_path, monkeypatch):
    assert codes(checkout().report("build", "--remote-cache=ftp://x", status=2)) == ["wrong_value"]
    assert codes(checkout().report("build", "--remote-write", status=2)) == ["wrong_value"]
    monkeypatch.setitem(sys.modules, "obstore.store", None)
    assert ".[remote]" in build(checkout(), tmp_path.as_uri()).diagnostics[0].message
