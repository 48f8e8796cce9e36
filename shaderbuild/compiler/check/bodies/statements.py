"""Blocks and control flow. An error in one statement does not stop the check of the next."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias

from shaderbuild.compiler.check.algebra import cases, environment, folding, terms
from shaderbuild.compiler.check.bodies import conversions, expressions, updates
from shaderbuild.compiler.check.declared import attributes, constraints, declarations, patterns
from shaderbuild.compiler.check.declared.context import Context, Function, Loop
from shaderbuild.compiler.check.declared.evaluator import need_phase
from shaderbuild.compiler.check.declared.meanings import Entity, TypeName
from shaderbuild.compiler.check.scope.modules import active
from shaderbuild.compiler.intrinsics.conversions import concretize, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir import walk
from shaderbuild.compiler.ir.generics import Conforms
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

NEXT, RETURN, BREAK, CONTINUE = 1, 2, 4, 8
"""WGSL's behaviours: the ways in which a statement can end."""
_ANY = NEXT | RETURN

Checked: TypeAlias = tuple[st.Body, int]
_FALSE, _TRUE = ex.Const(ty.BOOL, (False,)), ex.Const(ty.BOOL, (True,))


def function_body(
    ctx: Context, function: Function, parameters: Sequence[tuple[tree.Name, Entity]], node: tree.Block, where: tree.Node
) -> st.Body:
    ctx.functions.append(function)
    try:
        with ctx.scope():
            for name, entity in parameters:
                ctx.declare(name, entity)
            filters = attributes.only_filters(ctx, node.attributes, "a block")
            body, ends = _sequence(ctx, active(ctx.db, node.statements))
    finally:
        ctx.functions.pop()
    if ends & NEXT and function.result != ty.VOID and ctx.valid:
        message = f"this function can reach its end without returning a `{ctx.spell(function.result)}`"
        ctx.report(ctx.error("control_flow", message, where))
    return (st.Block(body, filters),) if filters else body


def _sequence(ctx: Context, nodes: Sequence[tree.Statement]) -> Checked:
    body: list[st.Statement] = []
    ends = NEXT
    for node in nodes:
        made, own = _statement(ctx, node)
        body += made
        if ends & NEXT:
            ends = ends & ~NEXT | own
    return tuple(body), ends


def _statement(ctx: Context, node: tree.Statement) -> Checked:
    try:
        return _checkers()[type(node)](ctx, node)
    except Failure as failed:
        ctx.report(failed)
    except ConstError as error:
        ctx.report(ctx.error("const_evaluation", str(error), node))
    return (), _ANY


def _inner(ctx: Context, node: tree.Block) -> Checked:
    """The statements of a block, in a scope of their own."""
    filters = attributes.only_filters(ctx, node.attributes, "a block")
    with ctx.scope():
        body, ends = _sequence(ctx, active(ctx.db, node.statements))
    return (st.Block(body, filters),) if filters else body, ends


def _block(ctx: Context, node: tree.Block) -> Checked:
    body, ends = _inner(ctx, node)
    return body if node.attributes and len(body) == 1 and isinstance(body[0], st.Block) else (st.Block(body),), ends


def _attributed(ctx: Context, node: tree.Attributed) -> Checked:
    if not isinstance(node.statement, tree.If | tree.Switch | tree.Loop | tree.For | tree.Open | tree.Repeat):
        attributes.read(ctx, node.attributes, (), "this kind of statement")
    filters = attributes.only_filters(ctx, node.attributes, "a statement")
    body, ends = _statement(ctx, node.statement)
    return (st.Block(body, filters),) if filters else body, ends


def _simple(check: Callable[[Context, Any], st.Statement | None]) -> Callable[[Context, Any], Checked]:
    def checked(ctx: Context, node: Any) -> Checked:
        made = check(ctx, node)
        if isinstance(made, st.Evaluate):
            made = st.Evaluate(made.value, node.at)
        return (made,) if made else (), NEXT

    return checked


def _local(ctx: Context, node: tree.Local) -> st.Statement | None:
    made = updates.local(ctx, node)
    value = ctx.scopes[-1][node.name.text] if node.kind == "const" else None
    if value and isinstance(value, ex.Expr) and any(isinstance(each, ex.Call) for each in walk.within(value)):
        return st.Settle(value, node.name.at)
    return made


