"""One definition, specialized and summed up for the link. A variant is a set of these."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, Literal, TypeAlias

from msgspec.msgpack import Decoder

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.declared import declarations, variables
from shaderbuild.compiler.check.scope.modules import kind_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Definition, Function, Header, Override, StructDef, Variable
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import Node, Struct, Type
from shaderbuild.compiler.link import browsers
from shaderbuild.compiler.link.survey import survey
from shaderbuild.compiler.query.database import Database, digest_of, query
from shaderbuild.compiler.query.records import encode
from shaderbuild.compiler.specialize import functions, globals, layouts
from shaderbuild.compiler.specialize.uses import Uses
from shaderbuild.digest import digest

Item: TypeAlias = Instance | Struct
Kind: TypeAlias = Literal["struct", "alias", "const", "override", "var", "fn"]


class Unit(Node, frozen=True):
    kind: Kind
    uses: Uses = Uses()
    needs: tuple[Item, ...] = ()
    """All that must be in an output with it."""
    definition: bytes = b""
    """Encoded, since only a back end that has no fragment yet looks into it. Empty if the item leaves no trace."""
    calls: tuple[Instance, ...] = ()
    extensions: tuple[str, ...] = ()
    is_plain: bool = True
    is_outsized: bool = False
    """These four are its `Survey`'s."""
    shown: Header | Variable | Override | None = None
    """What the host sees of an entry point, variable or override."""
    shown_digest: bytes = b""
    shape: bytes = b""
    """A digest of all that a link without errors takes into account."""


def kind_of_item(db: Database, item: Item) -> Kind:
    if isinstance(item, Struct):
        return "struct"
    kind = kind_of(db, item.decl) if item.decl.module and "$" not in item.decl.name else None
    return kind if kind in ("alias", "const", "override", "var") else "fn"


_CHECKS = {
    "alias": declarations.alias_of,
    "const": declarations.const_value,
    "override": variables.override_of,
    "var": variables.variable_of,
}
_SPECIALIZERS = {
    "alias": globals.specialize_alias,
    "const": globals.specialize_constant,
    "override": globals.specialize_override,
    "var": globals.specialize_variable,
    "fn": functions.specialize_function,
}


def _as_checked(db: Database, item: Item) -> None:
    if isinstance(item, Struct):
        layouts.struct_def(db, item)
    elif check := _CHECKS.get(kind_of_item(db, item)):
        digest_of(db, check, item.decl)
    else:
        functions.as_checked(db, item)


@query("the output for {}", anchor=_as_checked, verb="specialized")
def unit(db: Database, item: Item) -> Unit:
    kind = kind_of_item(db, item)
    definition: Definition | None
    definition, uses = (layouts.lookup(db)(item), Uses()) if isinstance(item, Struct) else _SPECIALIZERS[kind](db, item)
    if definition is None:
        return Unit(kind)
    browsers.check_limits(db, item, definition)
    named, *traits = found = survey(definition)
    shown: Header | Variable | Override | None = definition if isinstance(definition, Variable | Override) else None
    if isinstance(definition, Function) and definition.header.stage:
        shown = definition.header
    needs = tuple(dict.fromkeys([*[each for each, _ in uses.items], *[each for each in named if each != item]]))
    shown_digest = _shown_digest(db, shown or definition)
    shape = (
        (kind, needs, traits, shown_digest),
        (uses.sampled, uses.reads, uses.writes, uses.conversions),
        ([name for name, _ in uses.restricted], [(each.function, each.roots) for each in uses.passes]),
    )
    return Unit(kind, uses, needs, encode(definition), *found[1:], shown, shown_digest, digest(encode(shape)))


def as_specialized(db: Database, item: Item) -> None:
    """The anchor of a query on an item's definition."""
    digest_of(db, unit, item)


def definition_of(db: Database, item: Item) -> Definition:
    return decoded(unit(db, item).definition)


@lru_cache(maxsize=128)  # Each target asks for it.
def decoded(definition: bytes) -> Definition:
    found: Definition = _decoder().decode(definition)
    return found


@cache
def _decoder() -> Decoder[Any]:
    return Decoder(Definition)


def _shown_digest(db: Database, shown: Definition | Header) -> bytes:
    if isinstance(shown, Header):
        types = [*[each.type for each in shown.parameters], shown.result]
    elif isinstance(shown, Variable | Override):
        types = [shown.type]
    elif isinstance(shown, StructDef) and terms.is_existential(shown.struct):
        types = [shown.struct]
    else:
        return b""
    return digest(encode((shown, [layout_digest(db, each) for type in types for each in _structs_in(type)])))


def _structs_in(type: Type) -> Iterator[Struct]:
    while isinstance(type, ty.Array | ty.BindingArray):
        type = type.element
    if isinstance(type, Struct):
        yield type


@query("the layout of {}")
def layout_digest(db: Database, struct: Struct) -> bytes:
    defined = layouts.struct_def(db, struct)
    held = layouts.conformers(db, struct) if terms.is_existential(struct) else ()
    inner = [each for type in (*held, *[member.type for member in defined.members]) for each in _structs_in(type)]
    return digest(encode((defined, held, [layout_digest(db, each) for each in inner])))


@query("what the host sees of {}")
def shown_by(db: Database, item: Instance) -> Header | Variable | Override | None:
    return unit(db, item).shown
