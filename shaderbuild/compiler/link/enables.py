"""The `enable` directives of a WGSL output."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from shaderbuild.compiler.check.scope.directives import enabled_by
from shaderbuild.compiler.check.scope.modules import Reached, dialect, is_option, root_module
from shaderbuild.compiler.ir.extensions import directives_for
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.link.graph import Graph, describe, spot_in
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Problem, Remark

_UNKNOWN_TO_WGPU = ("subgroups",)


def enables(db: Database, graph: Graph, needed: Collection[str]) -> tuple[str, ...]:
    """`needed` has the extensions of the graph's units. Which wgpu knows which directive, only the author can tell."""
    directives = directives_for(needed)
    if not dialect(db, None).is_lenient:
        return directives
    reached = [mark.module for mark in db.marks_in(db.gathered().marks) if isinstance(mark, Reached)]
    written = written_in(db, [root_module(db, None), *reached])
    for name in directives:
        if name not in written and name not in _UNKNOWN_TO_WGPU:
            item = next(item for item, unit in graph.units.items() if name in unit.extensions)
            message = f"{describe(item)} needs `enable {name};`, and no module that is reached has it"
            note = Remark("under the dialect `wgpu`, the output enables only what its modules do")
            db.report(Problem("extension", message, spot_in(item, NAME), (note,), "warning"))
    return written


def written_in(db: Database, modules: Iterable[str]) -> tuple[str, ...]:
    files = sorted({each for each in modules if each and not is_option(DeclId(each, ""))})
    return tuple(sorted({name for module in files for name in enabled_by(db, module)}))
