"""The state of specializing one declaration: its arguments, its locals, and the statements made so far.

An expression may need statements before it, as a `mut self` call does. Whatever was evaluated earlier in the same
statement is then *spilled* into a `let`, so that the order of evaluation stays as written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from shaderbuild.compiler.check.algebra import structs, terms
from shaderbuild.compiler.check.algebra.environment import Environment
from shaderbuild.compiler.check.algebra.holds import Holds
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.scope import directives
from shaderbuild.compiler.check.scope.modules import header_syntax, owner_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.stage_io import PAYLOAD_WRITE
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Failure, Problem, Remark, Spot
from shaderbuild.compiler.specialize.uses import Recorder, Root

T = TypeVar("T")

_MAY_BE_EMPTY = (ty.Struct, ty.Array, ty.Pointer, ty.Reference)
_PARTS = (ex.Member, ex.Index, ex.Swizzle, ex.Deref, ex.AddressOf, ex.Load)
_PLACES = (ty.Reference, ty.Pointer, ty.Texture, ty.Sampler, ty.BindingArray)
UNTRACKED = -(1 << 20)
"""The `at` of a variable whose accesses do not count for aliasing."""


class Origin(NamedTuple):
    """Of a resource that a function returns: a variable or a parameter's position, and steps as in a `PointerPath`."""

    root: ex.Global | int
    steps: tuple[int | None, ...]


