"""The wheel, installed outside the checkout. Its dependencies are borrowed from this environment."""

import os
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from shaderbuild.runtime import Library
from tests.support.build_tools import REPOSITORY, run, write_files


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Made from the source distribution, so that both are shown to be whole."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, REPOSITORY)
    return next(folder.glob("*.whl"))


def test_it_adds_one_package_with_all_of_its_data(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    expected = {
        f"{prefix}{path.relative_to(REPOSITORY).as_posix()}"
        for prefix, folder in (("", "shaderbuild"), ("shaderbuild/", "cache_schema"))
        for path in (REPOSITORY / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    assert names == expected
    assert {".py", ".lark", ".sql", ".json", ".cmake", ".h", ".typed"} <= {Path(name).suffix for name in names}


def test_init_build_pack_and_cmake_work_when_it_is_not_on_path(wheel, tmp_path):
    prefix, game = tmp_path / "my env", tmp_path / "game"
    venv.create(prefix, symlinks=True)
    run(sys.executable, "-m", "pip", "--python", prefix / "bin/python", "install", "--no-deps", "--no-index", wheel)
    (site,) = prefix.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    cmake = run("sh", "-c", "command -v cmake").stdout.strip()
    game.mkdir()

    def outside(*command):
        return run(*command, cwd=game, path=os.defpath).stdout.strip()

    command = prefix / "bin/shaderbuild"
    outside(command, "init")
    outside(command, "build")
    outside(command, "pack", "-o", "game.shaderpack")
    with Library.open(game / "game.shaderpack") as pack, Library.open(game / "build/shaders") as folder:
        assert pack.get(pack.pipelines[0]).spirv == folder.get(pack.pipelines[0]).spirv

    package = outside(command, "cmake-dir")
    assert Path(package) == site / "shaderbuild/cmake"
    lists = """cmake_minimum_required(VERSION 3.20)
project(game C)
find_package(shaderbuild CONFIG REQUIRED)
shaderbuild_add_project(shaders PACK game.shaderpack)
add_executable(game game.c)
target_link_libraries(game PRIVATE shaders shaderbuild::pack)
"""
    program = "#include <shaderbuild_pack.h>\nint main(void) { return SHADERBUILD_OK; }\n"
    write_files(game, {"CMakeLists.txt": lists, "game.c": program})
    outside(cmake, "-B", "../binary", f"-Dshaderbuild_DIR={package}")
    assert str(command) in outside(cmake, "--build", "../binary", "--verbose")
    assert (tmp_path / "binary/game.shaderpack").read_bytes() == (game / "game.shaderpack").read_bytes()
