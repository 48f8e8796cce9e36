"""Builds a project into one pack, without loose files."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

from shaderbuild.disk.atomic import write_if_changed
from shaderbuild.engine.engine import BuildOptions, Engine, LinkedVariant
from shaderbuild.project.report import BuildError, Report, write_failed
from shaderbuild.publish.pack_writer import PackWriter, UnpackableError


def build_pack(engine: Engine, path: Path, options: BuildOptions) -> Report:
    """Leaves `path` as it was if a variant fails, or if it holds these bytes already."""
    started, writer = time.perf_counter(), PackWriter()

    def add(variant: LinkedVariant) -> None:
        writer.add(variant.pipeline, variant.axes, variant.name, variant.select, variant.data)

    try:
        report = engine.link_all(add, options)
        if not report.ok:
            return report
        content = writer.finish()
    except UnpackableError as error:
        raise BuildError.of("unpackable", str(error)) from None
    _refuse_to_overwrite(path, report.inputs)
    try:
        if write_if_changed(path, content):
            report.written.append(str(path))
            report.reasons.append(f"wrote {path}: it did not hold these bytes")
    except OSError as error:
        raise write_failed(path, error) from None
    report.seconds = round(time.perf_counter() - started, 4)
    return report


def _refuse_to_overwrite(path: Path, inputs: Iterable[Path]) -> None:
    if os.path.isfile(path) and any(os.path.isfile(each) and path.samefile(each) for each in inputs):
        raise BuildError.of("output_is_source", f"cannot write {path}: it is one of the project's sources")
