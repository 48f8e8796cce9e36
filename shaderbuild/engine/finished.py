"""An action together with the outside programs that follow it, so that a cluster's workers run those too."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic

from msgspec import Struct

from shaderbuild.disk.files import FileView
from shaderbuild.engine.actions import Finishing, Outcome, T
from shaderbuild.engine.finishing import Finisher
from shaderbuild.engine.scheduler import Offload, Scheduler
from shaderbuild.project.report import BuildError
from shaderbuild.project.variants import Variant
from shaderbuild.tools.settings import Settings

if TYPE_CHECKING:
    from shaderbuild.compiler.compiler import Compiler


def run_each(
    scheduler: Scheduler, action: Any, finisher: Finisher | None, variants: Sequence[Variant], offload: Offload | None
) -> Iterator[tuple[Variant, Outcome[Any]]]:
    """In order. Here, outside programs already use every core, so only a cluster is worth asking."""
    executor = offload() if offload else None
    if executor is None or executor.price:
        return finisher.each(scheduler, action, variants) if finisher else scheduler.each(action, variants)
    if finisher:
        action = Finished(action, replace(finisher.settings, locate=None), tuple(finisher.targets), finisher.jobs)
    return zip(variants, scheduler.all(action, variants, offload), strict=True)


class Finished(Struct, Generic[T], frozen=True):
    action: Finishing[T]
    settings: Settings
    wanted: tuple[str, ...]
    jobs: int

    @property
    def stager(self) -> Any:
        return getattr(self.action, "stager", None)

    def programs(self) -> dict[str, str]:
        """The digest of each on this machine. If one is missing, that is said in place of them all."""
        from shaderbuild.tools.toolbox import Toolbox

        try:
            return Toolbox(self._settings_here(), self.wanted, FileView(), os.environ).identities()
        except BuildError as error:
            return {"": error.diagnostics[0].message}

    def each(self, scheduler: Scheduler, variants: Sequence[Variant]) -> Iterator[tuple[Variant, Outcome[T]]]:
        finisher = Finisher.if_needed(FileView(), self._settings_here(), self.wanted, self.jobs)
        assert finisher
        return finisher.each(scheduler, self.action, variants)

    def __call__(self, compiler: Compiler, variant: Variant) -> Outcome[T]:
        raise AssertionError("it is run by `each`")

    def _settings_here(self) -> Settings:
        """A worker may not have the project's folder, in which tools run."""
        return self.settings if os.path.isdir(self.settings.folder) else replace(self.settings, folder="")
