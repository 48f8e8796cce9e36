"""`shaderbuild build`."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from shaderbuild.cli import ending, options
from shaderbuild.cli.progress import ProgressBar
from shaderbuild.cli.team import team_options
from shaderbuild.disk.places import absolute, moved_cache, relative
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.project import require_manifest
from shaderbuild.engine.team import Team
from shaderbuild.project.manifest import Overrides
from shaderbuild.publish.index import INDEX_NAME


@click.command()
@click.argument("pipelines", nargs=-1)
@options.project_options
@options.out_option
@options.target_option
@options.override_options
@options.jobs_option
@team_options
@options.json_option
@options.explain_option
@options.validate_option
@options.depfile_options
def build(
    pipelines: tuple[str, ...],
    manifest: Path | None,
    cache: Path | None,
    out: Path | None,
    targets: tuple[str, ...],
    jobs: int,
    team: Team,
    as_json: bool,
    explain: bool,
    validate: bool,
    depfile: Path | None,
    stamp: Path | None,
    **overrides: Any,
) -> None:
    """Build every variant, or those of some pipelines."""
    engine = Engine(require_manifest(manifest), moved_cache(cache))
    engine.workspace.team = team
    with closing(engine.workspace), ProgressBar() as bar:
        folder = absolute(out) if out else None
        wanted = BuildOptions(
            pipelines, folder, targets, jobs, validate, depfile is not None, bar, Overrides(**overrides)
        )
        report = engine.build(wanted)
        assert engine.outputs
        index = Path(out or relative(engine.outputs.path, os.getcwd()), INDEX_NAME)  # As a rule would spell it.
        ending.keep_receipt(
            engine.store(), report, engine.manifest_path, verb="built", depfile=depfile, stamp=stamp, target=index
        )
    ending.finish(report, as_json=as_json, explain=explain, depfile=depfile, stamp=stamp, target=index)
