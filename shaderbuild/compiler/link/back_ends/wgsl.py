"""WGSL: every definition of a variant, by kind."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.emit.wgsl.linker import link_wgsl
from shaderbuild.compiler.link.back_ends.base import Assembly, BackEnd
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.link.pieces import WgslPiece, wgsl_piece
from shaderbuild.compiler.query.records import encode

_ORDER = {kind: rank for rank, kind in enumerate(("alias", "struct", "const", "override", "var", "fn"))}


class Linker(BackEnd):
    def assemble(self, linked: Linked) -> Assembly:
        units = linked.graph.units
        items = sorted([item for item in units if units[item].definition], key=lambda item: _ORDER[units[item].kind])
        renamed, extensions = linked.renamed, linked.program.extensions

        def join(pieces: Sequence[WgslPiece]) -> bytes:
            return link_wgsl([each.fragment for each in pieces if each.fragment], renamed, extensions, ())

        return Assembly([wgsl_piece(self.db, item) for item in items], linked.naming + encode(extensions), join)