class Frame:
    def __init__(self, db: Database, item: Instance | ty.Struct, home: DeclId, substitution: Substitution) -> None:
        self.db = db
        self.item = item
        self.home = home
        """The declaration that positions count from."""
        self.env = Environment(db)
        self.env.sound_impls = True
        self.substitute = substitution
        self.generic = bool(substitution.args or substitution.picks)
        self.turns: dict[int, int] = {}
        self.at = NAME
        """Where the latest operation stands, for errors that come from within the type algebra."""
        self.in_function = False
        self.result: Type | None = None
        """None while finding out whether all `return`s agree on the type inside an existential."""
        self.returned: set[Type] = set()
        self.origins: tuple[Origin, ...] | None = None
        """Of the resources in the result, once a `return` has been met."""
        self.needs_constant = False
        self.is_interpreted = False
        """Whether the code is for build time, where it can make its own calls of `@const` functions."""
        self.has_pruned = False
        """Whether some statement of the source may be missing from this instance."""
        self.mentioned: dict[Instance, ex.Global] = {}
        """The variables and overrides that the source names."""
        self.may_lose_uses = False
        self.handed_on: set[Instance] = set()
        """The variables that some callee is specialized for, and uses in this function's place."""
        self.offered: dict[Instance, int] = {}
        """The variables of the blocks that the source names."""
        self.block: list[st.Statement] = []
        self.locals: dict[int, Expr] = {}
        self.packs: dict[int, Sequence[Expr]] = {}
        self.pointees: dict[int, Expr] = {}
        """For each pointer `let`, what it points to."""
        self.parameter_roots: dict[int, int] = {}
        self.receiver: Root | None = None
        """In a `mut self` method. Nothing else leads to it."""
        self.uses = Recorder()
        self._last_id = 0

    def error(self, code: str, message: str, at: int, *notes: str) -> Failure:
        spot = Spot(self.home, at, at if at == NAME else at + 1)
        is_instance = self.item.args or self.item.known
        return Failure(
            Problem(code, message, spot, tuple(map(Remark, notes)), "error", self.item if is_instance else None)
        )

    def warn(self, code: str, message: str, at: int, *notes: str) -> None:
        """`@diagnostic` on the declaration, its impl or its module has a say."""
        problem = Problem(code, message, Spot(self.home, at, at + 1), tuple(map(Remark, notes)), "warning")
        around = [header_syntax(self.db, each) for each in (owner_of(self.home), self.home) if each]
        directives.report_filtered(self.db, problem, [each for node in around for each in node.attributes])

    def type(self, term: Type) -> Type:
        return self.env.normalize(self.substitute(term)) if self.generic and not terms.is_concrete(term) else term

    def is_empty(self, type: Type) -> bool:
        """A value of such a type is a `Const` here, and leaves nothing in the output."""
        return isinstance(type, _MAY_BE_EMPTY) and structs.is_empty(self.db, type)

    def fresh_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def binding(self, picks: dict[ty.Param, Type]) -> Iterator[None]:
        outer = self.substitute, self.generic
        self.substitute, self.generic = Substitution(self.substitute.args, {**self.substitute.picks, **picks}), True
        yield
        self.substitute, self.generic = outer

    def each_turn(self, packs: Sequence[int], level: int) -> Iterator[None]:
        """Packs of the same length turn too, since an equality may have put one in the place of another."""
        count = len(self.substitute.columns(packs))
        alike = {index: arg.elements for index, arg in enumerate(self.substitute.args) if isinstance(arg, ty.Pack)}
        for turn in range(count):
            self.turns[level] = turn
            yield from self.binding(
                {ty.Param(index, level): each[turn] for index, each in alike.items() if len(each) == count}
            )

    def apart(self, action: Callable[[], T]) -> tuple[list[st.Statement], T]:
        """The statements that an action makes, kept out of the current block."""
        outer, self.block = self.block, []
        result = action()
        inner, self.block = self.block, outer
        return inner, result

    def declare(self, name: str, type: Type, value: Expr | None, *, mutable: bool = False) -> ex.Local:
        id = self.fresh_id()
        self.block.append(st.Declare(id, name, type, mutable, value, self.at))
        return ex.Local(ty.Reference("function", type, "read_write") if mutable else type, id)

    def spill(self, value: Expr, name: str = "value") -> Expr:
        """An expression that means the same wherever, and however often, it is evaluated from here on."""
        if not self.in_function or isinstance(value, Const | ex.Local | ex.Global | ex.Parts):
            return value
        if isinstance(value.type, _PLACES) and isinstance(value, _PARTS):
            base = self.spill(value.base)
            match value:
                case ex.Index():
                    return ex.Index(value.type, base, self.spill(value.index), value.at)
                case ex.Member():
                    return ex.Member(value.type, base, value.index)
                case ex.Swizzle():
                    return ex.Swizzle(value.type, base, value.components)
            return type(value)(value.type, base)
        return self.declare(name, value.type, value)

    def drop(self, value: Expr) -> None:
        """Evaluate something only for what it does."""
        self.may_lose_uses = True
        if _has_effects(value):
            if isinstance(value.type, ty.Reference):
                self.spill(value)
            else:
                self.block.append(st.Evaluate(value, self.at))

    def made_now(self, call: Expr) -> Expr:
        """Make a call before whatever statements come next."""
        if call.type != ty.VOID:
            return self.spill(call)
        self.drop(call)
        return Const(ty.VOID)

    def is_part(self, place: Expr) -> bool:
        """Whether a pointer or reference leads to less than a whole variable."""
        if isinstance(place, ex.AddressOf | ex.Deref):
            return self.is_part(place.base)
        if isinstance(place, ex.Local) and place.id in self.pointees:
            return self.is_part(self.pointees[place.id])
        return isinstance(place, ex.Member | ex.Index | ex.Swizzle)

    def root_of(self, value: Expr) -> Root | None:
        """The variable behind a pointer parameter carries that parameter's position in its `at`, as `-2 - position`."""
        while True:
            if isinstance(value, ex.Local):
                if value.id not in self.pointees:
                    return self.parameter_roots.get(value.id, -value.id)
                value = self.pointees[value.id]
            elif isinstance(value, ex.Global):
                return value.instance if value.at >= NAME else None if value.at == UNTRACKED else -2 - value.at
            elif isinstance(value, _PARTS):
                value = value.base
            else:
                return None

    def touch(self, value: Expr, accesses: dict[Root, None]) -> None:
        if (root := self.root_of(value)) is not None:
            accesses[root] = None
        if accesses is self.uses.writes and getattr(value.type, "space", "") == "task_payload":
            self.uses.restricted.setdefault(PAYLOAD_WRITE, self.at)


def _has_effects(value: Expr) -> bool:
    match value:
        case ex.Call():
            return True
        case ex.Operation(_, name, args):
            return name.startswith(("atomic", "workgroup", "rayQuery")) or any(map(_has_effects, args))
        case ex.Construct(_, args):
            return any(map(_has_effects, args))
        case ex.Index(_, base, position):
            return _has_effects(base) or _has_effects(position)
    return isinstance(value, _PARTS) and _has_effects(value.base)


def plain(type: Type) -> Type:
    """Without what is known of the existentials in it."""
    return ty.Struct(type.decl, type.args) if isinstance(type, ty.Struct) and type.known else type


def holds_existential(db: Database, type: Type) -> bool:
    return isinstance(type, _MAY_BE_EMPTY) and bool(structs.contents(db, type) & Holds.EXISTENTIAL)
