import json
import tomllib

import pytest

from shaderbuild.runtime import Library
from tests.support.build_tools import GENERATORS, REPOSITORY, BuildTree, cmake_dir, listing, run, write_files

HEAD = "cmake_minimum_required(VERSION 3.20)\nproject(game NONE)\nfind_package(shaderbuild CONFIG REQUIRED)\n"
KERNEL = "@compute @workgroup_size(constants::N) fn main() {}\n"


def tree_of(tmp_path, commands, files=(), tool="cmake-ninja", head=HEAD):
    tree = BuildTree(tool, tmp_path / "my game", tmp_path / "my build")
    write_files(tree.source, {"CMakeLists.txt": head + commands, **dict(files)})
    return tree


def workgroup_size(path):
    return json.loads(path.read_text())["entry_points"][0]["workgroup_size"]


@pytest.mark.parametrize("tool", ["cmake-make", "meson"])
def test_the_example_builds_a_program_that_reads_the_pack_and_the_header(tmp_path, tool):
    tree = BuildTree(tool, REPOSITORY / "example_project", tmp_path / "my build")
    before = listing(tree.source)
    tree.configure()
    tree.build()
    forward, blur, _ = run(tree.binary / "shader_info").stdout.splitlines()
    with Library.open(tree.binary / "example.shaderpack") as library:
        spirv = library.get("forward", {"FOG": False, "M": "package::materials::Pearl"}).spirv
    assert forward == f"forward: {len(spirv)} bytes of SPIR-V, magic 07230203"
    assert blur.endswith("magic 07230203")
    assert {name for name in listing(tree.source) - before if "__pycache__" not in name} == set()


def test_each_keyword_of_a_shader_is_the_flag_of_that_name(tmp_path):
    files = {
        "src/passes/draw.wesl": """
import package::tuning::GAIN;
import noise::seed::SEED;
interface Shade { fn value(self) -> f32; }
struct Flat { level: f32 }
struct Unlisted { levels: vec4f }
impl Shade for Flat { fn value(self) -> f32 { return self.level; } }
impl Shade for Unlisted { fn value(self) -> f32 { return self.levels.x; } }
@group(0) @binding(0) var<storage> shade: Shade;
@if(WIDE && !DEBUG) const WIDTH = 2.0;
@vertex fn main<A: Float, B: Float>() -> @builtin(position) vec4f {
    return vec4f(f32(A(GAIN)) * WIDTH, f32(B(SEED)), constants::DEPTH, shade.value());
}
@fragment fn unused() {}
""",
        "src/tuning.wesl": "const GAIN = 1.0;\n",
        "third party/seed.wesl": "const SEED = 7.0;\n",
    }
    commands = """shaderbuild_add_shader(draw SOURCE src/passes/draw.wesl OUTPUTS "gen/a b.spv" gen/a.json ROOT src
  ENTRIES "main<f32, f32>" FEATURES WIDE $<$<CONFIG:Debug>:DEBUG> CONSTANTS "DEPTH=max(1.0 / 4, 0.1)"
  SET package::tuning::GAIN=3.0 CONFORMANCES Shade=Flat PACKAGES "noise=third party" FLIP_Y OPTIONS --json)"""
    tree = tree_of(tmp_path, commands, files)
    tree.configure("-DCMAKE_BUILD_TYPE=Release")
    assert '"ok": true' in tree.build().stdout
    flags = [
        *("--root=src", "--entry=main<f32, f32>", "--feature=WIDE", "--const=DEPTH=0.25", "--flip-y"),
        *("--set=package::tuning::GAIN=3.0", "--conformance=Shade=Flat", "--package=noise=third party"),
        *("-o", "../a.spv", "-o", "../a.json", "--cache=../cache.db"),
    ]
    run("shaderbuild", "compile", "src/passes/draw.wesl", *flags, cwd=tree.source)
    assert (tree.binary / "gen/a b.spv").read_bytes() == (tmp_path / "a.spv").read_bytes()
    assert (tree.binary / "gen/a.json").read_bytes() == (tmp_path / "a.json").read_bytes()


