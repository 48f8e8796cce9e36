"""What a request asks for: entry points with their arguments, the root's own declarations, and listed conformers."""

from __future__ import annotations

from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import holds, structs, terms
from shaderbuild.compiler.check.bodies import conversions
from shaderbuild.compiler.check.declared import arguments, declarations, headers, paths, requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.check.scope.names import Found, Lookup
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.generics import Signature
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import DeclId, Struct, Type
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Remark, Spot, failure
from shaderbuild.compiler.specialize import blocks, pointers
from shaderbuild.compiler.specialize.globals import NOT_IN_WGSL, is_lowered
from shaderbuild.compiler.syntax import tree

ENTRIES, GENERICS, CONFORMANCES = "@entries", "@generics", "@conformances"
MODULE = Spot(DeclId("@module", ""))
"""Where the request names its root."""


class Named(NamedTuple):
    item: Item
    name: str


class RootItems(NamedTuple):
    entries: tuple[str, ...] = ()
    others: tuple[Named, ...] = ()
    with_pointers: tuple[Named, ...] = ()
    """Functions that are emitted as they are written only if nothing calls them."""


@query("whether {} exists")
def exists(db: Database, module: str) -> bool:
    return modules.index_of(db, module) is not None


@query("the names that {} may export")
def root_names(db: Database, module: str) -> tuple[Lookup, ...]:
    """Whatever their conditions."""
    if (index := modules.index_of(db, module)) is None:
        return ()
    declared = [name for name, _ in index.top_level if "#" not in name]
    passed_on = [
        name
        for name, imports in index.imports.items()
        if name != "*" and any(each.entry.visibility == "public" for each in imports)
    ]
    return tuple([Lookup(module, (name,)) for name in dict.fromkeys(declared + passed_on)])


def _exported(db: Database, lookup: Lookup) -> DeclId:
    module, (name,) = lookup
    if any(each.entry.visibility == "public" for each in names.imports_named(db, module, name)):
        found = names.find(db, lookup)
        if isinstance(found, Found) and not found.through:
            return found.decl
    return DeclId(module, name)


def stands_alone(db: Database, signature: Signature) -> bool:
    """Whether a root's function is emitted even if nothing calls it. With an existential, that would add dispatch."""
    types = (*signature.parameters, signature.result)
    return not (signature.generics.params or any(is_lowered(db, each) for each in types))


@query("what the root module makes of {}")
def root_item(db: Database, lookup: Lookup) -> RootItems:
    """At most one, except that a block has a variable for each resource."""
    decl, (name,) = _exported(db, lookup), lookup.path
    kind = modules.kind_of(db, decl)
    with suppress(Failure):
        if kind == "fn" and (signature := headers.signature_of(db, decl)).stage:
            return RootItems(entries=(name,))
        if kind in (None, "interface", "overloads") or (
            kind not in ("const", "override") and headers.generics_of(db, decl).params
        ):
            return RootItems()
        if kind == "struct":
            if not structs.contents(db, Struct(decl)) & NOT_IN_WGSL:
                return RootItems(others=(Named(Struct(decl), name),))
        elif kind == "var":
            found = blocks.variables_of(db, decl)
            return RootItems(
                others=tuple([Named(each, symbol(each).written if each.member else name) for each in found])
            )
        elif kind != "fn":
            return RootItems(others=(Named(Instance(decl), name),))
        elif stands_alone(db, signature):
            own = (Named(Instance(decl), name),)
            unbound = any(map(pointers.is_bound, signature.parameters))
            return RootItems(with_pointers=own) if unbound else RootItems(others=own)
    return RootItems()


@query("the declarations of the root module {}")
def root_items(db: Database, module: str) -> RootItems:
    found = [root_item(db, lookup) for lookup in root_names(db, module)]
    return RootItems(*[tuple(chain(*column)) for column in zip(*found, strict=True)])


@query("the entry points of {}", advisory=True)
def _entry_point_names(db: Database, module: str) -> tuple[str, ...]:
    return tuple([decl.name for decl, entry in modules.declarations_in(db, module) if entry.entry_point])


class EntryRequest(NamedTuple):
    decl: DeclId
    name: str
    given: dict[int, Type]
    lacking: tuple[str, ...]
    """Parameters that have no argument and no default."""
    from_options: tuple[str, ...]


@query("an entry point's generic argument")
def _argument_option(db: Database, key: tuple[str, DeclId, int]) -> Type | None:
    """A query, so that each value is read once and not once for each value of the other parameters."""
    name, decl, index = key
    if (text := db.option(f"{GENERICS} {name}")) is None:
        return None
    option, wanted = DeclId(GENERICS, name), headers.params_of(db, decl).params[index]
    if wanted.pack:
        return ty.Pack(
            tuple(
                arguments.type_list(
                    Context(db, option), modules.option_syntax(option, text) if text.strip() else (), wanted
                )
            )
        )
    return arguments.single(Context(db, option), wanted, declarations.option_expression(option, text))


