"""Hand-written rules and the manual's recipes, under the real tools."""

import json
import re
import shutil
import time

import pytest

from tests.support.build_tools import REPOSITORY, BuildTree, run, write_files

MANUAL = (REPOSITORY / "docs/build-systems.md").read_text()
FILES = {
    "shaderbuild.toml": '[pipelines.p]\nmodule = "package::main"\n',
    "shaders/main.wesl": "import package::size::N;\n@compute @workgroup_size(N) fn main() {}\n",
    "shaders/size.wesl": "const N = 1;\n",
    "other/main.wesl": "@compute @workgroup_size(7) fn main() {}\n",
}
RULE_FILES = {"make": "Makefile", "ninja": "build.ninja"}
COMPILE = "shaderbuild compile shaders/main.wesl -o build/m.json --depfile build/m.d --cache build/c.db"
HEAD = "cmake_minimum_required(VERSION 3.20)\nproject(game NONE)\nfind_package(shaderbuild CONFIG REQUIRED)\n"


def recipe(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


def size_in(path):
    return json.loads(path.read_text())["entry_points"][0]["workgroup_size"][0]


class Rules:
    def __init__(self, folder, tool, text):
        self.folder, self.tool = folder, tool
        write_files(folder, {**FILES, RULE_FILES[tool]: text})

    def runs(self):
        time.sleep(0.02)
        self.said = run(self.tool, cwd=self.folder).stdout
        time.sleep(0.02)
        return "shaderbuild " in self.said

    def assert_it_runs_once(self):
        assert [self.runs(), self.runs()] == [True, False]


@pytest.mark.parametrize("tool", RULE_FILES)
def test_the_manuals_recipe_settles_and_restores_its_pack(tmp_path, tool):
    rules, pack = Rules(tmp_path, tool, recipe(tool)), tmp_path / "build/game.shaderpack"
    rules.assert_it_runs_once()
    first = pack.read_bytes()
    pack.unlink()
    rules.assert_it_runs_once()
    assert pack.read_bytes() == first
    (tmp_path / "shaders/size.wesl").unlink()
    write_files(tmp_path, {"shaders/main.wesl": FILES["other/main.wesl"]})
    rules.assert_it_runs_once()
    assert pack.read_bytes() != first


@pytest.mark.parametrize("tool", RULE_FILES)
def test_loose_files_are_restored_and_follow_a_new_wesl_toml(tmp_path, tool):
    text = recipe(tool).replace("pack -o build/game.shaderpack", "build --out build/shaders")
    rules = Rules(tmp_path, tool, text.replace("game.shaderpack", "shaders/index.json"))
    output = tmp_path / "build/shaders/p/default.json"
    rules.assert_it_runs_once()
    for remove in (output.unlink, lambda: shutil.rmtree(output.parent)):
        remove()
        rules.assert_it_runs_once()
        assert size_in(output) == 1
    write_files(tmp_path, {"wesl.toml": 'root = "other"\n'})
    rules.assert_it_runs_once()
    assert size_in(output) == 7


@pytest.mark.parametrize(
    ("tool", "text"),
    [
        ("make", f"game: build/m.json\n\trm -f $@; cp $< $@\nbuild/m.json:\n\t{COMPILE}\n-include build/m.d\n"),
        ("ninja", f"builddir = build\nrule r\n command = {COMPILE}\n depfile = build/m.d\nbuild build/m.json: r\n"),
    ],
)
def test_a_rule_without_a_stamp_settles_after_an_edit_that_changes_no_output(tmp_path, tool, text):
    rules = Rules(tmp_path, tool, text)
    for source, size in (("const N = 1;", 1), ("const N = 1; // Note.", 1), ("const N = 2;", 2)):
        write_files(tmp_path, {"shaders/size.wesl": source})
        assert rules.runs()
        rules.runs()  # `game` was written in a folder that is an input.
        assert not rules.runs()
        assert size_in(tmp_path / "build/m.json") == size


def test_ninja_settles_in_a_folder_that_it_changes_itself_and_is_told_so(tmp_path):
    command = COMPILE.replace("build/m.d", "m.d")
    rules = Rules(
        tmp_path, "ninja", f"rule r\n command = {command}\n depfile = m.d\n deps = gcc\nbuild build/m.json: r\n"
    )
    assert rules.runs()
    assert "will start no build" in rules.said
    assert not rules.runs()


def test_what_happens_beside_the_project_starts_no_build_and_what_happens_in_its_repository_does(tmp_path):
    rules = Rules(tmp_path / "work/repository/tools/game", "make", recipe("make"))
    (tmp_path / "work/repository/.git").mkdir()
    rules.assert_it_runs_once()
    write_files(tmp_path, {"work/notes": "", "more": ""})
    assert not rules.runs()
    write_files(tmp_path, {"work/repository/package.json": "{}"})
    rules.assert_it_runs_once()


def test_a_failure_removes_no_file_that_has_anything_in_it(tmp_path):
    write_files(tmp_path, {"a.wesl": "oops", "notes": "mine"})
    run("shaderbuild", "compile", "a.wesl", "-o", "a.spv", "--stamp=notes", "--cache=c.db", cwd=tmp_path, check=False)
    assert ((tmp_path / "notes").read_text(), (tmp_path / "notes").stat().st_mtime) == ("mine", 0)


def test_the_manuals_cmake_and_meson_recipes_build(tmp_path):
    files = {
        **FILES,
        "blur.wesl": "@if(WIDE) const N = 1;\n" + FILES["other/main.wesl"],
        "game.c": '#include <shaderbuild_pack.h>\n#include "blur.h"\nint main(void) { return SHADERBUILD_OK; }\n',
        "meson.build": "project('game', 'c')\n" + recipe("meson"),
        "CMakeLists.txt": HEAD.replace("NONE)", "C)\nadd_executable(game game.c)") + recipe("cmake"),
    }
    write_files(tmp_path / "source", files)
    trees = [BuildTree(tool, tmp_path / "source", tmp_path / tool) for tool in ("cmake-ninja", "meson")]
    for tree in trees:
        tree.configure()
    for tree in trees:
        assert "warning" not in tree.build().stdout
        assert (tree.binary / "game.shaderpack").exists()
        assert tree.made_by_build() == set()


EXPRESSIONS = """
set(debug "$<CONFIG:Debug>")
string(REPLACE "," "$<COMMA>" here "${CMAKE_SOURCE_DIR}")
add_library(settings INTERFACE)
set_property(TARGET settings PROPERTY FLAGS N OFF)
shaderbuild_add_shader(s SOURCE "$<IF:${debug},m,m>.wesl" DIALECT "$<${debug}:wgpu>"
  OUTPUTS "$<CONFIG>/m.json" "$<${debug}:only/a.wgsl;only/b.wgsl>"
  ENTRIES "main<$<IF:${debug},8,64>>" CONSTANTS "V=vec2u($<IF:${debug},1,2>, 0)" $<0:W=1>
  FEATURES "$<${debug}:A;B>" $<TARGET_PROPERTY:settings,FLAGS> OPTIONS $<0:--nonsense> NO_SERVER
  PACKAGES "lib=$<IF:${debug},one,${here}/two>" "$<${debug}:more=two>")
shaderbuild_add_project(p PACK "$<CONFIG>.shaderpack" PIPELINES $<${debug}:p> TARGETS "$<IF:${debug},wgsl,>")
"""
PER_CONFIGURATION = """
@if(A && B && N && OFF) const Z = more::k::K;
@elif(N && OFF) const Z = 5;
@compute @workgroup_size(X + constants::V.x, lib::k::K, Z) fn main<X: u32>() {}
"""


@pytest.mark.parametrize("generator", ["Unix Makefiles", "Ninja Multi-Config"])
def test_any_value_may_hold_generator_expressions(tmp_path, generator):
    files = {"m.wesl": PER_CONFIGURATION, "one/k.wesl": "const K = 1;", "two/k.wesl": "const K = 2;"}
    write_files(tmp_path / "a, b", {**FILES, **files, "CMakeLists.txt": HEAD + EXPRESSIONS})
    package = "-Dshaderbuild_DIR=" + run("shaderbuild", "cmake-dir").stdout.strip()
    binary = tmp_path / "build"
    for config, size in (("Release", [66, 2, 5]), ("Debug", [9, 1, 2])):
        run("cmake", "-S", tmp_path / "a, b", "-B", binary, "-G", generator, package, f"-DCMAKE_BUILD_TYPE={config}")
        run("cmake", "--build", binary, "--config", config)
        assert json.loads((binary / config / "m.json").read_text())["entry_points"][0]["workgroup_size"] == size
        assert (binary / f"{config}.shaderpack").exists()
        assert (binary / "only/b.wgsl").exists() == (config == "Debug")