def _assert(ctx: Context, node: tree.Assert) -> st.Assert | None:
    """In a `const if`, even a false one is left to the instances that take its branch."""
    if ctx.unevaluated:
        condition: ex.Expr | None = _constant_condition(ctx, node.condition, "the condition of `const_assert`")
    else:
        condition = declarations.assertion(ctx, node)
    return st.Assert(condition, node.condition.at) if condition else None


def _condition(ctx: Context, node: tree.Expr) -> ex.Expr:
    try:
        return conversions.coerce(ctx, expressions.value(ctx, node), ty.BOOL, node)
    except Failure as failed:
        ctx.report(failed)
        return _FALSE


def _constant_condition(ctx: Context, node: tree.Expr, what: str) -> ex.Expr:
    condition = _condition(ctx, node)
    try:
        need_phase(ctx, condition, folding.Phase.CONST, what, node)
    except Failure as failed:
        ctx.report(failed)
        return _FALSE
    return condition


def _const_if(ctx: Context, node: tree.If) -> Checked:
    branches, ends = [], 0
    before: ex.Expr = _TRUE  # Whether every condition so far is false; one of them, if that waits for the instance.
    for condition, block in node.branches:
        with _provided(ctx, before):
            tested = _constant_condition(ctx, condition, "the condition of `const if`")
            with _provided(ctx, tested):
                body, own = _inner(ctx, block)
        if _FALSE not in (before, tested):
            branches.append(st.Branch(tested, body, condition.at))
            before = _FALSE if tested == _TRUE else tested
        ends |= own
    with _provided(ctx, before):
        otherwise, own = _inner(ctx, node.otherwise) if node.otherwise else ((), NEXT)
    return (st.Choose(tuple(branches), () if before == _FALSE else otherwise),), ends | own


@contextmanager
def _provided(ctx: Context, condition: ex.Expr) -> Iterator[None]:
    """In code that may not be instantiated, a constant need not have a value, as on the far side of a `&&`."""
    outer = ctx.unevaluated, ctx.unreached
    ctx.unevaluated, ctx.unreached = ctx.unevaluated or condition != _TRUE, ctx.unreached or condition == _FALSE
    try:
        yield
    finally:
        ctx.unevaluated, ctx.unreached = outer


def _if(ctx: Context, node: tree.If) -> Checked:
    if node.constant:
        return _const_if(ctx, node)
    branches, ends = [], 0
    for condition, block in node.branches:
        tested = _condition(ctx, condition)
        body, own = _inner(ctx, block)
        branches.append(st.Branch(tested, body, condition.at))
        ends |= own
    otherwise, own = _inner(ctx, node.otherwise) if node.otherwise else ((), NEXT)
    return (st.If(tuple(branches), otherwise),), ends | own


@contextmanager
def _inside(ctx: Context, loop: Loop) -> Iterator[Loop]:
    loops = ctx.functions[-1].loops
    loops.append(loop)
    try:
        yield loop
    finally:
        loops.pop()


def _selector_type(ctx: Context, values: Sequence[tuple[ex.Expr, tree.Expr]]) -> ty.Type:
    for value, node in values:
        kinds = cases.enumerate_cases(ctx.env, [value.type])[1]
        if any(each not in (ty.I32, ty.U32, ty.ABSTRACT_INT) for _, (each,) in kinds):
            raise ctx.error("type_mismatch", f"a `switch` works on integers, not `{ctx.spell(value.type)}`", node)
    return next((value.type for value, _ in values if not is_abstract(value.type)), concretize(ty.ABSTRACT_INT))