@query("the entry point {}")
def entry_request(db: Database, text: str) -> EntryRequest:
    option = DeclId(ENTRIES, text)
    ctx, node = Context(db, option), declarations.option_expression(option, text)
    if (name := paths.word(node)) and not isinstance(names.find(db, Lookup(ctx.module, (name,))), Found):
        known = _entry_point_names(db, ctx.module)
        notes = nearest(name, known) or [f"its entry points are: {', '.join(known) or 'none'}"]
        raise ctx.error("unknown_name", f"`{ctx.module}` has no entry point `{name}`", node, *notes)
    head = paths.resolve(ctx, node) if isinstance(node, tree.Path) else None
    if not (head and not head.rest and isinstance(head.meaning, Declared) and head.meaning.kind == "fn"):
        raise ctx.error("entry_point", f"`{text}` is not a function", node)
    decl = head.meaning.decl
    signature, written = headers.signature_of(db, decl), headers.params_of(db, decl).names
    if not signature.stage:
        note = Remark("it needs `@vertex`, `@fragment` or `@compute`", Spot(decl))
        raise ctx.error("entry_point", f"`{decl.name}` is not an entry point", node, note)
    given = arguments.given(ctx, decl, signature.generics, head.segment)
    from_options = {
        index: found
        for index, name in enumerate(written)
        if index not in given and (found := _argument_option(db, (name, decl, index)))
    }
    given |= from_options
    params = enumerate(signature.generics.params)
    lacking = [written[index] for index, param in params if index not in given and not param.default and not param.pack]
    return EntryRequest(
        decl, head.segment.name, given, tuple(lacking), tuple([written[index] for index in from_options])
    )


@query("the arguments of {}")
def entry_instance(db: Database, text: str) -> Named:
    decl, name, given, lacking, from_options = entry_request(db, text)
    if lacking:
        hint = f"give it under `generics` in the manifest, or with `--entry '{name}<...>'`"
        raise failure(
            "generic_arguments", f"the entry point `{name}` needs an argument for `{lacking[0]}`", Spot(decl), hint
        )
    generics, node = headers.generics_of(db, decl), tree.Node(0, 0)
    ctx = Context(db, DeclId(GENERICS, from_options[0]) if from_options else DeclId(ENTRIES, text))
    try:
        args = arguments.filled(ctx, decl, generics, given, node)
        requirements.check_arguments(ctx, decl, generics, args, node)
    except ConstError as error:
        raise ctx.error("const_evaluation", str(error), node) from None
    return Named(Instance(decl, args), name)


class EntryRoot(NamedTuple):
    named: Named | None = None
    """None if it failed, or is only checked against its bounds."""
    failed: bool = False
    open: tuple[DeclId, ...] = ()
    """The function, if some of its arguments are not given."""
    from_options: tuple[str, ...] = ()


@query("the root {}")
def entry_root(db: Database, key: tuple[str, bool]) -> EntryRoot:
    (text, need_arguments), found = key, EntryRoot()
    try:
        request = entry_request(db, text)
        is_open = len(request.given) < len(headers.generics_of(db, request.decl).params)
        found = EntryRoot(open=(request.decl,) * is_open, from_options=request.from_options)
        return found._replace(named=entry_instance(db, text)) if need_arguments or not is_open else found
    except Failure:
        return found._replace(failed=True)


def unused_argument(name: str) -> Problem:
    message = f"no entry point has a generic parameter `{name}` that needs an argument"
    return Problem("unused_argument", message, Spot(DeclId(GENERICS, name)), (), "warning")


def no_entry_point(module: str) -> Problem:
    note = Remark("mark a function `@vertex`, `@fragment` or `@compute`; one from another module needs `public import`")
    return Problem("no_entry_point", f"`{module}` has no entry point", MODULE, (note,), "warning")


@query("the listed conformers")
def listed_conformers(db: Database, _: None) -> dict[Struct, tuple[Type, ...]]:
    listed: dict[Struct, tuple[Type, ...]] = {}
    for key, texts in db.option(CONFORMANCES) or ():
        option = DeclId(CONFORMANCES, key)
        ctx, node = Context(db, option), declarations.option_expression(option, key)
        existential = types.type_of(ctx, node)
        if not terms.is_existential(existential):
            raise ctx.error("existential", f"`{key}` is not an interface", node)
        for text in texts:
            type = types.type_of(ctx, declarations.option_expression(option, text))
            conversions.erase(ctx, ex.Local(type, 0), existential, node)
            requirements.need_contents(ctx, type, holds.RESOURCE, "given a tag", node)
            if type in listed.get(existential, ()) or terms.is_existential(type):
                why = "is not a concrete type" if terms.is_existential(type) else "is listed twice"
                raise ctx.error("existential", f"`{text}` {why}", node)
            listed[existential] = (*listed.get(existential, ()), type)
    return listed
