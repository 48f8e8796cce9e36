"""The command line."""

import gc
import sys


def main() -> None:
    """A command that has nothing to do is answered before click or the compiler is imported."""
    from shaderbuild.cli import replay, terminal

    terminal.prepare()
    try:
        status = replay.answer(sys.argv[1:])
        if status is None:
            from shaderbuild.cli.commands import run

            status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    except OSError:  # Our own output cannot be written, so there is nowhere to say so.
        terminal.abandon_output()
        status = 2
    gc.freeze()  # Spares the interpreter a last scan of all that the compiler made.
    sys.exit(status)