def _switch(ctx: Context, node: tree.Switch) -> Checked:
    clauses = active(ctx.db, node.clauses)
    filters = attributes.only_filters(ctx, node.body_attributes, "a block")
    with _inside(ctx, Loop("switch")):
        bodies = [_inner(ctx, clause.body) for clause in clauses]
    selector = expressions.value(ctx, node.selector)
    written = [[(expressions.value(ctx, each), each) for each in clause.selectors if each] for clause in clauses]
    type = _selector_type(ctx, [(selector, node.selector), *[pair for group in written for pair in group]])
    made, seen, ends = [], set[ex.Expr](), 0
    for clause, group, (body, own) in zip(clauses, written, bodies, strict=True):
        values = [conversions.coerce(ctx, value, type, where) for value, where in group]
        for value, (_, where) in zip(values, group, strict=True):
            need_phase(ctx, value, folding.Phase.CONST, "a case", where)
            if value in seen:
                raise ctx.error("control_flow", "this case appears twice", where)
            seen.add(value)
        made.append(st.Case(tuple(values), None in clause.selectors, (st.Block(body, filters),) if filters else body))
        ends |= own
    if sum([clause.selectors.count(None) for clause in clauses]) != 1:
        raise ctx.error("control_flow", "a `switch` needs exactly one `default`", node.selector)
    switch = st.Switch(conversions.coerce(ctx, selector, type, node.selector), tuple(made), node.selector.at)
    return (switch,), ends & ~BREAK | (NEXT if ends & BREAK else 0)


def _after_loop(ctx: Context, ends: int, node: tree.Node) -> int:
    after = ends & RETURN | (NEXT if ends & BREAK else 0)
    if not after and ctx.valid:
        raise ctx.error("control_flow", "this loop never ends", tree.Node(node.at, node.at + 1))
    return after or _ANY


def _loop(ctx: Context, node: tree.Loop) -> Checked:
    nodes: list[tree.Statement] = active(ctx.db, node.body.statements)
    filters = attributes.only_filters(ctx, node.body.attributes, "a block")
    last = nodes.pop() if nodes and isinstance(nodes[-1], tree.Continuing) else None
    continuing, break_if, at, last_filters = tuple[st.Statement, ...](), None, 0, tuple[st.Filter, ...]()
    with ctx.scope():
        with _inside(ctx, Loop("loop", len(ctx.scopes) - 1)) as loop:
            body, ends = _sequence(ctx, nodes)
        if isinstance(last, tree.Continuing):
            last_filters = attributes.only_filters(ctx, last.body.attributes, "a block")
            nodes = active(ctx.db, last.body.statements)
            final = nodes.pop() if nodes and isinstance(nodes[-1], tree.BreakIf) else None
            with ctx.scope(), _inside(ctx, Loop("continuing", loop.scope, loop.before_continue)):
                continuing, _ = _sequence(ctx, nodes)
                if isinstance(final, tree.BreakIf):
                    break_if, at = _condition(ctx, final.condition), final.condition.at
                    ends |= BREAK if ends & (NEXT | CONTINUE) else 0
    made = st.Loop(body, continuing, break_if, at, last_filters)
    return (st.Block((made,), filters) if filters else made,), _after_loop(ctx, ends, node)


def _for(ctx: Context, node: tree.For) -> Checked:
    with ctx.scope():
        start: Any = _statement(ctx, node.start)[0] if node.start else ()
        condition = _condition(ctx, node.condition) if node.condition else None
        update: Any = _statement(ctx, node.update)[0] if node.update else ()
        with _inside(ctx, Loop("for")):
            body, ends = _inner(ctx, node.body)
    made = st.For(
        start[0] if start else None, condition, update[0] if update else None, body, (node.condition or node).at
    )
    return (made,), _after_loop(ctx, ends | (BREAK if condition else 0), node)


def _misplaced(ctx: Context, node: tree.Continuing | tree.BreakIf) -> Checked:
    rule = "`break if` must be the last statement of `continuing`"
    if isinstance(node, tree.Continuing):
        rule = "`continuing` must be the last statement of a `loop`"
    raise ctx.error("control_flow", rule, tree.Node(node.at, node.at + 1))


def _jump(ctx: Context, node: tree.Jump) -> Checked:
    if node.kind == "discard":
        return (st.Discard(node.at),), NEXT
    enclosing = [each for each in ctx.functions[-1].loops if node.kind == "break" or each.kind != "switch"]
    if not enclosing:
        raise ctx.error(
            "control_flow", f"`{node.kind}` must be inside a loop{' or a `switch`' * (node.kind == 'break')}", node
        )
    loop = enclosing[-1]
    if loop.kind == "continuing":
        hint = ["end it with `break if ...;`"] * (node.kind == "break")
        raise ctx.error("control_flow", f"`{node.kind}` cannot leave `continuing`", node, *hint)
    if node.kind == "break":
        return (st.Break(node.at),), BREAK
    if loop.kind == "loop" and loop.before_continue is None:
        loop.before_continue = frozenset(["", *ctx.scopes[loop.scope]])
    return (st.Continue(node.at),), CONTINUE


