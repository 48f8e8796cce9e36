"""Finds what each name in a declaration means.

The checker stops at the first error in a statement, and never sees a branch that is switched off. This goes everywhere,
keeps the checker's scopes filled as it goes, and asks it about one name at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from msgspec.structs import astuple

from shaderbuild.compiler.check.algebra import environment, folding, terms
from shaderbuild.compiler.check.bodies import expressions, updates
from shaderbuild.compiler.check.declared import constraints, headers, paths, patterns
from shaderbuild.compiler.check.declared.context import Context, Function
from shaderbuild.compiler.check.declared.meanings import Broken, Entity, TypeName
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.insight import imports
from shaderbuild.compiler.insight.recovery import CURSOR, recover, tokens_of
from shaderbuild.compiler.insight.resolver import Resolver, declared
from shaderbuild.compiler.insight.switches import Switches, in_any_variant
from shaderbuild.compiler.insight.symbols import Occurrence, Role, Symbol, if_possible
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Conforms
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.outline import Entry

_ATTRIBUTES_OF_WORDS = ("builtin", "interpolate", "diagnostic", "early_depth_test")


_Way: TypeAlias = Callable[[ty.Type, int, str], Occurrence | None]


class _Form(NamedTuple):
    """A local as one branch of `@if` declares it."""

    when: Mapping[str, bool]
    found: Occurrence
    entity: Entity


def _context(db: Database, decl: DeclId, is_generic: bool) -> Context:
    """With as much of the header as makes sense."""
    if is_generic:
        with if_possible():
            if modules.kind_of(db, decl) == "interface":  # Its `where` can name its own members.
                return headers.open_context(db, decl, headers.constraints_inside(db, decl))
            return headers.context_for(db, decl)
        with if_possible():
            return headers.open_context(db, decl, ())
    return Context(db, decl)


class Walker:
    def __init__(self, db: Database, switches: Switches, decl: DeclId, *, is_generic: bool = True) -> None:
        self.ctx = _context(db, decl, is_generic)
        self.switches = switches
        self.resolver = Resolver(self.ctx, switches)
        self.scopes: list[dict[str, Occurrence]] = [{}]
        self.found: dict[tuple[int, Symbol], Occurrence] = {}
        self.doubts: set[int] = set()
        """Tokens that may mean something, though nothing was found for them."""
        self.at_cursor: Callable[[], None] | None = None
        """If set, all that matters is to call this with the scopes as they are at `CURSOR`."""
        self._forms: dict[Symbol, list[_Form]] = {}
        self._cursor = 0
        self._branch_depth = -1

    def declaration(self, entry: Entry, owner: Entry | None, body: str) -> None:
        decl, (node, dropped) = self.ctx.decl, recover(entry.header, body)
        self.doubts.update(dropped)
        if self.at_cursor and body:
            self._cursor = f"{entry.header} {body}".split(" ").index(CURSOR)
        if entry.kind == "import":
            self._import(tokens_of(entry), node)
            return
        if entry.name and entry.kind != "impl":
            self._record(declared(self.ctx.db, entry.name_at, decl, entry.kind)._replace(declares=True))
        if owner and (outer := modules.owner_of(decl)):
            self._generics(outer, recover(owner.header).node, declares=False)
        self._generics(decl, node, declares=True)
        self.visit(node)

    def visit(self, node: Any) -> None:
        if special := _VISITORS.get(type(node)):
            special(self, node)
        elif isinstance(node, tuple):
            for each in node:
                self.visit(each)
        elif isinstance(node, tree.Node | tree.Generics):
            self._children(node)

    def _children(self, node: Any) -> None:
        self.visit(astuple(node))

    def _record(self, found: Occurrence) -> None:
        assumed = self.switches.assumed if found.assumed is None else found.assumed
        self.found.setdefault((found.at, found.symbol), found._replace(assumed=assumed))

    # Scopes.

    @contextmanager
    def _scope(self) -> Iterator[None]:
        self.scopes.append({})
        try:
            with self.ctx.scope():
                yield
        finally:
            self.scopes.pop()

    def _in_scope(self, name: str) -> Occurrence | None:
        return next((scope[name] for scope in reversed(self.scopes) if name in scope), None)

    def _bind(self, name: tree.Name, role: Role, entity: Entity) -> None:
        """Declarations that the same use can mean in different variants are one symbol."""
        is_conditional = self._branch_depth == len(self.scopes)
        rival = self._in_scope(name.text) if is_conditional else self.scopes[-1].get(name.text)
        symbol = rival.symbol if rival else Symbol(self.ctx.decl, name.text, name.at)
        found = Occurrence(name.at, symbol, role, declares=True, value=entity if type(entity) is ex.Const else None)
        if isinstance(entity, ex.Expr):
            found = self.resolver.typed(found, folding.stored(entity.type))
        self._record(found)
        self.scopes[-1][name.text], self.ctx.scopes[-1][name.text] = found, entity
        self._forms.setdefault(symbol, []).append(_Form(self.switches.assumed, found, entity))

    def _choose_form(self, name: str) -> None:
        """Of a local that is declared in several branches, take the last that the features now have."""
        depth = next((depth for depth in reversed(range(len(self.scopes))) if name in self.scopes[depth]), None)
        if depth is not None and (forms := self._forms.get(self.scopes[depth][name].symbol, []))[1:]:
            fitting = [each for each in forms if self.switches.agrees_with(each.when)]
            for _, found, entity in fitting[-1:]:
                self.scopes[depth][name], self.ctx.scopes[depth][name] = found, entity

    def _generics(self, decl: DeclId, node: tree.Declaration | None, *, declares: bool) -> None:
        for each, _ in in_any_variant(node.generics.parameters if isinstance(node, tree.Declared) else ()):
            found = Occurrence(each.name.at, Symbol(decl, f"<{each.name.text}>"), "generic", declares=True)
            self.scopes[0][each.name.text] = found
            if declares:
                self._record(found)

    def _conditional(self, node: tree.Conditional[Any]) -> None:
        """What the variant at hand declares outlasts what its other branches do."""
        outer, self._branch_depth = self._branch_depth, len(self.scopes)
        for each, condition in in_any_variant([node]):
            before = (dict(self.scopes[-1]), dict(self.ctx.scopes[-1]))
            is_active = self.switches.holds(condition)
            with self.switches.within(condition):
                self._statement(each) if isinstance(each, tree.Statement) else self.visit(each)
            if not is_active:
                self.scopes[-1].update(before[0])
                self.ctx.scopes[-1].update(before[1])
        self._branch_depth = outer

    # Declarations.

    def _import(self, tokens: Sequence[str], node: tree.Declaration | None) -> None:
        for found in imports.names_in(self.resolver, tokens):
            self._record(found)
        if not (isinstance(node, tree.Import) and node.replacements is not None):
            return
        (item,), named = node.items, list(self.found.values())[-1:]
        if "as" in tokens[-3:] and named:
            self._record(named[0]._replace(at=len(tokens) - 2))
        is_module = not named or named[0].role == "module"
        home = names.module_at(self.ctx.db, self.ctx.module, item.path if is_module else item.path[:-1])
        for each, condition in in_any_variant(node.replacements):
            with self.switches.within(condition):
                if isinstance(home, str) and (own := imports.member_of(self.resolver, home, each.at, each.name.text)):
                    self._record(own._replace(at=each.name.at))
                self.visit(each.value)

    def _struct_member(self, node: tree.StructMember) -> None:
        self._children(node)
        found = Occurrence(node.name.at, Symbol(self.ctx.decl, node.name.text), "field", declares=True)
        self._record(found._replace(holder=None if self.ctx.params else ty.Struct(self.ctx.decl)))

    def _function(self, node: tree.Function | tree.Closure) -> None:
        """Parameters are in scope only in the body."""
        ctx, result = self.ctx, None
        with self.switches.within():
            self.visit(() if self.at_cursor else tuple([part for part in astuple(node) if part is not node.body]))
        with if_possible():
            result = headers.result_type(ctx, node.result)
        parameters = []
        for each, condition in in_any_variant(node.parameters):
            with self.switches.within(condition):
                parameters += [(each.name, *form) for form in self._parameter_forms(each)]
        with self._scope():
            ctx.functions.append(Function(result or ty.VOID, 0))  # With no first scope, nothing counts as captured.
            for name, assumed, entity in parameters:
                with self.switches.within():
                    self.switches.turn_to(assumed)
                    self._bind(name, "parameter", entity)
            for name, _, _ in parameters:
                self._choose_form(name.text)
            if node.body:
                self._statements(node.body.statements)
            elif self.at_cursor:
                self.at_cursor()
            ctx.functions.pop()

    def _parameter_forms(self, node: tree.Parameter) -> list[tuple[Mapping[str, bool], Entity]]:
        """Its type may be imported from one module or another. The variant at hand comes first."""
        name = node.type.segments[0].name if isinstance(node.type, tree.Path) else ""
        conditions = self.resolver.conditions_for(self.ctx.module, name)
        forms = []
        for condition in sorted(conditions, key=self.switches.holds, reverse=True) if conditions[1:] else [True]:
            with self.switches.within():
                if self.switches.assume(condition):
                    forms.append((self.switches.assumed, self._parameter(node)))
        return forms or [(self.switches.assumed, Broken())]

    def _parameter(self, node: tree.Parameter) -> Entity:
        ctx, own = self.ctx, self.ctx.scopes[0].get("Self")
        with if_possible():
            if node.type:
                self.visit(node.type)  # Turns on the features that it needs.
                return ex.Local(headers.parameter_type(ctx, node.type), ctx.fresh_id())
            if isinstance(own, TypeName):
                return ex.Local(ty.Reference("function", ctx.env.normalize(own.type), "read_write"), ctx.fresh_id())
        return Broken()

    # Statements.

    def _statements(self, nodes: tree.Statements) -> None:
        for node in nodes:
            self._statement(node)

    def _statement(self, node: Any) -> None:
        if not self.at_cursor or isinstance(node, tree.Local | tree.Conditional) or self._holds_cursor(node):
            with self.switches.within():
                self.visit(node)

    def _holds_cursor(self, node: tree.Node) -> bool:
        return node.at <= self._cursor < node.end

    def _block(self, node: tree.Block) -> None:
        with self._scope():
            self._statements(node.statements)

    def _for(self, node: tree.For) -> None:
        with self._scope():
            self._children(node)

    def _local(self, node: tree.Local) -> None:
        """A visit turns on the features that its value needs. On the way to the cursor that can wait for an error."""
        assumed = self.switches.assumed
        entity = self._declared(node) if self.at_cursor and not self._holds_cursor(node) else Broken()
        if isinstance(entity, Broken):
            self._children(node)
            entity = self._declared(node)
        if isinstance(entity, Broken) and node.type:
            with if_possible():
                entity = ex.Local(headers.parameter_type(self.ctx, node.type), self.ctx.fresh_id())
        self.switches.turn_to(assumed)
        self._bind(node.name, node.kind, entity)

    def _declared(self, node: tree.Local) -> Entity:
        with if_possible(), self.ctx.scope():
            updates.local(self.ctx, node)
            return self.ctx.scopes[-1][node.name.text]
        return Broken()

    def _open(self, node: tree.Open) -> None:
        self.visit(node.value)
        ctx, outer, opened = self.ctx, self.ctx.env, ty.Param(len(self.ctx.names))
        ctx.names.append(node.type_name.text)
        ctx.env = environment.Environment(ctx.db, outer.facts())
        ctx.env.module = outer.module
        with self._scope():
            self._bind(node.type_name, "generic", TypeName(opened))
            entity: Entity = Broken()
            with if_possible():
                if terms.is_existential(held := expressions.value(ctx, node.value).type):
                    ctx.env.assume_all([Conforms(opened, each) for each in terms.interfaces_in(held)])
                    if stated := modules.active(ctx.db, node.constraints):
                        constraints.assume_stated(ctx, stated, node.type_name)
                    entity = ex.Local(ctx.env.normalize(opened), ctx.fresh_id())
            self.visit(node.constraints)
            self._bind(node.name, "let", entity)
            self.visit(node.body)
        ctx.env = outer
        self.visit(node.otherwise)

    def expand(self, node: tree.Expand | tree.Repeat) -> None:
        with if_possible():
            patterns.repeat(self.ctx, node, lambda: self._in_own_scope(node.pattern))

    def _in_own_scope(self, node: tree.Node) -> None:
        with self._scope():
            self.visit(node)

    # Expressions.

    def _attribute(self, node: tree.Attribute) -> None:
        if node.name not in _ATTRIBUTES_OF_WORDS:
            self.visit(node.args)

    def _path(self, node: tree.Path) -> None:
        first, is_long = node.segments[0], len(node.segments) > 1
        if first.name == CURSOR and self.at_cursor:
            self.at_cursor()
            return
        self.visit(tuple([each.args for each in node.segments]))
        self._choose_form(first.name)
        local = self._in_scope(first.name)
        if local and (not is_long or local.role == "generic"):
            self._record(local._replace(at=first.at, declares=False))
            if not is_long:
                return
        conditions = self.resolver.conditions_for(self.ctx.module, first.name)
        for found in self.resolver.path(node) if len(conditions) < 2 else self._in_each(node, conditions):
            self._record(found)
        self.doubts.update([each.at for each in node.segments[1:]])

    def _in_each(self, node: tree.Path, conditions: Sequence[Any]) -> list[Occurrence]:
        """A name that is imported from one module or another means both."""
        others: list[Occurrence] = []
        for condition in conditions:
            with self.switches.within():
                if self.switches.assume(condition):
                    others += [each._replace(assumed=self.switches.assumed) for each in self.resolver.path(node)]
        return self.resolver.path(node) + others

    def _member(self, node: tree.Member) -> None:
        self._after_dot(node.base, node.name.at, node.name.text, (self.resolver.field, self.resolver.offered))

    def _method_call(self, node: tree.MethodCall) -> None:
        self._after_dot(node.receiver, node.method.at, node.method.name, (self.resolver.offered, self.resolver.field))
        self.visit((node.method.args, node.args))

    def _after_dot(self, base: tree.Expr, at: int, name: str, ways: tuple[_Way, _Way]) -> None:
        """If a local has another type in another variant, the name means that one's member too."""

        def resolve() -> bool:
            subject = self.resolver.subject(base)
            if subject and (found := ways[0](subject, at, name) or ways[1](subject, at, name)):
                self._record(found)
            return subject is not None and name not in self.ctx.env.assumed_members(subject)

        self.visit(base)
        if not resolve():
            self.doubts.add(at)
        local = self._in_scope(paths.word(base) or "")
        forms = self._forms.get(local.symbol, []) if local else []
        for form in forms if len({each.found.type for each in forms}) > 1 else ():
            if self.switches.allows(form.when):
                with self.switches.within(), self.ctx.scope():
                    self.switches.turn_to({**self.switches.assumed, **form.when})
                    self.ctx.scopes[-1][form.found.symbol.part] = form.entity
                    resolve()

    def _call(self, node: tree.Call) -> None:
        self._children(node)
        at = node.callee.segments[-1].at if isinstance(node.callee, tree.Path) else -1
        key = next((key for key in reversed(self.found) if key[0] <= at), None)
        if key and key[0] == at and modules.kind_of(self.ctx.db, key[1].decl) == "overloads":
            with if_possible():
                if isinstance(made := expressions.check(self.ctx, node, dropped=True), ex.Call):
                    self.found[key] = self.found[key]._replace(target=modules.original(made.function.decl))

    def _each(self, node: tree.Each) -> None:
        """The checker learns from it which packs the pattern is over, and what a leading pack's name stands for."""
        ctx, outer = self.ctx, self.ctx.picked
        first = next(_paths_in(node.operand), None)
        with if_possible():
            if first and ctx.is_pack(first.segments[0].name):
                element: Any = patterns.each_type(ctx, first, node).meaning
                ctx.picked = outer | {first.segments[0]: element} if ctx.patterns else outer
        self.visit(node.operand)
        ctx.picked = outer


def _paths_in(node: Any) -> Iterator[tree.Path]:
    if isinstance(node, tree.Path):
        yield node
    elif isinstance(node, tree.Node):
        for each in astuple(node):
            yield from _paths_in(each)


_VISITORS: dict[type, Callable[[Walker, Any], None]] = {
    tree.Conditional: Walker._conditional,
    tree.StructMember: Walker._struct_member,
    tree.Function: Walker._function,
    tree.Closure: Walker._function,
    tree.Block: Walker._block,
    tree.For: Walker._for,
    tree.Local: Walker._local,
    tree.Open: Walker._open,
    tree.Expand: Walker.expand,
    tree.Repeat: Walker.expand,
    tree.Attribute: Walker._attribute,
    tree.Path: Walker._path,
    tree.Member: Walker._member,
    tree.MethodCall: Walker._method_call,
    tree.Call: Walker._call,
    tree.Each: Walker._each,
}
