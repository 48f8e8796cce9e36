"""Checks that go by module or by impl, and not by what an entry point reaches."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress

from shaderbuild.compiler.check.bodies.functions import function_of
from shaderbuild.compiler.check.bodies.overloads import check_overloads
from shaderbuild.compiler.check.declared import conformance, declarations, headers, replacements, variables
from shaderbuild.compiler.check.scope import directives, modules, names, wildcards
from shaderbuild.compiler.check.scope.mentions import specialized
from shaderbuild.compiler.check.scope.names import Found, Lookup, Through
from shaderbuild.compiler.ir.spelling import written_name
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.link import roots
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax.branches import features_in

_CHECKS: dict[str, Callable[[Database, DeclId], object]] = {
    "struct": declarations.struct_members,
    "alias": declarations.alias_of,
    "const": declarations.const_value,
    "override": variables.override_of,
    "var": variables.variable_of,
    "interface": conformance.check_interface,
    "impl": conformance.check_impl,
}


@query("the functions that {} names")
def named_by(db: Database, function: DeclId) -> tuple[DeclId, ...]:
    return function_of(db, function).uses


def check_functions(db: Database, functions: Iterable[DeclId]) -> None:
    """These, and all that they name, whether or not it is ever instantiated."""
    pending = list(functions)
    seen = set(pending)
    while pending:
        with suppress(Failure):
            fresh = [each for each in named_by(db, pending.pop()) if each not in seen]
            seen.update(fresh)
            pending += fresh


# Each declaration has a query of its own, which reads only its own `@if`. So a module whose declarations test thirty
# flags between them is not a billion different modules.


def _names_of(db: Database, module: str, kinds: Container[str]) -> list[str]:
    """Whatever their conditions."""
    index = modules.index_of(db, module)
    return list({name: None for name, entry in index.top_level if entry.kind in kinds}) if index else []


@query("whether {} holds")
def _check_assertion(db: Database, copy: DeclId) -> None:
    if modules.kind_of(db, decl := modules.original(copy)):
        with suppress(Failure):
            declarations.check_assertion(db, specialized(db, decl, copy.replaced) if copy.replaced else decl)


@query("what holds for {} as a whole")
def check_reached_module(db: Database, module: str) -> None:
    directives.directives_of(db, module)
    with suppress(Failure):
        wildcards.check_wildcards(db, module)
    index = modules.index_of(db, module)
    for condition in [entry.condition for _, entry in index.top_level if entry.condition is not True] if index else ():
        for name in features_in(condition):
            db.mark(modules.Mentioned(name))
    for name in _names_of(db, module, ("const_assert",)):
        _check_assertion(db, DeclId(module, name))


@query("the assertions of a specialized module")
def check_specialized_module(db: Database, copy: DeclId) -> None:
    """`copy` has the module, and the replacements of one `with`."""
    for name in _names_of(db, copy.module, ("const_assert",)):
        _check_assertion(db, DeclId(copy.module, name, copy.replaced))


@query("the import of {}")
def _check_import(db: Database, lookup: Lookup) -> None:
    module = lookup.module
    for imported in names.imports_named(db, module, lookup.path[0]):
        found = names.find(db, lookup)
        if imported.specialized:
            home = names.module_at(db, module, imported.item.path[: -1 if isinstance(found, Found) else None])
            try:
                if isinstance(home, names.Missing):
                    raise names.unresolved(db, home, names.import_spot(module, imported))
                replacements.replacements_at(db, Through(DeclId(module, imported.statement), home))
            except Failure as failed:
                db.report(failed.problem)


@query("the declarations of {}")
def check_outline(db: Database, module: str) -> tuple[DeclId, ...]:
    """Checks the imports, and gives all that may be declared."""
    index = modules.index_of(db, module)
    for name in index.imports if index else ():
        _check_import(db, Lookup(module, (name,)))
    return tuple([DeclId(module, name) for name in _names_of(db, module, ("fn", *_CHECKS))])


def _check_members(db: Database, owner: DeclId) -> Iterator[DeclId]:
    """Gives the methods."""
    for name, kind in modules.members_of(db, owner):
        member = modules.member_id(owner, name)
        if kind == "fn":
            yield member
        else:
            with suppress(Failure):
                declarations.associated(db, member)


def _is_emitted(db: Database, function: DeclId) -> bool:
    with suppress(Failure):
        return roots.stands_alone(db, headers.signature_of(db, function))
    return True


@query("what holds for {}")
def check_declaration(db: Database, decl: DeclId) -> tuple[DeclId, ...]:
    """Gives the functions that are left to check. The link reaches those that are emitted as they stand."""
    if (kind := modules.kind_of(db, decl)) == "fn" and "#" in decl.name:  # An overload has no name to be emitted under.
        check_overloads(db, DeclId(decl.module, written_name(decl)))
        return (decl,)
    if kind == "fn":
        return () if _is_emitted(db, decl) else (decl,)
    if kind is None or kind not in _CHECKS:
        return ()
    with suppress(Failure):
        _CHECKS[kind](db, decl)
    return tuple(_check_members(db, decl))


@query("everything in {}")
def check_everything_in(db: Database, module: str) -> None:
    check_functions(db, [each for decl in check_outline(db, module) for each in check_declaration(db, decl)])