def _return(ctx: Context, node: tree.Return) -> Checked:
    function = ctx.functions[-1]
    if any(each.kind == "continuing" for each in function.loops):
        raise ctx.error("control_flow", "`return` cannot leave `continuing`", node)
    if node.value is None:
        if function.result != ty.VOID:
            raise ctx.error("type_mismatch", f"this function must return a `{ctx.spell(function.result)}`", node)
        return (st.Return(None, node.at),), RETURN
    value = expressions.value(ctx, node.value, function.result)
    if function.result == ty.VOID:
        raise ctx.error("type_mismatch", "this function has no result", node.value, "declare one with `->`")
    return (st.Return(conversions.coerce(ctx, value, function.result, node.value), node.at),), RETURN


def _repeat(ctx: Context, node: tree.Repeat) -> Checked:
    def pattern() -> Checked:
        with ctx.scope():
            return _statement(ctx, node.pattern)

    made: list[st.Statement] = []
    ends = NEXT
    for (body, own), turn in patterns.repeat(ctx, node, pattern):
        made += [st.Repeat(turn.packs, turn.level, body, node.at)] if turn.packs else body
        ends |= own
    return tuple(made), ends


def _need_conformer(
    ctx: Context, env: environment.Environment, held: ty.Type, existential: ty.Struct, node: tree.Node
) -> None:
    for interface in terms.interfaces_in(existential):
        if not env.holds(Conforms(held, interface)):
            message = f"`{ctx.spell(held)}` does not conform to `{ctx.spell(interface)}`, so it cannot be in this value"
            raise ctx.error("unsatisfiable_constraints", message, node)


def _open(ctx: Context, node: tree.Open) -> Checked:
    value = expressions.value(ctx, node.value)
    if not terms.is_existential(value.type):
        raise ctx.error(
            "existential", f"`open` needs an existential, but this is `{ctx.spell(value.type)}`", node.value
        )
    opened, id = ty.Param(len(ctx.names)), ctx.fresh_id()
    ctx.names.append(node.type_name.text)
    outer, stated = ctx.env, active(ctx.db, node.constraints)
    if stated:  # What they say of other parameters holds only in the block.
        ctx.env = environment.Environment(ctx.db, outer.facts())
    for interface in terms.interfaces_in(value.type):
        ctx.env.assume(Conforms(opened, interface))
    ctx.opened.append(opened)
    try:
        with ctx.scope():
            ctx.declare(node.type_name, TypeName(opened))
            tests = constraints.assume_stated(ctx, stated, node.type_name) if stated else ()
            if terms.is_concrete(held := ctx.env.normalize(opened)):
                _need_conformer(ctx, outer, held, value.type, stated[0])
            ctx.declare(node.name, ex.Local(held, id))
            body, ends = _inner(ctx, node.body)
    finally:
        ctx.opened.pop()
        ctx.env = outer
    otherwise, own = _inner(ctx, node.otherwise) if node.otherwise else ((), NEXT)
    return (st.Open(value, opened.index, id, node.name.text, body, node.at, tests, otherwise),), ends | own


@cache
def _checkers() -> dict[type, Callable[[Context, Any], Checked]]:
    """Made late, because these modules import one another."""
    return {
        tree.Block: _block,
        tree.Local: _simple(_local),
        tree.Assign: _simple(updates.assign),
        tree.Increment: _simple(updates.increment),
        tree.Evaluate: _simple(updates.evaluate),
        tree.Assert: _simple(_assert),
        tree.If: _if,
        tree.Switch: _switch,
        tree.Loop: _loop,
        tree.For: _for,
        tree.Continuing: _misplaced,
        tree.BreakIf: _misplaced,
        tree.Jump: _jump,
        tree.Return: _return,
        tree.Repeat: _repeat,
        tree.Open: _open,
        tree.Attributed: _attributed,
    }
