"""Asks the checker what one name means. A name that exists only under some features turns them on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from shaderbuild.compiler.check.algebra import folding, impls, structs, terms
from shaderbuild.compiler.check.bodies import access, conversions, expressions
from shaderbuild.compiler.check.declared import headers, members, paths, shapes, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Declared, Head, Predeclared, TypeName
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.check.scope.modules import index_of, kind_of, member_id, original, owner_of
from shaderbuild.compiler.check.scope.predeclared import CONSTANTS, GENERATORS, TYPES
from shaderbuild.compiler.insight.recovery import recover
from shaderbuild.compiler.insight.switches import Switches, in_any_variant
from shaderbuild.compiler.insight.symbols import Occurrence, Role, Symbol, if_possible
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.conditions import Condition
from shaderbuild.compiler.syntax.outline import Entry

SHAPE_MEMBERS = (terms.ELEMENT, terms.LENGTH, terms.WIDTH, "With")
_MOST_REEXPORTS = 16


def entries_of(db: Database, decl: DeclId) -> list[Entry]:
    """Whatever their conditions."""
    index = None if modules.is_option(decl) else index_of(db, decl.module)
    return index.entries.get(decl.name, []) if index else []


def fields_of(db: Database, struct: DeclId) -> Iterator[tuple[Entry, tree.StructMember, Condition]]:
    for entry in entries_of(db, struct):
        if isinstance(node := recover(entry.header).node, tree.Struct):
            yield from [(entry, *each) for each in in_any_variant(node.members, entry.condition)]


def module_named(db: Database, origin: str, words: Sequence[str]) -> str | None:
    """Whether or not it exists."""
    imported = names.imports_named(db, origin, words[0])
    found = names.module_at(db, origin, (*imported[0].item.path, *words[1:]) if imported else tuple(words))
    return found if isinstance(found, str) else None


def built_in_role(name: str) -> Role:
    if name in BUILTIN_FUNCTIONS or name == "countof":
        return "fn"
    return (
        "type"
        if name in TYPES or name in GENERATORS or name in shapes.MODE_BOUNDS
        else "const"
        if name in CONSTANTS
        else "enumerant"
    )


def declared(db: Database, at: int, decl: DeclId, role: Role) -> Occurrence:
    own = shared = original(decl)
    if owner := owner_of(own):
        role = "method" if role == "fn" else role
        with if_possible():
            interface = kind_of(db, owner) == "impl" and headers.impl_header(db, owner).interface
            if interface and entries_of(db, required := member_id(interface.decl, own.name.partition(".")[2])):
                shared = original(required)
    elif role == "fn":
        shared = DeclId(own.module, own.name.partition("#")[0])
    return Occurrence(at, Symbol(shared), "fn" if role == "overloads" else role, target=own)


def of_module(at: int, module: str) -> Occurrence:
    return Occurrence(at, Symbol(DeclId(module, "")), "module")


class Resolver:
    def __init__(self, ctx: Context, switches: Switches) -> None:
        self.ctx = ctx
        self.switches = switches

    def typed(self, found: Occurrence, type: Type | None) -> Occurrence:
        return found._replace(type=type, spelled=self.ctx.spell(type)) if type else found

    def conditions_for(self, module: str, name: str) -> list[Condition]:
        """One for each declaration or import of the name."""
        index = index_of(self.ctx.db, module) or modules.Index()
        entries = [*index.entries.get(name, ()), *[each.entry for each in index.imports.get(name, ())]]
        return [each.condition for each in entries]

    def enable(self, module: str, words: Sequence[str]) -> None:
        db = self.ctx.db
        for _ in range(_MOST_REEXPORTS):
            self.switches.assume(*self.conditions_for(module, words[0]))
            if imported := names.imports_named(db, module, words[0]):
                words = (*imported[0].item.path, *words[1:])
            elif len(words) == 1:
                for wildcard in (index_of(db, module) or modules.Index()).imports.get("*", ()):
                    home = names.module_at(db, module, wildcard.item.path)
                    if isinstance(home, str) and (conditions := self.conditions_for(home, words[0])):
                        _ = self.switches.assume(wildcard.entry.condition) and self.switches.assume(*conditions)
            homes = [(names.module_at(db, module, tuple(words[:at])), at) for at in range(len(words) - 1, 0, -1)]
            existing = [(home, at) for home, at in homes if isinstance(home, str) and "@" not in home]
            if not (found := next((pair for pair in existing if index_of(db, pair[0])), None)):
                return
            module, words = found[0], [words[found[1]]]

    def path(self, node: tree.Path) -> list[Occurrence]:
        """For each segment that it gets to, except a local or a generic parameter."""
        ctx, words, found = self.ctx, [each.name for each in node.segments], list[Occurrence]()
        self.enable(ctx.module, words)
        head = None
        with if_possible():
            head = paths.resolve(ctx, node)
        for count, segment in enumerate(node.segments[: -1 - len(head.rest if head else ())], 1):
            if module := module_named(ctx.db, ctx.module, words[:count]):
                found.append(of_module(segment.at, module))
        if head is None:
            if found and found[-1].symbol.decl.module == modules.CONSTANTS:  # One that this variant does not set.
                found.append(declared(ctx.db, node.segments[-1].at, DeclId(modules.CONSTANTS, words[-1]), "const"))
            return found
        if isinstance(head.meaning, Declared):
            found.append(declared(ctx.db, head.segment.at, head.meaning.decl, head.meaning.kind))
            with if_possible():
                found[-1] = self._instance(found[-1], Head(head.meaning, head.segment, ()))
        elif isinstance(head.meaning, Predeclared | ex.Const):
            name = head.segment.name
            found.append(Occurrence(head.segment.at, Symbol(DeclId("", name)), built_in_role(name)))
        with if_possible():
            for count in range(1, len(head.rest) + 1):
                found += self._static_member(Head(head.meaning, head.segment, head.rest[:count]))
        return found

    def _instance(self, found: Occurrence, head: Head) -> Occurrence:
        """What its generic arguments or a `with` make of it."""
        assert isinstance(head.meaning, Declared)
        if head.segment.args is None and not head.meaning.decl.replaced:
            return found
        if found.role in ("struct", "alias"):
            return self.typed(found, types.as_type(self.ctx, types.of_head(self.ctx, head), head.segment))
        if found.role == "const":
            value = expressions.of_head(self.ctx, head)
            return self.typed(found._replace(value=value), value.type)
        return found

    def _static_member(self, head: Head) -> list[Occurrence]:
        ctx, segment, meaning = self.ctx, head.rest[-1], head.meaning
        if isinstance(meaning, Declared) and len(head.rest) == 1:
            self.switches.assume(
                *[each.condition for each in entries_of(ctx.db, member_id(meaning.decl, segment.name))]
            )
            if meaning.kind == "interface" and (kind := kind_of(ctx.db, own := member_id(meaning.decl, segment.name))):
                return [declared(ctx.db, segment.at, own, kind)]
            is_bare = meaning.kind == "struct" and head.segment.args is None
            if is_bare and (ways := members.of_any_instance(ctx, meaning.decl, segment)):
                return [declared(ctx.db, segment.at, ways[0].decl, "fn")]
        if not isinstance(meaning, Declared | Predeclared | TypeName):  # A pack, for each of its elements.
            head = Head(TypeName(ty.Param(getattr(meaning, "index", 0))), head.segment, head.rest)
        subject = members.owner_type(ctx, head)
        found = self.offered(subject, segment.at, segment.name) or self.of_shape(subject, segment.at, segment.name)
        if found and found.role == "const":
            with if_possible():
                if isinstance(value := members.static_member(ctx, head), ex.Const):
                    found = self.typed(found._replace(value=value), value.type)
        return [found] if found else []

    def of_shape(self, subject: Type, at: int, name: str) -> Occurrence | None:
        """One of `SHAPE_MEMBERS`, if the type has it."""
        args = (tree.Path(at, at, (tree.Segment(at, at, "bool"),)),) if name == "With" else None
        with if_possible():
            if name in SHAPE_MEMBERS and (
                shapes.measure(self.ctx, subject, name)
                or shapes.part_type(self.ctx, subject, tree.Segment(at, at, name, args))
            ):
                return Occurrence(at, Symbol(DeclId("", name)), "const" if name.isupper() else "type")
        return None

    def subject(self, node: tree.Expr) -> Type | None:
        """The type of what stands before a `.`."""
        with if_possible():
            base = access.whole(self.ctx, node)
            return folding.stored((conversions.concrete(self.ctx, base, node) if type(base) is ex.Const else base).type)
        return None

    def field(self, subject: Type, at: int, name: str) -> Occurrence | None:
        """One that no struct declares, such as a swizzle, is built in."""
        ctx, found = self.ctx, None
        if isinstance(subject, ty.Struct) and subject.decl.module:
            if conditions := [when for _, each, when in fields_of(ctx.db, subject.decl) if each.name.text == name]:
                self.switches.assume(*conditions)
                found = Occurrence(at, Symbol(original(subject.decl), name), "field", holder=subject)
                with if_possible():
                    found = self.typed(found, (structs.member(ctx.env, subject, name) or (0, None))[1])
            return found
        with if_possible(), ctx.scope():
            ctx.scopes[-1][""] = ex.Local(subject, 0)
            base = tree.Path(at, at, (tree.Segment(at, at, ""),))
            part = access.member(ctx, tree.Member(at, at, base, tree.Name(at, at, name)), None)
            found = self.typed(Occurrence(at, Symbol(DeclId("", ""), name), "field"), folding.stored(part.type))
        return found

    def offered(self, subject: Type, at: int, name: str) -> Occurrence | None:
        """A method, an associated type or an associated constant."""
        ctx = self.ctx
        with if_possible():
            if not (ways := members.offers(ctx, subject, name) or self._offered_elsewhere(subject, name)):
                return None
            decl, _, interface = ways[0]
            found = declared(ctx.db, at, decl, kind_of(ctx.db, decl) or "fn")
            if interface and len(ways) == 1 and not terms.is_variable(subject) and not terms.is_existential(subject):
                for each in impls.matching_impls(ctx.env, subject, interface.decl):
                    if not each.unmet and kind_of(ctx.db, own := member_id(each.impl, name)):
                        return found._replace(target=original(own))
            return found
        return None

    def _offered_elsewhere(self, subject: Type, name: str) -> list[members.Offer]:
        """Under the features of some member of that name."""
        ctx, outer = self.ctx, self.switches.assumed
        owners = [ctx.decl, impls.head_of(subject), *[each.decl for each in ctx.env.assumed(subject)]]
        for module in dict.fromkeys([each.module for each in owners if each and not modules.is_option(each)]):
            for _, entry in (index_of(ctx.db, module) or modules.Index()).top_level:
                for member in entry.members:
                    if member.name == name and member.condition is not True and self.switches.assume(member.condition):
                        if ways := members.offers(ctx, subject, name):
                            return ways
                        self.switches.turn_to(outer)
        return []
