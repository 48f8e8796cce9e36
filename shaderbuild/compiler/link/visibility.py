"""What WESL lets the host see. Programs that break these rules work all the same, so each is only a warning."""

from __future__ import annotations

from shaderbuild.compiler.check.declared import variables
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.check.scope.names import Found, Lookup
from shaderbuild.compiler.ir.definitions import Header, Override, Variable
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.link.units import shown_by
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Problem, Remark, Spot


@query("whether the root module exposes {}", quiet=True)
def is_exposed(db: Database, decl: DeclId) -> bool:
    """Whether the root module declares it other than as `private`, or re-exports it."""
    root = modules.root_module(db, None)
    if decl.module == root:
        return modules.visibility_of(db, decl) != "private"
    index = modules.index_of(db, root) or modules.Index()
    exported = [name for name, listed in index.imports.items() for each in listed if each.entry.visibility == "public"]
    found = [names.find(db, Lookup(root, (name,))) for name in exported]
    return any(isinstance(each, Found) and each.decl == modules.original(decl) for each in found)


@query("whether {} may lose its id")
def yields_id(db: Database, override: Instance) -> bool:
    """WESL hides an override that has a default and is not exposed, so its `@id` gives way to another module's."""
    return variables.override_of(db, override.decl).initializer is not None and not is_exposed(db, override.decl)


def _needed_by_host(shown: Header | Variable | Override | None) -> str | None:
    if isinstance(shown, Header):
        return "an entry point"
    if isinstance(shown, Variable):
        return "a resource" if shown.group is not None else None
    return "an override with no default" if shown and shown.initializer is None else None


@query("whether the host may see {}")
def check_shown(db: Database, item: Instance) -> None:
    decl, shown = modules.original(item.decl), shown_by(db, item)
    if (what := _needed_by_host(shown)) is None:
        return
    if modules.visibility_of(db, decl) == "private":
        message, hint = f"`{decl.name}` is {what}, which the host needs, so WESL forbids `private`", "remove `private`"
    elif isinstance(shown, Header) or not modules.marks_public(db, decl.module) or is_exposed(db, decl):
        return  # A module that marks nothing is taken to offer everything.
    else:
        message = f"`{decl.name}` is {what}, which WESL needs the root module to re-export"
        hint = f"make it `public`, and add `public import {decl.module}::{decl.name};` to the root module"
    db.report(Problem("visibility", message, Spot(decl), (Remark(hint),), "warning"))
