"""All that the variants of a space are made of, each thing with the condition under which a variant has it.

This is `link/variant.py` for a whole space.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from heapq import heappop, heappush
from typing import Any, Generic, NamedTuple, TypeVar

from shaderbuild import limits
from shaderbuild.compiler.check.declared.replacements import set_targets
from shaderbuild.compiler.check.scope.modules import Reached
from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Condition, Point, any_of
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import Struct, Type
from shaderbuild.compiler.link import roots, whole
from shaderbuild.compiler.link.recursion import check_recursion
from shaderbuild.compiler.link.roots import Named, RootItems
from shaderbuild.compiler.link.scope import Present
from shaderbuild.compiler.link.units import Item, Unit
from shaderbuild.compiler.link.variant import MOST_CONFORMERS, MOST_ROUNDS, Selection
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Problem
from shaderbuild.compiler.space.aspects import aspects
from shaderbuild.compiler.space.axes import Space
from shaderbuild.compiler.space.explorer import Explorer, Run, Subject
from shaderbuild.compiler.space.reach import UNIT, Reach, Unfactorable, needs, query_of, refuse_depth
from shaderbuild.compiler.space.settings import Held, Settings

K = TypeVar("K")
V = TypeVar("V")

_MOST_PASSES = 3


class Manner(NamedTuple):
    for_outputs: bool
    """Then entry points need all of their arguments, and nothing is sampled."""
    tick: Callable[[], None]
    """Is called often, and may raise."""
    met: set[Condition]
    """Gets the conditions that are spread, which show which axes belong together."""
    is_trusted: bool = False
    """Whether every variant is known to be within the limits."""


class Form(NamedTuple):
    when: Condition
    unit: Unit
    point: Point
    """A variant in which the item has this form."""


class Case(NamedTuple, Generic[V]):
    when: Condition
    value: V
    point: Point


def _outcome(explorer: Explorer, run: Run) -> Iterable[Hashable]:
    return [run.outcome]


class Spread:
    """It is a `Scope` for the rules of the link. Its conditions mean nothing outside `space.exists`."""

    def __init__(self, explorer: Explorer, manner: Manner) -> None:
        self.db, self.space, self.explorer = explorer.settings.db, explorer.space, explorer
        self.reach = Reach(explorer, manner.is_trusted, manner.met)
        self._manner = manner
        self.entry_points: dict[Named, Condition] = {}
        self.others: dict[Named, Condition] = {}
        """A variant has those of both that hold, in this order."""
        self.failed = NEVER
        """The variants that have an error which keeps them from being linked."""
        self._roots: list[tuple[Item, Condition]] = []
        self._from: dict[Item, dict[Item, Condition]] = {}
        self._gather(manner.for_outputs)

    def select(self, point: Point) -> None:
        """Turn the database to a variant."""
        self.explorer.settings.select(point)

    def cases(self, query: Callable[[Database, K], V], key: K, within: Condition) -> list[Case[V]]:
        """The distinct values of a query, where it does not fail. Its problems are not reported."""
        subject = self.explorer.subject(query_of(query), key)
        self.explorer.visit(subject, within)
        return self._cases(subject, within)

    def _cases(self, subject: Subject, within: Condition) -> list[Case[Any]]:
        runs = {run.outcome: run for run in reversed(subject.runs.values()) if run.error or not run.result.failed}
        whens = subject.by_outcome if len(subject.by_outcome) > 1 else dict.fromkeys(subject.by_outcome, ALWAYS)
        if subject.is_sampled and len(whens) * 8 < len(subject.trials):
            whens = self.explorer.facts(subject, _outcome)
        return [
            Case(when, self.explorer.value(runs[outcome]), runs[outcome].point)
            for outcome, where in list(whens.items())
            if outcome in runs and (when := where & within).meets(self.space.exists)
        ]

    @cached_property
    def reached(self) -> dict[Item, Condition]:
        """Each item after all that it needs, unless the needs of all variants together go round in a circle."""
        found, seen = dict[Item, Condition](), set[Item]()
        stack: list[tuple[Item | None, Any]] = [(None, iter([item for item, _ in self._roots]))]
        while stack:
            for item in stack[-1][1]:
                if item not in seen and self._subject(item) in self.reach.asked:
                    seen.add(item)
                    stack.append((item, iter(self.needs_of(item))))
                    break
            else:
                if done := stack.pop()[0]:
                    found[done] = self.reach.asked[self._subject(done)]
        return found

    @cached_property
    def forms(self) -> dict[Item, list[Form]]:
        """Of an item that was sampled, these are not whole units, but each thing that the rules look at."""
        return {item: self._forms(self._subject(item), when) for item, when in self.reached.items()}

    def _forms(self, subject: Subject, when: Condition) -> list[Form]:
        if not subject.is_sampled:
            return list(map(Form._make, self._cases(subject, when)))
        found = self.explorer.facts(subject, aspects).items()
        return [Form(when & where, aspect, subject.trials[0][0]) for aspect, where in found]

    @cached_property
    def modules(self) -> dict[str, Condition]:
        """Where a variant uses a declaration of each."""
        marked = [(self.db.marks_in(bit)[0], when) for bit, when in self.reach.marks.items()]
        return {mark.module: any_of(when) for mark, when in marked if isinstance(mark, Reached)}

    def needs_of(self, item: Item) -> Mapping[Item, Condition]:
        """Given that it is reached."""
        return self.explorer.facts(self._subject(item), needs)

    def reached_from(self, root: Item) -> dict[Item, Condition]:
        """In the order of `reached`."""
        if root not in self._from:
            places, items, found = self._places, self._in_order, dict[int, Condition]()
            pending = {places[root]: [self.reached[root]]} if root in places else {}
            heap = [-place for place in pending]
            while heap:  # Users first, so that most items come only once.
                before = found.get(place := -heappop(heap), NEVER)
                if (fresh := any_of(pending.pop(place)) - before).meets(self.space.exists):
                    found[place] = before | fresh
                    for needed, where in self.needs_of(items[place]).items():
                        if (below := places.get(needed)) is not None:
                            if below not in pending:
                                heappush(heap, -below)
                            pending.setdefault(below, []).append(fresh & where)
            self._from[root] = {items[place]: found[place] for place in sorted(found)}
        return self._from[root]

    @cached_property
    def _in_order(self) -> list[Item]:
        return list(self.reached)

    @cached_property
    def _places(self) -> dict[Item, int]:
        return {item: place for place, item in enumerate(self.reached)}

    # As a `Scope`.

    def roots(self) -> Sequence[tuple[Item, Condition]]:
        return self._roots

    def entries(self) -> Sequence[tuple[Item, Condition]]:
        return [(named.item, when) for named, when in self.entry_points.items()]

    def present(self) -> Sequence[Present]:
        return [(item, form.unit, form.when) for item, forms in self.forms.items() for form in forms]

    def present_from(self, root: Item, when: Condition) -> Sequence[Present]:
        return [
            (item, form.unit, both)
            for item, where in self.reached_from(root).items()
            for form in self.forms[item]
            if (both := form.when if where is self.reached[item] and when is ALWAYS else form.when & (where & when))
        ]

    def forms_of(self, item: Item) -> Sequence[tuple[Unit, Condition]]:
        return [(form.unit, form.when) for form in self.forms.get(item, ())]

    def report(self, problem: Problem, when: Condition) -> None:
        self.reach.report(problem, when if problem.code == "recursion" else when - self.failed)

    def ask(self, query: Callable[[Database, K], V], key: K, when: Condition) -> Sequence[tuple[V, Condition]]:
        return self._answers(query, key, when - self.failed)

    def _answers(self, query: Callable[[Database, K], V], key: K, when: Condition) -> list[tuple[V, Condition]]:
        subject = self.reach.ask(query_of(query), key, when)
        self.reach.settle()
        return [(case.value, case.when) for case in self._cases(subject, when)]

    def _subject(self, item: Item) -> Subject:
        return self.explorer.subject(UNIT, item)

    def _gather(self, need_arguments: bool) -> None:
        reach, request = self.reach, self.space.shared
        reach.ask(query_of(set_targets), None, ALWAYS)
        reach.ask(query_of(whole.check_reached_module), request.module, ALWAYS)
        self.failed = ~any_of([when for _, when in self._answers(roots.listed_conformers, None, ALWAYS)])
        own = [(RootItems(request.entries or ()), ALWAYS)]
        if request.entries is None:
            reach.ask(query_of(whole.check_outline), request.module, ALWAYS)
            names = self._answers(roots.root_names, request.module, ALWAYS)[0][0]
            own = [pair for name in names for pair in self._answers(roots.root_item, name, ALWAYS)]
        texts = [(text, when) for items, when in own for text in items.entries]
        self._add_entry_points(texts, need_arguments)
        self._add_roots(self.others, [(named, when) for items, when in own for named in items.others])
        self._add_roots({}, list(self.entry_points.items()))
        unbound = [(named, when) for items, when in own for named in items.with_pointers]
        self._add_roots(self.others, [(named, when - self._called(named.item)) for named, when in unbound])
        units = [(subject, when) for subject, when in reach.asked.items() if subject.query is UNIT]
        self.failed |= any_of([when & reach.fails(subject) for subject, when in units])
        if not self._manner.is_trusted:
            self._keep_to_limits()
        self.failed |= check_recursion(self)
        if request.is_pipeline:
            self.report(roots.no_entry_point(request.module), ~any_of([when for _, when in texts]))

    def _add_entry_points(self, texts: Sequence[tuple[str, Condition]], need_arguments: bool) -> None:
        found = [pair for text, when in texts for pair in self._answers(roots.entry_root, (text, need_arguments), when)]
        self.failed |= any_of([when for each, when in found if each.failed])
        for name in Selection.of(self.space.request((0,) * len(self.space.axes))).arguments():
            used = any_of([when for each, when in found if name in each.from_options])
            self.report(roots.unused_argument(name), ~used)
        by_item: dict[Item, list[Named]] = {}
        for each, when in found:
            for decl in each.open:
                self.reach.ask(query_of(whole.named_by), decl, when)
            if each.named:
                for earlier in by_item.setdefault(each.named.item, []):
                    self.entry_points[earlier] -= when
                by_item[each.named.item].append(each.named)
                self.entry_points[each.named] = self.entry_points.get(each.named, NEVER) | when

    def _add_roots(self, kept: dict[Named, Condition], found: Sequence[tuple[Named, Condition]]) -> None:
        for named, when in found:
            if when.meets(self.space.exists):
                kept[named] = kept.get(named, NEVER) | when
                self._roots.append((named.item, when))
                self.reach.ask(UNIT, named.item, when)
        self.reach.settle()

    def _called(self, function: Item) -> Condition:
        asked = self.reach.asked.items()
        return any_of([when for each, when in asked if each.query is UNIT and each.key.decl == function.decl])

    def _keep_to_limits(self) -> None:
        """How a variant fares at a limit depends on the order of its walk."""
        self.reach.count_instances()
        heights, chains = dict[Item, int](), dict[Item, int]()
        for item, when in self.reached.items():
            heights[item] = bool(item.args) + max([heights.get(each, 0) for each in self.needs_of(item)], default=0)
            refuse_depth(item, heights[item], when)
            chains[item] = 1 + max([chains.get(each, 0) for each in self.needs_of(item)], default=0)
            if chains[item] > limits.DECLARATION_DEPTH:
                raise Unfactorable(f"calls nest beyond the limit of {limits.DECLARATION_DEPTH}", when)


def spread(db: Database, space: Space, judge: Callable[[Spread], None], manner: Manner) -> Spread:
    """Which types an existential holds is known only after a link, so here too it repeats, for all variants at once."""

    def explorer_with(held: Mapping[Struct, Held], sources: int) -> Explorer:
        made = Explorer(Settings(db, space, held), not manner.for_outputs, manner.tick)
        made.sources = sources
        return made

    explorer = explorer_with({}, 0)
    if space.shared.conformances:
        explorer = explorer_with(_listed(explorer), explorer.sources)
    for _ in range(MOST_ROUNDS + 1 if manner.is_trusted else MOST_ROUNDS - 1):
        found = Spread(explorer, manner)
        if (held := _with_conversions(found)) is None:
            break
        explorer = explorer_with(held, explorer.sources)
    else:
        raise Unfactorable("the types that its existentials hold do not stop growing", ALWAYS)
    for number in range(1, _MOST_PASSES + 1):  # Each sample that is added may correct a guess that was built on.
        samples = explorer.samples if number > 1 else 0
        explorer.is_frozen = number == _MOST_PASSES
        found = found if number == 1 else Spread(explorer, manner)
        judge(found)
        found.reach.finish()
        if explorer.samples == samples:
            break
    explorer.is_frozen = True
    return found


def _listed(explorer: Explorer) -> dict[Struct, Held]:
    subject, listed = explorer.subject(query_of(roots.listed_conformers), None), dict[Struct, list[Any]]()
    explorer.visit(subject, ALWAYS)
    for run in subject.runs.values():
        for existential, types in () if run.result.failed else explorer.value(run).items():
            listed.setdefault(existential, []).append((types, run.when))
    return {existential: Held(cases, {}) for existential, cases in listed.items()}


def _with_conversions(found: Spread) -> dict[Struct, Held] | None:
    """None if every value that is converted has its tag."""
    converted: dict[tuple[Struct, Type], list[Condition]] = {}
    for _, unit, when in found.present():
        for each in unit.uses.conversions:
            converted.setdefault((each.existential, each.type), []).append(when)
    held = dict(found.explorer.settings.held)
    for (existential, type), conditions in converted.items():
        listed, known = held.get(existential, Held((), {}))
        tagged = any_of([known.get(type, NEVER), *[when for types, when in listed if type in types]])
        if (fresh := any_of(conditions) - tagged - found.failed).meets(found.space.exists):
            held[existential] = Held(listed, {**known, type: known.get(type, NEVER) | fresh})
    if held == found.explorer.settings.held:
        return None
    sizes = [len(each.converted) + max([len(types) for types, _ in each.listed], default=0) for each in held.values()]
    if sum(sizes) > MOST_CONFORMERS:
        largest = max(held, key=lambda existential: len(held[existential].converted))
        raise Unfactorable(f"`{spell(largest)}` may hold more than {MOST_CONFORMERS} types", ALWAYS)
    return held
