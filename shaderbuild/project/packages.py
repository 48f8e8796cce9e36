"""Finds a project's packages, and what each of them calls the others."""

import os
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import ancestors, relative
from shaderbuild.project.installed import Installed, Manager, Skipped
from shaderbuild.project.npm import PACKAGE_JSON, Npm, bundles_in, has_file
from shaderbuild.project.report import BuildError
from shaderbuild.project.wesl_toml import Dependency, WeslToml, name_in_shaders, read_wesl_toml

if TYPE_CHECKING:
    from shaderbuild.project.cargo import Workspace

__all__ = ["MAIN_PACKAGE", "Dependency", "Layout", "WeslToml", "find_packages", "is_package_name", "read_wesl_toml"]

MAIN_PACKAGE = "package"
_CARGO_TOML = "Cargo.toml"


@dataclass(frozen=True, slots=True)
class Layout:
    """All that decides which file a module is in."""

    base: str
    """What reports give paths relative to."""
    roots: Mapping[str, str]
    """The folder of each package that has one, by the first segment of its modules."""
    dependencies: Mapping[str, Mapping[str, str]]
    configs: tuple[str, ...] = ()
    """The wesl.toml files that were read."""
    ignored: frozenset[str] = frozenset()
    """Output folders."""
    pinned: Mapping[str, str] = field(default_factory=dict)
    """Modules whose file was named outright."""
    installed: Mapping[str, Installed] = field(default_factory=dict)
    skipped: Mapping[str, Skipped] = field(default_factory=dict)
    """Packages that can be named, but only to be told why they have no modules."""
    is_provisional: bool = False
    """Whether it might come out otherwise next time, though no file changed."""


def is_package_name(name: str) -> bool:
    return name.isidentifier() and name not in ("package", "super", "constants")


def find_packages(
    view: FileView, base: str, root: str, config: WeslToml | None, dependencies: Mapping[str, Dependency]
) -> Layout:
    """A folder is one package however many names reach it. The first of those names its modules."""
    return _Search(view, base, root).run(config, dependencies)


class _User(NamedTuple):
    """A package whose own dependencies are still to be found."""

    package: str
    folder: str
    config: WeslToml | None
    workspace: "Workspace | None" = None
    """If Cargo found it."""


