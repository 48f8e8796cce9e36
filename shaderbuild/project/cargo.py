"""Finds crates through `cargo metadata`, which knows of paths, git checkouts, registries and vendored copies."""

import json
import os
import re
import shutil
import subprocess
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from shaderbuild import limits
from shaderbuild.disk.decoding import decode
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import ancestors, joined
from shaderbuild.project.installed import Installed, Skipped
from shaderbuild.project.wesl_toml import DEFAULT_ROOT, name_in_shaders

CARGO_TOML = "Cargo.toml"
_CONFIGS = (".cargo/config.toml", ".cargo/config")
_SCAN = re.compile(r"""^(?:(?!//).)*\.scan_(root|toml|directory)\(\s*"([^"\\\n]*)"\s*\)""", re.MULTILINE)
_USUAL_ROOTS = (DEFAULT_ROOT, "src/shaders")


class _Graph(NamedTuple):
    uses: Mapping[str, Mapping[str, str]]
    """For each crate's real folder, the folders of its direct dependencies by name."""
    read: Mapping[str, str]
    """The files that decided it, with the digests of their bytes."""


_graphs: dict[str, _Graph] = {}
"""By the crate that Cargo was asked about, so that a daemon does not run it for each build."""


class Workspace:
    """Asks Cargo at most once, and only if a crate is wanted."""

    def __init__(self, view: FileView, folder: str) -> None:
        self._view = view
        self._folder = folder

    @cached_property
    def graph(self) -> _Graph | Skipped:
        known = _graphs.get(self._folder)
        if known and all(self._view.read(path).fact.content == content for path, content in known.read.items()):
            return known
        read = {
            path: self._view.read(path).fact.content
            for folder in ancestors(self._folder)
            for path in (joined(folder, name) for name in (CARGO_TOML, *_CONFIGS))
        }
        metadata = _metadata(self._folder)
        if isinstance(metadata, Skipped):
            return metadata
        local = [each["manifest_path"] for each in metadata["packages"] if each["source"] is None]
        for path in (*local, os.path.join(metadata["workspace_root"], "Cargo.lock")):
            read[path] = self._view.read(path).fact.content
        _graphs[self._folder] = _Graph(_uses(metadata), read)
        return _graphs[self._folder]


class Cargo:
    def __init__(self, view: FileView, folder: str, workspace: Workspace | None) -> None:
        """A crate that Cargo found shares its user's workspace, whose lock file chose the versions."""
        self._view = view
        self._folder = folder
        self.workspace = workspace or Workspace(view, folder)

    def own_name(self) -> str | None:
        name = self._table("package").get("name")
        return name if isinstance(name, str) else None

    def listed(self) -> list[str]:
        graph = self.workspace.graph
        if isinstance(graph, Skipped):  # So that each name leads to the reason.
            return sorted({*self._table("dependencies"), *self._table("build-dependencies")})
        return sorted(graph.uses.get(os.path.realpath(self._folder), ()))

    def find(self, package: str) -> Installed | Skipped:
        graph = self.workspace.graph
        if isinstance(graph, Skipped):
            return graph
        folder = graph.uses.get(os.path.realpath(self._folder), {}).get(name_in_shaders(package))
        return self._crate(folder) if folder else Skipped(f"{CARGO_TOML} has no dependency `{package}`")

    def _table(self, name: str) -> dict[str, Any]:
        with suppress(ValueError, RecursionError, LookupError, TypeError):
            return dict(tomllib.loads(_text(self._view, self._folder, CARGO_TOML))[name])
        return {}

    def _crate(self, folder: str) -> Installed:
        """Its build script names the folder that wesl-rs packs. The script is searched, and never run."""
        for kind, written in _SCAN.findall(_text(self._view, folder, "build.rs"))[:1]:
            if kind == "toml":
                return Installed(joined(folder, written.removesuffix("wesl.toml")))
            root = joined(folder, re.sub(r"\.w[eg]sl$", "", written))
            return Installed(folder, root, top=root)
        roots = (joined(folder, name) for name in _USUAL_ROOTS)
        return Installed(folder, next(filter(self._view.is_folder, roots), None))


def _text(view: FileView, folder: str, name: str) -> str:
    return decode(view.read(os.path.join(folder, name)).data or b"")


def _metadata(folder: str) -> Any:
    program = shutil.which(os.environ.get("CARGO") or "cargo")
    if program is None:
        return Skipped("`cargo` is not on PATH", is_provisional=True)
    for flags in (["--offline"], []):  # The network is for what is not fetched yet.
        try:
            done = subprocess.run(
                [program, "metadata", "--format-version=1", "--color=never", *flags],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=limits.CARGO_SECONDS,
            )
            if done.returncode == 0:
                return json.loads(done.stdout)
        except (OSError, ValueError, subprocess.TimeoutExpired) as error:
            return Skipped(f"`cargo metadata` failed: {error}", is_provisional=True)
    said = done.stderr.decode(errors="replace").splitlines()
    reason = next((line for line in said if line.startswith("error")), "".join(said[-1:]))
    return Skipped(f"`cargo metadata` failed: {reason.removeprefix('error: ')}", is_provisional=True)


def _uses(metadata: Any) -> dict[str, dict[str, str]]:
    crates = {each["id"]: each for each in metadata["packages"]}
    folders = {id: os.path.realpath(os.path.dirname(each["manifest_path"])) for id, each in crates.items()}
    uses = {}
    for node in metadata["resolve"]["nodes"]:
        published = {name_in_shaders(crates[each["pkg"]]["name"]): folders[each["pkg"]] for each in node["deps"]}
        uses[folders[node["id"]]] = published | {each["name"]: folders[each["pkg"]] for each in node["deps"]}
    # A workspace's own manifest is no crate, and stands for all of its members.
    members = [folders[id] for id in metadata["workspace_members"]]
    of_all = {name_in_shaders(crates[id]["name"]): folders[id] for id in metadata["workspace_members"]}
    of_all |= {name: folder for member in members for name, folder in uses[member].items()}
    return {os.path.realpath(metadata["workspace_root"]): of_all} | uses
