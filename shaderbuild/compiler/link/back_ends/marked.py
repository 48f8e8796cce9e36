"""WGSL and SPIR-V with marks, for `debug`. Where each definition stands in its file is looked up at the join."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import msgspec

from shaderbuild.compiler.interface import Tokens
from shaderbuild.compiler.ir.definitions import Function
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link import marking
from shaderbuild.compiler.link.back_ends import spirv, wgsl
from shaderbuild.compiler.link.back_ends.base import Assembly, BackEnd
from shaderbuild.compiler.link.graph import spot_in
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.link.pieces import SpirvPiece, WgslPiece, spirv_piece, wgsl_piece
from shaderbuild.compiler.link.places import place
from shaderbuild.compiler.link.units import Item, as_specialized, definition_of
from shaderbuild.compiler.marks import Home, Marked
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import NAME
from shaderbuild.compiler.query.records import encode
from shaderbuild.compiler.specialize import layouts
from shaderbuild.compiler.targets import WITH_POSITIONS
from shaderbuild.digest import digest


def _label(item: Item) -> int:
    return int.from_bytes(digest(symbol(item).key.encode())[:8], "little")


@query("the marked WGSL of {}", anchor=as_specialized)
def _marked_wgsl(db: Database, item: Item) -> WgslPiece:
    fragment = marking.marked_wgsl(definition_of(db, item), layouts.lookup(db), _label(item))
    return msgspec.structs.replace(wgsl_piece(db, item), digest=digest(encode(fragment)), fragment=fragment)


@query("the marked SPIR-V of {}", anchor=as_specialized)
def _marked_spirv(db: Database, item: Item) -> SpirvPiece:
    plain, definition = spirv_piece(db, item), definition_of(db, item)
    if plain.fragment is None or not isinstance(definition, Function):
        return msgspec.structs.replace(plain)
    fragment = marking.marked_spirv(definition, layouts.lookup(db), _label(item))
    return msgspec.structs.replace(plain, digest=digest(encode(fragment)), fragment=fragment)


class _Wgsl(wgsl.Linker):
    piece = staticmethod(_marked_wgsl)


class _Spirv(spirv.Linker):
    piece = staticmethod(_marked_spirv)


class Linker(BackEnd):
    def assemblies(self, target: str, linked: Linked) -> Mapping[str, Assembly]:
        made = (_Wgsl if target == WITH_POSITIONS["wgsl"] else _Spirv)(self.db).assemble(linked)
        return {target: made._replace(join=partial(self._join, made, list(linked.graph.units)))} if made else {}

    def _join(self, assembly: Assembly, items: Sequence[Item], pieces: Sequence[Any]) -> bytes:
        homes = {}
        for item in items:
            start, name = (place(self.db, spot_in(item, at)) for at in (0, NAME))
            if isinstance(start, Tokens) and isinstance(name, Tokens) and start.end:
                homes[_label(item)] = Home(start.module, start.at, name.at)
        return msgspec.msgpack.encode(Marked(assembly.join(pieces), homes))
