"""Reads wesl.toml, in every form that wesl-js and wesl-rs read or have written."""

import os
from collections.abc import Mapping

import msgspec

from shaderbuild.disk.facts import ABSENT
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import joined
from shaderbuild.project.toml_file import TomlFile
from shaderbuild.project.toml_positions import KeyPath

WESL_TOML = "wesl.toml"
DEFAULT_ROOT = "shaders"
_AUTO = "auto"
_SPELLINGS = {
    "root": ("root", "weslRoot"),
    "include": ("include", "weslFiles"),
    "exclude": ("exclude",),
    "dependencies": ("dependencies",),
    "package-manager": ("package-manager", "package_manager"),
}
_TABLES: tuple[KeyPath, ...] = ((), ("package",))


class Dependency(msgspec.Struct, frozen=True):
    """One that is given by its folder."""

    folder: str
    named_in: TomlFile | None = None


class WeslToml(msgspec.Struct, frozen=True):
    file: TomlFile
    root: str
    root_key: KeyPath
    include: tuple[str, ...] | None
    exclude: tuple[str, ...]
    manager: str | None
    by_path: Mapping[str, Dependency]
    by_package: Mapping[str, str]
    """From the name in shaders to the one that the package manager knows."""
    is_automatic: bool
    is_silent: bool
    """Whether it says nothing of dependencies."""


def name_in_shaders(package: str) -> str:
    """WESL's rule, by which `@my/noise-2` is `my__noise_2`."""
    return package.replace("@", "").replace("-", "_").replace("/", "__")


def read_wesl_toml(view: FileView, folder: str, base: str) -> WeslToml | None:
    """Other tools read this file too, so keys that we do not know are left to them."""
    reading = view.read(os.path.join(folder, WESL_TOML))
    if reading.fact.content == ABSENT:
        return None
    file = TomlFile(reading, base)
    at = {key: _where(file, spellings) for key, spellings in _SPELLINGS.items()}
    listed = file.value(at["dependencies"])
    by_path: dict[str, Dependency] = {}
    by_package: dict[str, str] = {}
    if isinstance(listed, str | list):
        for written in [listed] if isinstance(listed, str) else file.strings(at["dependencies"]) or ():
            package = "/".join(written.split("/")[: 2 if written.startswith("@") else 1])  # Less any subpath.
            by_package[name_in_shaders(package)] = package
    else:
        for name in file.keys(at["dependencies"]):
            here = (*at["dependencies"], name)
            file.get(here, dict)
            if found := _folder_at(view, file, (*here, "path")):
                by_path[name_in_shaders(name)] = Dependency(found, file)
            else:
                by_package[name_in_shaders(name)] = file.get((*here, "package"), str) or name
    is_automatic = isinstance(listed, str | list) and by_package.pop(_AUTO, None) is not None
    manager = file.value(at["package-manager"])
    config = WeslToml(
        file=file,
        root=file.file_path(at["root"]) or os.path.join(folder, DEFAULT_ROOT),
        root_key=at["root"],
        include=file.strings(at["include"]),
        exclude=file.strings(at["exclude"]) or (),
        manager=manager.lower() if isinstance(manager, str) else None,
        by_path=by_path,
        by_package=by_package,
        is_automatic=is_automatic,
        is_silent=listed is None,
    )
    file.raise_errors()
    return config


def _where(file: TomlFile, spellings: tuple[str, ...]) -> KeyPath:
    places = [(*table, spelling) for table in _TABLES for spelling in spellings]
    return next((at for at in places if file.value(at) is not None), places[0])


def _folder_at(view: FileView, file: TomlFile, at: KeyPath) -> str | None:
    """Behind a link, `..` starts from where the file really is, as its author meant."""
    beside_link = file.file_path(at)
    if beside_link is None or ".." not in file.value(at):
        return beside_link
    beside_file = joined(view.real_path(file.folder), file.value(at))
    is_elsewhere = os.path.realpath(beside_file) != os.path.realpath(beside_link)
    return beside_file if is_elsewhere and view.is_folder(beside_file) else beside_link