@pytest.mark.parametrize("tool", GENERATORS)
def test_projects_in_a_subfolder_build_into_its_binary_folder(tmp_path, tool):
    pipeline = '[pipelines.{}]\nmodule = "package::kernel"\nconstants = {{ N = [1, 2] }}\n'
    files = {
        "gfx/shaderbuild.toml": pipeline.format("one") + pipeline.format("two"),
        "gfx/shaders/kernel.wesl": KERNEL,
        "gfx/CMakeLists.txt": """find_package(shaderbuild CONFIG REQUIRED)
shaderbuild_add_project(shaders)
shaderbuild_add_project(both PACK a/b.shaderpack OUT loose PIPELINES two TARGETS wgsl EXCLUDE_FROM_ALL)""",
    }
    tree = tree_of(tmp_path, "add_subdirectory(gfx)", files, tool)
    before = listing(tree.source)
    tree.configure()
    tree.build()
    with Library.open(tree.binary / "gfx/shaders") as library:
        assert library.pipelines == ("one", "two")
    assert not (tree.binary / "gfx/a/b.shaderpack").exists()
    tree.build("--target", "both")
    for place in ("gfx/a/b.shaderpack", "gfx/loose"):
        with Library.open(tree.binary / place) as library:
            assert "@workgroup_size(2" in library.get("two", {"N": 2}).wgsl
    assert not [*(tree.binary / "gfx/loose").rglob("*.spv")]
    assert tree.made_by_build() == set()
    assert listing(tree.source) == before


def test_many_commands_run_at_once_on_one_new_cache(tmp_path):
    commands = """foreach(n RANGE 1 8)
  shaderbuild_add_shader(s${n} SOURCE kernel.wesl OUTPUTS ${n}.json CONSTANTS N=${n})
endforeach()"""
    tree = tree_of(tmp_path, commands, {"kernel.wesl": KERNEL}, "cmake-make")
    tree.configure()
    assert "warning" not in tree.build().stdout
    assert [workgroup_size(tree.binary / f"{n}.json")[0] for n in range(1, 9)] == list(range(1, 9))
    assert len([*tree.binary.rglob("*.db")]) == 1


def test_a_changed_keyword_builds_again_under_make(tmp_path):
    commands = "shaderbuild_add_shader(s SOURCE kernel.wesl OUTPUTS s.json CONSTANTS N=${N})"
    tree = tree_of(tmp_path, commands, {"kernel.wesl": KERNEL}, "cmake-make")
    for size in (3, 5):
        tree.configure(f"-DN={size}")
        tree.build()
        assert workgroup_size(tree.binary / "s.json")[0] == size


def test_a_path_that_make_cannot_express_fails_with_its_name(tmp_path):
    files = {"kernel.wesl": "import lib::size::N;\n@compute @workgroup_size(N) fn main() {}\n"}
    commands = "shaderbuild_add_shader(s SOURCE kernel.wesl OUTPUTS s.json PACKAGES lib=v1:2)"
    tree = tree_of(tmp_path, commands, {**files, "v1:2/size.wesl": "const N = 1;\n"}, "cmake-make")
    tree.configure()
    for _ in range(2):
        failed = tree.build(check=False)
        assert failed.returncode != 0
        assert "v1:2" in failed.stdout
        assert "cannot read ':'" in failed.stdout


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("shaderbuild_add_shader(s OUTPUTS a.spv)", "SOURCE is required"),
        ("shaderbuild_add_shader(s SOURCE a.wesl OUTPUT a.spv)", "unknown arguments: OUTPUT a.spv"),
        ("shaderbuild_add_shader(s SOURCE a.wesl OUTPUTS a.spv PACKAGES noise)", "NAME=FOLDER"),
        ("shaderbuild_add_project(s PACK)", "PACK needs a value"),
        ("find_package(shaderbuild 999 CONFIG REQUIRED)", "999"),
    ],
)
def test_a_wrong_call_fails_to_configure(tmp_path, call, message):
    failed = tree_of(tmp_path, call).configure(check=False)
    assert failed.returncode != 0
    assert message in " ".join(failed.stdout.split())


def test_the_package_has_our_version_and_finds_our_command_before_one_on_path(tmp_path):
    version = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["version"]
    commands = f"""find_package(shaderbuild {version} EXACT CONFIG REQUIRED)
file(GENERATE OUTPUT command CONTENT $<TARGET_FILE:shaderbuild::shaderbuild>)"""
    tree = tree_of(tmp_path, commands, {"bin/shaderbuild": "#!/bin/sh\nexit 1\n"})
    (tree.source / "bin/shaderbuild").chmod(0o755)
    cmake = run("sh", "-c", "command -v cmake").stdout.strip()
    path = f"{tree.source / 'bin'}:/usr/bin:/bin"
    run(cmake, "-S", tree.source, "-B", tree.binary, f"-Dshaderbuild_DIR={cmake_dir()}", path=path)
    assert version in run((tree.binary / "command").read_text(), "--version").stdout
