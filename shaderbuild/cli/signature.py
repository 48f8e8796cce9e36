"""`shaderbuild signature`."""

import os
from contextlib import closing
from pathlib import Path

import click

from shaderbuild.cli import ending, options, terminal
from shaderbuild.disk.places import absolute, find_manifest, moved_cache, user_cache
from shaderbuild.engine.engine import Engine
from shaderbuild.engine.single import signature_in_folder
from shaderbuild.engine.workspace import Workspace


@click.command()
@click.argument("path")
@options.project_options
@click.option("--root", type=options.PATH, metavar="DIR", help="The folder of package::, in place of a manifest.")
def signature(path: str, manifest: Path | None, cache: Path | None, root: Path | None) -> None:
    """Print the canonical signature of a declaration, such as package::fog::density."""
    found = None if root else find_manifest(manifest)
    if found is None:
        folder = absolute(root) if root else os.getcwd()
        with closing(Workspace()) as workspace:
            text, report = signature_in_folder(workspace, path, folder, moved_cache(cache) or user_cache())
    else:
        engine = Engine(found, moved_cache(cache))
        with closing(engine.workspace):
            text, report = engine.signature(path)
    terminal.out(text or "")
    ending.finish(report, as_json=False, verb=None)
