"""The options that commands share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from shaderbuild.compiler.dialects import DIALECTS
from shaderbuild.compiler.targets import CODE_TARGETS, SHADER_MODELS
from shaderbuild.disk import places
from shaderbuild.disk.facts import SOURCE_ENDINGS
from shaderbuild.disk.files import FileView
from shaderbuild.project.plan import load_manifest

F = TypeVar("F", bound=Callable[..., Any])


class _Path(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """A shell leaves the `~` of `--out=~/x`, and a build tool that of any word."""
        return super().convert(os.path.expanduser(value), param, ctx)


PATH = _Path(path_type=Path, readable=False)
"""What is wrong with a path is said when it is used, in our own words."""


def _all_of(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _not_a_source(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    """A depfile is overwritten, and a stamp is removed after a failure."""
    if path is not None and path.suffix.lower() in (*SOURCE_ENDINGS, ".toml"):
        raise click.BadParameter(f"{path} is named like a shader or a manifest, and would be replaced")
    return path


cache_option = click.option("--cache", type=PATH, metavar="FILE", help="The cache. Overrides SHADERBUILD_CACHE.")
project_options = _all_of(
    click.option("--manifest", type=PATH, metavar="FILE", help="Default: the nearest shaderbuild.toml upward."),
    cache_option,
)
out_option = click.option("--out", type=PATH, metavar="DIR", help="The output folder, in place of the manifest's.")
target_option = click.option(
    "--target",
    "targets",
    metavar="NAME",
    multiple=True,
    help=f"In place of the manifest's: {', '.join(CODE_TARGETS)}, or one of its tools. Repeatable.",
)
dialect_option = click.option("--dialect", type=click.Choice(tuple(DIALECTS)), help="Who will read the output.")
finishing_options = _all_of(
    click.option("--optimize/--no-optimize", default=None, help="Run spirv-opt on the SPIR-V."),
    click.option("--debug/--no-debug", default=None, help="Put source lines in SPIR-V, and a source map beside WGSL."),
    click.option("--shader-model", type=click.Choice(tuple(SHADER_MODELS)), help="Of the HLSL. Default: 6.0."),
)
override_options = _all_of(
    dialect_option,
    finishing_options,
    click.option(
        "--select", multiple=True, metavar="AXIS=VALUE", help="Only the variants with this value. Repeatable."
    ),
)
"""One for each field of `Overrides`."""
jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1), default=_cores, metavar="N", help="The most workers. Default: one a core."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as one line of JSON.")
explain_option = click.option("--explain", is_flag=True, help="Say why each thing was redone.")
validate_option = click.option("--validate", is_flag=True, help="Create each module on a wgpu device.")
depfile_options = _all_of(
    click.option(
        "--depfile", type=PATH, callback=_not_a_source, metavar="FILE", help="List the inputs here, for Make or Ninja."
    ),
    click.option(
        "--stamp",
        type=PATH,
        callback=_not_a_source,
        metavar="FILE",
        help="Touch this on success. It is the depfile's target.",
    ),
)


def cache_path(manifest: Path | None, cache: Path | None) -> tuple[Path, int | None]:
    """The cache that a command would use here, and the manifest's limit on its size."""
    found = places.find_manifest(manifest)
    project = load_manifest(FileView(), found) if found else None
    path = places.moved_cache(cache) or (project.cache if project else places.user_cache())
    return Path(path), project.cache_size if project else None
