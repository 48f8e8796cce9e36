"""Narrows a search for impls by names alone, so that one impl's header can rely on another impl."""

from collections.abc import Sequence
from typing import NamedTuple

from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.check.scope.mentions import specialized
from shaderbuild.compiler.check.scope.names import Found, Lookup, find, interfaces_in_scope, struct_homes
from shaderbuild.compiler.check.scope.predeclared import PREDECLARED_NAMES
from shaderbuild.compiler.ir.types import DeclId, Replacement
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


class Search(NamedTuple):
    struct: DeclId | None
    interface: DeclId | None
    """None for inherent impls."""
    arguments: tuple[DeclId, ...] = ()
    """The structs among the interface's arguments."""
    asking: str | None = None
    """If some arguments are not known, the module whose structs they may be."""

    @property
    def homes(self) -> list[DeclId]:
        return [each for each in (self.struct, self.interface, *self.arguments) if each]


class _Sides(NamedTuple):
    impl: DeclId
    subject: Found | bool
    """False for a built-in type, and True if names cannot tell."""
    interface: Found | str | None
    """A name that does not resolve is kept, so that its error shows when it is searched for."""


def _target(db: Database, module: str, node: tree.Expr) -> Found | None:
    """What a path names, through aliases that are themselves paths."""
    for _ in range(16):
        if not isinstance(node, tree.Path):
            break
        found = find(db, Lookup(module, tuple([segment.name for segment in node.segments])))
        if not isinstance(found, Found):
            is_predeclared = len(node.segments) == 1 and node.segments[0].name in modules.PRELUDE_NAMES
            return Found(DeclId(modules.PREDECLARED, node.segments[0].name), "interface") if is_predeclared else None
        if found.kind != "alias":
            return found
        module, node = found.decl.module, modules.header_syntax(db, found.decl).type
    return None


@query("the impls in {}", quiet=True)
def _impls_in(db: Database, module: str) -> tuple[_Sides, ...]:
    listed = []
    for impl, entry in modules.declarations_in(db, module, "impl"):
        subject_name, _, interface_name = entry.name.partition("+")
        try:
            node: tree.Impl = modules.header_syntax(db, impl)
            subject, interface = (
                _target(db, module, node.subject),
                node.interface and _target(db, module, node.interface),
            )
        except Failure:
            listed.append(_Sides(impl, True, interface_name or None))
            continue
        params = [each.name.text for each in modules.active(db, node.generics.parameters)]
        open_ended = subject_name in params or isinstance(find(db, Lookup(module, (subject_name,))), Found)
        known = subject if subject and subject.kind == "struct" and subject_name not in params else open_ended
        listed.append(_Sides(impl, known, interface or interface_name or None))
    return tuple(listed)


@query("the impls in {} by subject", quiet=True)
def _by_subject(db: Database, module: str) -> dict[DeclId | bool, list[_Sides]]:
    grouped: dict[DeclId | bool, list[_Sides]] = {}
    for sides in _impls_in(db, module):
        grouped.setdefault(sides.subject.decl if isinstance(sides.subject, Found) else sides.subject, []).append(sides)
    return grouped


def _for_struct(db: Database, module: str, struct: DeclId | None) -> list[_Sides]:
    grouped = _by_subject(db, module)
    return grouped.get(modules.original(struct) if struct and struct.module else False, []) + grouped.get(True, [])


def merged(*groups: tuple[Replacement, ...]) -> tuple[Replacement, ...]:
    """Sorted, with a later group winning."""
    by_target = {(each.target.module, each.target.name): each for group in groups for each in group}
    return tuple([by_target[target] for target in sorted(by_target)])


@query("the impls for {}", quiet=True)
def candidates(db: Database, search: Search) -> tuple[DeclId, ...]:
    """Those as written come before the copies that are made for a specialized type or interface."""
    homes = [each.module for each in search.homes]
    if search.asking is not None and search.interface and _is_generic(db, search.interface):
        homes += struct_homes(db, search.asking)
    found = [
        specialized(db, sides.impl, _replacements_for(sides, search.homes))
        for module in dict.fromkeys(homes)
        for sides in _for_struct(db, module, search.struct)
        if _is_of(sides, search.interface)
    ]
    return tuple(sorted(found, key=lambda impl: bool(impl.replaced)))


def _is_generic(db: Database, interface: DeclId) -> bool:
    return bool(modules.header_syntax(db, interface).generics.parameters)


def _is_of(sides: _Sides, interface: DeclId | None) -> bool:
    if isinstance(sides.interface, Found):
        return interface is not None and sides.interface.decl == modules.original(interface)
    return sides.interface == (interface and interface.name)


def _replacements_for(sides: _Sides, homes: Sequence[DeclId]) -> tuple[Replacement, ...]:
    """An impl that names a specialized type or interface has chosen those replacements itself."""
    if any(isinstance(each, Found) and each.through for each in (sides.subject, sides.interface)):
        homes = [each for each in homes if each.module == sides.impl.module]
    return merged(*[each.replaced for each in homes])


@query("the misplaced impls in {}", quiet=True)
def orphans_in(db: Database, key: tuple[str, Search]) -> tuple[DeclId, ...]:
    """Those that a search would find if they stood where they must, or might find but for an unknown name."""
    module, search = key
    homes = [each.module for each in search.homes]
    own = _for_struct(db, module, search.struct) if module not in homes else []
    found = [sides for sides in own if _is_of(sides, search.interface)]
    for home in dict.fromkeys([module, *homes]):
        found += [sides for sides in _for_struct(db, home, search.struct) if isinstance(sides.interface, str)]
        found += [sides for sides in _impls_in(db, home) if _is_of(sides, search.interface) and _is_unknown(db, sides)]
    return tuple([sides.impl for sides in found])


def _is_unknown(db: Database, sides: _Sides) -> bool:
    return sides.subject is False and sides.impl.name.partition("+")[0] not in PREDECLARED_NAMES


@query("the impls of {}", quiet=True)
def impls_beside(db: Database, key: tuple[DeclId, DeclId]) -> tuple[DeclId, ...]:
    """All of an interface that stand in the module of a declaration, whatever their subject."""
    home, interface = key
    return tuple([
        specialized(db, sides.impl, home.replaced)
        for sides in _impls_in(db, home.module)
        if isinstance(sides.interface, Found) and sides.interface.decl == modules.original(interface)
    ])  # fmt: skip


class MemberSearch(NamedTuple):
    module: str
    """The one that asks."""
    struct: DeclId | None
    name: str
    """Empty for any."""


@query("the interfaces in reach for {}", quiet=True)
def interfaces_offering(db: Database, search: MemberSearch) -> tuple[Found, ...]:
    """Interfaces with a member of this name that the struct's module implements or the asking module can see."""
    found = list(interfaces_in_scope(db, search.module))
    if search.struct:
        found += [
            sides.interface
            for sides in _for_struct(db, search.struct.module, search.struct)
            if isinstance(sides.interface, Found)
        ]
    return tuple([
        each for each in dict.fromkeys(found) if each.kind == "interface"
        if not search.name or modules.kind_of(db, modules.member_id(each.decl, search.name))
    ])  # fmt: skip
