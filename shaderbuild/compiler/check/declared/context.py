"""What is in scope while one declaration is checked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import msgspec

from shaderbuild.compiler.check.algebra import environment
from shaderbuild.compiler.check.declared.meanings import Entity, PackName, TypeName
from shaderbuild.compiler.check.scope import directives, modules
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir.checked import CheckedClosure
from shaderbuild.compiler.ir.expressions import Expr, Local, Symbolic
from shaderbuild.compiler.ir.generics import Constraint, GenericParam
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.types import DeclId, Interface, Param, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Failure, Remark, Spot, failure
from shaderbuild.compiler.syntax import tree


class Loop(msgspec.Struct):
    """An enclosing `loop`, `for` or `while`, its `continuing`, or a `switch`."""

    kind: str
    scope: int = 0
    """For a `loop`, the scope of its body."""
    before_continue: frozenset[str] | None = None
    """The names that the body had declared at its first `continue`."""


class Function(msgspec.Struct):
    """The function or closure whose body is being checked."""

    result: Type
    first_scope: int
    loops: list[Loop] = msgspec.field(default_factory=list)
    captures: dict[Expr, tuple[str, Local]] = msgspec.field(default_factory=dict)


class Pattern(msgspec.Struct):
    """An enclosing `expand`. It is checked once for each member of its packs, be that one type or an expansion."""

    level: int
    position: int
    functions: int
    members: tuple[Type, ...] | None = None
    packs: set[int] = msgspec.field(default_factory=set)


class Context:
    def __init__(
        self,
        db: Database,
        decl: DeclId,
        names: Sequence[str] = (),
        params: Sequence[GenericParam] = (),
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self.db = db
        self.decl = decl
        self.names = list(names)
        """Of the generic parameters, then of the types that `open` binds."""
        self.params = params
        self.constraints = constraints
        self.env = environment.Environment(db, constraints)
        self.env.module = None if modules.is_option(decl) else decl.module
        self.scopes: list[dict[str, Entity]] = [
            {name: _entity(index, param) for index, (name, param) in enumerate(zip(names, params, strict=True))}
        ]
        self.own_interface: Interface | None = None
        """In an interface's header, where `Self` cannot be assumed to conform yet."""
        self.implied: list[Constraint] | None = None
        """In a header, demands are gathered here and not checked."""
        self.bare_packs = False
        """In a constraint, a pack's name stands for each of its elements."""
        self.in_bound = False
        """There, a bare `vec3` is a bound too."""
        self.is_trying = False
        """While overloads are tried, a refusal needs no explanation, and must not depend on what one would read."""
        self.unevaluated = False
        """On the side of a `&&` or `||` that the other side has settled."""
        self.unreached = False
        """In a branch of a `const if` that no instance takes. It is dropped, so its constants need no value."""
        self.functions: list[Function] = []
        self.patterns: list[Pattern] = []
        self.picked: dict[tree.Segment, TypeName | Expr] = {}
        """The names of generic packs that an `each` further out has taken."""
        self.opened: list[Param] = []
        self.closures: list[CheckedClosure] = []
        self.uses: dict[DeclId, None] = {}
        self.valid = True
        self._last_id = 0

    @cached_property
    def module(self) -> str:
        """Where names are looked up. Text from the manifest is read in the root module."""
        return modules.root_module(self.db, None) if modules.is_option(self.decl) else self.decl.module

    @property
    def packs(self) -> list[int]:
        return [index for index, param in enumerate(self.params) if param.pack]

    def is_pack(self, name: str | None) -> bool:
        """Whether a name means a pack of generic arguments here."""
        if name is None or not isinstance(self.scopes[0].get(name), PackName):
            return False
        return not any(name in scope for scope in self.scopes[1:])

    def fresh_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def spell(self, type: Type) -> str:
        return Speller(self.names).type(type)

    def spot(self, node: tree.Node) -> Spot:
        return Spot(self.decl, node.at, node.end)

    def error(self, code: str, message: str, node: tree.Node, *notes: Remark | str) -> Failure:
        return failure(code, message, self.spot(node), *notes)

    @contextmanager
    def blaming(self, node: tree.Node) -> Iterator[None]:
        """Gives a place to the errors of evaluation and of reasoning about types, which know none."""
        try:
            yield
        except ConstError as error:
            raise self.error("const_evaluation", str(error), node) from None

    def report(self, failed: Failure) -> None:
        if self.unreached and (failed.problem is None or failed.problem.code == "const_evaluation"):
            return
        self.valid = False
        self.db.report(failed.problem)

    def need_extension(self, extension: str, what: str, node: tree.Node) -> None:
        if not directives.is_enabled(self.db, (self.module, extension)):
            modules.blame_syntax(self.db, [self.module], extension)
            notes = directives.how_to_enable(extension)
            raise self.error("extension", f"{what} needs the extension `{extension}`", node, *notes)

    def declare(self, name: tree.Name, entity: Entity) -> None:
        if name.text in self.scopes[-1]:
            self.report(self.error("duplicate_name", f"`{name.text}` is declared twice in one scope", name))
        self.scopes[-1][name.text] = entity

    @contextmanager
    def reading_bound(self) -> Iterator[None]:
        outer, self.in_bound = self.in_bound, True
        try:
            yield
        finally:
            self.in_bound = outer

    @contextmanager
    def scope(self) -> Iterator[None]:
        self.scopes.append({})
        try:
            yield
        finally:
            self.scopes.pop()


def _entity(index: int, param: GenericParam) -> Entity:
    if param.pack:
        return PackName(index)
    return Symbolic(param.value, Param(index)) if param.value else TypeName(Param(index))
