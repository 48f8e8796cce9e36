"""The compiler as the build sees it: requests in, findings and outputs out, and nothing redone that still holds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial, reduce
from operator import or_
from typing import TYPE_CHECKING, NamedTuple

from shaderbuild import limits
from shaderbuild.check import replacements, signatures
from shaderbuild.check.scope import modules, names
from shaderbuild.compiler import explanations, findings
from shaderbuild.compiler.interface import (
    Compiled,
    Finding,
    Note,
    Option,
    Output,
    Request,
    Sources,
    Target,
    Work,
)
from shaderbuild.digest import digest
from shaderbuild.link import outputs, roots, variant
from shaderbuild.link.relink import relink
from shaderbuild.link.variant import Round, Selection
from shaderbuild.query.database import Database, TooDeep
from shaderbuild.query.problems import Failure, Problem
from shaderbuild.query.store import Store
from shaderbuild.specialize import layouts

if TYPE_CHECKING:
    from shaderbuild.emit.spirv.linker import SpirvLinker

_REMEMBERED_REFLECTIONS = 256
_TOO_DEEP = Finding(
    "error",
    "limit",
    f"declarations are defined in terms of one another beyond the limit of {limits.DECLARATION_DEPTH}",
    Option("module"),
)


class _Link(NamedTuple):
    """What it takes to bring a variant up to date without linking it anew."""

    linked: outputs.Linked
    rounds: Sequence[Round]
    warnings: frozenset[Problem]


class _Remembered(NamedTuple):
    compiled: Compiled
    sources: int
    link: _Link | None = None
    changed: int = 0
    """Those of its sources that have changed since."""


def _selection(request: Request) -> Selection:
    options: dict[str, Hashable] = {"root": request.module}
    for prefix, pairs in (
        (modules.CONSTANTS, request.constants),
        (roots.GENERICS, request.generics),
        (replacements.SET, request.replacements),
    ):
        options |= {f"{prefix} {name}": text for name, text in pairs}
    if request.replacements:
        options[replacements.SET] = tuple([key for key, _ in request.replacements])
    if request.conformances:
        options[roots.CONFORMANCES] = request.conformances
    return Selection(request.module, request.entries, request.features, options)


class Compiler:
    """Call it within `with_deep_stack`."""

    def __init__(self, sources: Sources, store: Store, identity: bytes) -> None:
        self._db = Database(sources, store, identity, explanations.explain_cycle)
        self._identity = identity
        self._remembered: dict[tuple[Request, bool], _Remembered] = {}
        self._reflections: dict[bytes, bytes] = {}
        self._spirv_linker: SpirvLinker | None = None

    def begin(self) -> None:
        """The sources may have changed since the last call."""
        if changed := self._db.refresh():
            if self._spirv_linker:
                self._spirv_linker.age()
            self._remembered = {
                key: each._replace(changed=each.sources & changed) if each.sources & changed else each
                for key, each in self._remembered.items()
                if not each.changed and (each.link or not each.sources & changed)
            }

    def finish(self) -> Work:
        return explanations.work_done(self._db.redone)

    def compile(self, request: Request) -> Compiled:
        return self._variant(request, with_outputs=True)

    def check(self, request: Request) -> Compiled:
        """A generic entry point that lacks arguments is checked against its bounds."""
        return self._variant(request, with_outputs=False)

    def modules(self, request: Request) -> frozenset[str]:
        """All that compiling or checking it asked for, whether or not they exist."""
        known = self._remembered.get((request, True)) or self._remembered[request, False]
        return frozenset(
            probe.subject for probe in self._db.probes_in(known.sources) if probe.ask is modules.ask_outline
        )

    def check_module(self, module: str, request: Request) -> tuple[Finding, ...]:
        """Every declaration in it, as a library: what needs a constant from the manifest is passed over."""
        whole_module = Request(module, None, request.features, request.constants)
        return tuple([each for each in self.check(whole_module).findings if each.code != "unknown_constant"])

    def signature(self, path: str, request: Request) -> tuple[str | None, tuple[Finding, ...]]:
        db, text = self._db, None
        db.select(request.features, _selection(request).options)
        try:
            text = "\n".join(signatures.signatures_at(db, path))
        except Failure as failed:
            db.report(failed.problem)
        except (TooDeep, RecursionError):
            return None, (_TOO_DEEP,)
        return text, findings.findings(db, db.gathered().problems, None, ())

    def _variant(self, request: Request, with_outputs: bool) -> Compiled:
        known = self._remembered.get((request, with_outputs))
        if known is None or known.changed:
            try:
                known = (known and self._update(request, known)) or self._make(request, with_outputs)
            except (TooDeep, RecursionError):
                known = _Remembered(Compiled((_TOO_DEEP,)), self._db.all_sources())
            self._remembered[request, with_outputs] = known
        return known.compiled

    def _update(self, request: Request, known: _Remembered) -> _Remembered | None:
        assert known.link
        linked, rounds, warnings = known.link
        if (updated := relink(self._db, request.features, linked, rounds, known.changed)) is None:
            return None
        found = findings.findings(self._db, warnings, None, ()) if warnings else ()
        ready = self._outputs(updated[0], request.features, rounds[-1].options)
        return _Remembered(Compiled(found, ready, known.compiled.features), known.sources, _Link(*updated, warnings))

    def _make(self, request: Request, with_outputs: bool) -> _Remembered:
        db, selection = self._db, _selection(request)
        db.select(selection.features, selection.options)
        if not roots.exists(db, request.module):
            notes = tuple(map(Note, names.why_missing(db, request.module)))
            missing = Finding(
                "error", "unknown_module", f"there is no module `{request.module}`", Option("module"), notes
            )
            return _Remembered(Compiled((missing,)), db.gathered().sources)
        found = variant.gather(db, selection, need_arguments=with_outputs)
        linked = None
        if not found.graph.failed:
            with suppress(Failure):
                linked = outputs.link(db, found, request.flip_y, db.report)
        variant.check_marked(db)
        read, reads = db.gathered(), db.reads()
        marks = db.marks_in(read.marks)
        made = findings.findings(db, read.problems, found.graph, marks) if read.problems else ()
        features = frozenset(mark.feature for mark in marks if isinstance(mark, modules.Mentioned))
        sources = reduce(or_, [each.sources for each in found.earlier], db.gathered().sources)
        if any(each.severity == "error" for each in made):
            return _Remembered(Compiled(made, {}, features), sources)
        if linked is None:
            raise AssertionError("a variant failed without saying why")
        if not with_outputs:
            return _Remembered(Compiled(made, {}, features), sources)
        rounds = [*found.earlier, Round(found.options, read.sources, reads)]
        needs_marks = any(each.spot.decl.replaced for each in read.problems)  # For the notes of a warning.
        link = None if needs_marks else _Link(linked, rounds, read.problems)
        return _Remembered(
            Compiled(made, self._outputs(linked, request.features, found.options), features), sources, link
        )

    def _outputs(
        self, linked: outputs.Linked, features: frozenset[str], options: dict[str, Hashable]
    ) -> dict[Target, Output]:
        made: dict[Target, Output] = {
            "wgsl": Output(digest(self._identity + linked.wgsl_recipe()), linked.link_wgsl),
            "reflection": Output(
                digest(self._identity + linked.reflection_recipe), partial(self._reflect, linked, features, options)
            ),
        }
        if linked.program.entry_points:
            made["spirv"] = Output(digest(self._identity + linked.spirv_recipe()), partial(self._link_spirv, linked))
        return made

    def _link_spirv(self, linked: outputs.Linked) -> bytes:
        from shaderbuild.emit.spirv.linker import SpirvLinker  # Loads numpy.

        self._spirv_linker = self._spirv_linker or SpirvLinker()
        return linked.link_spirv(self._spirv_linker)

    def _reflect(self, linked: outputs.Linked, features: frozenset[str], options: dict[str, Hashable]) -> bytes:
        """Most variants of a pipeline show the host the same."""
        from shaderbuild.emit.reflection import reflect

        if linked.reflection_recipe not in self._reflections:
            if len(self._reflections) >= _REMEMBERED_REFLECTIONS:
                self._reflections.clear()
            self._db.select(features, options)
            self._reflections[linked.reflection_recipe] = reflect(
                linked.program, layouts.lookup(self._db), linked.vulkan_features
            )
        return self._reflections[linked.reflection_recipe]
