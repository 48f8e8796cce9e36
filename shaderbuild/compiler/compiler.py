"""The compiler as the build sees it: requests in, findings and outputs out, and nothing redone that still holds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from importlib import import_module
from operator import or_
from typing import TYPE_CHECKING, NamedTuple

from shaderbuild import limits
from shaderbuild.compiler import explanations, findings
from shaderbuild.compiler.check.declared import signatures
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.diagrams import ALWAYS, Condition, Point
from shaderbuild.compiler.interface import Compiled, Finding, Note, Option, Output, Request, Sources, Work
from shaderbuild.compiler.link import back_ends, enables, linking, refusals, roots, rules, variant
from shaderbuild.compiler.link.back_ends.base import Assembly, BackEnd
from shaderbuild.compiler.link.linking import Linked
from shaderbuild.compiler.link.relink import Kept, relink
from shaderbuild.compiler.link.scope import OneVariant
from shaderbuild.compiler.link.variant import Round, Selection
from shaderbuild.compiler.link.walk import walk
from shaderbuild.compiler.query.database import Database, TooDeep
from shaderbuild.compiler.query.inputs import Probe
from shaderbuild.compiler.query.problems import Failure, Problem
from shaderbuild.compiler.query.store import Store
from shaderbuild.compiler.specialize.above import Above
from shaderbuild.compiler.targets import BACK_ENDS, EVERY_TARGET, TARGETS
from shaderbuild.compiler.uniformity.check import check_variant
from shaderbuild.digest import digest

if TYPE_CHECKING:
    from shaderbuild.compiler.space.axes import Space
    from shaderbuild.compiler.space.spread import Spread
    from shaderbuild.compiler.space.survey import Survey

_MOST_SURVEYS = 64
_OF_PIPELINES = ("unknown_constant", "no_conformers")
"""What a library lacks until a pipeline supplies it."""
_TOO_DEEP = Finding(
    "error",
    "limit",
    f"declarations are defined in terms of one another beyond the limit of {limits.DECLARATION_DEPTH}",
    Option("module"),
)


class _Remembered(NamedTuple):
    compiled: Compiled
    sources: int
    targets: tuple[str, ...]
    link: Kept | None = None
    warnings: frozenset[Problem] = frozenset()
    changed: int = 0
    """Those of its sources that have changed since."""


def _as_library(module: str, request: Request) -> Request:
    return Request(module, None, request.features, request.constants, dialect=request.dialect)


class Compiler:
    """Call it within `with_deep_stack`."""

    def __init__(self, sources: Sources, store: Store, identity: bytes) -> None:
        self._db = Database(sources, store, identity, explanations.explain_cycle, Above())
        self._identity = identity
        self._remembered: dict[tuple[Request, bool], _Remembered] = {}
        self._back_ends: dict[str, BackEnd] = {}
        self._surveys: dict[Hashable, Survey] = {}

    @property
    def database(self) -> Database:
        """For an editor, which asks the same queries about single names."""
        return self._db

    def begin(self) -> None:
        """The sources may have changed since the last call."""
        if changed := self._db.refresh():
            self._surveys = {key: each for key, each in self._surveys.items() if not each.sources & changed}
            self._remembered = {
                key: each._replace(changed=each.sources & changed) if each.sources & changed else each
                for key, each in self._remembered.items()
                if not each.changed and (each.link or not each.sources & changed)
            }

    def finish(self) -> Work:
        return explanations.work_done(self._db.redone)

    def forget_work(self) -> None:
        self._db.redone = []

    def walk(self, request: Request, targets: tuple[str, ...], seed: int) -> Iterator[int]:
        """Does a variant's declarations ahead of its link. After each step, gives how many are known to be left."""
        emitters = [getattr(self._back_end(target), "piece", None) for target in targets if target in TARGETS]
        return walk(self._db, Selection.of(request), list(dict.fromkeys(filter(None, emitters))), seed)

    def compile(self, request: Request, targets: tuple[str, ...] = EVERY_TARGET) -> Compiled:
        return self._variant(request, targets, with_outputs=True)

    def check(self, request: Request, targets: tuple[str, ...] = EVERY_TARGET) -> Compiled:
        """A generic entry point that lacks arguments is checked against its bounds."""
        return self._variant(request, targets, with_outputs=False)

    def modules(self, request: Request) -> frozenset[str]:
        """All that compiling or checking it asked for, whether or not they exist."""
        known = self._remembered.get((request, True)) or self._remembered[request, False]
        return self.modules_in(known.sources)

    def modules_in(self, sources: int) -> frozenset[str]:
        return frozenset(probe.subject for probe in self._db.probes_in(sources) if probe.ask is modules.ask_outline)

    def survey(
        self,
        space: Space,
        targets: tuple[str, ...] = EVERY_TARGET,
        *,
        consume: Callable[[Spread], None] | None = None,
        tick: Callable[[], None] = lambda: None,
    ) -> Survey:
        """Check all variants of a space, which must have one. `tick` is called often, and may raise to stop it.

        With `consume` it is to `compile` what it is otherwise to `check`, and nothing is sampled. That is called if
        there is no error, and may itself run into a limit or an obstacle.
        """
        from shaderbuild.compiler.space.survey import Surveyor
        from shaderbuild.compiler.space.telling import Teller

        if consume is None and (known := self._surveys.get((space.as_data(), targets))):
            return known

        def alone(point: Point) -> tuple[Compiled, int]:
            tick()
            request, with_outputs = space.request(point), consume is not None
            return self._variant(request, targets, with_outputs), self._remembered[request, with_outputs].sources

        found = Surveyor(self._db, space, targets, Teller(alone), consume, tick).survey()
        if consume is None:
            if len(self._surveys) >= _MOST_SURVEYS:
                del self._surveys[next(iter(self._surveys))]
            self._surveys[space.as_data(), targets] = found
        return found

    def survey_module(self, module: str, space: Space, targets: tuple[str, ...], tick: Callable[[], None]) -> Survey:
        """What `check_module` is to `check`."""
        narrowed = space.with_only(("features", "constants"))
        found = self.survey(replace(narrowed, shared=_as_library(module, space.shared)), targets, tick=tick)
        return replace(found, findings=[pair for pair in found.findings if pair[0].code not in _OF_PIPELINES])

    def asking_for(self, module: str, survey: Survey) -> Condition:
        """The variants whose `modules` have it."""
        bit = self._db.source_of(Probe(modules.ask_outline, module))
        return survey.spread.reach.reading(bit) if survey.spread else ALWAYS

    def check_module(self, module: str, request: Request, targets: tuple[str, ...]) -> tuple[Finding, ...]:
        """Every declaration in it, as a library: what only a pipeline can supply is passed over."""
        found = self.check(_as_library(module, request), targets).findings
        return tuple([each for each in found if each.code not in _OF_PIPELINES])

    def signature(self, path: str, request: Request) -> tuple[str | None, tuple[Finding, ...]]:
        db, text = self._db, None
        db.select(request.features, Selection.of(request).options)
        try:
            text = "\n".join(signatures.signatures_at(db, path))
        except Failure as failed:
            db.report(failed.problem)
        except (TooDeep, RecursionError):
            return None, (_TOO_DEEP,)
        return text, findings.findings(db, db.gathered().problems, None, ())

    def _variant(self, request: Request, targets: tuple[str, ...], with_outputs: bool) -> Compiled:
        known = self._remembered.get((request, with_outputs))
        if known and known.targets != targets:
            known = None
        if known is None or known.changed:
            try:
                known = (known and self._update(request, known)) or self._make(request, targets, with_outputs)
            except (TooDeep, RecursionError):
                known = _Remembered(Compiled((_TOO_DEEP,)), self._db.all_sources(), targets)
            self._remembered[request, with_outputs] = known
        return known.compiled

    def _update(self, request: Request, known: _Remembered) -> _Remembered | None:
        assert known.link
        if (kept := relink(self._db, request.features, known.link, known.changed)) is None:
            return None
        found = findings.findings(self._db, known.warnings, None, ()) if known.warnings else ()
        compiled = Compiled(found, self._outputs(kept, request.features), known.compiled.features)
        return known._replace(compiled=compiled, link=kept, changed=0)

    def _make(self, request: Request, targets: tuple[str, ...], with_outputs: bool) -> _Remembered:
        db, selection = self._db, Selection.of(request)
        db.select(selection.features, selection.options)
        if not roots.exists(db, request.module):
            notes = tuple(map(Note, names.why_missing(db, request.module)))
            missing = Finding(
                "error", "unknown_module", f"there is no module `{request.module}`", Option("module"), notes
            )
            return _Remembered(Compiled((missing,)), db.gathered().sources, targets)
        found = variant.gather(db, selection, need_arguments=with_outputs)
        linked, assemblies = None, None
        if not found.graph.failed:
            rules.judge(scope := OneVariant(db, found.graph, [item for item, _ in found.entries]))
            refusals.judge(scope, targets)
            with suppress(Failure):
                linked = linking.link(db, found, request.flip_y)
                check_variant(db, found.graph)
                assemblies = self._assemble(linked, targets, with_outputs)
        variant.check_marked(db)
        if linked and (with_outputs or request.is_pipeline) and enables.may_be_missing(db, targets):
            enables.check_missing(OneVariant(db, found.graph, ()), enables.reached_modules(db))
        read, reads = db.gathered(), db.reads()
        marks = db.marks_in(read.marks)
        made = findings.findings(db, read.problems, found.graph, marks) if read.problems else ()
        features = frozenset(mark.feature for mark in marks if isinstance(mark, modules.Mentioned))
        sources = reduce(or_, [each.sources for each in found.earlier], db.gathered().sources)
        if any(each.severity == "error" for each in made):
            return _Remembered(Compiled(made, {}, features), sources, targets)
        if linked is None or assemblies is None:
            raise AssertionError("a variant failed without saying why")
        if not with_outputs:
            return _Remembered(Compiled(made, {}, features), sources, targets)
        kept = Kept(assemblies, linked.contested, [*found.earlier, Round(found.options, read.sources, reads)])
        needs_marks = any(each.spot.decl.replaced for each in read.problems)  # For the notes of a warning.
        compiled = Compiled(made, self._outputs(kept, request.features), features)
        return _Remembered(compiled, sources, targets, None if needs_marks else kept, read.problems)

    def _back_end(self, target: str) -> BackEnd:
        if (name := BACK_ENDS[target]) not in self._back_ends:
            self._back_ends[name] = import_module(f"{back_ends.__name__}.{name}").Linker(self._db)
        return self._back_ends[name]

    def _assemble(self, linked: Linked, targets: Sequence[str], with_outputs: bool) -> dict[str, Assembly]:
        wanted = [target for target in targets if with_outputs or self._back_end(target).may_refuse(linked)]
        return {key: made for each in wanted for key, made in self._back_end(each).assemblies(each, linked).items()}

    def _outputs(self, kept: Kept, features: frozenset[str]) -> dict[str, Output]:
        options = kept.rounds[-1].options
        return {
            target: Output(digest(self._identity + each.recipe()), partial(self._join, each, features, options))
            for target, each in kept.assemblies.items()
        }

    def _join(self, assembly: Assembly, features: frozenset[str], options: dict[str, Hashable]) -> bytes:
        self._db.select(features, options)
        return assembly.join(assembly.pieces)
