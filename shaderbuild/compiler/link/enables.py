"""The `enable` directives of a WGSL output."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from shaderbuild.compiler.check.scope.directives import enabled_by
from shaderbuild.compiler.check.scope.modules import Reached, dialect, is_option, root_module
from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Condition
from shaderbuild.compiler.ir.extensions import directives_for
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.link.graph import describe, spot_in
from shaderbuild.compiler.link.scope import Scope
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Problem, Remark
from shaderbuild.compiler.targets import WITH_POSITIONS

_UNKNOWN_TO_WGPU = ("subgroups",)


def enables(db: Database, needed: Collection[str]) -> tuple[str, ...]:
    """`needed` has the extensions of a variant's units. Which wgpu knows which directive, only the author can tell."""
    if not dialect(db, None).is_lenient:
        return directives_for(needed)
    return tuple(sorted({name for module in _files(db, reached_modules(db)) for name in enabled_by(db, module)}))


def reached_modules(db: Database) -> dict[str, Condition]:
    """Those of one variant, so far."""
    return {mark.module: ALWAYS for mark in db.marks_in(db.gathered().marks) if isinstance(mark, Reached)}


def _files(db: Database, modules: Mapping[str, Condition]) -> dict[str, Condition]:
    found = {**modules, root_module(db, None): ALWAYS}
    return {name: found[name] for name in sorted(found) if name and not is_option(DeclId(name, ""))}


def written_in(scope: Scope, modules: Mapping[str, Condition]) -> dict[str, Condition]:
    """Each directive of the root and of these modules, and where one of them has it."""
    written: dict[str, Condition] = {}
    for module, when in _files(scope.db, modules).items():
        for names, where in scope.ask(enabled_by, module, when):
            written |= {name: written.get(name, NEVER) | where for name in names}
    return written


def may_be_missing(db: Database, targets: Iterable[str]) -> bool:
    return any(each in ("wgsl", WITH_POSITIONS["wgsl"]) for each in targets) and dialect(db, None).is_lenient


def check_missing(scope: Scope, modules: Mapping[str, Condition]) -> None:
    """Each is reported once for a variant, at the first by name that needs it."""
    settled = written_in(scope, modules) | dict.fromkeys(_UNKNOWN_TO_WGPU, ALWAYS)
    note = Remark("under the dialect `wgpu`, the output enables only what its modules do")
    needy = [each for each in scope.present() if each[1].extensions]
    for item, unit, when in sorted(needy, key=lambda each: symbol(each[0]).key):
        for name in directives_for(unit.extensions):
            if missing := when - settled.get(name, NEVER):
                message = f"{describe(item)} needs `enable {name};`, and no module that is reached has it"
                scope.report(Problem("extension", message, spot_in(item, NAME), (note,), "warning"), missing)
                settled[name] = settled.get(name, NEVER) | missing
