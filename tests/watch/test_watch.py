import os
import re
import shutil
import signal
import struct
import subprocess
import sys
import time

import pytest

from shaderbuild.runtime import Library
from tests.support.projects import MANIFEST, SAMPLE, Watching, Workbench, codes, wait_until

FOG = "shaders/fx/fog.wesl"


def tuned(settings):
    """The command, with some of the daemon's constants changed."""
    script = f"from shaderbuild import cli\nfrom shaderbuild.daemon import daemon, wakeups\n{settings}\ncli.main()"
    return [sys.executable, "-c", script]


EVENTS_ONLY = tuned("daemon.SWEEP_SECONDS = daemon.POLL_SECONDS = 3600")
NO_EVENTS = tuned("wakeups.Wakeups.on_any_event = lambda self, event: None")


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / "project")


def fog(value):
    return SAMPLE[FOG].replace("0.25", value)


def shows(bench, watching, value):
    report = watching.next(lambda report: report["written"])
    assert codes(report) == []
    assert value in bench.wgsl("forward", FOG=True)


def in_place(path, text):
    path.write_text(text)


def by_rename(path, text):
    path.with_suffix(".tmp").write_text(text)
    path.with_suffix(".tmp").replace(path)


def from_outside(path, text):
    (path.parents[3] / "saved").write_text(text)
    (path.parents[3] / "saved").replace(path)


def like_vim(path, text):
    path.with_name("4913").touch()
    path.with_name("4913").unlink()
    path.rename(f"{path}~")
    path.write_text(text)
    os.unlink(f"{path}~")


def keeping_the_time(path, text):
    times = path.stat()
    path.write_text(text)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def with_a_new_folder(path, text):
    shutil.rmtree(path.parent)
    path.parent.mkdir()
    path.write_text(text)


def with_a_new_root(path, text):
    root = path.parents[1]
    shutil.copytree(root, root.with_name("new"))
    (root.with_name("new") / "fx/fog.wesl").write_text(text)
    root.rename(root.with_name("old"))
    root.with_name("new").rename(root)


SAVES = [in_place, by_rename, from_outside, like_vim, keeping_the_time, with_a_new_folder, in_place]
SAVES += [with_a_new_root, in_place]


@pytest.mark.parametrize(
    ("arguments", "command"),
    [((), EVENTS_ONLY), (("--poll",), tuned("daemon.POLL_SECONDS = 0.02"))],
    ids=["events", "poll"],
)
def test_every_way_to_save(bench, arguments, command):
    with Watching(bench, *arguments, command=command) as watching:
        assert watching.next()["ok"]
        for number, save in enumerate(SAVES, 1):
            save(bench.folder / FOG, fog(f"{number}.75"))
            shows(bench, watching, f"{number}.75")
    assert bench.outputs() == bench.clean_outputs()


def test_lost_events_and_damaged_outputs_are_caught_by_the_sweep(bench):
    with Watching(bench, command=NO_EVENTS) as watching:
        watching.next()
        bench.write({FOG: fog("0.75")})
        shows(bench, watching, "0.75")
        bench.remove("out/clear/default.spv")
        assert watching.next()["written"] == ["clear/default.spv"]


def test_an_unfinished_save_is_not_built(bench):
    patient = tuned("daemon.EMPTY_GRACE_SECONDS = daemon.GONE_GRACE_SECONDS = wakeups._PATIENCE_SECONDS = 3600")
    clear, text = bench.folder / "shaders/clear.wesl", SAMPLE["shaders/clear.wesl"]
    with Watching(bench, command=patient) as watching:
        watching.next()
        for number, unfinish in enumerate([lambda: clear.write_text(""), clear.unlink]):
            unfinish()
            time.sleep(0.1)
            with clear.open("w") as file:
                file.write(text[:20])
                file.flush()
                time.sleep(0.1)
                file.write(text[20:].replace("0.5", f"{number}.75"))
            report = watching.next()
            assert (report["ok"], report["removed"], len(report["written"])) == (True, [], 2)


