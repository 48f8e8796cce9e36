"""`shaderbuild lsp`."""

from importlib.util import find_spec

import click

from shaderbuild.compiler.dialects import DEFAULT_DIALECT, DIALECTS


@click.command()
@click.option(
    "--dialect", type=click.Choice(tuple(DIALECTS)), default=DEFAULT_DIALECT, help="For files with no manifest."
)
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)  # Some editors always pass it.
def lsp(dialect: str) -> None:
    """Serve an editor on standard input and output."""
    if find_spec("pygls") is None:
        raise click.UsageError("this needs an extra: in a clone of shaderbuild, pip install '.[editor]'")
    from shaderbuild.editor.server import serve

    serve(dialect)
