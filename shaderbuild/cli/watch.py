"""`shaderbuild watch`."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import click

from shaderbuild.cli import ending, options
from shaderbuild.cli.progress import ProgressBar
from shaderbuild.cli.team import remote_options
from shaderbuild.daemon.daemon import Daemon
from shaderbuild.disk.places import absolute, moved_cache
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.engine.project import require_manifest
from shaderbuild.engine.team import Team
from shaderbuild.project.manifest import Overrides


@click.command()
@click.argument("pipelines", nargs=-1)
@options.project_options
@options.out_option
@options.target_option
@options.override_options
@options.jobs_option
@remote_options
@options.json_option
@options.explain_option
@options.validate_option
@click.option("--poll", is_flag=True, help="Look for changes instead of waiting for events, as network drives need.")
def watch(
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
    poll: bool,
    **overrides: Any,
) -> None:
    """Build, then build again on each change, until interrupted."""
    path = require_manifest(manifest)
    if not Path(path).is_file():
        raise click.BadParameter(f"there is no file {manifest}", param_hint="--manifest")
    engine = Engine(path, moved_cache(cache), is_daemon=True)
    engine.workspace.team = team
    with suppress(KeyboardInterrupt), closing(engine.workspace), ProgressBar() as bar:
        wanted = BuildOptions(
            pipelines,
            absolute(out) if out else None,
            targets,
            jobs,
            validate,
            progress=bar,
            overrides=Overrides(**overrides),
        )
        with closing(Daemon(engine, wanted, poll=poll).reports()) as reports:
            for report in reports:
                bar.clear()
                ending.show(report, as_json=as_json, verb="built", explain=explain)
