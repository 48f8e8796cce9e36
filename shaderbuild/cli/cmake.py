"""`shaderbuild cmake-dir` and `shaderbuild include-dir`."""

import os
import sysconfig
from pathlib import Path

import click

from shaderbuild.digest import digest
from shaderbuild.disk.atomic import write_if_changed
from shaderbuild.disk.places import user_cache

_PACKAGE = Path(__file__).absolute().parent.parent / "cmake"


@click.command("cmake-dir")
def cmake_dir() -> None:
    """Print the folder that CMake's find_package needs, as shaderbuild_DIR."""
    click.echo(_folder().as_posix())


@click.command("include-dir")
def include_dir() -> None:
    """Print the folder of shaderbuild_pack.h, the C reader of packs."""
    click.echo(_PACKAGE.with_name("include").as_posix())


def _folder() -> Path:
    """The package finds the command from its own place. In an editable install it cannot, and has to be told."""
    command = _installed_command()
    if command is None or _PACKAGE.parent.parent.name.endswith("-packages"):
        return _PACKAGE
    try:
        return _write_forwarding_package(command)
    except OSError:
        return _PACKAGE  # It will look on PATH.


def _installed_command() -> Path | None:
    name = "shaderbuild.exe" if os.name == "nt" else "shaderbuild"
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    commands = (Path(sysconfig.get_path("scripts", scheme), name) for scheme in schemes)
    return next((command for command in commands if command.is_file()), None)


def _write_forwarding_package(command: Path) -> Path:
    install = digest(os.fsencode(f"{command}\0{_PACKAGE}")).hex()
    folder = Path(user_cache()).parent / "cmake" / install
    for name in ("shaderbuildConfig.cmake", "shaderbuildConfigVersion.cmake"):
        text = f"set(_shaderbuild_installed_command {_quoted(command)})\ninclude({_quoted(_PACKAGE / name)})\n"
        write_if_changed(folder / name, os.fsencode(text))
    return folder


def _quoted(path: Path) -> str:
    return '"' + "".join(f"\\{character}" if character in '\\"$' else character for character in path.as_posix()) + '"'
