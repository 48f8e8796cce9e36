"""A project that has files open in an editor, with a compiler that follows their text and the disk."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from shaderbuild.compiler.insight.program import Program
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.syntax.outline import Outline
from shaderbuild.disk.decoding import decode
from shaderbuild.disk.facts import ABSENT, SOURCE_ENDINGS, Reading
from shaderbuild.disk.places import MANIFEST_NAME, ancestors
from shaderbuild.editor.store import FadingStore
from shaderbuild.editor.unsaved import UnsavedView
from shaderbuild.engine.session import Session
from shaderbuild.project.discovery import is_inside, pin, project_files
from shaderbuild.project.manifest import Overrides
from shaderbuild.project.packages import MAIN_PACKAGE, Layout, find_packages, read_wesl_toml
from shaderbuild.project.plan import Plan, make_plan
from shaderbuild.project.report import BuildError, Diagnostic
from shaderbuild.project.variants import Variant, default_request, variant_at
from shaderbuild.project.wesl_toml import WESL_TOML

_MOST_LONE_FOLDERS = 256
"""A lone file may lie in a home folder, all of which is then its package."""


class Home(NamedTuple):
    """What a file is checked as part of."""

    folder: str
    marker: str = ""
    """The name of the manifest or the wesl.toml in that folder."""


def home_of(path: str) -> Home:
    for marker in (MANIFEST_NAME, WESL_TOML):
        for folder in ancestors(os.path.dirname(path)):
            if os.path.isfile(os.path.join(folder, marker)):
                return Home(folder, marker)
    return Home(os.path.dirname(path))


class Project:
    """Implements the `Library` of `Program`. Call `update` before anything else."""

    session: Session

    def __init__(self, home: Home, unsaved: Mapping[str, Reading], dialect: str) -> None:
        self.home = home
        self.files: list[str] = []
        """Those that are open, the last one edited first."""
        self.revision = 0
        self.plan: Plan | None = None
        self.faults: Sequence[Diagnostic] = ()
        """Of the manifest or a wesl.toml. Until they are mended, what they last said holds."""
        self.layout = Layout(home.folder, {MAIN_PACKAGE: home.folder}, {})
        self.first_variants: list[Variant] = []
        self.reached_by: dict[str, Variant] = {}
        """For a module, the first variant of a pipeline that is known to use it."""
        self.defaults = Request(MAIN_PACKAGE, dialect=dialect)
        self._view, self._settings = UnsavedView(unsaved), UnsavedView(unsaved)
        self._store = FadingStore()
        self._pinned: set[str] = set()
        self._unnameable: list[str] = []
        self._all_modules: list[str] | None = None
        self._program: Program | None = None

    def update(self) -> None:
        is_new = not self.revision
        if is_reconfigured := is_new or self._settings.has_changed():
            self._configure()
        if not (is_reconfigured or self._pinned != {*self.files, *self._unnameable} or self._view.has_changed()):
            return
        self._view.begin()
        self._unnameable = [path for path in self._unnameable if self._view.read(path).fact.content != ABSENT]
        self._pinned, self._all_modules = {*self.files, *self._unnameable}, None
        layout, _ = pin(self._view, self.layout, sorted(self._pinned))
        if is_new or replace(self.session.sources.layout, pinned={}) != self.layout:
            self.session = Session(layout, self._view, self._store, keep_everything=True)
        self.session.sources.layout = layout
        self.session.begin()
        self.revision += 1
        if self._program:
            self._program.begin()

    def _configure(self) -> None:
        view, (folder, marker) = self._settings, self.home
        view.begin()
        try:
            if marker == MANIFEST_NAME:
                self._adopt(make_plan(view, os.path.join(folder, marker), None, Overrides(), self.plan))
            else:
                config = read_wesl_toml(view, folder, folder)
                self.layout = find_packages(view, folder, config.root if config else folder, config, {})
            self.faults = ()
        except BuildError as error:
            self.faults = error.diagnostics

    def _adopt(self, plan: Plan) -> None:
        self.plan, self.layout, self.defaults, self.reached_by = plan, plan.layout, default_request(plan.manifest), {}
        self.first_variants = [
            variant_at(each, next(each.space.diagrams.points(each.space.exists)))
            for each in plan.spaces.values()
            if each.count
        ]

    @property
    def program(self) -> Program:
        database = self.session.compiler.database
        if self._program is None or self._program.db is not database:
            self._program = Program(database, self)
        return self._program

    def module_at(self, path: str) -> str:
        """Of an open file."""
        return next(module for module, pinned in self.session.sources.layout.pinned.items() if pinned == path)

    def has(self, path: str) -> bool:
        return any(is_inside(path, os.path.realpath(root)) for root in self.layout.roots.values())

    def text_at(self, path: str) -> str:
        return decode(self._view.read(path).data or b"")

    def own_modules(self) -> list[str]:
        """Those that `check` goes through, and those that are open."""
        assert self.plan
        self.all_modules()  # So that a new file counts as a change.
        layout, _ = pin(self._view, self.layout, project_files(self.layout, self.plan.config))
        sources = self.session.sources
        if unnameable := [path for module, path in layout.pinned.items() if sources.find(module).path is None]:
            self._unnameable += unnameable
            revision = self.revision
            self.update()
            self.revision = revision
        return list(dict.fromkeys([*layout.pinned, *map(self.module_at, self.files)]))

    # For `Program`.

    def outline(self, module: str) -> Outline | None:
        return self.session.sources.outline(module)

    def source(self, module: str) -> str | None:
        path = self.session.sources.find(module).path
        return None if path is None else self.session.sources.text(path)

    def all_modules(self) -> Sequence[str]:
        if self._all_modules is None:
            most = None if self.home.marker else _MOST_LONE_FOLDERS
            listed = [
                each for package in self.layout.roots for row in islice(self._walk(package), most) for each in row
            ]
            self._all_modules = list(dict.fromkeys([*self.session.sources.layout.pinned, *listed]))
        return self._all_modules

    def _walk(self, package: str) -> Iterator[list[str]]:
        """The modules of each folder, the nearest first."""
        seen = {os.path.realpath(each) for each in (*self.layout.roots.values(), *self.layout.ignored)}
        pending = deque([(package, self.layout.roots[package])])
        while pending:
            module, folder = pending.popleft()
            listed = [os.path.splitext(name) for name in self._view.names(folder)]
            for name in [stem for stem, ending in listed if not ending and stem != "node_modules"]:
                if os.path.isdir(below := os.path.join(folder, name)) and os.path.realpath(below) not in seen:
                    seen.add(os.path.realpath(below))
                    pending.append((f"{module}::{name}", below))
            stems = [stem for stem, ending in listed if ending in SOURCE_ENDINGS]
            yield [module if stem == "package" and module == package else f"{module}::{stem}" for stem in stems]

    def request_for(self, module: str) -> Request:
        if (variant := self.reached_by.get(module)) is None:
            return replace(self.defaults, module=module)
        constants = dict(self.defaults.constants) | dict(variant.request.constants)
        return replace(variant.request, constants=tuple(sorted(constants.items())))

    def features(self) -> Sequence[str]:
        manifest = self.plan.manifest if self.plan else None
        lists = [manifest.defaults, *[each.settings for each in manifest.pipelines.values()]] if manifest else []
        return list({setting.name for settings in lists for setting in settings if setting.table == "features"})
