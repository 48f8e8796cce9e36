"""WESL's rules on wildcard imports, checked for every module that a variant reaches."""

from typing import Literal

from shaderbuild.compiler.check.scope import names
from shaderbuild.compiler.check.scope.directives import directives_of, report_filtered
from shaderbuild.compiler.check.scope.modules import declarations_in, header_syntax, index_of, root_module
from shaderbuild.compiler.check.scope.predeclared import PREDECLARED_NAMES
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Problem, Spot


def _report(db: Database, rule: str, message: str, spot: Spot, severity: Literal["error", "warning"]) -> None:
    report_filtered(db, Problem(rule, message, spot, (), severity), header_syntax(db, spot.decl).attributes)


@query("the wildcard imports of {}")
def check_wildcards(db: Database, module: str) -> None:
    wildcards = names.imports_named(db, module, "*")
    for wildcard in wildcards:
        target, spot = names.module_at(db, module, wildcard.item.path), names.import_spot(module, wildcard)
        if wildcard.entry.visibility == "public":
            db.report(Problem("visibility", "a wildcard import cannot be `public`", spot))
        if isinstance(target, names.Missing):
            raise names.unresolved(db, target, spot)
        if index_of(db, target) is None:
            missing = names.Missing("unknown_module", f"there is no module `{target}`", searched=target)
            raise names.unresolved(db, missing, spot)
        if names.package_of(target) == names.package_of(module):
            continue
        if not directives_of(db, target).wildcardable:
            _report(db, "unsupported_wildcard", f"`{target}` is not marked `@!wildcardable`", spot, "error")
        if names.package_of(module) != names.package_of(root_module(db, None)):
            _report(db, "cross_package_wildcard", "a library imports another package by wildcard", spot, "error")
    wildcardable = directives_of(db, module).wildcardable
    if not (wildcards or wildcardable):
        return
    for decl, entry in declarations_in(db, module):
        if any(found.decl != decl for found in names.from_wildcards(db, module, decl.name) if "#" not in decl.name):
            _report(db, "wildcard_shadow", f"`{decl.name}` hides a name from a wildcard import", Spot(decl), "warning")
        if wildcardable and decl.name in PREDECLARED_NAMES and entry.visibility != "private":
            _report(db, "builtin_shadow", f"`{decl.name}` hides a built-in from its importers", Spot(decl), "warning")
    _check_shadowing_imports(db, module)


def _check_shadowing_imports(db: Database, module: str) -> None:
    index = index_of(db, module)
    for name in index.imports if index else ():
        for imported in names.imports_named(db, module, name) if name != "*" else ():
            hidden: list[DeclId] = [found.decl for found in names.from_wildcards(db, module, name)]
            own = names.find(db, names.Lookup(module, (name,))) if hidden else None
            if isinstance(own, names.Found) and hidden != [own.decl]:
                message = f"`{name}` hides a name from a wildcard import"
                _report(db, "wildcard_shadow", message, names.import_spot(module, imported), "warning")
