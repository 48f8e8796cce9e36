"""Chooses among the functions that share a name, by WGSL's conversion ranks."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import cases, folding, terms
from shaderbuild.compiler.check.bodies import calls, conversions, fitting, operations
from shaderbuild.compiler.check.declared import headers, members, replacements, signatures, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.check.scope.predeclared import PREDECLARED_NAMES
from shaderbuild.compiler.intrinsics.conversions import conversion_rank
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS, NoOverload, resolve
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Remark, Spot
from shaderbuild.compiler.syntax import tree

_MOST_LISTED = 12


class _Candidate(NamedTuple):
    decl: DeclId | None
    """None for the built-in."""
    ranks: tuple[int, ...]
    is_generic: bool

    def beats(self, other: _Candidate) -> bool:
        """No argument may fit it worse."""
        if self.ranks == other.ranks:
            return other.is_generic and not self.is_generic
        return all(ours <= theirs for ours, theirs in zip(self.ranks, other.ranks, strict=False))


@query("whether the overloads of {} differ")
def check_overloads(db: Database, name: DeclId) -> None:
    seen: dict[object, DeclId] = {}
    for decl, _ in sorted(modules.overloads_in(db, name), key=lambda pair: pair[1].start):
        try:
            signature = headers.signature_of(db, decl)
        except Failure:
            continue
        if (first := seen.setdefault((signature.generics, signature.parameters), decl)) != decl:
            message = f"`{name.name}` already has an overload with these parameters"
            db.report(Problem("duplicate_name", message, Spot(decl), (Remark("it is declared here", Spot(first)),)))


def call(ctx: Context, name: DeclId, segment: tree.Segment, node: tree.Call, expected: Type | None) -> Expr:
    check_overloads(ctx.db, modules.original(name))
    seen = names.overloads_seen(ctx.db, (modules.original(name), ctx.module))
    listed = [replacements.copy_with(ctx.db, each, name.replaced) for each in seen]
    given = calls.checked_early(ctx, node.args, _agreed_types(ctx, listed, len(node.args)))
    built_in = tree.Segment(segment.at, segment.end, name.name, segment.args)
    tried = (*listed, *[None] * (name.name in BUILTIN_FUNCTIONS and name.name in PREDECLARED_NAMES))

    def outcome(decl: DeclId | None, *, quietly: bool) -> _Candidate | str:
        outer, ctx.is_trying = ctx.is_trying, ctx.is_trying or quietly
        try:
            return (
                _try(ctx, decl, segment, given, node, expected) if decl else _try_built_in(ctx, built_in, given, node)
            )
        except Failure as failed:
            if failed.problem is None:
                raise
            return failed.problem.message
        finally:
            ctx.is_trying = outer

    candidates = [found for each in tried if isinstance(found := outcome(each, quietly=True), _Candidate)]
    spelled = ", ".join(ctx.spell(each.value.type) if isinstance(each, calls.Argument) else "fn" for each in given)
    if not candidates:
        notes = [_remark(ctx, each, name, f": {outcome(each, quietly=False)}") for each in tried[:_MOST_LISTED]]
        raise ctx.error("no_overload", f"no overload of `{name.name}` takes ({spelled})", node, *notes)
    best = [each for each in candidates if not any(other.beats(each) for other in candidates)]
    if len(best) > 1:
        notes = [_remark(ctx, each.decl, name) for each in best[:_MOST_LISTED]]
        message = f"this call of `{name.name}` with ({spelled}) is ambiguous"
        raise ctx.error("ambiguous_name", message, node, *notes, "convert an argument to choose, as in `f32(x)`")
    if best[0].decl is None:
        return operations.built_in(ctx, built_in, [each.value for each in calls.argument_list(ctx, given)], node)
    return calls.call_one(ctx, members.Offer(best[0].decl, (), None), segment, [], given, node, expected)


def _remark(ctx: Context, decl: DeclId | None, name: DeclId, why: str = "") -> Remark:
    if decl is None:
        return Remark(f"candidate: the built-in `{name.name}`{why}")
    return Remark(f"candidate: `{signatures.spell_signature(ctx.db, decl)}`{why}", Spot(decl))


def _agreed_types(ctx: Context, listed: Sequence[DeclId], count: int) -> list[Type]:
    """What each argument must be, whichever function is chosen."""
    if any(modules.original(each).name.partition("#")[0] in BUILTIN_FUNCTIONS for each in listed):
        return []
    rows = [headers.signature_of(ctx.db, each).parameters for each in listed]
    if any(isinstance(each, ty.Pack) for row in rows for each in row):
        return []
    columns = zip(*[row for row in rows if len(row) == count], strict=True)
    return [each[0] if len(set(each)) == 1 and terms.is_concrete(each[0]) else ty.VOID for each in columns]


def _try(
    ctx: Context,
    decl: DeclId,
    segment: tree.Segment,
    given: Sequence[calls.Written],
    node: tree.Call,
    expected: Type | None,
) -> _Candidate:
    """The expected type plays no part in the choice, unless a candidate needs it."""
    offer, made = members.Offer(decl, (), None), len(ctx.closures)
    try:
        with ctx.blaming(node):
            fitted = fitting.fit(ctx, offer, segment, [], given, node, None)
    except Failure as failed:
        if not (expected and failed.problem and failed.problem.code == "cannot_infer"):
            raise
        fitted = fitting.fit(ctx, offer, segment, [], given, node, expected)
    finally:
        del ctx.closures[made:]
    ranks = []
    for (value, where), wanted in zip(fitted.given, fitted.parameters, strict=True):
        if (rank := conversions.rank(ctx, value.type, wanted)) is None:
            raise conversions.mismatch(ctx, value.type, wanted, where)
        ranks.append(rank)
    return _Candidate(decl, tuple(ranks), bool(fitted.signature.generics.params))


def _try_built_in(ctx: Context, segment: tree.Segment, given: Sequence[calls.Written], node: tree.Call) -> _Candidate:
    values = [each.value for each in calls.argument_list(ctx, given)]
    template = tuple([types.type_of(ctx, each) for each in segment.args or ()])
    try:
        operations.result_for_all(ctx, segment.name, template, values, node)
    except Failure as failed:
        is_mismatch = failed.problem and failed.problem.code == "no_overload"
        raise ctx.error("no_overload", "none of its forms fits", node) if is_mismatch else failed from None
    ranks = [0] * len(values)
    for _, chosen in cases.enumerate_cases(ctx.env, [*template, *[each.type for each in values]])[1]:
        split = chosen[: len(template)], chosen[len(template) :]
        with suppress(NoOverload):
            wanted = resolve(segment.name, *split, folding.all_const(values)).parameters
            ranks = [max(old, conversion_rank(*pair) or 0) for old, *pair in zip(ranks, split[1], wanted, strict=True)]
    return _Candidate(None, tuple(ranks), is_generic=False)
