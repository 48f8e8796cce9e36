"""Outside programs as cached steps."""

import json
import os
import shutil
import sys

import jsonschema
import psutil
import pytest

from shaderbuild import BuildError
from shaderbuild.runtime import Library
from tests.support.caches import run_sql
from tests.support.packs import read_in_c
from tests.support.projects import SAMPLE, Watching, Workbench, codes, wait_until
from tests.support.translated import SCHEMAS

SCRIPT = """\
import pathlib, subprocess, sys, time
source, result, *words = sys.argv[1:]
with open("runs.log", "a") as log:
    print(*words, file=log)
mode = pathlib.Path("mode").read_text() if pathlib.Path("mode").exists() else ""
if mode == "fail":
    sys.exit(f"\\x1b[31m{source}:3: no good")
if mode == "hang":
    pathlib.Path("child").write_text(str(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid))
    time.sleep(600)
if mode == "change":
    pathlib.Path(__file__).write_text("")
if mode == "warn":
    print("mind the gap")
if mode != "idle":
    pathlib.Path(result).write_bytes(" ".join(words).encode() + b"\\xff" + pathlib.Path(source).read_bytes())
"""
VERTEX = "@vertex fn vs() -> @builtin(position) vec4f { return vec4f(); }\n"


def tool(name="blob", source="hlsl", words=("{profile}", "{entry}"), more=""):
    command = json.dumps([sys.executable, "-S", "tool.py", "{input}", "{output}", *words])
    return f'[tools.{name}]\nfrom = "{source}"\ncommand = {command}\n{more}\n'


def project(folder, targets=("blob",), tools=None):
    manifest = SAMPLE["shaderbuild.toml"].replace("[project]", f"[project]\ntargets = {json.dumps(targets)}")
    files = {"shaderbuild.toml": manifest + (tool() if tools is None else tools), "tool.py": SCRIPT}
    return Workbench(folder, {**SAMPLE, **files, "shaders/forward.wesl": SAMPLE["shaders/forward.wesl"] + VERTEX})


def runs(bench):
    log = bench.folder / "runs.log"
    lines = sorted(log.read_text().splitlines()) if log.exists() else []
    log.unlink(missing_ok=True)
    return lines


def is_gone(process):
    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_tool_runs_once_for_each_distinct_input(tmp_path):
    bench = project(tmp_path)
    assert not bench.build(jobs=2).diagnostics
    assert runs(bench) == ["ps main"] * 3 + ["vs main"]
    assert set(bench.files_of("forward", FOG=True)) == {"blob:main", "blob:vs", "reflection"}
    bench.remove("out")
    assert bench.build().ok
    bench.replace("shaders/fx/fog.wesl", "fn density", "// A note.\nfn density")
    assert bench.build().written == []
    assert runs(bench) == []
    bench.replace("shaders/fx/fog.wesl", "0.25", "0.5")
    report = bench.build()
    assert (report.written, runs(bench)) == ([bench.files_of("forward", FOG=True)["blob:main"]], ["ps main"])
    assert "ran blob on 1 new input" in report.reasons
    assert bench.outputs() == bench.clean_outputs()


def test_every_reader_gives_the_same_bytes(tmp_path):
    targets = ("wgsl", "glsl-es", "blob", "twice", "whole")
    bench = project(
        tmp_path, targets, tool() + tool("twice", "blob", ["{{{stage}}}"]) + tool("whole", "spirv", ["$HOME"])
    )
    bench.build()
    bench.run("pack", "-o", "all.shaderpack")
    files = {key: (bench.out / name).read_bytes() for key, name in bench.files_of("forward", FOG=True).items()}
    jsonschema.validate(bench.index(), json.loads((SCHEMAS / "index.schema.json").read_text()))
    assert files["twice:vs"].startswith(b"{vertex}\xffvs main\xff")
    assert files["whole"].startswith(b"$HOME\xff\x03\x02\x23\x07")
    for path in (bench.out, tmp_path / "all.shaderpack"):
        with Library.open(path) as library:
            shader = library.get("forward", {"FOG": True})
            assert library.get("clear").code("glsl-es").startswith("#version 300 es")
        assert shader.code("glsl-es", "vs") == files["glsl-es:vs"].decode()
        assert (shader.code("twice", "main"), shader.code("whole")) == (files["twice:main"], files["whole"])
        assert (shader.code("wgsl", "vs"), shader.code("msl", "vs")) == (shader.wgsl, None)
        assert set(shader.reflection["targets"]) == {"glsl-es", "hlsl"}
        with pytest.raises(ValueError, match="name one entry point"):
            shader.code("glsl-es")
    for key in ("glsl-es:vs", "blob:main", "reflection"):
        assert read_in_c(tmp_path / "all.shaderpack", key, "forward", {"FOG": True}) == files[key]


