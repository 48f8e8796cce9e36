"""Reflection: what the host sees of a variant."""

from __future__ import annotations

from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.back_ends import spirv
from shaderbuild.compiler.link.back_ends.base import Assembly, OneOutput
from shaderbuild.compiler.link.linking import Linked, key_of
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.records import encode
from shaderbuild.compiler.specialize import layouts
from shaderbuild.digest import digest

_REMEMBERED = 256


class Linker(OneOutput):
    def __init__(self, db: Database) -> None:
        super().__init__(db)
        self._documents: dict[bytes, bytes] = {}

    def assemble(self, linked: Linked) -> Assembly:
        program, features = linked.program, spirv.features_of(self.db, linked)
        reach = [
            (
                symbol(each.header.instance).key,
                list(map(key_of, each.variables)),
                [symbol(one.instance).key for one in each.overrides],
                each.sampled,
            )
            for each in program.entry_points
        ]
        shown = b"".join([each.shown_digest for each in linked.graph.units.values()])
        ids = (program.override_ids, sorted(linked.without_id))
        recipe = digest(shown + encode((program.names, ids, reach, program.extensions, features)))
        return Assembly((), recipe, lambda _: self._document(recipe, program, features))

    def _document(self, recipe: bytes, program: Program, features: tuple[str, ...]) -> bytes:
        """Most variants of a pipeline show the host the same."""
        from shaderbuild.compiler.emit.reflection import reflect

        if recipe not in self._documents:
            if len(self._documents) >= _REMEMBERED:
                self._documents.clear()
            self._documents[recipe] = reflect(program, layouts.lookup(self.db), features)
        return self._documents[recipe]
