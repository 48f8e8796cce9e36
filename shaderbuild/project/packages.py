"""Finds a project's packages, through wesl.toml files and their dependencies."""

import os
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from shaderbuild.disk.facts import ABSENT
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import ancestors, joined, relative
from shaderbuild.project.report import BuildError
from shaderbuild.project.toml_file import TomlFile

WESL_TOML = "wesl.toml"
MAIN_PACKAGE = "package"


@dataclass(frozen=True, slots=True)
class WeslToml:
    file: TomlFile
    root: str
    include: tuple[str, ...] | None
    exclude: tuple[str, ...]
    dependencies: Mapping[str, "Dependency"]
    borrowed: tuple[str, ...] | None
    """The names that a package manager would supply and the project must instead. None for all of the project's."""


@dataclass(frozen=True, slots=True)
class Dependency:
    folder: str
    named_in: TomlFile | None = None


@dataclass(frozen=True, slots=True)
class Layout:
    """All that decides which file a module is in."""

    base: str
    """What reports give paths relative to."""
    roots: Mapping[str, str]
    """The folder of each package, by the first segment of its modules."""
    dependencies: Mapping[str, Mapping[str, str]]
    configs: tuple[str, ...] = ()
    """The wesl.toml files that were read."""
    ignored: frozenset[str] = frozenset()
    """Output folders."""
    pinned: Mapping[str, str] = field(default_factory=dict)
    """Modules whose file was named outright."""


def read_wesl_toml(view: FileView, folder: str, base: str) -> WeslToml | None:
    """Other tools read this file too, so keys that we do not know are left to them."""
    reading = view.read(os.path.join(folder, WESL_TOML))
    if reading.fact.content == ABSENT:
        return None
    file = TomlFile(reading, base)
    dependencies, borrowed = {}, []
    automatic = file.value(("dependencies",)) == "auto"
    for name in [] if automatic else file.keys(("dependencies",)):
        at = ("dependencies", name)
        file.get(at, dict)
        found = file.file_path((*at, "path")) or _installed(view, folder, file.get((*at, "package"), str) or name)
        if found:
            dependencies[name] = Dependency(found, file)
        else:
            borrowed.append(name)
    config = WeslToml(
        file=file,
        root=file.file_path(("root",)) or os.path.join(folder, "shaders"),
        include=file.strings(("include",)),
        exclude=file.strings(("exclude",)) or (),
        dependencies=dependencies,
        borrowed=None if automatic else tuple(borrowed),
    )
    file.raise_errors()
    return config


def _installed(view: FileView, folder: str, package: str) -> str | None:
    """Where npm put a package."""
    for candidate in (joined(ancestor, f"node_modules/{package}") for ancestor in ancestors(folder)):
        if view.read(os.path.join(candidate, WESL_TOML)).fact.content != ABSENT:
            return candidate
    return None


def find_packages(
    view: FileView, base: str, root: str, config: WeslToml | None, dependencies: Mapping[str, Dependency]
) -> Layout:
    """A folder is one package however many names reach it. The first of those names its modules."""
    roots = {MAIN_PACKAGE: root}
    by_folder = {os.path.realpath(root): MAIN_PACKAGE}
    configs = {MAIN_PACKAGE: config}
    named: dict[str, dict[str, str]] = {MAIN_PACKAGE: {}}
    wanted = {**(config.dependencies if config else {}), **dependencies}
    queue = deque((MAIN_PACKAGE, name, wanted[name]) for name in sorted(wanted))
    while queue:
        user, name, dependency = queue.popleft()
        own = read_wesl_toml(view, dependency.folder, base)
        folder = own.root if own else dependency.folder
        if not view.is_folder(folder):
            message = f"the package `{name}` has no folder {relative(folder, base)}"
            location = dependency.named_in.location(("dependencies", name, "path")) if dependency.named_in else None
            raise BuildError.of("missing_folder", message, location)
        real = os.path.realpath(folder)
        if real not in by_folder:
            package = name if name.isidentifier() else "dependency"
            while package in roots or (user != MAIN_PACKAGE and package in wanted):
                package += "_"
            by_folder[real], roots[package], configs[package], named[package] = package, folder, None, {}
        package = named[user][name] = by_folder[real]
        if own and package != MAIN_PACKAGE and configs[package] is None:
            configs[package] = own
            queue.extend((package, other, own.dependencies[other]) for other in sorted(own.dependencies))
    for package, own in configs.items():
        shared = named[MAIN_PACKAGE].items()
        lent = {name: other for name, other in shared if own is None or own.borrowed is None or name in own.borrowed}
        named[package] = lent | named[package]
    return Layout(base, roots, named, tuple(own.file.path for own in configs.values() if own))
