"""Which declarations depend on a replaced name. It is judged from syntax, since checking needs the answer."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import msgspec

from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.check.scope.names import Found, Lookup, find, interfaces_in_scope
from shaderbuild.compiler.ir.types import DeclId, Replacement
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


class Reach(NamedTuple):
    decl: DeclId
    targets: tuple[DeclId, ...]


def _children(db: Database, node: object) -> Sequence[object]:
    if isinstance(node, tuple):
        return modules.active(db, node)
    return msgspec.structs.astuple(node) if isinstance(node, msgspec.Struct) else ()


def _bound_by(db: Database, node: object) -> list[str]:
    """The names that a node declares for its body."""
    if isinstance(node, tree.Function | tree.Closure):
        return [each.name.text for each in modules.active(db, node.parameters)]
    return [node.name.text, node.type_name.text] if isinstance(node, tree.Open) else []


def _uses(db: Database, root: object, params: frozenset[str]) -> Iterator[tree.Path | tree.MethodCall]:
    """Method calls, and the paths that are not a local's or a generic parameter's name."""
    pending = [(root, params)]
    while pending:
        node, hidden = pending.pop()
        is_hidden = isinstance(node, tree.Path) and len(node.segments) == 1 and node.segments[0].name in hidden
        if isinstance(node, tree.Path | tree.MethodCall) and not is_hidden:
            yield node
        bound = _bound_by(db, node)
        for child in _children(db, node):
            is_body = isinstance(child, tree.Block) and child is getattr(node, "body", None)
            pending.append((child, hidden.union(bound) if is_body else hidden))
            if isinstance(child, tree.Local):
                hidden |= {child.name.text}


def _generic_names(db: Database, decl: DeclId | None) -> frozenset[str]:
    if decl is None or not isinstance(node := modules.header_syntax(db, decl), tree.Declared):
        return frozenset()
    own = [each.name.text for each in modules.active(db, node.generics.parameters)]
    return _generic_names(db, modules.owner_of(decl)).union(own)


def _leading(db: Database, module: str, path: tree.Path) -> Found | None:
    names = tuple([segment.name for segment in path.segments])
    answers = (find(db, Lookup(module, names[:length])) for length in range(len(names), 0, -1))
    return next((each for each in answers if isinstance(each, Found)), None)


def _offering(db: Database, module: str, member: str) -> list[Found]:
    """A method can come from an interface that the call does not name."""
    in_scope = interfaces_in_scope(db, module)
    return [each for each in in_scope if modules.kind_of(db, modules.member_id(each.decl, member))]


def _named_in(db: Database, decl: DeclId) -> Iterator[DeclId]:
    for use in _uses(db, modules.full_syntax(db, decl), _generic_names(db, decl)):
        if isinstance(use, tree.MethodCall):
            named = _offering(db, decl.module, use.method.name)
        elif found := _leading(db, decl.module, use):
            is_member = found.kind in ("alias", "struct") and len(use.segments) > 1
            named = [found, *(_offering(db, decl.module, use.segments[-1].name) if is_member else ())]
        else:
            named = _offering(db, decl.module, use.segments[-1].name) if len(use.segments) > 1 else []
        for each in named:
            yield each.decl
            yield from (through.statement for through in each.through)


def interfaces_named(db: Database, module: str, node: tree.Node) -> list[DeclId]:
    found = [_leading(db, module, use) for use in _uses(db, node, frozenset()) if isinstance(use, tree.Path)]
    return [each.decl for each in found if each and each.kind == "interface"]


@query("the interfaces that the header of {} leads to", quiet=True)
def header_reach(db: Database, interface: DeclId) -> tuple[DeclId, ...]:
    """Itself included."""
    reached = [interface]
    for decl in reached:
        with suppress(Failure):
            named = interfaces_named(db, decl.module, modules.header_syntax(db, decl))
            reached += [each for each in dict.fromkeys(named) if each not in reached]
    return tuple(reached)


def _is_foreign(db: Database, impl: DeclId) -> bool:
    """Whether its interface is another module's, as that module wrote it."""
    with suppress(Failure):
        if isinstance(path := modules.header_syntax(db, impl).interface, tree.Path):
            found = _leading(db, impl.module, path)
            return found is not None and found.decl.module != impl.module and not found.through
    return False


def _members(db: Database, owner: DeclId) -> list[DeclId]:
    return [modules.member_id(owner, name) for name, _ in modules.members_of(db, owner)]


def _behaviour_of(db: Database, decl: DeclId) -> Iterator[DeclId]:
    """A type depends on what its impls say. Impls for types from elsewhere count for their interface."""
    for impl, entry in modules.declarations_in(db, decl.module, "impl"):
        subject, _, interface = entry.name.partition("+")
        if decl.name == subject:
            yield from _members(db, impl) if _is_foreign(db, impl) else [impl]
        elif modules.kind_of(db, DeclId(decl.module, subject)) == "struct":
            continue
        elif decl.name == interface:
            yield impl
        elif modules.kind_of(db, DeclId(decl.module, interface)) != "interface" and decl.name in entry.header.split():
            yield from _members(db, impl)  # It stands here for the sake of an argument.


@query("what {} mentions", quiet=True)
def mentions(db: Database, decl: DeclId) -> tuple[DeclId, ...]:
    if decl.module == modules.CONSTANTS:
        return ()
    if modules.kind_of(db, decl) == "overloads":
        return tuple([each for each, _ in modules.overloads_in(db, decl)])
    found = _members(db, decl)
    if modules.kind_of(db, decl) in ("struct", "interface"):
        found += _behaviour_of(db, decl)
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
