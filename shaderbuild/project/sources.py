"""The project's modules, as the compiler asks for them."""

import contextlib
import os
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import msgspec

from shaderbuild import limits
from shaderbuild.compiler.query.store import Store
from shaderbuild.compiler.syntax.outline import Outline, SyntaxProblem
from shaderbuild.digest import digest
from shaderbuild.disk.decoding import decode
from shaderbuild.disk.facts import ABSENT, SOURCE_ENDINGS, FileFact, Reading
from shaderbuild.disk.files import FileView
from shaderbuild.disk.identity import identity
from shaderbuild.disk.places import relative
from shaderbuild.project.bundles import find_bundled, why_not_bundled
from shaderbuild.project.packages import Layout
from shaderbuild.project.toml_file import nearest

_DECODER = msgspec.msgpack.Decoder(Outline)
_SEGMENT = re.compile(r"[^./\\:][^/\\:]*")
_TOP_MODULES = ("package", "lib")
"""Where a dependency's own module may be. The second is wesl-js's."""


class Lookup(NamedTuple):
    path: str | None
    folders: tuple[str, ...]
    """Those that were searched, from the package's root down."""
    segments: tuple[str, ...]
    """The name that was wanted in each of them, and any that were not reached."""
    bundle: str | None = None
    """The file that holds the module, if `path` leads inside one."""


class FileSources:
    """Implements the compiler's `Sources` over a view of the file system."""

    def __init__(self, layout: Layout, view: FileView, store: Store) -> None:
        self.layout = layout
        self._view = view
        self._store = store
        self._lookups: dict[str, Lookup] = {}
        self._bundled: dict[str, Reading] = {}
        self._outlines: dict[str, tuple[str, Outline]] = {}

    def begin(self) -> None:
        """Call this after the view's own `begin`."""
        self._outlines = {module: known for module, known in self._outlines.items() if module in self._lookups}
        self._lookups, self._bundled = {}, {}

    def outline(self, module: str) -> Outline | None:
        path = self.find(module).path
        if path is None:
            return None
        reading = self._read(path)
        content, outline = self._outlines.get(module, ("", None))
        if content != reading.fact.content:
            fresh = self._outline_of(reading)
            outline = outline if fresh == outline else fresh
            self._outlines[module] = (reading.fact.content, outline or fresh)
        return outline

    def why_missing(self, module: str) -> tuple[str, ...]:
        package = module.partition("::")[0]
        if skipped := self.layout.skipped.get(package):
            return (f"this package is skipped: {skipped.why}",)
        if package not in self.layout.roots and package not in self.layout.installed:
            return (f"no package is called `{package}`: the project's own modules start with `package::`",)
        _, folders, segments, _ = self.find(module)
        if package in self.layout.installed and self.layout.installed[package].bundles:
            return why_not_bundled(self._view, self.layout.installed[package], module, self.layout.base)
        if not folders:
            return ()
        folder, wanted = folders[-1], segments[len(folders) - 1]
        is_file = len(folders) == len(segments)
        if not is_file and os.path.join(folder, wanted) in self.layout.ignored:
            return (f"`{wanted}` is the output folder, which is never read as source",)
        names = [name for name in self._view.names(folder) if ("." in name) == is_file]
        spellings = [wanted + ending for ending in SOURCE_ENDINGS] if is_file else [wanted]
        for name in names:
            for spelling in spellings:
                if name != spelling and name.lower() == spelling.lower():
                    return (f"`{name}` differs from `{spelling}` in case, and file names must match exactly",)
        shown = relative(os.path.join(folders[0], *segments), self.layout.base)
        notes = [f"there is no file {shown}.wesl or {shown}.wgsl"]
        if match := nearest(wanted, {os.path.splitext(name)[0] for name in names} - {wanted}):
            notes.append(f"did you mean `{match}`?")
        return tuple(notes)

    def dependencies(self, package: str) -> Mapping[str, str]:
        return self.layout.dependencies.get(package, {})

    def find(self, module: str) -> Lookup:
        if module not in self._lookups:
            self._lookups[module] = self._search(module)
        return self._lookups[module]

    def text(self, path: str) -> str:
        return decode(self._read(path).data or b"")

    def inputs(self, modules: Iterable[str]) -> list[str]:
        """The files of some modules, and the folders where a new file could change what is found."""
        lookups = [self.find(module) for module in modules]
        files = {lookup.bundle or lookup.path for lookup in lookups if lookup.path}
        folders = {folder for lookup in lookups for folder in lookup.folders}
        return [*self.layout.configs, *sorted(files), *sorted(folders)]

    def _search(self, module: str) -> Lookup:
        if module in self.layout.pinned:
            return Lookup(self.layout.pinned[module], (), ())
        package, *rest = module.split("::")
        found = Lookup(None, (), tuple(rest or ["package"]))
        if rest[-1:] == ["package"] or not all(map(_SEGMENT.fullmatch, rest)):
            return found
        root, installed = self.layout.roots.get(package), self.layout.installed.get(package)
        spellings = [(name,) for name in _TOP_MODULES] if installed and not rest else [found.segments]
        places = [(root, segments) for segments in spellings] if root else []
        if installed and installed.top and not rest:
            places.append((os.path.dirname(installed.top), (os.path.basename(installed.top),)))
        lookups = [self._on_disk(*place) for place in places]
        found = next((each for each in lookups if each.path), lookups[0] if lookups else found)
        if found.path is None and installed and (held := find_bundled(self._view, installed, spellings)):
            path, data = os.path.join(held.bundle, held.name), held.text.encode()
            self._bundled[path] = Reading(FileFact(path, "", digest(data).hex()), data)
            return found._replace(path=path, bundle=held.bundle)
        return found

    def _read(self, path: str) -> Reading:
        return self._bundled.get(path) or self._view.read(path)

    def _on_disk(self, root: str, segments: tuple[str, ...]) -> Lookup:
        folders = [root]
        for segment in segments[:-1]:
            below = os.path.join(folders[-1], segment)
            if below in self.layout.ignored or not self._view.has(folders[-1], segment):
                return Lookup(None, tuple(folders), segments)
            folders.append(below)
        for name in (segments[-1] + ending for ending in SOURCE_ENDINGS):
            path = os.path.join(folders[-1], name)
            if self._view.has(folders[-1], name) and self._view.read(path).fact.content != ABSENT:
                return Lookup(path, tuple(folders), segments)
        return Lookup(None, tuple(folders), segments)

    def _outline_of(self, reading: Reading) -> Outline:
        if reading.data is None:
            return _unreadable(reading.fact.content)
        address = digest(b"outline" + identity() + reading.fact.content.encode())
        for stored in self._store.traces(address):
            with contextlib.suppress(msgspec.DecodeError):
                return _DECODER.decode(stored)
        from shaderbuild.compiler.syntax import outliner

        outline = outliner.outline(decode(reading.data))
        self._store.add_trace(address, msgspec.msgpack.encode(outline))
        return outline


def _unreadable(why: str) -> Outline:
    if why.startswith("too large"):
        code, message = "file_too_large", f"this file is over the size limit of {limits.FILE_BYTES // 2**20} MiB"
    else:
        code, message = "read_failed", f"cannot read this file: {why}"
    return Outline((), (SyntaxProblem(code, message, 0, 0),))
