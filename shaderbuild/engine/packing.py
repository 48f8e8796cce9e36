"""Builds a project into one pack, without loose files."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shaderbuild.compiler.cases import MOST_CASES, TooManyCases
from shaderbuild.compiler.diagrams import ALWAYS, TooComplex
from shaderbuild.compiler.link.packing.plans import Plan as Pieces
from shaderbuild.digest import digest
from shaderbuild.disk.atomic import write_if_changed
from shaderbuild.disk.facts import read_output
from shaderbuild.engine.engine import BuildOptions, Engine, LinkedVariant
from shaderbuild.limits import CONDITION_NODES, VARIANTS
from shaderbuild.project.names import Value
from shaderbuild.project.plan import Plan
from shaderbuild.project.report import BuildError, Report, write_failed
from shaderbuild.project.spaces import PipelineSpace
from shaderbuild.project.variants import Variant
from shaderbuild.publish.pack_data import UnpackableError
from shaderbuild.publish.pack_spirv import TooManyItemsError
from shaderbuild.publish.pack_writer import PackWriter, PipelineWriter
from shaderbuild.tools.settings import Settings

if TYPE_CHECKING:
    from shaderbuild.compiler.space.spread import Spread


def build_pack(engine: Engine, path: Path, options: BuildOptions) -> Report:
    """Leaves `path` as it was if a variant fails, or if it holds these bytes already."""
    started, plan = time.perf_counter(), engine.plan(options)
    targets = plan.targets(options.targets)
    packer = _Packer(plan, targets)
    if not (is_whole := Settings.of(plan.manifest).go_past_the_link(targets)):
        content = packer.finish(engine, report := engine.spread_all(packer.add_spread, options))
    if is_whole or packer.needs_whole_variants:
        packer = _Packer(plan, targets)
        content = packer.finish(engine, report := engine.link_all(packer.add_linked, options))
    if content is not None:
        _write(path, content, report)
    report.seconds = round(time.perf_counter() - started, 4)
    return report


class _Packer:
    def __init__(self, plan: Plan, targets: tuple[str, ...]) -> None:
        self.needs_whole_variants = False
        self._plan, self._targets = plan, targets
        self._writer = PackWriter()
        self._entries: dict[str, bytes] = {}
        self._visited: dict[str, tuple[PipelineWriter, list[dict[str, int]]]] = {}
        """Of a pipeline that comes a variant at a time, its writer, and the position of each value."""

    def add_spread(self, pipeline: PipelineSpace, spread: Spread, variant: Variant | None) -> None:
        name, space = pipeline.pipeline.name, spread.space
        with self._refusing(name, may_visit=variant is None):
            pieces = _pieces(spread, self._targets)
            if variant is None:
                axes = pipeline.pipeline.axes
                self._entries[name] = self._writer.whole(name, axes, space.diagrams, space.exists, pieces)
            else:
                self._add_variant(name, variant.select, pieces)

    def add_linked(self, variant: LinkedVariant) -> None:
        with self._refusing(variant.pipeline):
            self._add_variant(variant.pipeline, variant.select, variant.data)

    def _add_variant(self, name: str, select: Mapping[str, Value], parts: Mapping[str, Pieces | bytes]) -> None:
        space, axes = self._plan.spaces[name].space, self._plan.spaces[name].pipeline.axes
        if name not in self._visited:
            positions = [{repr(value): at for at, value in enumerate(values)} for values in axes.values()]
            self._visited[name] = self._writer.pipeline(name, axes, space.diagrams, space.exists), positions
        writer, positions = self._visited[name]
        point = {at: positions[at][repr(select[axis])] for at, axis in enumerate(axes)}
        writer.add(space.diagrams.cube(point), parts)

    def finish(self, engine: Engine, report: Report) -> bytes | None:
        """None if there is to be no pack."""
        if not report.ok:
            return None
        for name, (writer, _) in self._visited.items():
            with self._refusing(name):
                self._entries[name] = engine.workspace.interruption.run(writer.finish)
        with self._refusing(""):
            return self._writer.finish([self._entries[name] for name in self._plan.spaces if name in self._entries])

    @contextmanager
    def _refusing(self, pipeline: str, *, may_visit: bool = False) -> Iterator[None]:
        try:
            yield
        except TooComplex:
            if may_visit:
                raise
            message = f"the conditions of `{pipeline}` are over the limit of {CONDITION_NODES} nodes"
            raise BuildError.of("limit", message) from None
        except TooManyItemsError as error:
            if self._plan.spaces[pipeline].count > VARIANTS:
                message = f"`{pipeline}` cannot be packed: {error}, and it has too many variants to store each whole"
                raise BuildError.of("unpackable", message) from None
            self.needs_whole_variants = True
        except UnpackableError as error:
            raise BuildError.of("unpackable", str(error)) from None


def _pieces(spread: Spread, targets: Iterable[str]) -> dict[str, Pieces]:
    from shaderbuild.compiler.link.packing.linking import Linking
    from shaderbuild.compiler.link.packing.targets import plans
    from shaderbuild.compiler.space.reach import Unfactorable

    space = spread.space
    try:
        linking = Linking(spread, space.exists, spread.entry_points, spread.others, spread.modules, space.shared.flip_y)
        return plans(linking, targets)
    except TooManyCases as error:
        raise Unfactorable(f"{error} is over the limit of {MOST_CASES} forms", ALWAYS) from None


def _write(path: Path, content: bytes, report: Report) -> None:
    if os.path.isfile(path) and any(os.path.isfile(each) and path.samefile(each) for each in report.inputs):
        raise BuildError.of("output_is_source", f"cannot write {path}: it is one of the project's sources")
    try:
        if write_if_changed(path, content):
            report.written.append(str(path))
            report.reasons.append(f"wrote {path}: it did not hold these bytes")
    except OSError as error:
        raise write_failed(path, error) from None
    outputs = [read_output(os.path.abspath(path))]
    report.seen = report.seen and report.seen._replace(outputs=outputs)
    if report.facts:  # Another process may have replaced the pack since.
        report.facts = report.facts._replace(outputs=outputs) if outputs[0].content == digest(content).hex() else None