class _Search:
    def __init__(self, view: FileView, base: str, root: str) -> None:
        self._view = view
        self._base = base
        self._roots = {MAIN_PACKAGE: root}
        self._installed: dict[str, Installed] = {}
        self._skipped: dict[str, Skipped] = {}
        self._by_place = {os.path.realpath(root): MAIN_PACKAGE}
        self._users: dict[str, _User] = {}
        self._queue: deque[_User] = deque()
        self._named: dict[str, dict[str, str]] = {}
        self._own_folders: dict[str, str] = {}
        """The packages that the project gave by their folders, which it may lend in place of installed ones."""
        self._is_provisional = False

    def run(self, config: WeslToml | None, dependencies: Mapping[str, Dependency]) -> Layout:
        main = _User(MAIN_PACKAGE, config.file.folder if config else self._roots[MAIN_PACKAGE], config)
        self._users[MAIN_PACKAGE] = main
        self._name_all(main, dependencies)
        while self._queue:
            self._name_all(self._queue.popleft(), {})
        configs = tuple(user.config.file.path for user in self._users.values() if user.config)
        return Layout(
            self._base,
            self._roots,
            self._named,
            configs,
            installed=self._installed,
            skipped=self._skipped,
            is_provisional=self._is_provisional,
        )

    def _name_all(self, user: _User, given: Mapping[str, Dependency]) -> None:
        config, manager = user.config, self._manager(user)
        by_path = {**(config.by_path if config else {}), **given}
        named = {name: self._at_path(name, by_path[name]) for name in sorted(by_path)}
        if user.package == MAIN_PACKAGE:
            self._own_folders = dict(named)
        workspace: Workspace | None = getattr(manager, "workspace", None)
        lent = self._named.get(MAIN_PACKAGE, {})
        for name, package in sorted(config.by_package.items()) if config else ():
            if name not in named:
                named[name] = self._from_manager(name, manager.find(package), workspace, lent.get(name))
        if is_package_name(own := name_in_shaders(manager.own_name() or "")):
            named.setdefault(own, user.package)
        borrows_all = config is None or config.is_automatic
        if borrows_all:
            named = self._own_folders | named
        # wesl-js takes silence for "auto". Cargo is slow to ask, so a project must ask for that.
        is_silent = config is None or config.is_silent
        if (config and config.is_automatic) or (is_silent and (workspace is None or user.workspace)):
            for package in manager.listed():
                if (name := name_in_shaders(package)) not in named and is_package_name(name):
                    named[name] = self._unasked(name, manager.find(package), workspace, lent.get(name))
        self._named[user.package] = lent | named if borrows_all else named

    def _manager(self, user: _User) -> Manager:
        """The project's package.json or Cargo.toml may lie above it. A dependency's is in its own folder."""
        wanted = user.config.manager if user.config else None
        may_be_cargo = user.workspace is not None or (user.config is not None and wanted != "npm")
        for folder in ancestors(user.folder) if user.package == MAIN_PACKAGE or user.workspace else [user.folder]:
            if wanted != "cargo" and not user.workspace and has_file(self._view, folder, PACKAGE_JSON):
                return Npm(self._view, folder, user.folder)
            if may_be_cargo and has_file(self._view, folder, _CARGO_TOML):
                from shaderbuild.project.cargo import Cargo

                return Cargo(self._view, folder, user.workspace)
        return Npm(self._view, user.folder, user.folder)

    def _at_path(self, name: str, dependency: Dependency) -> str:
        config = read_wesl_toml(self._view, dependency.folder, self._base)
        root = config.root if config else dependency.folder
        is_there = self._view.is_folder(root)
        bundles = () if config and is_there else bundles_in(self._view, dependency.folder)
        if not is_there and not bundles:
            message = f"the package `{name}` has no folder {relative(root, self._base)}"
            location = dependency.named_in.location(("dependencies", name, "path")) if dependency.named_in else None
            raise BuildError.of(
                "missing_folder", message, config.file.location(config.root_key) if config else location
            )
        return self._add(name, Installed(dependency.folder, root if is_there else None, bundles=bundles), config, None)

    def _from_manager(
        self, name: str, found: Installed | Skipped, workspace: "Workspace | None", instead: str | None
    ) -> str:
        if isinstance(found, Installed):
            config = read_wesl_toml(self._view, found.folder, self._base)
            if config and self._view.is_folder(config.root):
                return self._add(name, Installed(found.folder, config.root), config, workspace)
            if found.bundles or found.root:
                return self._add(name, found, config, workspace)
            shown = relative(found.folder, self._base)
            lacks = f"no folder {relative(config.root, found.folder)}" if config else "no wesl.toml, no shaders folder"
            found = Skipped(f"{shown} has {lacks} and no weslBundle.js")
        self._is_provisional |= found.is_provisional
        return instead or self._skip(name, found)

    def _unasked(self, name: str, found: Installed | Skipped, workspace: "Workspace | None", lent: str | None) -> str:
        """A fault in a package that nobody named matters only if a shader uses it."""
        try:
            return self._from_manager(name, found, workspace, lent)
        except BuildError as error:
            first = error.diagnostics[0]
            return self._skip(name, Skipped(f"{first.file}:{first.line}:{first.column}: {first.message}"))

    def _skip(self, name: str, skipped: Skipped) -> str:
        package = self._fresh(name)
        self._skipped[package] = skipped
        return package

    def _add(self, name: str, found: Installed, config: WeslToml | None, workspace: "Workspace | None") -> str:
        place = os.path.realpath(found.root or found.folder)
        if place not in self._by_place:
            package = self._by_place[place] = self._fresh(name)
            self._installed[package] = found
            if found.root:
                self._roots[package] = found.root
        package = self._by_place[place]
        known = self._users.get(package)
        if known is None or (config and not known.config and package != MAIN_PACKAGE):
            self._users[package] = _User(package, found.folder, config, workspace)
            self._queue.append(self._users[package])
        return package

    def _fresh(self, name: str) -> str:
        package = name if is_package_name(name) else "dependency"
        while package in self._roots or package in self._installed or package in self._skipped:
            package += "_"
        return package
