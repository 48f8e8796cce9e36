"""Says in the user's terms why something was redone, or why declarations go round in a circle."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from shaderbuild.compiler.check.scope.names import Lookup
from shaderbuild.compiler.interface import Work
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.spelling import Speller, spell, written_name
from shaderbuild.compiler.ir.types import EXISTENTIAL, DeclId, Node, Struct
from shaderbuild.compiler.link.graph import declaration_in
from shaderbuild.compiler.query.database import Redone, Step
from shaderbuild.compiler.query.problems import Problem, Remark, Spot

_qualified = Speller(qualified=True)


def _subject(key: Any) -> str:
    if isinstance(key, DeclId):
        return f"constants::{key.name}" if key.module == "@constants" else _qualified.decl(key)
    if isinstance(key, Instance):
        closure = key.decl.name.partition("$")[2]
        return f"{_qualified.decl(key.decl)} (closure {closure})" if closure else _qualified.applied(key.decl, key.args)
    if isinstance(key, Lookup):
        return "::".join(key.path)
    if isinstance(key, tuple) and [type(each) for each in key] == [DeclId, str]:
        return f"{_subject(key[0])}.{key[1]}"
    if isinstance(key, tuple):
        return ", ".join(filter(None, map(_subject, key)))
    if isinstance(key, Node):
        return _qualified.type(key) or ""  # type: ignore[arg-type]
    return "" if key is None else str(key)


def _reason(redone: Redone) -> str:
    step, cause = redone
    if cause is None:
        return "it was not in the cache"
    about = cause.query.about.format(_subject(cause.key))
    return f"{about} changed".replace(f"the text of {_subject(step.key)} ", "its text ")


def work_done(redone: Sequence[Redone]) -> Work:
    listed: dict[tuple[str, str], str] = {}
    for each in redone:  # Later runs for other variants differ from the first, and not from the last build.
        listed.setdefault((each.step.query.verb, _subject(each.step.key)), _reason(each))
    return Work(
        tuple([name for verb, name in listed if verb == "checked"]),
        tuple([name for verb, name in listed if verb == "specialized"]),
        tuple([f"{verb} {name}: {reason}" for (verb, name), reason in listed.items()]),
    )


def explain_cycle(steps: Sequence[Step]) -> Problem | None:
    """The same whichever member of the circle was asked for first. A circle of imports is left to the look-up."""
    involved = list(dict.fromkeys(filter(None, [declaration_in(step.key) for step in steps])))
    if not involved:
        return None
    start = involved.index(min(involved, key=lambda each: (each.module, each.name)))
    first, *rest = involved[start:] + involved[:start]
    notes = tuple([Remark(f"through `{written_name(each)}`", Spot(each)) for each in rest[:10]])
    name = written_name(first)
    if any(isinstance(step.key, Instance) for step in steps):
        return Problem("recursion", f"`{name}` calls itself, and WGSL has no recursion", Spot(first), notes)
    if held := [spell(step.key) for step in steps if isinstance(step.key, Struct) and step.key.decl == EXISTENTIAL]:
        return Problem("existential", f"`{name}` would have to contain itself, as a `{min(held)}`", Spot(first), notes)
    return Problem("cycle", f"`{name}` is defined in terms of itself", Spot(first), notes)
