import shutil
import struct
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import numpy as np
import pytest

from shaderbuild import Project

ROOT = Path(__file__).parents[2]
WIDTH, HEIGHT = 96, 48


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A built copy of the example."""
    folder = tmp_path_factory.mktemp("example")
    shutil.copy(ROOT / "shaderbuild.toml", folder)
    shutil.copytree(ROOT / "example_project", folder / "example_project", ignore=shutil.ignore_patterns("build"))
    report = Project.load(folder / "shaderbuild.toml").build()
    assert report.ok
    assert not report.diagnostics
    return folder


def command(checkout, *options):
    script = checkout / "example_project/render.py"
    return [sys.executable, script, "--size", str(WIDTH), str(HEIGHT), "--supersampling", "1", *options]


def read_png(path):
    data = path.read_bytes()
    assert struct.unpack_from(">2I", data, 16) == (WIDTH, HEIGHT)
    rows = np.frombuffer(zlib.decompress(data[41:-16]), np.uint8).reshape(HEIGHT, -1)
    return np.cumsum(rows[:, 1:].reshape(HEIGHT, WIDTH, 3), axis=1, dtype=np.uint8).astype(int)


def render(checkout, *options):
    subprocess.run(command(checkout, *options), check=True)
    return read_png(checkout / "build/example.png")


def test_check_finds_nothing(checkout):
    with Project.load(checkout / "shaderbuild.toml") as project:
        assert not project.check().diagnostics


def test_wgsl_and_spirv_give_the_same_picture(checkout):
    wgsl, spirv = render(checkout, "--source", "wgsl"), render(checkout, "--source", "spirv")
    # Rounding can decide whether a ray grazes an edge, so a few pixels may differ.
    assert (np.abs(wgsl - spirv).max(axis=2) > 2).mean() < 0.005
    lantern, upper_sky, low_sky = wgsl[19, 49], wgsl[1, 70], wgsl[18, 8]
    assert lantern.min() > 200
    assert upper_sky[2] > upper_sky[0] + 20
    assert low_sky[0] > low_sky[2] + 60


def test_other_variants_are_reloaded_while_it_runs(checkout):
    effects = checkout / "example_project/shaders/fx.wesl"
    original = effects.read_text()
    options = ["--watch", "--no-shadows", "--no-fog", "--meter", "Highlights", "--chain", "2"]
    with subprocess.Popen(command(checkout, *options), stdout=subprocess.PIPE, text=True) as app:
        watchdog = threading.Timer(300, app.kill)
        watchdog.start()
        try:
            assert app.stdout.readline().startswith("wrote")
            before = read_png(checkout / "build/example.png")
            effects.write_text(
                original.replace("mix(self.shadows, self.highlights", "mix(self.highlights, self.shadows")
            )
            assert Project.load(checkout / "shaderbuild.toml").build().ok
            reloaded, wrote = app.stdout.readline(), app.stdout.readline()
        finally:
            watchdog.cancel()
            app.kill()
            effects.write_text(original)
    assert reloaded.startswith("reloading post")
    assert wrote.startswith("wrote")
    assert np.corrcoef(before[..., 0].ravel(), read_png(checkout / "build/example.png")[..., 0].ravel())[0, 1] < -0.5
