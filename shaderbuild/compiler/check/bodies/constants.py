"""`@const` functions: what their bodies may use, and their calls with constant arguments."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import const_calls, folding, impls, terms
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.scope.modules import kind_of, owner_of
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.intrinsics.signatures import ENTRIES
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir import walk
from shaderbuild.compiler.ir.expressions import Expr, Instance
from shaderbuild.compiler.ir.spelling import written_name
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.problems import Failure, Remark, Spot
from shaderbuild.compiler.syntax import tree


def _callee(ctx: Context, function: Instance) -> DeclId | None:
    """The function that will run, or None if only the instance knows."""
    decl, owner = function.decl, owner_of(function.decl)
    if owner is None or kind_of(ctx.db, owner) != "interface":
        return decl
    subject, outer = function.args[0], len(headers.generics_of(ctx.db, owner).params)
    if terms.is_function_value(subject) and subject.decl.name.endswith("$"):
        origin = subject.args[0]
        return _callee(ctx, Instance(origin.decl, origin.args)) if isinstance(origin, ty.Interface) else None
    found = impls.provider(ctx.env, subject, ty.Interface(owner, function.args[1:outer]), decl.name.partition(".")[2])
    return found[0] if found else decl if headers.signature_of(ctx.db, decl).const else None


def _is_const(ctx: Context, call: ex.Call) -> bool:
    callee = _callee(ctx, call.function)
    return callee is not None and headers.signature_of(ctx.db, callee).const


def _not_const(ctx: Context, call: ex.Call) -> Remark:
    callee = _callee(ctx, call.function) or call.function.decl
    return Remark(f"`{written_name(callee)}` is not `@const`", Spot(callee) if callee.module else None)


def _has_closure(type: ty.Type) -> bool:
    is_closure = terms.is_function_value(type) and not type.decl.name.endswith("$")
    return is_closure or any(map(_has_closure, terms.children(type)))


def _must_wait(ctx: Context, call: ex.Call) -> bool:
    """For its generic arguments, or for the check of the function that it stands in."""
    if call.function.decl == ctx.decl and call.function.args:
        return True
    for each in walk.within(call):
        types = ty.Pack((each.type, *(each.function.args if isinstance(each, ex.Call) else ())))
        if isinstance(each, ex.Symbolic) or not terms.is_concrete(types) or (ctx.functions and _has_closure(types)):
            return True
    return False


def folded(ctx: Context, call: ex.Call, node: tree.Node) -> Expr:
    """A call that fails at build time is left to run time, unless a constant is needed: see `why_not_constant`."""
    if call.constant:
        return call
    if call.type != ty.VOID and folding.all_const(call.args) and _is_const(ctx, call):
        if _must_wait(ctx, call):
            return replace(call, constant=True)
        if value := const_calls.evaluate(ctx.db, call).value:
            return value
        if ctx.unevaluated:
            return replace(call, constant=True)
    if not ctx.functions:
        message = f"`{written_name(call.function.decl)}` can be called only inside a function"
        raise why_not_constant(ctx, call, message, node)
    return call


def why_not_constant(ctx: Context, found: Expr, message: str, node: tree.Node) -> Failure:
    """The error for an expression that had to be constant. If a call in it has failed, that is the error."""
    calls = [each for each in walk.within(found) if isinstance(each, ex.Call) and not each.constant]
    for call in calls:
        if call.type != ty.VOID and folding.all_const(call.args) and _is_const(ctx, call):
            return Failure(const_calls.evaluate(ctx.db, call).problem(Spot(ctx.decl, call.at, call.at + 1)))
    notes = [
        Remark(f"`{written_name(each.function.decl)}` runs at build time only if its arguments are constants")
        if _is_const(ctx, each)
        else _not_const(ctx, each)
        for each in calls[-1:]
    ]
    return ctx.error("not_constant", message, node, *notes)


def check_body(ctx: Context, body: st.Body) -> None:
    """Of a `@const` function, and the closures in it. What it calls through a bound is judged when it runs."""
    for each in (body, *[closure.function.body for closure in ctx.closures]):
        for at, what, note in _refusals(ctx, each):
            ctx.report(ctx.error("not_constant", f"a `@const` function cannot {what}", tree.Node(at, at + 1), *note))


def _refusals(ctx: Context, body: st.Body) -> Iterator[tuple[int, str, list[Remark | str]]]:
    for node in walk.within(body):
        match node:
            case ex.Global(type, instance, at):
                kind = "variable" if isinstance(type, ty.Reference) else "override"
                yield at, f"use the {kind} `{written_name(instance.decl)}`", ["pass its value as an argument"]
            case ex.Operation(_, name, _, at) if name in BUILTIN_FUNCTIONS and not ENTRIES[name][0].const:
                yield at, f"call `{name}`, which has a value only at run time", []
            case ex.Call(_, function, _, at) if _callee(ctx, function) and not _is_const(ctx, node):
                yield at, f"call `{written_name(function.decl)}`", [_not_const(ctx, node)]
            case st.Discard(at):
                yield at, "`discard`", []