@pytest.mark.parametrize(
    ("mode", "said", "notes"),
    [("fail", "ended with status 1", ["input.hlsl:3: no good"]), ("idle", "wrote nothing", [])],
)
def test_a_failure_keeps_the_last_outputs_and_is_not_cached(tmp_path, mode, said, notes):
    bench = project(tmp_path)
    bench.build()
    before = bench.outputs()
    bench.write({"mode": mode})
    bench.replace("shaders/fx/fog.wesl", "0.25", "0.5")
    (error,) = bench.report("build", status=1)["diagnostics"]
    assert (error["code"], error["message"]) == ("tool_failed", f"cannot make `blob` for `main`: `blob` {said}")
    assert (error["notes"], len(error["variants"])) == (notes, 1)
    assert bench.outputs() == before
    bench.remove("mode")
    assert len(bench.report("build")["written"]) == 1


def test_a_tool_that_hangs_is_killed_with_its_children_and_not_tried_again(tmp_path):
    bench = project(tmp_path, tools=tool(more="timeout = 2"))
    bench.write({"mode": "hang"})
    report = bench.build()
    assert {each.message.partition(": ")[2] for each in report.diagnostics} == {
        "`blob` was stopped at its time limit of 2 seconds"
    }
    assert len(runs(bench)) <= 1
    if (tmp_path / "child").exists():
        child = int((tmp_path / "child").read_text())
        wait_until(lambda: is_gone(child))


def test_an_interrupted_build_ends_its_tools(tmp_path):
    bench = project(tmp_path)
    bench.write({"mode": "hang"})
    with bench.start("build", "-j1") as process:
        child = int(wait_until(lambda: (tmp_path / "child").exists() and (tmp_path / "child").read_text()))
        process.terminate()
    wait_until(lambda: is_gone(child))
    assert not (bench.out / "index.json").exists()


def test_nothing_is_kept_from_a_tool_that_changes_during_the_build(tmp_path):
    bench = project(tmp_path)
    bench.write({"mode": "change"})
    (error,) = bench.build("clear").diagnostics
    assert error.message.endswith("`blob` was changed during the build")
    bench.write({"mode": "", "tool.py": SCRIPT})
    assert bench.build("clear").ok
    assert runs(bench) == ["ps main"] * 2


def test_a_result_that_the_cache_has_half_lost_is_made_again(tmp_path):
    bench = project(tmp_path)
    bench.build()
    before = bench.outputs()
    bench.remove("out")
    run_sql(tmp_path / ".shaderbuild/cache.db", "DELETE FROM blobs")
    assert bench.build().ok
    assert bench.outputs() == before


def test_messages_come_back_from_the_cache(tmp_path):
    bench = project(tmp_path, tools=tool(source="wgsl", words=()))
    bench.write({"mode": "warn"})
    first = bench.build().diagnostics
    assert {(each.severity, each.code, each.message) for each in first} == {
        ("warning", "tool_message", "making `blob`: mind the gap")
    }
    assert len(runs(bench)) == 3
    assert (bench.build().diagnostics, runs(bench)) == (first, [])


def test_a_changed_script_argument_or_input_runs_again(tmp_path):
    bench = project(tmp_path, tools=tool(source="wgsl", words=["one", "runs.log"], more='inputs = ["rules.txt"]'))
    with pytest.raises(BuildError, match=r"needs `rules\.txt`"):
        bench.build()
    bench.write({"rules.txt": "a"})
    bench.build()
    bench.build()
    assert len(runs(bench)) == 3
    for name, old, new in (("tool.py", "xff", "xfe"), ("shaderbuild.toml", '"one"', '"two"'), ("rules.txt", "a", "b")):
        bench.replace(name, old, new)
        assert bench.build().ok
        assert len(runs(bench)) == 3


def wrapper(folder, note, padding=0):
    """A spirv-cross that signs its output."""
    folder.mkdir(exist_ok=True)
    script = f"""#!/bin/sh
    {shutil.which("spirv-cross")} "$@" || exit
    for last; do :; done
    echo "// {note}" >>"$last"
    exit
    """
    (folder / "next").write_text(script + "#" * padding)
    (folder / "next").chmod(0o755)
    (folder / "next").replace(folder / "spirv-cross")


def test_the_idle_path_notices_another_program(tmp_path):
    bench = project(tmp_path, ["hlsl"], "")
    environment = {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}

    def signature(**more):
        bench.run("build", "clear", "--depfile", "out.d", env=environment | more)
        return (bench.out / "clear/default.main.hlsl").read_text().splitlines()[-1]

    assert signature() == "}"
    for note, padding in (("displaced", 0), ("large", 17_000_000), ("LARGE", 17_000_000)):
        wrapper(tmp_path / "bin", note, padding)
        assert signature() == f"// {note}"
    assert "bin/spirv-cross" in (tmp_path / "out.d").read_text()
    wrapper(tmp_path / "named", "named")
    assert signature(SHADERBUILD_SPIRV_CROSS="named/spirv-cross") == "// named"


