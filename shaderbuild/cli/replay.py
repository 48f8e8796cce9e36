"""Answers a `build`, `pack` or `compile` that was run before, from a receipt of what it saw and said.

This is the idle path, and must stay within a few interpreter starts: it imports only light modules, and those late.
It does not parse the command line. A receipt is filed under the very words that click once accepted.
"""

import json
import os
import time
from pathlib import Path
from typing import Any

from shaderbuild.cache.store import SqliteStore, private_address
from shaderbuild.cli import terminal
from shaderbuild.cli.words import option as option
from shaderbuild.disk import places
from shaderbuild.disk.decoding import decode
from shaderbuild.disk.facts import from_lists, inputs_hold, output_holds, read_source
from shaderbuild.disk.identity import loaded_signature

_NEVER_IDLE = frozenset({"--validate", "--help", "--remote-write"})
_PRESENTATION = ("--json", "--explain", "--server")


def address(arguments: list[str], manifest: str | None) -> bytes:
    words = [word for word in arguments if word not in _PRESENTATION]
    searched = [os.environ.get(name) for name in places.PROGRAM_VARIABLES]
    return private_address(
        b"receipt" + json.dumps([loaded_signature(), os.getcwd(), manifest, words, searched]).encode()
    )


def answer(arguments: list[str]) -> int | None:
    """The exit status, or None if the command has work to do."""
    if arguments[:1] not in (["build"], ["compile"], ["pack"]) or _NEVER_IDLE.intersection(arguments):
        return None
    started_ns = time.time_ns()
    loaded_signature()  # Asked for now, before the compiler is loaded.
    try:
        receipt = _honoured_receipt(arguments, started_ns)
    except Exception:  # Whatever it was, the real command meets it again and says it properly.
        return None
    if receipt is None:
        return None
    report = {**receipt["report"], "seconds": round((time.time_ns() - started_ns) / 1e9, 4)}
    reasons = [f"wrote {path}: it did not hold these bytes" for path in report["written"]]
    if "--json" in arguments:
        terminal.out(json.dumps({**report, "reasons": reasons} if "--explain" in arguments else report))
    else:
        terminal.err(receipt["diagnostics"])
        terminal.out("\n".join(reasons) if "--explain" in arguments else "")
        terminal.out(receipt["summary"])
    return int(receipt["status"])


pending_warnings: list[tuple[str, str]] = []
"""Damage to the cache that was found and repaired here, for the real command to report."""


def _honoured_receipt(arguments: list[str], started_ns: int) -> dict[str, Any] | None:
    is_build = arguments[0] != "compile"
    manifest = places.find_manifest(option(arguments, "--manifest")) if is_build else None
    if is_build and manifest is None:
        return None
    cache = places.moved_cache(option(arguments, "--cache")) or _default_cache(manifest)
    if not os.path.exists(cache):
        return None
    store = SqliteStore(Path(cache))
    try:
        receipt = next(map(json.loads, store.traces(address(arguments, manifest))), None)
        if receipt is not None:
            receipt["facts"] = from_lists(*receipt["facts"])
        holds = receipt and inputs_hold(receipt["facts"]) and _outputs_hold(receipt, None if is_build else store)
    finally:
        store.close()
        pending_warnings.extend(store.take_warnings())
    if not holds or pending_warnings or receipt is None:
        return None
    return receipt if _tell_build_system(receipt, started_ns) else None


def _default_cache(manifest: str | None) -> str:
    if manifest is None:
        return places.user_cache()
    text, written = decode(read_source(manifest).data or b""), None
    if "cache" in text:
        import tomllib

        written = tomllib.loads(text).get("project", {}).get("cache")
    return places.joined(os.path.dirname(manifest), written or places.DEFAULT_CACHE)


def _outputs_hold(receipt: dict[str, Any], store: SqliteStore | None) -> bool:
    """With a store, any that do not are restored from it."""
    restored = {}
    for fact in receipt["facts"].outputs:
        if not output_holds(fact):
            if store is None or (data := store.blob(bytes.fromhex(fact.content))) is None:
                return False
            restored[fact.path] = data
    if restored:
        from shaderbuild.disk.atomic import write_all

        receipt["report"]["written"] = write_all(restored)
    return True


def _tell_build_system(receipt: dict[str, Any], started_ns: int) -> bool:
    if receipt["tracking"] is None:
        return True
    from shaderbuild.publish.tracking import Tracking, record_success

    if receipt["status"] != 0:
        return False
    warnings = record_success(Tracking(*receipt["tracking"]), receipt["facts"], started_ns)
    return not warnings  # The real command will show those.
