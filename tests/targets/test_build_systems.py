"""The translated targets from C, built by CMake and by Meson."""

import pytest

from tests.support.build_tools import BuildTree, run, write_files

FILES = {
    "shaderbuild.toml": '[project]\ntargets = ["msl"]\n[pipelines.tint]\nmodule = "package::tint"\n',
    "shaders/tint.wesl": """\
@group(1) @binding(2) var picture: texture_2d<f32>;
@group(1) @binding(3) var bilinear: sampler;
override gain = 0.25;
@vertex fn vs() -> @builtin(position) vec4f { return vec4f(); }
@fragment fn fs() -> @location(0) vec4f { return textureSample(picture, bilinear, vec2f()) * gain; }
""",
    "main.c": """\
#include <stdio.h>
#include <string.h>
#include "tint.h"
int main(void) {
    printf("%s %d %d %s %s %d\\n", TINT_FS_HLSL_ENTRY_POINT, TINT_FS_HLSL_PICTURE_SLOT, TINT_FS_HLSL_PICTURE_SPACE,
           TINT_FS_GLSL_ES_PICTURE_BILINEAR_SYMBOL, TINT_FS_HLSL_GAIN_MACRO, strlen(tint_vs_hlsl) == TINT_VS_HLSL_SIZE);
    fputs(tint_fs_hlsl, stdout);
    return 0;
}
""",
    "CMakeLists.txt": """\
cmake_minimum_required(VERSION 3.20)
project(p C)
find_package(shaderbuild REQUIRED)
shaderbuild_add_project(all_variants OUT loose TARGETS msl)
shaderbuild_add_shader(one SOURCE shaders/tint.wesl ENTRIES fs OUTPUTS fs.hlsl fs.spv OPTIONS --optimize --debug)
shaderbuild_add_shader(header SOURCE shaders/tint.wesl OUTPUTS tint.h OPTIONS --target=hlsl --target=glsl-es)
add_executable(main main.c)
target_compile_options(main PRIVATE -Wall -Wextra -Werror)
target_link_libraries(main PRIVATE header)
""",
    "meson.build": """\
project('p', 'c', default_options: ['c_std=c11', 'werror=true'])
shaderbuild = find_program('shaderbuild')
tracking = ['--stamp', '@OUTPUT0@', '--depfile', '@DEPFILE@', '--cache', meson.project_build_root() / 'cache.db']
custom_target(input: 'shaderbuild.toml', output: 'all.stamp', depfile: 'all.d', build_by_default: true,
  command: [shaderbuild, 'build', '--manifest', '@INPUT@', '--out', 'loose', tracking])
custom_target(input: 'shaders/tint.wesl', output: ['one.stamp', 'fs.hlsl'], depfile: 'one.d', build_by_default: true,
  command: [shaderbuild, 'compile', '@INPUT@', '--entry', 'fs', '-o', '@OUTPUT1@', tracking])
header = custom_target(input: 'shaders/tint.wesl', output: ['header.stamp', 'tint.h'], depfile: 'header.d',
  command: [shaderbuild, 'compile', '@INPUT@', '--target=hlsl', '--target=glsl-es', '-o', '@OUTPUT1@', tracking])
executable('main', 'main.c', header[1])
""",
}


@pytest.mark.parametrize("tool", ["cmake-ninja", "meson"])
def test_a_program_holds_its_shaders_and_follows_an_edit(tmp_path, tool):
    write_files(tmp_path / "source", FILES)
    tree = BuildTree(tool, tmp_path / "source", tmp_path / "binary")
    tree.configure()
    for gain in ("0.25", "0.75"):
        write_files(tree.source, {"shaders/tint.wesl": FILES["shaders/tint.wesl"].replace("0.25", gain)})
        tree.build()
        facts, code = run(tree.binary / "main").stdout.split("\n", 1)
        assert facts == "main 2 1 picture_bilinear_fs SPIRV_CROSS_CONSTANT_ID_0 1"
        assert code == (tree.binary / "fs.hlsl").read_text()
        assert gain in code and gain in (tree.binary / "loose/tint/default.fs.metal").read_text()
    assert tree.made_by_build() == set()
