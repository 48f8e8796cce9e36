"""Checks that go by module or by impl, and not by what an entry point reaches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from shaderbuild.compiler.check.bodies.functions import function_of
from shaderbuild.compiler.check.declared import conformance, declarations, headers, replacements, variables
from shaderbuild.compiler.check.scope import directives, modules, names, wildcards
from shaderbuild.compiler.check.scope.mentions import specialized
from shaderbuild.compiler.check.scope.names import Found, Lookup, Through
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.link import roots
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure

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
def _named_by(db: Database, function: DeclId) -> tuple[DeclId, ...]:
    return function_of(db, function).uses


def check_functions(db: Database, functions: Iterable[DeclId]) -> None:
    """These, and all that they name, whether or not it is ever instantiated."""
    pending = list(functions)
    seen = set(pending)
    while pending:
        with suppress(Failure):
            fresh = [each for each in _named_by(db, pending.pop()) if each not in seen]
            seen.update(fresh)
            pending += fresh


@query("what holds for {} as a whole")
def check_reached_module(db: Database, module: str) -> None:
    directives.directives_of(db, module)
    with suppress(Failure):
        wildcards.check_wildcards(db, module)
    for decl, entry in modules.declarations_in(db, module):
        if entry.kind == "const_assert":
            with suppress(Failure):
                declarations.check_assertion(db, decl)


@query("the assertions of a specialized module")
def check_specialized_module(db: Database, copy: DeclId) -> None:
    """`copy` has the module, and the replacements of one `with`."""
    for decl, entry in modules.declarations_in(db, copy.module):
        if entry.kind == "const_assert":
            with suppress(Failure):
                declarations.check_assertion(db, specialized(db, decl, copy.replaced))


def _check_imports(db: Database, module: str) -> None:
    index = modules.index_of(db, module)
    for name in index.imports if index else ():
        for imported in names.imports_named(db, module, name):
            found = names.find(db, Lookup(module, (name,)))
            if imported.specialized:
                home = names.module_at(db, module, imported.item.path[: -1 if isinstance(found, Found) else None])
                try:
                    if isinstance(home, names.Missing):
                        raise names.unresolved(db, home, names.import_spot(module, imported))
                    replacements.replacements_at(db, Through(DeclId(module, imported.statement), home))
                except Failure as failed:
                    db.report(failed.problem)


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


@query("everything in {}")
def check_everything_in(db: Database, module: str) -> None:
    """Apart from the functions that are emitted as they stand: the link reaches those, and all that they call."""
    check_reached_module(db, module)
    _check_imports(db, module)
    functions: list[DeclId] = []
    for decl, entry in modules.declarations_in(db, module):
        if entry.kind == "fn":
            functions += [] if _is_emitted(db, decl) else [decl]
        elif check := _CHECKS.get(entry.kind):
            with suppress(Failure):
                check(db, decl)
            functions += _check_members(db, decl)
    check_functions(db, functions)
