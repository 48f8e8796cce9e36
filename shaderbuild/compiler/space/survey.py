"""The check of a whole space: what it finds, and in which variants."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import cast

from shaderbuild import limits
from shaderbuild.compiler import findings
from shaderbuild.compiler.cases import MOST_CASES, TooManyCases
from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.diagrams import ALWAYS, NEVER, Condition, Point, TooComplex, any_of, order_for
from shaderbuild.compiler.explanations import _declaration as declaration_in
from shaderbuild.compiler.interface import Compiled, Finding, Request
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.spelling import spell, written_name
from shaderbuild.compiler.ir.types import Interface, Struct
from shaderbuild.compiler.link import enables, refusals, roots, rules
from shaderbuild.compiler.query.database import Database, TooDeep
from shaderbuild.compiler.query.problems import Problem, Remark, Spot
from shaderbuild.compiler.space.axes import Space
from shaderbuild.compiler.space.explorer import Subject, TooManyForms
from shaderbuild.compiler.space.reach import Unfactorable
from shaderbuild.compiler.space.spread import Manner, Spread, spread
from shaderbuild.compiler.targets import BACK_ENDS
from shaderbuild.compiler.uniformity.builtins import calls_collective
from shaderbuild.compiler.uniformity.check import check_uniformity

_CONFIRMATIONS = 3
_MOST_ORDERS = 4
_FREE_NODES = 1 << 16
_NODES_FOR_A_RUN = 200
_NODES_OF_A_TIE = 24


@dataclass(frozen=True, slots=True)
class Survey:
    space: Space
    """The conditions here are this one's."""
    findings: Sequence[tuple[Finding, Condition]]
    sources: int
    features: frozenset[str] = frozenset()
    spread: Spread | None = None
    """None if it did not get that far."""
    is_exact: bool = True
    """If not, each finding is real, but its condition is inferred from a sample."""
    obstacle: str = ""
    """Why the space cannot be taken as a whole. Then nothing is checked but one variant, which `findings` are of."""

    @property
    def has_errors(self) -> bool:
        return any(finding.severity == "error" for finding, _ in self.findings)


