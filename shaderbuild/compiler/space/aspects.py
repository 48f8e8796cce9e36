"""Takes a unit apart into the things that the rules of the link look at.

No two forms of a sampled declaration are the same, so nothing can be guessed about a whole form. But each call or use
in it has a simple condition of its own.
"""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import asdict, replace

from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Header
from shaderbuild.compiler.link.units import Unit
from shaderbuild.compiler.space.explorer import Explorer, Run
from shaderbuild.compiler.specialize.uses import Uses

_SOME = b"*"
"""For bytes of which only their presence matters."""


def aspects(explorer: Explorer, run: Run) -> Iterator[Unit] | None:
    return None if run.result.failed else _aspects(explorer.value(run))


def _aspects(unit: Unit) -> Iterator[Unit]:
    uses = dict(unit.uses.items)
    for needed in unit.needs:
        yield Unit(unit.kind, Uses(tuple([pair for pair in uses.items() if pair[0] == needed])), (needed,))
    for field, listed in asdict(unit.uses).items():
        for each in listed if field != "items" and isinstance(listed, tuple) else ():
            callees = (each.function,) if field == "passes" else ()
            yield Unit(unit.kind, replace(Uses(), **{field: (each,)}), callees)
    shown = unit.shown
    if isinstance(shown, Header):
        shown = replace(shown, parameters=(), result=ty.U32)
    definition, shown_digest = unit.definition and _SOME, unit.shown_digest and _SOME
    yield Unit(
        unit.kind,
        definition=definition,
        extensions=unit.extensions,
        is_outsized=unit.is_outsized,
        shown=shown,
        shown_digest=shown_digest,
    )