def test_a_file_that_stays_empty_is_built_in_the_end(bench):
    with Watching(bench, command=tuned("daemon.EMPTY_GRACE_SECONDS = 0.05")) as watching:
        watching.next()
        bench.write({"shaders/clear.wesl": ""})
        assert watching.next()["removed"] == ["clear/default.spv"]


def test_faults_keep_the_last_good_outputs_until_they_are_mended(bench):
    away = bench.folder / "away"
    faults = [
        (lambda: bench.write({FOG: fog("oops")}), lambda: bench.write({FOG: SAMPLE[FOG]})),
        (lambda: bench.remove(FOG), lambda: bench.write({FOG: SAMPLE[FOG]})),
        (lambda: bench.write({"shaderbuild.toml": "[pipel"}), lambda: bench.write({"shaderbuild.toml": MANIFEST})),
        (lambda: bench.remove("shaderbuild.toml"), lambda: bench.write({"shaderbuild.toml": MANIFEST})),
        (lambda: (bench.folder / "shaders").rename(away), lambda: away.rename(bench.folder / "shaders")),
    ]
    with Watching(bench) as watching:
        watching.next()
        good = bench.outputs()
        for fault, mend in faults:
            fault()
            assert (watching.next()["ok"], bench.outputs()) == (False, good)
            mend()
            assert (watching.next()["ok"], bench.outputs()) == (True, good)


def test_it_follows_the_manifest_dependencies_links_and_displacing_files(bench):
    with Watching(bench, "--explain", command=EVENTS_ONLY) as watching:
        watching.next()
        bench.write({"../noise/fog.wesl": fog("1.75"), "../linked/util.wesl": SAMPLE["shaders/util.wgsl"]})
        bench.write({"shaderbuild.toml": MANIFEST + "[dependencies]\nnoise = { path = '../noise' }"})
        assert watching.next()["reasons"] == ["shaderbuild.toml changed"]
        bench.replace("shaders/forward.wesl", "package::fx::fog", "noise::fog")
        shows(bench, watching, "1.75")
        bench.write({"../noise/fog.wesl": fog("2.75")})
        shows(bench, watching, "2.75")
        (bench.folder / "shaders/util.wesl").symlink_to("../../linked/util.wesl")
        assert watching.next()["written"] == []
        bench.replace("../linked/util.wesl", "0.125", "3.75")
        shows(bench, watching, "3.75")


def test_saves_during_builds_and_a_checkout_of_hundreds_of_files(bench):
    def checkout(value):
        chain = "import package::c{1}::f as next;\nfn f() -> f32 {{ return next() + {2}; }}"
        files = {f"shaders/c{i}.wesl": chain.format(i, i + 1, value) for i in range(40)}
        files |= {f"shaders/spare/s{i}.wesl": f"const S = {value};" for i in range(200)}
        files["shaders/c40.wesl"] = f"fn f() -> f32 {{ return {value}; }}"
        files["shaders/clear.wesl"] = "import package::c0::f;\n" + SAMPLE["shaders/clear.wesl"].replace("0.5", "f()")
        bench.write(files)

    with Watching(bench, command=EVENTS_ONLY) as watching:
        watching.next()
        for number in range(20):
            bench.write({FOG: fog(f"{number}.75")})
            if number % 5 == 0:
                checkout(f"{number}.5")
            time.sleep(0.005)
        clean = bench.clean_outputs()
        watching.next(lambda _: all((bench.out / name).read_bytes() == data for name, data in clean.items()))


