"""Finds packages where npm, pnpm and Yarn install them: in node_modules."""

import json
import os
import re
from collections.abc import Iterator
from typing import Any

from shaderbuild.disk.decoding import decode
from shaderbuild.disk.facts import ABSENT
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import ancestors, joined
from shaderbuild.project.installed import Installed, Skipped
from shaderbuild.project.wesl_toml import DEFAULT_ROOT, WESL_TOML, name_in_shaders

PACKAGE_JSON = "package.json"
_LISTS = ("dependencies", "peerDependencies", "optionalDependencies")
_NAME = re.compile(r"(@\w[\w.-]*/)?\w[\w.-]*")
_BUNDLE = re.compile(r"weslBundle[^/]*\.m?js$")
_USUAL_BUNDLES = ("dist/weslBundle.js", "weslBundle.js")
_BROKEN: dict[str, Any] = {}


class Npm:
    def __init__(self, view: FileView, folder: str, start: str) -> None:
        """`folder` has the package.json. The search for node_modules goes up from `start`."""
        self._view = view
        self._start = start
        self._folder = folder
        self._described = _package_json(view, folder)

    def own_name(self) -> str | None:
        name = self._described.get("name")
        return name if isinstance(name, str) else None

    def listed(self) -> list[str]:
        if self._described is _BROKEN:  # What is installed is the next best thing.
            return self._view.names(os.path.join(self._folder, "node_modules"))
        is_installed = "node_modules" in os.path.realpath(self._start).split(os.sep)
        tables = (self._described.get(key) for key in (_LISTS if is_installed else (*_LISTS, "devDependencies")))
        return sorted({name for table in tables if isinstance(table, dict) for name in table})

    def find(self, package: str) -> Installed | Skipped:
        alike = [name for name in self.listed() if name_in_shaders(name) == package]
        scoped = re.sub(r"^(\w+?)__", r"@\1/", package)
        spellings = dict.fromkeys(alike or (package, scoped, scoped.replace("_", "-")))
        # As in Node, the search starts where a linked package really is.
        stores = (os.path.join(ancestor, "node_modules") for ancestor in ancestors(self._view.real_path(self._start)))
        for store in filter(self._view.is_folder, stores):
            for folder in (joined(store, name) for name in spellings if _NAME.fullmatch(name)):
                if has_file(self._view, folder, PACKAGE_JSON) or has_file(self._view, folder, WESL_TOML):
                    return npm_package(self._view, folder)
        return Skipped(f"`{package}` is in no node_modules folder; run `npm install`, or give its `path`")


def has_file(view: FileView, folder: str, name: str) -> bool:
    return view.read(joined(folder, name)).fact.content != ABSENT


def npm_package(view: FileView, folder: str) -> Installed:
    bundles = bundles_in(view, folder)
    root = os.path.join(folder, DEFAULT_ROOT)
    return Installed(folder, root if not bundles and view.is_folder(root) else None, bundles=bundles)


def bundles_in(view: FileView, folder: str) -> tuple[tuple[str, str], ...]:
    described = _package_json(view, folder)
    exported = _exports([described.get(key) for key in ("exports", "module", "main")], ".")
    found = [(subpath, file) for subpath, file in exported if _BUNDLE.search(file) and ".." not in file.split("/")]
    found = found or [(".", file) for file in _USUAL_BUNDLES if described and has_file(view, folder, file)]
    return tuple(dict.fromkeys((subpath, joined(folder, file)) for subpath, file in found))


def _exports(value: object, subpath: str) -> Iterator[tuple[str, str]]:
    """Under whatever conditions."""
    if isinstance(value, str):
        yield subpath, value
    elif isinstance(value, list):
        for each in value:
            yield from _exports(each, subpath)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from _exports(each, key if key.startswith(".") else subpath)


def _package_json(view: FileView, folder: str) -> dict[str, Any]:
    """Empty if it is absent or broken. npm says more about that than we could."""
    try:
        described = json.loads(decode(view.read(os.path.join(folder, PACKAGE_JSON)).data or b"{}"))
    except (ValueError, RecursionError):
        return _BROKEN
    return described if isinstance(described, dict) else {}
