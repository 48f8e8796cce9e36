"""`shaderbuild pack`."""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from shaderbuild.cli import ending, options
from shaderbuild.cli.progress import ProgressBar
from shaderbuild.cli.team import team_options
from shaderbuild.disk.places import moved_cache
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.packing import build_pack
from shaderbuild.engine.project import require_manifest
from shaderbuild.engine.team import Team
from shaderbuild.project.manifest import Overrides


@click.command()
@click.argument("pipelines", nargs=-1)
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE", help="Such as game.shaderpack.")
@options.project_options
@options.target_option
@options.override_options
@options.jobs_option
@team_options
@options.json_option
@options.explain_option
@options.depfile_options
def pack(
    pipelines: tuple[str, ...],
    output: Path,
    manifest: Path | None,
    cache: Path | None,
    targets: tuple[str, ...],
    jobs: int,
    team: Team,
    as_json: bool,
    explain: bool,
    depfile: Path | None,
    stamp: Path | None,
    **overrides: Any,
) -> None:
    """Build every variant, or those of some pipelines, into one file to ship."""
    engine = Engine(require_manifest(manifest), moved_cache(cache))
    engine.workspace.team = team
    with closing(engine.workspace), ProgressBar() as bar:
        wanted = BuildOptions(
            pipelines=pipelines,
            targets=targets,
            jobs=jobs,
            list_inputs=True,
            progress=bar,
            overrides=Overrides(**overrides),
        )
        report = build_pack(engine, output, wanted)
        ending.keep_receipt(
            engine.store(), report, engine.manifest_path, verb="packed", depfile=depfile, stamp=stamp, target=output
        )
    ending.finish(report, as_json=as_json, verb="packed", explain=explain, depfile=depfile, stamp=stamp, target=output)
