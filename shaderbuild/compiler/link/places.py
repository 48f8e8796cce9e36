"""Where a spot in a declaration is: among the tokens of its file, or in the request."""

from typing import Any, cast

from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.interface import Option, Tokens
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Spot


def place(db: Database, spot: Spot | None) -> Tokens | Option | None:
    if spot is None or spot.decl.module == modules.PREDECLARED:
        return None
    decl = spot.decl
    if decl.module.startswith("@"):
        return Option(cast(Any, decl.module[1:]), decl.name)
    if decl.name == modules.WHOLE_FILE:
        return Tokens(decl.module, spot.at, spot.end)
    index = modules.index_of(db, decl.module)
    entries = index.entries.get(decl.name.partition("$")[0], ()) if index else ()
    entry = next((each for each in entries if modules.is_active(db, each)), None)
    if entry is None:
        return Tokens(decl.module, 0, 0)
    if spot.at == NAME:
        return Tokens(decl.module, entry.start + entry.name_at, entry.start + entry.name_at + 1)
    return Tokens(decl.module, entry.start + spot.at, entry.start + spot.end)