@dataclass(slots=True)
class Surveyor:
    db: Database
    space: Space
    targets: tuple[str, ...]
    alone: Callable[[Request], tuple[Compiled, int]]
    """Checks one variant, and also gives its sources."""
    consume: Callable[[Spread], None] | None
    tick: Callable[[], None]
    _seen: dict[Point, Compiled] = field(default_factory=dict)
    _sources: int = 0

    def survey(self) -> Survey:
        self.space = given = self.space.renewed()
        first = self._first(ALWAYS)
        self.db.select(frozenset(), {})
        if not roots.exists(self.db, given.shared.module):
            return Survey(given, [(each, ALWAYS) for each in self._at(first).findings], self.db.all_sources())
        try:
            return self._finished(self._spread())
        except TooManyForms as error:
            refusal = findings.findings(self.db, [self._too_many(error.subject, error.axes)], None, ())
            return Survey(given, [(each, ALWAYS) for each in refusal], self.db.all_sources())
        except Unfactorable as error:
            obstacle, first = str(error), self.space.pick(error.when) or first
        except TooManyCases as error:
            obstacle = f"{error} has more than {MOST_CASES} forms"
        except TooComplex:
            obstacle = f"its conditions are over the limit of {limits.CONDITION_NODES} nodes"
        except (TooDeep, RecursionError):
            obstacle = f"declarations stand on one another beyond the limit of {limits.DECLARATION_DEPTH}"
        self.space, found = given.renewed(), self._at(first).findings
        if not given.axes and all(each.severity != "error" for each in found):
            return self._finished(spread(self.db, self.space, self._judge, self._manner(is_trusted=True)))
        witness = self.space.diagrams.cube(dict(enumerate(first)))
        return Survey(self.space, [(each, witness) for each in found], self.db.all_sources(), obstacle=obstacle)

    def _manner(self, tick: Callable[[], None] | None = None, *, is_trusted: bool = False) -> Manner:
        return Manner(self.consume is not None, tick or self.tick, set(), is_trusted)

    def _spread(self) -> Spread:
        """Diagrams that grow faster than the work have their axes in a bad order. What was met suggests a better."""
        ties = set(self.space.ties)
        for _ in range(_MOST_ORDERS):
            diagrams, manner = self.space.diagrams, self._manner(self._earn_nodes)
            diagrams.most_nodes = min(limits.CONDITION_NODES, 8 * len(diagrams) + _FREE_NODES)
            try:
                return spread(self.db, self.space, self._judge, manner)
            except TooComplex:
                ties.update([tuple(each.axes(_NODES_OF_A_TIE)) for each in manner.met])
            finally:
                diagrams.most_nodes = limits.CONDITION_NODES
            self.space = self.space.renewed(order := order_for(len(self.space.axes), ties))
            if tuple(order) == diagrams.order:
                break
        return spread(self.db, self.space, self._judge, self._manner())

    def _earn_nodes(self) -> None:
        self.tick()
        diagrams = self.space.diagrams
        diagrams.most_nodes = min(limits.CONDITION_NODES, diagrams.most_nodes + _NODES_FOR_A_RUN)

    def _finished(self, found: Spread) -> Survey:
        marks = self.db.marks_in(sum(found.reach.marks))
        features = frozenset(mark.feature for mark in marks if isinstance(mark, modules.Mentioned))
        told = self._findings(found)
        if self.consume and all(finding.severity != "error" for finding, _ in told):
            self.consume(found)
        return Survey(
            self.space, told, found.explorer.sources | self._sources, features, found, not found.explorer.sampled
        )

    def _judge(self, found: Spread) -> None:
        rules.judge(found)
        present = found.present()
        if collective := any_of([when for _, unit, when in present if calls_collective(unit.uses)]):
            for item, when in found.roots():
                functions = any_of([where for unit, where in found.forms_of(item) if unit.kind == "fn"])
                if isinstance(item, Instance) and functions:
                    found.ask(check_uniformity, item, when & functions & collective)
        refusals.judge(found, self.targets)
        if "spirv" in map(BACK_ENDS.get, self.targets) and any(unit.is_outsized for _, unit, _ in present):
            _check_spirv(found)
        if self.space.shared.is_pipeline and enables.may_be_missing(self.db, self.targets):
            found.reach.finish()  # Only then are the modules known.
            enables.check_missing(found, found.modules)

    def _findings(self, found: Spread) -> list[tuple[Finding, Condition]]:
        """A finding takes its notes from the first variant that has it, which is checked alone for that."""
        placed: dict[tuple[object, ...], tuple[Problem, Condition]] = {}
        problems = dict(found.reach.problems) | dict(self._not_exhaustive(found))
        for moot in [each for each in problems if each.code in findings.MOOT_AFTER_AN_ERROR]:
            problems[moot] -= any_of([when for each, when in problems.items() if each.severity == "error"])
        for problem, when in problems.items():
            for where, place, _ in found.cases(findings.place_of, problem.spot, when):
                key: tuple[object, ...] = (problem.severity, problem.code, problem.message, place)
                placed[key] = (problem, placed.get(key, (problem, NEVER))[1] | where)
        told: dict[object, tuple[Finding, Condition]] = {}
        for key, (problem, when) in placed.items():
            witnesses = () if problem.code == "not_exhaustive" else self._witnesses(found, when)
            real = next((each for point in witnesses for each in self._at(point).findings if each[:4] == key), None)
            if real is None and (problem.code == "not_exhaustive" or not found.explorer.sampled):
                found.select(self._first(when))
                (real,) = findings.findings(self.db, [problem], None, ())
            if real:
                told[key] = (real, when)
        for point, compiled in self._seen.items():  # What a sample missed.
            for each in compiled.findings:
                if each[:4] not in told:
                    told[each[:4]] = (each, self.space.diagrams.cube(dict(enumerate(point))))
        return sorted(told.values(), key=lambda pair: findings.order(pair[0]))

    def _witnesses(self, found: Spread, when: Condition) -> Iterator[Point]:
        yield self._first(when)
        if sampled := found.explorer.sampled:
            tried = [point for subject in sampled for point, _ in subject.trials if when.holds(point)]
            yield from Random(0).sample(tried, min(len(tried), _CONFIRMATIONS))
            yield from self.space.diagrams.draw(when & self.space.exists, Random(0), _CONFIRMATIONS)

    def _first(self, when: Condition) -> Point:
        return next(self.space.diagrams.points(when & self.space.exists))

    def _at(self, point: Point) -> Compiled:
        if point not in self._seen:
            self.tick()
            self._seen[point], sources = self.alone(self.space.request(point))
            self._sources |= sources
        return self._seen[point]

    def _not_exhaustive(self, found: Spread) -> Iterator[tuple[Problem, Condition]]:
        by_place: dict[tuple[str, Spot], list[Subject]] = {}
        for subject in found.explorer.sampled:
            by_place.setdefault(self._subject(subject), []).append(subject)
        for (name, spot), subjects in by_place.items():
            axes = sorted({axis for each in subjects for axis in found.explorer.axes_of(each)})
            message = (
                f"{name} has more than {limits.FORMS_CHECKED} forms, "
                "and was checked on a sample that covers every combination of three axes"
            )
            problem = Problem("not_exhaustive", message, spot, self._about(axes), "warning")
            yield problem, any_of([each.covered[0] for each in subjects])

    def _too_many(self, subject: Subject, axes: Sequence[int]) -> Problem:
        name, spot = self._subject(subject)
        return Problem("limit", f"{name} is over the limit of {limits.FORMS} forms", spot, self._about(axes))

    def _subject(self, subject: Subject) -> tuple[str, Spot]:
        if isinstance(key := subject.key, Struct) and terms.is_existential(key):
            return f"the existential `{spell(key)}`", Spot(cast(Interface, key.args[0]).decl)
        if decl := declaration_in(subject.key):
            return f"`{written_name(decl)}`", Spot(decl)
        return f"`{subject.key}`" if isinstance(subject.key, str) else "this pipeline", roots.MODULE

    def _about(self, axes: Sequence[int]) -> tuple[Remark, ...]:
        names = ", ".join([self.space.axes[axis].name for axis in axes])
        return (
            Remark(f"it depends on {len(axes)} axes: {names}"),
            Remark("split it into parts that each test fewer, or rule combinations out with `require`"),
        )


def _check_spirv(found: Spread) -> None:
    """Only what reaches something huge need be emitted to know whether SPIR-V can express it."""
    from shaderbuild.compiler.link.packing.fragments import report_unsupported
    from shaderbuild.compiler.link.packing.linking import Linking

    reached = [each for entry, when in found.entries() for each in found.present_from(entry, when)]
    doubtful = any_of([when for _, unit, when in reached if unit.is_outsized]) - found.failed
    entries = {named: when & doubtful for named, when in found.entry_points.items()}
    report_unsupported(Linking(found, found.space.exists & doubtful, entries, {}, {}, found.space.shared.flip_y))
