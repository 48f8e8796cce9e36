"""`shaderbuild server`."""

from pathlib import Path

import click

from shaderbuild.cli import options, terminal
from shaderbuild.daemon import client, wire
from shaderbuild.disk.places import moved_cache, user_cache


@click.group()
def server() -> None:
    """Look after the process behind `compile --server`."""


@server.command()
@options.cache_option
def stop(cache: Path | None) -> None:
    """End the cache's server, once it has finished its jobs."""
    path = moved_cache(cache) or user_cache()
    stopped = client.stop(path) if wire.IS_SUPPORTED else 0
    terminal.out(f"stopped the server for {path}" if stopped else f"no server is running for {path}")
