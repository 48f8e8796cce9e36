"""What each build tool redoes after each kind of change. Each tool's tests share one build tree."""

import re
import shutil

import pytest

from shaderbuild.runtime import Library
from tests.support.build_tools import TOOLS, BuildTree, listing, run, write_files

SOURCES = {
    "shaderbuild.toml": '[pipelines.main]\nmodule = "package::kernel"\nfeatures = { WIDE = [false, true] }\n',
    "shaders/kernel.wesl": """import package::lib::size::SIZE;
@if(WIDE) const ROWS = 2;
@else const ROWS = 1;
@compute @workgroup_size(SIZE, ROWS) fn main() {}
""",
    "shaders/lib/size.wgsl": "const SIZE = 8;\n",
    "game.c": """#include <stdio.h>
#include <shaderbuild_pack.h>
#include "kernel.h"
int main(void) { printf("%d", KERNEL_MAIN_WORKGROUP_SIZE_X); return SHADERBUILD_OK; }
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(game C)
find_package(shaderbuild 0.1 CONFIG REQUIRED)
shaderbuild_add_project(shaders MANIFEST shaderbuild.toml PACK game.shaderpack)
shaderbuild_add_shader(kernel SOURCE shaders/kernel.wesl OUTPUTS kernel.spv kernel.h FEATURES WIDE)
add_executable(game game.c)
target_link_libraries(game PRIVATE shaders kernel shaderbuild::pack)
""",
    "meson.build": """project('game', 'c')
shaderbuild = find_program('shaderbuild')
tracking = ['--stamp', '@OUTPUT0@', '--depfile', '@DEPFILE@', '--cache', meson.project_build_root() / 'cache.db']
custom_target('shaders', input: 'shaderbuild.toml', output: ['pack.stamp', 'game.shaderpack'], depfile: 'pack.d',
  command: [shaderbuild, 'pack', '--manifest', '@INPUT@', '-o', '@OUTPUT1@', tracking], build_by_default: true)
kernel = custom_target('kernel', input: 'shaders/kernel.wesl', output: ['compile.stamp', 'kernel.h'],
  depfile: 'compile.d', command: [shaderbuild, 'compile', '@INPUT@', '-o', '@OUTPUT1@', '--feature', 'WIDE', tracking])
executable('game', 'game.c', kernel[1],
  c_args: '-I' + run_command(shaderbuild, 'include-dir', check: true).stdout().strip())
""",
}
STAMPS = {"pack.stamp", "compile.stamp"}


@pytest.fixture(scope="module", params=TOOLS)
def configured(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    tree = BuildTree(request.param, folder / "my game", folder / "my build")
    write_files(tree.source, SOURCES)
    tree.configure()
    return tree


@pytest.fixture
def tree(configured):
    """Built and up to date. Afterwards it must have settled, with nothing written among the sources."""
    for name, text in SOURCES.items():
        if not (configured.source / name).exists() or (configured.source / name).read_text() != text:
            write_files(configured.source, {name: text})
    for path in configured.source.rglob("*.w[eg]sl"):
        if path.relative_to(configured.source).as_posix() not in SOURCES:
            path.unlink()
    configured.build()
    yield configured
    assert configured.made_by_build() == set()
    assert {name for name in listing(configured.source) if not name.endswith(("wesl", "wgsl"))} <= {
        *SOURCES,
        "shaders",
        "shaders/lib",
    }


def sizes(tree):
    """The workgroup size that the program was compiled with, and that in the pack."""
    with Library.open(tree.binary / "game.shaderpack") as library:
        packed = library.get("main").reflection["entry_points"][0]["workgroup_size"][0]
    return int(run(tree.binary / "game").stdout), packed


def test_a_second_build_does_nothing(tree):
    assert sizes(tree) == (8, 8)
    assert tree.made_by_build() == set()


def test_a_comment_edit_recompiles_no_c_and_a_real_edit_does(tree):
    write_files(tree.source, {"shaders/lib/size.wgsl": "// A comment.\nconst SIZE = 8;\n"})
    assert tree.made_by_build() == STAMPS
    assert tree.made_by_build() == set()
    write_files(tree.source, {"shaders/lib/size.wgsl": "const SIZE = 16;\n"})
    assert tree.made_by_build() == {*STAMPS, "game.c.o"}
    assert sizes(tree) == (16, 16)


def test_a_file_that_displaces_an_import_is_noticed_as_it_comes_and_goes(tree):
    write_files(tree.source, {"shaders/lib/size.wesl": "const SIZE = 32;\n"})
    tree.build()
    assert sizes(tree) == (32, 32)
    (tree.source / "shaders/lib/size.wesl").unlink()
    tree.build()
    assert sizes(tree) == (8, 8)


def test_a_deleted_import_fails_until_it_is_no_longer_needed(tree):
    shutil.rmtree(tree.source / "shaders/lib")
    failed = tree.build(check=False)
    assert failed.returncode != 0
    assert "kernel.wesl:" in failed.stdout
    kernel = SOURCES["shaders/kernel.wesl"].replace("import package::lib::size::SIZE", "const SIZE = 4")
    write_files(tree.source, {"shaders/kernel.wesl": kernel})
    tree.build()
    assert sizes(tree) == (4, 4)


def test_an_error_fails_twice_running_in_the_form_that_ides_link_to(tree):
    write_files(tree.source, {"shaders/lib/size.wgsl": "\nconst SIZE = nowhere;\n"})
    for _ in range(2):
        failed = tree.build(check=False)
        assert failed.returncode != 0
        assert re.search(rf"^{re.escape(str(tree.source))}/shaders/lib/size\.wgsl:2:14: error", failed.stdout, re.M)
    write_files(tree.source, {"shaders/lib/size.wgsl": "const SIZE = 2;\n"})
    tree.build()
    assert sizes(tree) == (2, 2)


def test_a_manifest_edit_makes_only_the_pack_again(tree):
    write_files(tree.source, {"shaderbuild.toml": SOURCES["shaderbuild.toml"].replace("main", "other")})
    assert tree.made_by_build() == {"pack.stamp"}
    with Library.open(tree.binary / "game.shaderpack") as library:
        assert library.pipelines == ("other",)


def test_deleted_outputs_are_restored(tree):
    outputs = {path: path.read_bytes() for path in (tree.binary / "game.shaderpack", tree.binary / "kernel.h")}
    for path in outputs:
        path.unlink()
    tree.build()
    assert {path: path.read_bytes() for path in outputs} == outputs
