"""Between the compiler's modules and spans, and the editor's documents and ranges."""

from __future__ import annotations

import os
import tempfile
from functools import lru_cache
from pathlib import Path

from lsprotocol import types as lsp
from pygls.uris import to_fs_path

from shaderbuild.compiler.insight.texts import Span
from shaderbuild.digest import digest
from shaderbuild.disk.places import absolute
from shaderbuild.editor.positions import Lines, width
from shaderbuild.editor.project import Project
from shaderbuild.project.report import Location

START = lsp.Range(lsp.Position(0, 0), lsp.Position(0, 0))

_lines = lru_cache(maxsize=32)(Lines)


class Places:
    def __init__(self) -> None:
        self.encoding = "utf-16"
        self._uris: dict[str, str] = {}
        """As the editor spelled them."""

    def path(self, uri: str) -> str:
        """A document that is no file gets a folder of its own, which does not exist."""
        if (written := to_fs_path(uri) if uri.startswith("file:") else None) and "\0" not in written:
            path = absolute(written)
        else:
            folder = f"shaderbuild-{digest(uri.encode(errors='replace')).hex()}"
            path = os.path.join(os.path.realpath(tempfile.gettempdir()), folder, "untitled.wesl")
        self._uris[path] = uri
        return path

    def uri(self, path: str) -> str:
        return self._uris.get(path) or self._uris.get(absolute(path)) or Path(os.path.abspath(path)).as_uri()

    def lines(self, text: str) -> Lines:
        return _lines(text, self.encoding)

    def range(self, project: Project, span: Span) -> lsp.Range:
        text = project.program.text(span.module)
        return self.lines(text.source).range(span.start, span.end) if text else START

    def location(self, project: Project, span: Span) -> lsp.Location:
        """A module inside an npm bundle has no file of its own, so that is the bundle's start."""
        found = project.session.sources.find(span.module)
        if found.bundle:
            return lsp.Location(self.uri(found.bundle), START)
        return lsp.Location(self.uri(found.path or ""), self.range(project, span))

    def reported(self, at: Location) -> lsp.Location:
        if not (at.path in self._uris or os.path.exists(at.path)):
            bundle = next((each for each in Path(at.path).parents if each.is_file()), None)
            if bundle:
                return lsp.Location(self.uri(str(bundle)), START)
        line = (at.excerpt or "").ljust(at.column - 1)
        first, last = [width(line[:end], self.encoding) for end in (at.column - 1, at.column - 1 + at.width)]
        return lsp.Location(
            self.uri(at.path), lsp.Range(lsp.Position(at.line - 1, first), lsp.Position(at.line - 1, last))
        )
