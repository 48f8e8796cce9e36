"""`shaderbuild compile`."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import click

from shaderbuild.cli import ending, options
from shaderbuild.cli.team import remote_options
from shaderbuild.compiler.dialects import DEFAULT_DIALECT
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.targets import DEFAULT_SHADER_MODEL, TRANSLATED
from shaderbuild.disk.places import absolute, moved_cache, user_cache
from shaderbuild.engine.single import KINDS, Compilation, compile_file
from shaderbuild.engine.team import Team
from shaderbuild.engine.workspace import Workspace
from shaderbuild.project.packages import is_package_name
from shaderbuild.tools.settings import Settings

_TRUTH = {"true": True, "1": True, "false": False, "0": False}

lent_workspace: Workspace | None = None
"""In a compile server, which keeps it from one job to the next."""


@click.command("compile")
@click.argument("file", type=options.PATH)
@click.option(
    "-o", "--output", "outputs", multiple=True, required=True, metavar="OUT", help=f"One of {' '.join(KINDS)}."
)
@click.option("--entry", "entries", multiple=True, metavar="NAME[<ARGS>]", help="Emit only what this reaches.")
@click.option("--feature", "features", multiple=True, metavar="NAME[=false]", help="Set a feature for @if.")
@click.option("--const", "constants", multiple=True, metavar="NAME=EXPR", help="Supply constants::NAME.")
@click.option("--set", "replacements", multiple=True, metavar="PATH=VALUE", help="Replace a const or an alias.")
@click.option("--conformance", "conformances", multiple=True, metavar="INTERFACE=TYPE,...", help="List its types.")
@click.option("--root", type=options.PATH, metavar="DIR", help="The folder of package::.")
@click.option("--package", "packages", multiple=True, metavar="NAME=DIR", help="Add a dependency.")
@click.option("--flip-y", is_flag=True, help="Negate clip-space Y in SPIR-V.")
@options.dialect_option
@click.option("--target", "targets", type=click.Choice(TRANSLATED), multiple=True, help="Have .json and .h cover this.")
@options.finishing_options
@click.option("--server", is_flag=True, expose_value=False, help="Hand the job to a warm process.")
@options.cache_option
@remote_options
@options.jobs_option
@options.json_option
@options.explain_option
@options.depfile_options
def compile_command(
    file: Path,
    outputs: tuple[str, ...],
    entries: tuple[str, ...],
    features: tuple[str, ...],
    constants: tuple[str, ...],
    replacements: tuple[str, ...],
    conformances: tuple[str, ...],
    root: Path | None,
    packages: tuple[str, ...],
    flip_y: bool,
    dialect: str | None,
    targets: tuple[str, ...],
    optimize: bool | None,
    debug: bool | None,
    shader_model: str | None,
    cache: Path | None,
    team: Team,
    jobs: int,
    as_json: bool,
    explain: bool,
    depfile: Path | None,
    stamp: Path | None,
) -> None:
    """Compile one variant of FILE, with no manifest.

    Each -o takes its kind from its ending. It can be repeated, and so can the options that name something.
    """
    outputs = tuple(map(os.path.expanduser, outputs))
    for output in outputs:
        if Path(output).suffix.lower() not in KINDS:
            raise click.BadParameter(f"{output} does not end in one of {', '.join(KINDS)}", param_hint="-o")
    chosen = _features(features)
    request = Request(
        module="",
        entries=tuple(dict.fromkeys(entries)) or None,
        features=frozenset(name for name, value in chosen.items() if value),
        constants=tuple(sorted(dict(_pairs("--const", constants)).items())),
        replacements=tuple(sorted(dict(_pairs("--set", replacements)).items())),
        conformances=_conformances(conformances),
        flip_y=flip_y,
        dialect=dialect or DEFAULT_DIALECT,
    )
    folder = absolute(root) if root else None
    cache_file = moved_cache(cache) or user_cache()
    settings = Settings(bool(optimize), bool(debug), shader_model or DEFAULT_SHADER_MODEL)
    job = Compilation(
        absolute(file), outputs, request, folder, _packages(packages), cache_file, tuple(chosen), settings, targets
    )
    target = Path(outputs[0])
    with _workspace() as workspace:
        workspace.team = team
        # A server's jobs already run side by side.
        report = compile_file(workspace, job, 1 if lent_workspace else jobs)
        ending.keep_receipt(
            workspace.store(job.cache), report, None, verb=None, depfile=depfile, stamp=stamp, target=target
        )
    ending.finish(report, as_json=as_json, verb=None, explain=explain, depfile=depfile, stamp=stamp, target=target)


@contextmanager
def _workspace() -> Iterator[Workspace]:
    if lent_workspace is None:
        with closing(Workspace()) as workspace:
            yield workspace
    else:
        lent_workspace.view.begin()
        yield lent_workspace
        lent_workspace.flush()


def _pairs(flag: str, words: Iterable[str]) -> list[tuple[str, str]]:
    pairs = []
    for word in words:
        name, equals, value = word.partition("=")
        if not (equals and name.strip()):
            raise click.BadParameter(f"`{word}` is not of the form NAME=VALUE", param_hint=flag)
        if flag != "--package" and any("\ud800" <= unit <= "\udfff" for unit in word):
            raise click.BadParameter("it is not valid text in this locale", param_hint=flag)
        pairs.append((name.strip(), value))
    return pairs


def _features(words: Iterable[str]) -> dict[str, bool]:
    values = {}
    for name, value in _pairs("--feature", (word if "=" in word else f"{word}=true" for word in words)):
        if not name.isidentifier():
            raise click.BadParameter(f"`{name}` is not a name; give each feature its own flag", param_hint="--feature")
        if value.lower() not in _TRUTH:
            raise click.BadParameter(f"`{name}` must be true or false, not `{value}`", param_hint="--feature")
        values[name] = _TRUTH[value.lower()]
    return values


def _conformances(words: Iterable[str]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    listed: dict[str, tuple[str, ...]] = {}
    for interface, types in _pairs("--conformance", words):
        listed[interface] = (*listed.get(interface, ()), *_split_types(types))
    return tuple(sorted(listed.items()))


def _split_types(text: str) -> list[str]:
    """At the commas that are outside any type's own arguments."""
    types, depth = [""], 0
    for character in text:
        depth += (character in "<(") - (character in ">)")
        if character == "," and depth == 0:
            types.append("")
        else:
            types[-1] += character
    return [name.strip() for name in types if name.strip()]


def _packages(words: Iterable[str]) -> dict[str, str]:
    packages = {name: absolute(folder) for name, folder in _pairs("--package", words)}
    for name in packages:
        if not is_package_name(name):
            raise click.BadParameter(f"`{name}` cannot be the name of a package in a shader", param_hint="--package")
    return packages
