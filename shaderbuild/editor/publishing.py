"""Diagnostics in the protocol's terms. Only the documents whose list has changed are told."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict

from lsprotocol import types as lsp

from shaderbuild.editor.places import START, Places
from shaderbuild.project.report import Diagnostic, Share

_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}


class Publisher:
    def __init__(self, places: Places, send: Callable[[lsp.PublishDiagnosticsParams], object]) -> None:
        self.versions: dict[str, int] = {}
        self._places = places
        self._send = send
        self._sent: dict[str, list[lsp.Diagnostic]] = {}

    def show(self, by_path: Mapping[str, list[Diagnostic]], edited: str | None) -> None:
        """The edited document is always told, so that the editor knows its version to be checked."""
        first = [self._places.uri(edited)] if edited else []
        now: dict[str, list[lsp.Diagnostic]] = {}
        for path, listed in by_path.items():
            for each in listed:
                at = self._places.reported(each.location) if each.location else None
                made = self._translated(each, at.range if at else START)
                now.setdefault(at.uri if at else self._places.uri(path), []).append(made)
        for uri in dict.fromkeys([*first, *now, *self._sent]):
            if uri in first or now.get(uri) != self._sent.get(uri):
                self._send(lsp.PublishDiagnosticsParams(uri, now.get(uri, []), self.versions.get(uri)))
        self._sent = now

    def _translated(self, found: Diagnostic, range: lsp.Range) -> lsp.Diagnostic:
        conditions = [_condition(each) for each in found.shares if each.count < each.total]
        notes = [each.message for each in found.remarks if not each.location]
        related = [
            lsp.DiagnosticRelatedInformation(self._places.reported(each.location), each.message)
            for each in found.remarks
            if each.location
        ]
        return lsp.Diagnostic(
            range,
            "\n".join([found.message, *conditions, *notes]),
            _SEVERITIES[found.severity],
            found.code,
            source="shaderbuild",
            related_information=related or None,
            data={"when": found.when, "shares": list(map(asdict, found.shares))} if found.shares else None,
        )


def _condition(share: Share) -> str:
    about = "about " * (not share.exact)
    return f"when {share.when} ({about}{share.count:,} of {share.pipeline}'s {share.total:,} variants)"