def test_its_own_writes_do_not_trigger_it_and_it_shares_the_cache(tmp_path):
    bench = Workbench(tmp_path, {name.removeprefix("shaders/"): text for name, text in SAMPLE.items()})
    bench.replace("shaderbuild.toml", "[project]", '[project]\nroot = "."')
    with Watching(bench, command=tuned("daemon.SWEEP_SECONDS = 0.01")) as watching:
        watching.next()
        bench.replace("fx/fog.wesl", "0.25", "0.75")
        assert watching.next()["checked"] == ["package::fx::fog::density"]
        assert bench.build(out=tmp_path / "other").checked == []
        time.sleep(0.2)
        bench.replace("fx/fog.wesl", "fn", "// A comment.\nfn")
        report = watching.next()
        assert (report["checked"], report["written"]) == ([], [])
        time.sleep(0.1)
        assert watching.reports.empty()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_gets_a_line_for_each_build_and_a_signal_ends_it(bench, number):
    with bench.start("watch") as daemon:
        try:
            assert daemon.stdout.readline().startswith("built 3 variants: 10 files written")
            bench.write({FOG: fog("0.75")})
            assert daemon.stdout.readline().startswith("built 3 variants: 2 files written")
            daemon.send_signal(number)
            wait_until(lambda: daemon.poll() is not None)
        finally:
            daemon.kill()
        assert (daemon.returncode, daemon.stdout.read(), daemon.stderr.read()) == (0, "", "")


def test_it_outlives_the_folder_that_it_was_started_in(bench):
    with bench.start("watch", cwd="shaders/fx") as daemon:
        try:
            daemon.stdout.readline()
            with_a_new_folder(bench.folder / FOG, fog("oops"))
            assert daemon.stdout.readline().startswith("failed: 1 error")
        finally:
            daemon.terminate()
        assert "fog.wesl:2:20" in daemon.stderr.read()


def test_the_old_files_of_a_large_rebuild_are_cleared_after_its_report(bench):
    bench.replace("shaderbuild.toml", "features =", f"constants.N = {list(range(10))}\nfeatures =")
    with Watching(bench) as watching:
        watching.next()
        bench.replace("shaders/util.wgsl", "0.125", "0.375")
        assert len(watching.next()["written"]) == 40
        wait_until(lambda: sorted(os.listdir(bench.out)) == [".shaderbuild-state", "clear", "forward", "index.json"])
    assert bench.outputs() == bench.clean_outputs()


def test_an_app_reloads_only_what_changed_and_always_gets_the_files_of_one_build(bench):
    def factor(shader):
        number = int(re.search(r"(\d)\.0625", shader.wgsl)[1])
        assert struct.pack("<f", number + 0.0625) in shader.spirv
        return number

    bench.write({FOG: fog("1.0625")})
    with Watching(bench) as watching:
        watching.next()
        with Library.open(bench.out) as library:
            for number in range(2, 10):
                bench.write({FOG: fog(f"{number}.0625")})
                wait_until(lambda wanted=number: factor(library.get("forward", {"FOG": True})) == wanted)
                assert wait_until(library.changed) == [("forward", {"FOG": True})]


def test_a_long_build_on_a_terminal_shows_a_bar_and_then_its_line(bench):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = tuned("from shaderbuild.cli import progress; progress._PATIENCE_SECONDS = -1")
    environment, shown = bench.environment(TERM="xterm"), b""
    with subprocess.Popen(
        [*command, "watch"], cwd=bench.folder, env=environment, stdout=terminal, stderr=terminal
    ) as run:
        os.close(terminal)
        try:
            while b"files written" not in shown:
                shown += os.read(screen, 4096)
        finally:
            run.terminate()
    os.close(screen)
    assert re.search(rb"building.*3/3.*\x1b\[\?25h.*built.* 3 variants", shown, re.DOTALL)


def test_a_compiler_replaced_during_a_pause_goes_unnoticed(bench):
    settings = """
daemon.BUILDS_PER_COMPILER, daemon.PAUSE_SECONDS, daemon.SWEEP_SECONDS = 2, 0, 0.01
daemon.release_memory = lambda: open("replaced", "w").close()
"""
    with Watching(bench, command=tuned(settings)) as watching:
        watching.next()
        wait_until((bench.folder / "replaced").exists)
        bench.write({FOG: fog("0.75")})
        assert watching.next()["checked"] == ["package::fx::fog::density"]
    assert bench.outputs() == bench.clean_outputs()
