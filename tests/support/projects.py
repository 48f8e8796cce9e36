"""Projects on disk, driven through the Python interface, the command and the daemon."""

import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from shaderbuild import Project

COMMAND = [sys.executable, "-m", "shaderbuild"]
PATIENCE = 60

MANIFEST = """\
[project]
out = "out"

[pipelines.forward]
module = "package::forward"
features = { FOG = [false, true] }

[pipelines.clear]
module = "package::clear"
"""

SAMPLE = {
    "shaderbuild.toml": MANIFEST,
    "shaders/forward.wesl": """\
@if(FOG) import package::fx::fog::density;
import package::util::brighten;

@fragment fn main(@location(0) depth: f32) -> @location(0) vec4f {
    var shade = brighten(depth);
    @if(FOG) shade *= density(depth);
    return vec4f(shade);
}
""",
    "shaders/fx/fog.wesl": "fn density(depth: f32) -> f32 {\n    return depth * 0.25;\n}\n",
    "shaders/util.wgsl": "fn brighten(x: f32) -> f32 {\n    return x + 0.125;\n}\n",
    "shaders/clear.wesl": "@fragment fn main() -> @location(0) vec4f {\n    return vec4f(0.5);\n}\n",
}


def files_in(folder):
    """Every file under a folder, hidden ones too, with its bytes. The owner's mark depends on where the folder is."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".shaderbuild-owner")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def codes(report):
    return [diagnostic["code"] for diagnostic in report["diagnostics"]]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


class Workbench:
    """A project in a folder, by default the sample, whose outputs go to `out`."""

    def __init__(self, folder, files=SAMPLE):
        self.folder = Path(folder)
        self.out = self.folder / "out"
        self.write(files)

    def write(self, files):
        for name, content in files.items():
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def replace(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write({name: text.replace(old, new)})

    def build(self, *pipelines, **options):
        """In this process, with nothing kept in memory from earlier builds."""
        with Project.load(self.folder, cache=self.folder / ".shaderbuild/cache.db") as project:
            return project.build(pipelines, **options)

    def check(self, *files):
        with Project.load(self.folder, cache=self.folder / ".shaderbuild/cache.db") as project:
            return project.check([self.folder / file for file in files])

    def environment(self, **more):
        """Keeps the command away from the user's own cache, and lets it keep its bytecode."""
        dropped = ("SHADERBUILD_CACHE", "PYTHONDONTWRITEBYTECODE", "MAKELEVEL")
        inherited = {name: value for name, value in os.environ.items() if name not in dropped}
        return {**inherited, "XDG_CACHE_HOME": str(self.folder / ".user-cache"), **more}

    def start(self, *arguments, cwd=".", env=None, command=COMMAND, **options):
        return subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=self.folder / cwd,
            env=self.environment(**(env or {})),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **options,
        )

    def run(self, *arguments, status=0, **options):
        process = self.start(*arguments, **options)
        stdout, stderr = process.communicate(timeout=PATIENCE)
        assert "Traceback" not in stderr, stderr
        assert process.returncode == status, stdout + stderr
        return subprocess.CompletedProcess(arguments, status, stdout, stderr)

    def report(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def outputs(self):
        return files_in(self.out)

    def clean_outputs(self):
        """What a build from nothing gives."""
        with tempfile.TemporaryDirectory() as scratch:
            with Project.load(self.folder, cache=Path(scratch, "cache.db")) as project:
                project.build(out=Path(scratch, "out"))
            return files_in(Path(scratch, "out"))

    def index(self):
        return json.loads((self.out / "index.json").read_text())

    def files_of(self, pipeline, **select):
        (variant,) = (found for found in self.index()["pipelines"][pipeline]["variants"] if found["select"] == select)
        return variant["files"]

    def wgsl(self, pipeline, **select):
        return (self.out / self.files_of(pipeline, **select)["wgsl"]).read_text()

    def remove(self, name):
        path = self.folder / name
        shutil.rmtree(path) if path.is_dir() else path.unlink()


class Watching:
    """A running `watch --json`."""

    def __init__(self, bench, *arguments, **options):
        self.process = bench.start("watch", "--json", *arguments, **options)
        self.reports = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.reports.put(json.loads(line))

    def next(self, wanted=lambda report: True):
        """The next report that is wanted."""
        while not wanted(report := self.reports.get(timeout=PATIENCE)):
            pass
        return report

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.terminate()
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
        self._reader.join()
        self.process.stdout.close()
        with self.process.stderr:
            assert "Traceback" not in self.process.stderr.read()
