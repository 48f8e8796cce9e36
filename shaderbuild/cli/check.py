"""`shaderbuild check`."""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from shaderbuild.cli import ending, options
from shaderbuild.cli.progress import ProgressBar
from shaderbuild.cli.team import team_options
from shaderbuild.compiler.dialects import DEFAULT_DIALECT
from shaderbuild.disk.places import absolute, find_manifest, moved_cache, user_cache
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.project import require_manifest
from shaderbuild.engine.single import check_files
from shaderbuild.engine.team import Team
from shaderbuild.engine.workspace import Workspace
from shaderbuild.project.manifest import Overrides


@click.command()
@click.argument("files", nargs=-1, type=options.PATH)
@options.project_options
@options.override_options
@options.jobs_option
@team_options
@options.json_option
@options.explain_option
def check(
    files: tuple[Path, ...],
    manifest: Path | None,
    cache: Path | None,
    jobs: int,
    team: Team,
    as_json: bool,
    explain: bool,
    **overrides: Any,
) -> None:
    """Report errors, and write no outputs.

    Without FILES it checks what all variants reach, and every other declaration under the default features.
    With FILES it checks every declaration in them, and needs no manifest.
    """
    paths = [absolute(file) for file in files]
    if files and find_manifest(manifest) is None:
        with closing(Workspace()) as workspace:
            workspace.team = team
            report = check_files(
                workspace, paths, moved_cache(cache) or user_cache(), overrides["dialect"] or DEFAULT_DIALECT
            )
    else:
        engine = Engine(require_manifest(manifest), moved_cache(cache))
        engine.workspace.team = team
        with closing(engine.workspace), ProgressBar() as bar:
            report = engine.check(paths, BuildOptions(jobs=jobs, progress=bar, overrides=Overrides(**overrides)))
    ending.finish(report, as_json=as_json, verb="checked", explain=explain)
