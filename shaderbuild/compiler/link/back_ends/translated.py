"""What MSL, HLSL and GLSL are translated from: a SPIR-V module for each entry point, with only what that reaches."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from msgspec import structs

from shaderbuild.compiler.ir.program import EntryPoint
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.back_ends import spirv
from shaderbuild.compiler.link.back_ends.base import Assembly
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.query.records import encode
from shaderbuild.compiler.targets import output_key
from shaderbuild.digest import digest


class Linker(spirv.Linker):
    _last: tuple[Linked | None, Mapping[str, Assembly]] = (None, {})
    """All of the targets start from the same modules."""

    def assemblies(self, target: str, linked: Linked) -> Mapping[str, Assembly]:
        if self._last[0] is not linked:
            names = dict(linked.program.names)
            made = {
                names[symbol(entry.header.instance).key]: self.assemble(_alone(linked, entry))
                for entry in linked.program.entry_points
            }
            self._last = (linked, {name: each for name, each in made.items() if each})
        return {output_key(target, name): each for name, each in self._last[1].items()}


def _alone(linked: Linked, entry: EntryPoint) -> Linked:
    """Its recipe says nothing of the other entry points, so variants that differ only in those share the work."""
    program, reached = linked.program, frozenset(linked.graph.reached_from(entry.header.instance))
    keys = {symbol(each).key for each in reached if linked.graph.units[each].shown}
    names = tuple(sorted([each for each in program.names if each[0] in keys]))
    numbered = [
        each for each in zip(program.overrides, program.override_ids, strict=True) if each[0].instance in reached
    ]
    overrides, ids = tuple([each for each, _ in numbered]), tuple([id for _, id in numbered])
    program = structs.replace(program, entry_points=(entry,), names=names, overrides=overrides, override_ids=ids)
    return replace(linked, program=program, reached=reached, naming=digest(encode((names, ids))), flip_y=False)
