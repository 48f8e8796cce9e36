"""The command line. Each way to answer imports more than the one before, so each is imported only when it is tried."""

import gc
import os
import sys

_SERVER_ENTRY = "shaderbuild.cli.served"


def main() -> None:
    prepare_process()
    try:
        status = _answer(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    except OSError:  # Our own output cannot be written, so there is nowhere to say so.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or the interpreter's last flush would complain.
        status = 2
    gc.freeze()  # Spares the interpreter a last scan of all that the compiler made.
    sys.exit(status)


def prepare_process() -> None:
    gc.set_threshold(200_000, 20, 20)  # Imports alone would set off a hundred collections.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a thread a core, for nothing that we use.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # A name that the terminal's encoding lacks must not end the run.


def _answer(arguments: list[str]) -> int:
    is_served = arguments[:1] == ["compile"] and "--server" in arguments
    if is_served and (status := _from_server(arguments, None)) is not None:
        return status
    from shaderbuild.cli import replay

    if (status := replay.answer(arguments)) is not None:
        return status
    if is_served and not replay.pending_warnings and (status := _from_server(arguments, _SERVER_ENTRY)) is not None:
        return status
    from shaderbuild.cli.commands import run

    return run(arguments)


def _from_server(arguments: list[str], entry: str | None) -> int | None:
    from shaderbuild.cli.words import option
    from shaderbuild.daemon import client, wire
    from shaderbuild.disk.places import moved_cache, user_cache

    names_own_files = any(word.rpartition("=")[2].startswith(("/dev/std", "/dev/fd/", "/proc/")) for word in arguments)
    if not wire.IS_SUPPORTED or names_own_files or {"-h", "--help"}.intersection(arguments):
        return None
    answer = client.ask(moved_cache(option(arguments, "--cache")) or user_cache(), arguments, entry)
    if answer is None:
        return None
    status, out, err = answer
    for stream, text in ((sys.stderr, err), (sys.stdout, out)):
        if stream and text:
            stream.write(text)
            stream.flush()
    return status
