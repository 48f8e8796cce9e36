"""The options for clusters and team caches. A command that takes any gets them all as one argument, `team`."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from shaderbuild.engine.team import Team


def remote_options(command: Callable[..., None]) -> Callable[..., None]:
    @click.option("--remote-cache", metavar="URL", help="The team's cache. Overrides SHADERBUILD_REMOTE_CACHE.")
    @click.option("--remote-write", is_flag=True, help="Add this build's results to the team's cache.")
    @wraps(command)
    def gathered(remote_cache: str | None, remote_write: bool, cluster: str | None = None, **others: Any) -> None:
        command(team=Team(cluster, remote_cache, remote_write), **others)

    return gathered


def team_options(command: Callable[..., None]) -> Callable[..., None]:
    cluster = click.option("--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    return cluster(remote_options(command))
