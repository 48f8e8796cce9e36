"""`shaderbuild cache`."""

import json
from collections.abc import Callable
from pathlib import Path

import click

from shaderbuild.cache import upkeep
from shaderbuild.cache.faults import CacheError
from shaderbuild.cache.store import DEFAULT_MAX_BYTES
from shaderbuild.cli import options, terminal
from shaderbuild.project.manifest import parse_size
from shaderbuild.project.report import BuildError


@click.group()
def cache() -> None:
    """Look after the cache."""


@cache.command()
@options.project_options
@options.json_option
def stats(manifest: Path | None, cache: Path | None, as_json: bool) -> None:
    """Show where the cache is and how much it holds."""
    path, limit = _locate(manifest, cache)
    outcome = _attempt(upkeep.stats, path)
    lines = [
        f"cache    {path}",
        f"size     {_size(outcome.size)} of {_size(limit)}",
        f"entries  {outcome.entries:,}",
    ]
    _show(outcome, path, limit, as_json, "\n".join(lines))


@cache.command()
@click.option("--max-size", metavar="SIZE", help="Such as 50MB, in place of the manifest's limit. 0 empties the cache.")
@options.project_options
@options.json_option
def gc(max_size: str | None, manifest: Path | None, cache: Path | None, as_json: bool) -> None:
    """Drop the least recently used entries down to the size limit, and compact the file."""
    path, limit = _locate(manifest, cache)
    goal = limit if max_size is None else parse_size(max_size)
    if goal is None:
        raise click.BadParameter(f"`{max_size}` is not a size such as 50MB", param_hint="--max-size")
    outcome = _attempt(lambda path: upkeep.collect(path, goal), path)
    summary = f"dropped {_entries(outcome.dropped)}; {path} holds {_entries(outcome.entries)} in {_size(outcome.size)}"
    _show(outcome, path, goal, as_json, summary)


@cache.command()
@options.project_options
@options.json_option
def verify(manifest: Path | None, cache: Path | None, as_json: bool) -> None:
    """Check every entry, and drop those that are damaged. Exits with 1 if there was damage."""
    path, limit = _locate(manifest, cache)
    outcome = _attempt(upkeep.verify, path)
    _show(outcome, path, limit, as_json, f"{path} holds {_entries(outcome.entries)}, all sound")
    if outcome.damage:
        raise click.exceptions.Exit(1)


def _locate(manifest: Path | None, cache: Path | None) -> tuple[Path, int]:
    path, limit = options.cache_path(manifest, cache)
    return path, limit or DEFAULT_MAX_BYTES


def _attempt(action: Callable[[Path], upkeep.Outcome], path: Path) -> upkeep.Outcome:
    try:
        return action(path)
    except CacheError as fault:
        raise BuildError.of(fault.code, f"cannot use the cache {path}: {fault}") from None


def _show(outcome: upkeep.Outcome, path: Path, limit: int, as_json: bool, summary: str) -> None:
    if as_json:
        fields = {
            "event": "cache",
            "ok": outcome.damage is None,
            "path": str(path),
            "bytes": outcome.size,
            "max_bytes": limit,
            "entries": outcome.entries,
            "dropped": outcome.dropped,
            "damage": outcome.damage,
        }
        terminal.out(json.dumps(fields))
        return
    if outcome.damage:
        repair = f"dropped {_entries(outcome.dropped)}" if outcome.dropped else "it was discarded"
        terminal.err(f"warning[cache_damaged]: the cache {path} was damaged ({outcome.damage}); {repair}")
    terminal.out(summary)


def _entries(number: int) -> str:
    return "1 entry" if number == 1 else f"{number:,} entries"


def _size(size: int) -> str:
    for unit, scale in (("GB", 2**30), ("MB", 2**20), ("KB", 2**10)):
        if size >= scale:
            return f"{size / scale:.1f}".removesuffix(".0") + f" {unit}"
    return f"{size} bytes"
