"""`shaderbuild cmake-dir`."""

import os
import sysconfig
from pathlib import Path

import click

from shaderbuild.digest import digest

_PACKAGE = Path(__file__).absolute().parent.parent / "cmake"


@click.command("cmake-dir")
def cmake_dir() -> None:
    """Print the folder that CMake's find_package needs, as shaderbuild_DIR."""
    click.echo(_folder().as_posix())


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
    from platformdirs import user_cache_path

    install = digest(os.fsencode(f"{command}\0{_PACKAGE}")).hex()
    folder = user_cache_path("shaderbuild", appauthor=False) / "cmake" / install
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("shaderbuildConfig.cmake", "shaderbuildConfigVersion.cmake"):
        text = f"set(_shaderbuild_installed_command {_quoted(command)})\ninclude({_quoted(_PACKAGE / name)})\n"
        if not (folder / name).exists() or (folder / name).read_bytes() != os.fsencode(text):
            temporary = folder / f"{name}.{os.getpid()}"
            temporary.write_bytes(os.fsencode(text))
            temporary.replace(folder / name)
    return folder


def _quoted(path: Path) -> str:
    return '"' + "".join(f"\\{character}" if character in '\\"$' else character for character in path.as_posix()) + '"'
