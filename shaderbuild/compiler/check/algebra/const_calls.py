"""Calls of `@const` functions, as far as the checker knows of them. The specializer finds their values."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from shaderbuild.compiler.check.algebra import substitution, terms
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import DeclId, Node, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import NAME, Problem, Remark, Spot
from shaderbuild.compiler.query.records import encode

CALL = "()"
"""The name of the `Projection` that stands for a call."""
_TRACE_ENDS = 5


class Encoded(Node, frozen=True):
    """Python takes 0.0 for -0.0, so a call is compared as bytes."""

    data: bytes


class ConstCall(NamedTuple):
    function: DeclId
    call: Encoded


class Outcome(Node, frozen=True):
    value: Expr | None
    """A const-expression without calls. If there is none, the rest says why."""
    code: str = ""
    message: str = ""
    trace: tuple[tuple[str, Spot], ...] = ()
    """Each function that was running and where, innermost first."""

    def problem(self, site: Spot | None, within: ex.Instance | ty.Struct | None = None) -> Problem:
        """It stands where evaluation stopped. Being too long is the fault of the whole call."""
        names, spots = [name for name, _ in self.trace], [*[spot for _, spot in self.trace], site]
        notes = [
            Remark(f"in `{name}`, which is called here", spot)
            for name, spot in zip(names, spots[1:], strict=True)
            if spot
        ]
        if len(notes) > 2 * _TRACE_ENDS:
            notes[_TRACE_ENDS:-_TRACE_ENDS] = [Remark(f"... and {len(notes) - 2 * _TRACE_ENDS} more")]
        spot = spots[0] or Spot(DeclId("@module", ""))
        if self.code == "limit" and site and names:
            spot, notes = site, [Remark(f"`{names[0]}` had come this far", spots[0]), *notes[:-1]]
        return Problem(self.code, self.message, spot, tuple(notes), "error", within)


class _Specializer(Protocol):
    def evaluate(self, db: Database, key: ConstCall, /) -> Outcome: ...


def evaluate(db: Database, call: ex.Call) -> Outcome:
    """The arguments are const-expressions, and nothing in the call is generic."""
    above: _Specializer = db.above
    key = Encoded(encode(ex.Call(call.type, call.function, call.args, NAME)))
    return above.evaluate(db, ConstCall(call.function.decl, key))


def as_term(call: ex.Call) -> ty.Projection:
    """Within a type, a call that waits for the instance is a variable like an associated constant."""
    function = ty.Interface(call.function.decl, call.function.args)
    return ty.Projection(ty.Pack((function, call.type, *map(_as_argument, call.args))), None, CALL)


def _as_argument(value: Expr) -> Type:
    if isinstance(value, ex.Expand):
        return ty.Expansion(substitution.relevel(_as_argument(value.base), value.packs, value.level, 0), value.packs)
    return terms.as_value(value.base if isinstance(value, ex.Borrow) else value)


def value_of(db: Database, term: ty.Projection) -> Expr:
    """Of a call whose arguments are now concrete. A type has no place, so the message names the functions."""
    outcome = evaluate(db, of_term(term))
    if outcome.value is None:
        names = [f"`{name}`" for name, _ in outcome.trace[:_TRACE_ENDS]]
        raise ConstError(outcome.message + f", in {', called by '.join(names)}" * bool(names))
    return outcome.value


def of_term(term: ty.Projection) -> ex.Call:
    assert isinstance(term.base, ty.Pack)
    function, result, *values = term.base.elements
    assert isinstance(function, ty.Interface)
    args = [each.expression for each in values if isinstance(each, ty.Value)]
    return ex.Call(result, ex.Instance(function.decl, function.args), tuple(args))
