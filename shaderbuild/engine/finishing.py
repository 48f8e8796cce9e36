"""Takes variants past the link, where a build has outside programs or `debug`.

The compiler goes on with the next variants while the programs run on every core.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cache, partial
from typing import TYPE_CHECKING

from shaderbuild.compiler.interface import Work
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import relative
from shaderbuild.engine.actions import Finishing, Outcome, T, has_errors
from shaderbuild.engine.scheduler import Scheduler
from shaderbuild.project.sources import FileSources
from shaderbuild.project.variants import Variant
from shaderbuild.tools.settings import Settings

if TYPE_CHECKING:
    from shaderbuild.compiler.compiler import Compiler
    from shaderbuild.tools.outputs import Maker, Making
    from shaderbuild.tools.positions import Files, SourceFile

_AHEAD = 16
"""Variants for each core that may wait for their programs."""


class Finisher:
    """For one build. Making it finds the programs, and raises `BuildError` if one is missing."""

    def __init__(self, view: FileView, settings: Settings, targets: Sequence[str], jobs: int) -> None:
        from shaderbuild.tools.toolbox import Toolbox

        self.settings, self.targets, self.jobs = settings, targets, jobs
        self._environ = dict(os.environ)
        self._toolbox = Toolbox(settings, targets, view, self._environ)

    @classmethod
    def if_needed(cls, view: FileView, settings: Settings, targets: Sequence[str], jobs: int) -> Finisher | None:
        """None if the compiler's own outputs are all that is wanted."""
        return cls(view, settings, targets, jobs) if settings.go_past_the_link(targets) else None

    def each(
        self, scheduler: Scheduler, action: Finishing[T], variants: Sequence[Variant]
    ) -> Iterator[tuple[Variant, Outcome[T]]]:
        """In order, and in this process."""
        from shaderbuild.tools.outputs import Maker
        from shaderbuild.tools.steps import Runner

        session = scheduler.session
        waiting: deque[tuple[Variant, Outcome[Making]]] = deque()

        def finished(most_left: int) -> Iterator[tuple[Variant, Outcome[T]]]:
            while waiting:
                variant, started = waiting[0]
                if started.product and not started.product.settle(patiently=False):
                    if len(waiting) <= most_left:
                        return
                    for _, other in waiting:  # A tool's result may be another's input.
                        if other.product:
                            other.product.settle(patiently=False)
                waiting.popleft()
                yield variant, session.run(partial(self._finish, action, started), variant)

        with closing(Runner(session.tap, self.jobs, self._environ, scheduler.interruption.check)) as runner:
            maker = Maker(self.settings, self.targets, self._toolbox, runner)
            start = partial(self._start, maker, cache(partial(_source_file, session.sources)))
            for done, variant in enumerate(variants):
                scheduler.interruption.check()
                waiting.append((variant, session.run(start, variant)))
                yield from finished(_AHEAD * self.jobs)
                if scheduler.progress:
                    scheduler.progress(done + 1 - len(waiting), len(variants))
            yield from finished(0)
        runs = [f"ran {tool} on {count} new input{'s' * (count > 1)}" for tool, count in runner.runs.items()]
        session.add_work(Work(reasons=tuple(runs)))

    def _start(self, maker: Maker, files: Files, compiler: Compiler, variant: Variant) -> Outcome[Making]:
        from shaderbuild.tools.outputs import Making

        compiled = compiler.compile(variant.request, self.settings.to_compile(self.targets))
        outcome = Outcome[Making](compiled.findings, compiled.features, compiler.modules(variant.request))
        if not has_errors(compiled.findings):
            outcome.product = Making(maker, compiled, files, outcome.modules)
            outcome.product.settle(patiently=False)
        return outcome

    def _finish(self, action: Finishing[T], started: Outcome[Making], _: Compiler, variant: Variant) -> Outcome[T]:
        if started.product is None:
            return Outcome(started.findings, started.features, started.modules)
        started.product.settle(patiently=True)
        endings = {target: self._toolbox.ending(target) for target in self.targets}
        return action.finish(variant, started.product.result(), started.modules, endings)


def _source_file(sources: FileSources, module: str) -> SourceFile | None:
    from shaderbuild.tools.positions import SourceFile

    path = sources.find(module).path
    return SourceFile(relative(path, sources.layout.base), sources.text(path)) if path else None
