"""A compiler with its sources, kept warm from one build to the next."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from shaderbuild.compiler.interface import Finding, Note, Tokens, Work
from shaderbuild.compiler.query.store import Store
from shaderbuild.disk.files import FileView
from shaderbuild.disk.identity import identity
from shaderbuild.engine.actions import Action, Outcome, T
from shaderbuild.engine.executor import Result
from shaderbuild.engine.tap import Tap
from shaderbuild.project.packages import Layout
from shaderbuild.project.report import BuildError, internal_error
from shaderbuild.project.sources import FileSources
from shaderbuild.project.variants import Variant

if TYPE_CHECKING:
    from shaderbuild.compiler.compiler import Compiler

ROOTS_PER_COMPILER = 200
"""A compiler keeps all that it has made. After this many root modules a new one takes over, to bound memory."""


class Session:
    def __init__(self, layout: Layout, view: FileView, store: Store, *, keep_everything: bool = False) -> None:
        self.view = view
        self.tap = Tap(store)
        self.sources = FileSources(layout, view, self.tap)
        self._keep_everything = keep_everything
        self._compiler: Compiler | None = None
        self._roots: set[str] = set()
        self._work: list[Work] = []
        self.has_adopted = False
        self.warnings: list[tuple[str, str]] = []
        """From workers: each is a code and a message."""

    @property
    def compiler(self) -> Compiler:
        if self._compiler is None:
            from shaderbuild.compiler.compiler import Compiler

            self._compiler = Compiler(self.sources, self.tap, identity())
            self._compiler.begin()
        return self._compiler

    def begin(self) -> None:
        """Call this after the view's own `begin`."""
        self.sources.begin()
        self._work, self._roots, self.warnings, self.has_adopted = [], set(), [], False
        if self._compiler is not None:
            self._compiler.begin()

    def run(self, action: Action[T], variant: Variant) -> Outcome[T]:
        """A fault of ours fails this variant alone."""
        module = variant.request.module
        if module not in self._roots and len(self._roots) >= ROOTS_PER_COMPILER and not self._keep_everything:
            self._retire()
        self._roots.add(module)
        try:
            return action(self.compiler, variant)
        except BuildError:
            raise
        except Exception as error:
            with contextlib.suppress(Exception):
                self._retire()
            (fault,) = internal_error(error).diagnostics
            notes = tuple(map(Note, fault.notes))
            return Outcome((Finding("error", fault.code, fault.message, Tokens(module, 0, 0), notes),))

    def walk(self, variant: Variant, targets: tuple[str, ...], seed: int) -> Iterator[int]:
        """A fault of ours ends it quietly, to be met again by the variant itself."""
        try:
            yield from self.compiler.walk(variant.request, targets, seed)
        except Exception as error:
            internal_error(error)  # Prints it, if that is wanted.
            with contextlib.suppress(Exception):
                self._retire()

    def forget_work(self) -> None:
        """It has been reported."""
        self._work = []
        if self._compiler is not None:
            self._compiler.forget_work()

    def depend_on(self, modules: Iterable[str], *, has_failed: bool) -> None:
        """Have the view record what finds these, though the compiler had them in memory."""
        self.sources.begin()
        for module in modules:
            if self.sources.outline(module) is None and has_failed:
                self.sources.why_missing(module)

    def adopt(self, result: Result[T]) -> None:
        """Take on what a worker did and saw."""
        self.has_adopted = True
        self.add_work(result.work)
        self.warnings += result.warnings
        if result.facts:
            self.view.adopt(result.facts)
        if self.tap.addresses is not None:
            self.tap.addresses.update(result.addresses)

    def add_work(self, work: Work) -> None:
        self._work.append(work)

    def finish(self) -> Work:
        """All that was done since `begin`, by us or by workers, each thing once."""
        work = [*self._work, self._compiler.finish()] if self._compiler else self._work
        return Work(
            checked=tuple(sorted({name for part in work for name in part.checked})),
            specialized=tuple(sorted({name for part in work for name in part.specialized})),
            reasons=tuple(dict.fromkeys(reason for part in work for reason in part.reasons)),
        )

    def _retire(self) -> None:
        compiler, self._compiler, self._roots = self._compiler, None, set()
        if compiler is not None:
            self._work.append(compiler.finish())
