"""WESL's rules on wildcard imports, checked for every module that a variant reaches."""

from typing import Literal

from shaderbuild.compiler.check.scope import names
from shaderbuild.compiler.check.scope.directives import directives_of, report_filtered
from shaderbuild.compiler.check.scope.modules import Index, header_syntax, index_of, is_active, root_module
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
        target, spot = names.wildcard_target(db, module, wildcard), names.import_spot(module, wildcard)
        if wildcard.entry.visibility == "public":
            db.report(Problem("visibility", "a wildcard import cannot be `public`", spot))
        if isinstance(target, names.Missing):
            raise names.unresolved(db, target, spot)
        if names.package_of(target) == names.package_of(module):
            continue
        if not directives_of(db, target).wildcardable:
            _report(db, "unsupported_wildcard", f"`{target}` is not marked `@!wildcardable`", spot, "error")
        if names.package_of(module) != names.package_of(root_module(db, None)):
            _report(db, "cross_package_wildcard", "a library imports another package by wildcard", spot, "error")
    if not (wildcards or directives_of(db, module).wildcardable):
        return
    index = index_of(db, module) or Index()
    for name in dict.fromkeys(index.declared_names() + list(index.imports)):
        _check_shadowing(db, DeclId(module, name))


@query("what {} hides")
def _check_shadowing(db: Database, decl: DeclId) -> None:
    """A query for each name, so that the flags of a module's declarations do not multiply."""
    module, name, index = decl.module, decl.name, index_of(db, decl.module) or Index()
    message = f"`{name}` hides a name from a wildcard import"
    if entry := next((each for each in index.entries.get(name, ()) if is_active(db, each)), None):
        if any(found.decl != decl for found in names.from_wildcards(db, module, name)):
            _report(db, "wildcard_shadow", message, Spot(decl), "warning")
        hides = name in PREDECLARED_NAMES and entry.visibility != "private" and not entry.overload
        if hides and directives_of(db, module).wildcardable:
            _report(db, "builtin_shadow", f"`{name}` hides a built-in from its importers", Spot(decl), "warning")
    for imported in names.imports_named(db, module, name) if name != "*" else ():
        hidden: list[DeclId] = [found.decl for found in names.from_wildcards(db, module, name)]
        own = names.find(db, names.Lookup(module, (name,))) if hidden else None
        if isinstance(own, names.Found) and hidden != [own.decl]:
            _report(db, "wildcard_shadow", message, names.import_spot(module, imported), "warning")
