"""One definition, specialized and emitted for both targets. A variant is a set of these."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, TypeAlias

from msgspec.structs import replace

from shaderbuild.check import declarations, variables
from shaderbuild.check.algebra import terms
from shaderbuild.check.scope.modules import kind_of
from shaderbuild.digest import digest
from shaderbuild.emit.spirv.fragment import SpirvFragment, Unsupported
from shaderbuild.emit.wgsl.fragment import WgslFragment
from shaderbuild.ir import types as ty
from shaderbuild.ir.definitions import Definition, Function, Header, Override, StructDef, Variable
from shaderbuild.ir.expressions import Instance
from shaderbuild.ir.program import EntryPoint
from shaderbuild.ir.types import Node, Struct, Type
from shaderbuild.query.database import Database, digest_of, query
from shaderbuild.query.records import encode
from shaderbuild.specialize import functions, globals, layouts
from shaderbuild.specialize.uses import Uses

Item: TypeAlias = Instance | Struct
Kind: TypeAlias = Literal["struct", "alias", "const", "override", "var", "fn"]


class Unit(Node, frozen=True):
    kind: Kind
    uses: Uses = Uses()
    needs: tuple[Item, ...] = ()
    """All that must be in an output with it."""
    wgsl: WgslFragment | None = None
    spirv: SpirvFragment | None = None
    unsupported: str = ""
    """Why SPIR-V cannot express it. That is an error only if an entry point reaches it."""
    shown: Header | Variable | Override | None = None
    """What the host sees of an entry point, variable or override."""
    wgsl_digest: bytes = b""
    spirv_digest: bytes = b""
    shown_digest: bytes = b""
    shape: bytes = b""
    """A digest of all that a link without errors takes into account, apart from `wgsl.predeclared`."""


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
    from shaderbuild.emit.spirv.definitions import emit_spirv
    from shaderbuild.emit.wgsl.definitions import emit_wgsl

    kind, defined = kind_of_item(db, item), layouts.lookup(db)
    definition: Definition | None
    definition, uses = (defined(item), Uses()) if isinstance(item, Struct) else _SPECIALIZERS[kind](db, item)
    if definition is None:
        return Unit(kind)
    wgsl, mentioned = emit_wgsl(definition, defined)
    spirv, unsupported = None, ""
    if isinstance(definition, Variable | Override) or (isinstance(definition, Function) and _can_be_called(definition)):
        try:
            spirv = emit_spirv(definition, defined)
        except Unsupported as error:
            unsupported = str(error)
    shown: Header | Variable | Override | None = definition if isinstance(definition, Variable | Override) else None
    if isinstance(definition, Function) and definition.header.stage:
        shown = definition.header
    needs = tuple(dict.fromkeys([*[each for each, _ in uses.items], *mentioned]))
    digests = digest(encode(wgsl)), digest(encode(spirv)), _shown_digest(db, shown or definition)
    return _with_shape(Unit(kind, uses, needs, wgsl, spirv, unsupported, shown, *digests))


def _with_shape(made: Unit) -> Unit:
    uses, wgsl, spirv = made.uses, made.wgsl, made.spirv
    shape = (
        (made.kind, made.needs, made.unsupported, made.shown_digest),
        (uses.sampled, uses.reads, uses.writes, uses.conversions),
        ([name for name, _ in uses.restricted], [(each.function, each.roots) for each in uses.passes]),
        wgsl and (wgsl.key, wgsl.name, wgsl.extensions),
        spirv and (spirv.capabilities, spirv.features, spirv.workgroup_size),
    )
    return replace(made, shape=digest(encode(shape)))


def _can_be_called(function: Function) -> bool:
    """A root's function is emitted even if nothing calls it, and then its pointers lead nowhere."""
    types = [each.type for each in function.header.parameters]
    return not any(isinstance(each, ty.Pointer) and each.space != "function" for each in types)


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


@query("all the layouts in {}")
def layout_digest(db: Database, struct: Struct) -> bytes:
    defined = layouts.struct_def(db, struct)
    held = layouts.conformers(db, struct) if terms.is_existential(struct) else ()
    inner = [each for type in (*held, *[member.type for member in defined.members]) for each in _structs_in(type)]
    return digest(encode((defined, held, [layout_digest(db, each) for each in inner])))


class Entry(Node, frozen=True, cache_hash=True):
    """An entry point, with those of the things it reaches that its SPIR-V wrapper must prepare."""

    function: Instance
    variables: tuple[Instance, ...]
    overrides: tuple[Instance, ...]
    flip_y: bool


@query("what the host sees of {}")
def _shown(db: Database, item: Instance) -> Header | Variable | Override | None:
    return unit(db, item).shown


def _as_shown(db: Database, entry: Entry) -> None:
    _shown(db, entry.function)


@query("the wrapper of an entry point", anchor=_as_shown)
def entry_unit(db: Database, entry: Entry) -> Unit:
    from shaderbuild.emit.spirv.entry import emit_entry

    header, *reached = [_shown(db, each) for each in (entry.function, *entry.variables, *entry.overrides)]
    assert isinstance(header, Header)
    own_variables = tuple([each for each in reached if isinstance(each, Variable)])
    overrides = tuple([each for each in reached if isinstance(each, Override)])
    try:
        spirv = emit_entry(EntryPoint(header, own_variables, overrides, ()), layouts.lookup(db), entry.flip_y)
    except Unsupported as error:
        return _with_shape(Unit("fn", unsupported=str(error)))
    return _with_shape(Unit("fn", spirv=spirv, spirv_digest=digest(encode(spirv))))
