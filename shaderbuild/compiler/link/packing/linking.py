"""Decides what is the same for every target: the order of entry points, names and numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from msgspec.structs import replace

from shaderbuild.compiler.cases import Cases, Table, extent, merged, table_of
from shaderbuild.compiler.diagrams import NEVER, Condition, any_of
from shaderbuild.compiler.emit.wgsl.linker import UNUSABLE, fallbacks
from shaderbuild.compiler.ir.definitions import Header, Override, Variable
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.hidden_ids import lost_ids
from shaderbuild.compiler.link.linking import HOST_SPACES, is_contested
from shaderbuild.compiler.link.pieces import wgsl_piece
from shaderbuild.compiler.link.roots import Named
from shaderbuild.compiler.link.scope import Present, Scope
from shaderbuild.compiler.link.units import Item
from shaderbuild.compiler.query.records import encode

T = TypeVar("T", Header, Variable, Override)


class Linking:
    """Of a space in which no variant has an error."""

    def __init__(
        self,
        scope: Scope,
        exists: Condition,
        entries: Mapping[Named, Condition],
        others: Mapping[Named, Condition],
        modules: Mapping[str, Condition],
        flip_y: bool,
    ) -> None:
        self.scope, self.modules, self.flip_y = scope, modules, flip_y
        self.cases = Cases(exists)
        self._entries, self._others = entries, others
        self.present = [each for each in scope.present() if self.cases.possible(each[2])]
        self.defined = merged([(item, when) for item, unit, when in self.present if unit.definition])
        self.headers, self.variables, self.overrides = self._shown(Header), self._shown(Variable), self._shown(Override)
        self.lost_ids = lost_ids(scope, [each for table in self.overrides.values() for each in table])
        for item, lost in self.lost_ids.items():
            forms = self.overrides[item]
            self.overrides[item] = [
                *[(each, when - lost) for each, when in forms],
                *[(replace(each, id=None), when & lost) for each, when in forms],
            ]
        self.extensions = merged([(name, when) for _, unit, when in self.present for name in unit.extensions])
        self.entries = self._placed_entries()
        self.reached: dict[Item, Sequence[Present]] = {
            item: [each for each in scope.present_from(item, when) if self.cases.possible(each[2])]
            for item, when in merged([each for table in self.entries for each in table]).items()
        }
        """By entry point."""

    def _shown(self, kind: type[T]) -> dict[Item, Table[T]]:
        found: dict[Item, dict[bytes, tuple[T, list[Condition]]]] = {}
        for item, unit, when in self.present:
            if type(unit.shown) is kind:  # By their bytes, since Python takes 0.0 for -0.0.
                found.setdefault(item, {}).setdefault(encode(unit.shown), (unit.shown, []))[1].append(when)
        return {item: [(each, any_of(where)) for each, where in forms.values()] for item, forms in found.items()}

    def _placed_entries(self) -> list[Table[Item]]:
        """Neighbours that no variant has together, such as the instances of a generic one, share a place."""
        places: list[list[tuple[Item, Condition]]] = []
        taken = NEVER
        for (item, _), when in self._entries.items():
            if not places or self.cases.possible(taken & when):
                places.append([])
                taken = NEVER
            places[-1].append((item, when))
            taken |= when
        return [table_of([each for each in place if self.cases.possible(each[1])]) for place in places]

    @cached_property
    def host_variables(self) -> dict[Item, Table[Variable]]:
        tables = {
            item: [each for each in table if each[0].space in HOST_SPACES] for item, table in self.variables.items()
        }
        return {item: table for item, table in tables.items() if table}

    @cached_property
    def override_ranks(self) -> dict[Item, Table[int]]:
        needs: dict[Item, list[tuple[Item, Condition]]] = {item: [] for item in self.overrides}
        for item, unit, when in self.present:
            if type(unit.shown) is Override:
                needs[item] += [(each, when) for each in unit.needs if each in needs]
        where = {item: extent(table) for item, table in self.overrides.items()}
        return self.cases.heights(where, {item: merged(each) for item, each in needs.items()})

    @cached_property
    def override_ids(self) -> dict[Item, Table[int]]:
        forms = [(item, each.id, when) for item, table in self.overrides.items() for each, when in table]
        taken = merged([(id, when) for _, id, when in forms if id is not None])
        found: dict[Item, list[tuple[int, Condition]]] = {item: [] for item in self.overrides}
        unnumbered = []
        for item, id, when in forms:
            if id is None:
                unnumbered += [(name, item, when & where) for name, where in self.names[symbol(item).key]]
            else:
                found[item].append((id, when))
        free = {0: ~NEVER}
        for _, item, when in sorted(unnumbered, key=lambda each: (each[0], symbol(each[1]).key)):
            free = self._past(taken, free)
            found[item] += [(id, where & when) for id, where in free.items()]
            free = merged([each for id, where in free.items() for each in ((id, where - when), (id + 1, where & when))])
        return {item: self._possible(table_of(ids)) for item, ids in found.items()}

    def _past(self, taken: Mapping[int, Condition], numbers: Mapping[int, Condition]) -> dict[int, Condition]:
        """The first number from each of `numbers` on that is not taken."""
        found = []
        for number, left in numbers.items():
            while self.cases.possible(left):
                found.append((number, left - taken.get(number, NEVER)))
                number, left = number + 1, left & taken.get(number, NEVER)
        return merged(found)

    def _possible(self, table: Table[int]) -> Table[int]:
        return [each for each in table if self.cases.possible(each[1])]

    @cached_property
    def names(self) -> dict[str, Table[str]]:
        """By key, as `name_symbols` gives them."""
        symbols = {symbol(item): when for item, when in self.defined.items()}
        kept = list(self._kept_names())
        contested = set(filter(is_contested, [*[each.name for each in symbols], *[name for _, name, _ in kept]]))
        taken = merged(self._predeclared(contested.__contains__) if contested else ())
        unnamed = {each.key: when for each, when in symbols.items()}
        found: dict[str, list[tuple[str, Condition]]] = {key: [] for key in unnamed}

        def claim(key: str, name: str, when: Condition) -> None:
            if name not in UNUSABLE and self.cases.possible(won := (when & unnamed[key]) - taken.get(name, NEVER)):
                found[key].append((name, won))
                taken[name] = taken.get(name, NEVER) | won
                unnamed[key] -= won

        for key, name, when in kept:
            if key in unnamed:
                claim(key, name, when)
        for key, name, _ in sorted(symbols):
            if name.isidentifier():
                claim(key, name, unnamed[key])
        for key, wish, _ in sorted(symbols):
            others = fallbacks(key, wish)
            while self.cases.possible(unnamed[key]):
                claim(key, next(others), unnamed[key])
        return {key: table_of(table) for key, table in found.items()}

    def _predeclared(self, matters: Callable[[str], bool]) -> Iterator[tuple[str, Condition]]:
        for item, when in self.defined.items():
            for piece, where in self.scope.ask(wgsl_piece, item, when):
                yield from ((name, where) for name in piece.predeclared if matters(name))

    def _kept_names(self) -> Iterator[tuple[str, str, Condition]]:
        own: dict[str, list[tuple[str, Condition]]] = {}
        for (item, name), when in self._others.items():  # Of two names for one thing, the last.
            key = symbol(item).key
            own[key] = [*[(earlier, where - when) for earlier, where in own.get(key, ())], (name, when)]
        yield from ((symbol(item).key, name, when) for (item, name), when in self._entries.items())
        shown = merged(
            (symbol(item), extent(table))
            for tables in (self.host_variables, self.overrides)
            for item, table in tables.items()
        )
        for each in sorted(shown):
            yield from ((each.key, name, when & shown[each]) for name, when in own.get(each.key, ()))
        for each in sorted(shown):
            yield each.key, each.written, shown[each] - extent(own.get(each.key, ()))
        yield from ((key, name, when) for key, names in own.items() for name, when in names)
