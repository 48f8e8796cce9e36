"""All that a variant's roots need, found without recursion, since call chains can be long."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from shaderbuild import limits
from shaderbuild.compiler.check.scope.names import Lookup
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.spelling import spell, written_name
from shaderbuild.compiler.ir.types import DeclId, Struct
from shaderbuild.compiler.link import whole
from shaderbuild.compiler.link.units import Item, Unit, kind_of_item, unit
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import NAME, Failure, Problem, Remark, Spot
from shaderbuild.compiler.specialize.functions import written_in

_CHAIN_ENDS = 5


def describe(item: Item) -> str:
    if isinstance(item, Struct):
        return f"`{spell(item)}`"
    if "$" in item.decl.name:
        return f"a closure in `{written_name(item.decl)}`"
    args = ", ".join(filter(None, map(spell, item.args)))
    return f"`{'.'.join((written_name(item.decl) + f'<{args}>' * bool(item.args), *item.member))}`"


def declaration_in(key: Any) -> DeclId | None:
    """The first that a query's key names."""
    if isinstance(key, Lookup):
        return None
    if isinstance(key, tuple):
        return next(filter(None, map(declaration_in, key)), None)
    key = getattr(key, "function", key)  # For a key that stands for a part of one.
    decl = key.decl if isinstance(key, Instance | Struct) else key
    return decl if isinstance(decl, DeclId) and decl.module else None


def spot_in(item: Item, at: int) -> Spot:
    home = written_in(item) if isinstance(item, Instance) else item.decl
    return Spot(home, at, at if at == NAME else at + 1)


def use_in(user: Item, unit: Unit, used: Item) -> Spot:
    return spot_in(user, next((at for each, at in unit.uses.items if each == used), NAME))


@query("the function that holds {}")
def function_behind(db: Database, item: Item) -> tuple[DeclId, ...]:
    """If an item has an error, what this names is checked all the same."""
    is_function = isinstance(item, Instance) and item.decl.module and kind_of_item(db, item) == "fn"
    return (written_in(item),) if is_function and isinstance(item, Instance) else ()


class Graph:
    def __init__(self, db: Database) -> None:
        self._db = db
        self.units: dict[Item, Unit] = {}
        """Each after all that it needs."""
        self.users: dict[Item, Item | None] = {}
        """What first needed each item."""
        self.failed = False
        self.has_circle = False
        self.opened: dict[Item, Unit] = {}
        """All that could be made, in no order."""
        self._reached: dict[Item, list[Item]] = {}
        self._instances = 0

    def add(self, root: Item) -> None:
        users, units = self.users, self.units
        if root in users:
            return
        users[root] = None
        stack = [(root, first, iter(first.needs), 0)] if (first := self._load(root)) else []
        while stack:
            item, loaded, pending, depth = stack[-1]
            for needed in pending:
                if needed not in users:
                    users[needed] = item
                    if needed.args and not self._within_limits(item, needed, depth + 1):
                        return
                    if found := self._load(needed):
                        stack.append((needed, found, iter(found.needs), depth + bool(needed.args)))
                        break
                elif needed not in units and needed in self.opened:
                    self.has_circle = self.failed = True
            else:
                units[item] = loaded
                stack.pop()

    def _load(self, item: Item) -> Unit | None:
        try:
            found = self.opened[item] = unit(self._db, item)
        except Failure:
            self.failed = True
            whole.check_functions(self._db, function_behind(self._db, item))
            return None
        return found

    def use_of(self, user: Item, used: Item) -> Spot:
        return use_in(user, self.opened[user], used)

    def report(self, problem: Problem) -> None:
        self.failed = True
        self._db.report(problem)

    def _within_limits(self, user: Item, needed: Item, depth: int) -> bool:
        self._instances += 1
        if depth > limits.INSTANTIATION_DEPTH and isinstance(needed, Instance):
            message = (
                f"instances of `{written_name(needed.decl)}` nest beyond the limit of {limits.INSTANTIATION_DEPTH}"
            )
        elif self._instances > limits.INSTANCES:
            message = f"this variant is over the limit of {limits.INSTANCES} instances"
        else:
            return True
        self.report(Problem("limit", message, self.use_of(user, needed), self.chain(user)[-_CHAIN_ENDS:]))
        return False

    def chain(self, item: Item) -> tuple[Remark, ...]:
        """The instantiations that led to an item, innermost first."""
        links = []
        while (item.args or item.known) and (user := self.users.get(item)):
            links.append((user, item))
            item = user
        kept = links if len(links) <= 2 * _CHAIN_ENDS else links[:_CHAIN_ENDS] + links[-_CHAIN_ENDS:]
        notes = [
            Remark(f"in {describe(used)}, which {describe(user)} uses here", self.use_of(user, used))
            for user, used in kept
        ]
        notes[_CHAIN_ENDS:_CHAIN_ENDS] = [Remark(f"... and {len(links) - len(kept)} more")] * (len(kept) < len(links))
        return (*notes, *[Remark(f"in {describe(item)}")] * bool(item.args))

    def reached_from(self, root: Item) -> list[Item]:
        """In the order of `units`. Call it only when nothing more is to be added."""
        if root in self._reached:
            return self._reached[root]
        units, seen, pending = self.units, {root}, [root]
        while pending:
            for needed in units[pending.pop()].needs:
                if needed not in seen:
                    seen.add(needed)
                    pending.append(needed)
        return self._reached.setdefault(root, sorted(seen, key=self._positions.__getitem__))

    @cached_property
    def _positions(self) -> dict[Item, int]:
        return {item: position for position, item in enumerate(self.units)}
