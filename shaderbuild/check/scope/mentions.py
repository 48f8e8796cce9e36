"""Which declarations depend on a replaced name. It is judged from syntax, since checking needs the answer."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import msgspec

from shaderbuild.check.scope import modules
from shaderbuild.check.scope.names import Found, Lookup, find
from shaderbuild.ir.types import DeclId, Replacement
from shaderbuild.query.database import Database, query
from shaderbuild.query.problems import Failure
from shaderbuild.syntax import tree


class Reach(NamedTuple):
    decl: DeclId
    targets: tuple[DeclId, ...]


def _paths(db: Database, root: object) -> Iterator[tree.Path]:
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Path):
            yield node
        if isinstance(node, tree.Conditional):
            pending += modules.active(db, [node])
        elif isinstance(node, msgspec.Struct):
            pending += msgspec.structs.astuple(node)
        elif isinstance(node, tuple):
            pending += node


def _named_in(db: Database, decl: DeclId) -> Iterator[DeclId]:
    for path in _paths(db, modules.full_syntax(db, decl)):
        segments = tuple([segment.name for segment in path.segments])
        for length in range(len(segments), 0, -1):
            if isinstance(found := find(db, Lookup(decl.module, segments[:length])), Found):
                yield found.decl
                yield from (each.statement for each in found.through)
                break


def _impls_of(db: Database, decl: DeclId) -> Iterator[DeclId]:
    """A type's behaviour is in its impls, so it depends on them. Impls for foreign types count for their interface."""
    for impl, entry in modules.declarations_in(db, decl.module):
        subject, _, interface = entry.name.partition("+")
        if entry.kind == "impl" and decl.name in (subject, interface):
            local = modules.kind_of(db, DeclId(decl.module, subject)) == "struct"
            if subject == decl.name or not local:
                yield impl


@query("what {} mentions", quiet=True)
def mentions(db: Database, decl: DeclId) -> tuple[DeclId, ...]:
    if decl.module == modules.CONSTANTS:
        return ()
    found = [modules.member_id(decl, name) for name, _ in modules.members_of(db, decl)]
    if modules.kind_of(db, decl) in ("struct", "interface"):
        found += _impls_of(db, decl)
    with suppress(Failure):
        found += _named_in(db, decl)
    return tuple(dict.fromkeys(found))


@query("the replaced names that {} uses", quiet=True)
def targets_reached(db: Database, reach: Reach) -> tuple[bool, ...]:
    seen, pending = {reach.decl}, [reach.decl]
    while pending:
        if (decl := pending.pop()) not in reach.targets:
            fresh = [each for each in mentions(db, decl) if each not in seen]
            seen.update(fresh)
            pending += fresh
    return tuple([target in seen for target in reach.targets])


def specialized(db: Database, decl: DeclId, replaced: tuple[Replacement, ...]) -> DeclId:
    """The copy of a declaration that keeps only the replacements that matter to it."""
    if not replaced:
        return decl
    reached = targets_reached(db, Reach(decl, tuple([each.target for each in replaced])))
    return DeclId(decl.module, decl.name, tuple([each for each, used in zip(replaced, reached, strict=True) if used]))
