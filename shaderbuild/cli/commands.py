"""The `shaderbuild` group, and the handling of all that can go wrong in its commands."""

import signal
from importlib import import_module
from typing import Any

import click

from shaderbuild.engine.collector import collect_rarely
from shaderbuild.project.report import BuildError, internal_error

_COMMANDS = {
    "build": "build:build",
    "watch": "watch:watch",
    "compile": "compile:compile_command",
    "check": "check:check",
    "signature": "signature:signature",
    "pack": "pack:pack",
    "cache": "cache:cache",
    "server": "server:server",
    "lsp": "lsp:lsp",
    "init": "init:init",
    "cmake-dir": "cmake:cmake_dir",
    "include-dir": "cmake:include_dir",
}


class _Commands(click.Group):
    """Imports a command only when it is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, _, name = _COMMANDS[cmd_name].partition(":")
        command: click.Command = getattr(import_module(f"shaderbuild.cli.{module}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        """click would turn an interruption into a blank line and an `Abort`."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise click.exceptions.Exit(130) from None
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            raise click.exceptions.Exit(_fail(error, ctx.obj or [])) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="shaderbuild", message="%(prog)s %(version)s")
def shaderbuild() -> None:
    """An incremental compiler for WGSL and WESL with generics.

    Exit status: 0 done, 1 errors in shaders, 2 a wrong command line or manifest, or a failed read or write.
    """


def run(arguments: list[str]) -> int:
    """Run a command in a process that is ours alone, and give its exit status."""
    collect_rarely()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        shaderbuild.main(arguments, "shaderbuild", obj=arguments)
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 2


def _fail(error: Exception, arguments: list[str]) -> int:
    from pathlib import Path

    from shaderbuild.cli import ending, replay

    if isinstance(error, OSError):
        subject = f"{error.filename}: " if error.filename else ""
        error = BuildError.of("io_failed", f"{subject}{error.strerror or error}")
    report = (error if isinstance(error, BuildError) else internal_error(error)).as_report()
    stamp = replay.option(arguments, "--stamp")
    ending.remove_stamp(Path(stamp) if stamp else None)
    for_ide = bool(stamp or replay.option(arguments, "--depfile"))
    ending.show(report, as_json="--json" in arguments, verb=None, for_ide=for_ide)
    return report.status