def test_a_missing_program_stops_only_what_needs_it(tmp_path):
    bench = project(tmp_path, ["wgsl", "spirv", "msl"], "")
    bench.build()
    before, nowhere = bench.outputs(), {"PATH": str(tmp_path / "empty"), "VULKAN_SDK": str(tmp_path / "sdk")}
    (error,) = bench.report("build", status=2, env=nowhere)["diagnostics"]
    assert (error["code"], bench.outputs()) == ("tool_missing", before)
    assert "Vulkan SDK" in error["notes"][0]
    bench.run("check", env=nowhere)
    bench.run("build", "--target", "spirv", "--debug", env=nowhere)
    assert not list(bench.out.rglob("*.metal"))
    (tmp_path / "sdk").mkdir()
    wrapper(tmp_path / "sdk/bin", "sdk")
    bench.run("build", env=nowhere)


def test_watch_follows_edits_and_the_tool(tmp_path):
    bench = project(tmp_path)
    with Watching(bench) as watching:
        watching.next()
        bench.replace("shaders/fx/fog.wesl", "0.25", "0.5")
        assert watching.next()["written"] == [bench.files_of("forward", FOG=True)["blob:main"]]
        bench.replace("tool.py", "xff", "xfe")
        assert len(watching.next()["written"]) == 5
    assert bench.outputs() == bench.clean_outputs()


def test_check_runs_no_tool_but_knows_its_source(tmp_path):
    bench = project(tmp_path, tools=tool(source="glsl-es"))
    bench.write(
        {"shaders/util.wgsl": "@group(0) @binding(0) var<storage> k: f32;\nfn brighten(x: f32) -> f32 { return k; }"}
    )
    assert [(each.code, each.file, each.line) for each in bench.check().diagnostics] == [
        ("unsupported", "shaders/util.wgsl", 1)
    ]
    assert runs(bench) == []


def test_a_pipeline_that_is_not_asked_for_keeps_its_files(tmp_path):
    bench = project(tmp_path, ["hlsl"], "")
    bench.write({"shaders/clear.wesl": "".join(VERTEX.replace("vs", name) for name in ("vs", "VS", "größe"))})
    bench.build()
    before = bench.outputs()
    assert len({name.lower() for name in bench.files_of("clear").values() if name.isascii()}) == 4
    assert bench.build("forward").removed == []
    assert bench.outputs() == before


@pytest.mark.parametrize(
    ("tools", "message"),
    [
        ('[tools.blob]\nfrom = "hlsl"\ncommand = "dxc {input} {output}"', "must be a list"),
        ('[tools.blob]\nfrom = "hlsl"\ncommand = ["dxc", "{input}"]', "does not name its `{output}`"),
        ('[tools.blob]\nfrom = "hlsl"', "has no `command`"),
        (tool(words=["{entyr}"]), "did you mean `entry`"),
        (tool(source="hsll"), "unknown target `hsll`"),
        (tool(source="blob"), "made from itself"),
        (tool() + tool("wgsl", more='ending = "x"'), "is a target already"),
        (tool(more='ending = "../x"'), "is not an ending"),
        (tool(more='ending = "hlsl"'), "same names as those of `hlsl`"),
        (tool(more="timeout = 0"), "`timeout` must be"),
    ],
)
def test_a_wrong_tool_is_refused_with_the_manifest(tmp_path, tools, message):
    with pytest.raises(BuildError) as refused:
        project(tmp_path, tools=tools).build()
    (error,) = refused.value.diagnostics
    assert message in error.message


def test_compile_needs_one_entry_point(tmp_path):
    bench = project(tmp_path)
    assert codes(bench.report("compile", "shaders/forward.wesl", "-o", "x.hlsl", status=1)) == ["several_entry_points"]
    assert codes(bench.report("compile", "shaders/util.wgsl", "-o", "x.metal", status=1)) == ["no_entry_point"]
    bench.run("compile", "shaders/forward.wesl", "--entry", "vs", "--flip-y", "-o", "x.glsl", "-o", "x.json")
    bench.build(targets=["glsl"])
    assert (tmp_path / "x.glsl").read_text() == (
        bench.out / bench.files_of("forward", FOG=False)["glsl:vs"]
    ).read_text()
    assert list(json.loads((tmp_path / "x.json").read_text())["targets"]["glsl"]) == ["vs"]
    assert runs(bench) == []
