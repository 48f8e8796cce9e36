"""The check of a whole space: what it finds, and in which variants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shaderbuild import limits
from shaderbuild.compiler import findings
from shaderbuild.compiler.cases import MOST_CASES, TooManyCases
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.diagrams import ALWAYS, Condition, TooComplex, order_for
from shaderbuild.compiler.interface import Finding
from shaderbuild.compiler.link import roots
from shaderbuild.compiler.query.database import Database, TooDeep
from shaderbuild.compiler.space.axes import Space
from shaderbuild.compiler.space.explorer import TooManyForms
from shaderbuild.compiler.space.judging import judge
from shaderbuild.compiler.space.reach import Unfactorable
from shaderbuild.compiler.space.spread import Manner, Spread, spread
from shaderbuild.compiler.space.telling import Teller, first_variant, too_many_forms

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


@dataclass(slots=True)
class Surveyor:
    db: Database
    space: Space
    targets: tuple[str, ...]
    teller: Teller
    consume: Callable[[Spread], None] | None
    tick: Callable[[], None]

    def survey(self) -> Survey:
        self.space = given = self.space.renewed()
        first = first_variant(given, ALWAYS)
        self.db.select(frozenset(), {})
        if not roots.exists(self.db, given.shared.module):
            return Survey(given, [(each, ALWAYS) for each in self.teller.of_variant(first)], self.db.all_sources())
        try:
            return self._finished(self._spread())
        except TooManyForms as error:
            refusal = findings.findings(self.db, [too_many_forms(given, error.subject, error.axes)], None, ())
            return Survey(given, [(each, ALWAYS) for each in refusal], self.db.all_sources())
        except Unfactorable as error:
            obstacle, first = str(error), self.space.pick(error.when) or first
        except TooManyCases as error:
            obstacle = f"{error} has more than {MOST_CASES} forms"
        except TooComplex:
            obstacle = f"its conditions are over the limit of {limits.CONDITION_NODES} nodes"
        except (TooDeep, RecursionError):
            obstacle = f"declarations stand on one another beyond the limit of {limits.DECLARATION_DEPTH}"
        self.space, found = given.renewed(), self.teller.of_variant(first)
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
                diagrams.most_nodes = max(limits.CONDITION_NODES, diagrams.most_nodes)
            self.space = self.space.renewed(order := order_for(len(self.space.axes), ties))
            if tuple(order) == diagrams.order:
                break
        return spread(self.db, self.space, self._judge, self._manner())

    def _earn_nodes(self) -> None:
        self.tick()
        diagrams = self.space.diagrams
        most = limits.PACK_NODES if self.consume else limits.CONDITION_NODES
        diagrams.most_nodes = min(most, diagrams.most_nodes + _NODES_FOR_A_RUN)

    def _finished(self, found: Spread) -> Survey:
        marks = self.db.marks_in(sum(found.reach.marks))
        features = frozenset(mark.feature for mark in marks if isinstance(mark, modules.Mentioned))
        told = self.teller.of_spread(found)
        if self.consume and all(finding.severity != "error" for finding, _ in told):
            self.consume(found)
        sources = found.explorer.sources | self.teller.sources
        return Survey(self.space, told, sources, features, found, not found.explorer.sampled)

    def _judge(self, found: Spread) -> None:
        judge(found, self.targets)
