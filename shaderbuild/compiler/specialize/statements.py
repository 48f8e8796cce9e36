"""Makes statements concrete, adding them to the frame's block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from shaderbuild.compiler.check.algebra import folding
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir import walk
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.specialize import composites, existentials, expressions, layouts, opening, parts, results
from shaderbuild.compiler.specialize.frame import Frame

_NUMBERS = (ty.Scalar, ty.Vector)
_HANDLES = (ty.Texture, ty.Sampler, ty.BindingArray)


def run(frame: Frame, nodes: st.Body, *, whole: bool = False) -> None:
    """Unless they must be `whole`, they end with a `const if` that returns."""
    for node in nodes:
        _SPECIALIZERS[type(node)](frame, node)
        if type(node) is st.Choose and not whole and _returns(frame.block):
            break


def _returns(made: Sequence[st.Statement]) -> bool:
    last = made[-1] if made else None
    return isinstance(last, st.Return) or (isinstance(last, st.Block) and _returns(last.body))


def body(frame: Frame, nodes: st.Body, *, whole: bool = False) -> st.Body:
    outer, frame.block = frame.block, []
    run(frame, nodes, whole=whole)
    inner, frame.block = frame.block, outer
    return tuple(inner)


def bind(frame: Frame, id: int, name: str, value: Expr) -> None:
    frame.locals[id] = _named(frame, name, value)


def _named(frame: Frame, name: str, value: Expr) -> Expr:
    """What stands for a `let` from here on."""
    if type(value.type) in _NUMBERS:
        return frame.declare(name, value.type, value)
    if frame.is_empty(value.type) or isinstance(value.type, _HANDLES):
        frame.may_lose_uses = True
        return frame.spill(value)
    if parts.is_split(frame, value.type):
        return parts.named(frame, value, name)
    if not isinstance(value.type, ty.Pointer):
        return frame.declare(name, value.type, value)
    value = frame.spill(value)
    local = frame.declare(name, value.type, value)
    frame.pointees[local.id] = value
    return local


def _declare_pack(frame: Frame, node: st.Declare, pack: ex.Construct) -> None:
    values = expressions.operands(frame, pack.args)
    frame.packs[node.id] = [_named(frame, f"{node.name}_{number}", each) for number, each in enumerate(values)]


def _declare(frame: Frame, node: st.Declare) -> None:
    frame.at = node.at
    if isinstance(node.type, ty.Pack) and isinstance(node.value, ex.Construct):
        return _declare_pack(frame, node, node.value)
    if not node.mutable and node.value:
        bound = expressions.expression(frame, node.value)
        frame.at = node.at
        return bind(frame, node.id, node.name, bound)
    type = frame.type(node.type)
    if frame.generic:
        parts.need_no_resource(frame, type, "be in a `var`")
        composites.need_copyable(frame, type, "be a function's `var`")
    value = node.value and expressions.exact(frame, node.value)
    frame.at = node.at
    if frame.is_empty(type):
        frame.locals[node.id] = Const(ty.Reference("function", type, "read_write"))
    else:
        layouts.check_size(frame, type, "function", node.at)
        frame.locals[node.id] = frame.declare(node.name, type, value, mutable=True)
    return None


def _assign(frame: Frame, node: st.Assign) -> None:
    frame.at = node.at
    if node.place:
        target = frame.locals[node.place] = frame.spill(expressions.expression(frame, node.target))
        value = expressions.exact(frame, node.value)
        frame.at = node.at
        return composites.store(frame, target, value)
    if not node.operator:
        target, value = expressions.operands(frame, (node.target, node.value), expressions.exact)
        frame.at = node.at
        return composites.store(frame, target, value)
    target = expressions.expression(frame, node.target)
    hoisted, value = frame.apart(lambda: expressions.expression(frame, node.value))
    frame.at = node.at
    composites.need_writable(frame, target)
    if hoisted or (isinstance(target, ex.Swizzle) and len(target.components) > 1):
        target = frame.spill(target)
        old = frame.spill(composites.load(frame, target))
        frame.block += hoisted
        return composites.store(frame, target, folding.apply(node.operator, (), (old, value), node.at))
    old = composites.load(frame, target)
    if frame.generic:
        whole = folding.apply(node.operator, (), (old, value), node.at)
        assert isinstance(whole, ex.Operation)
        value = whole.args[1]
    frame.touch(target, frame.uses.writes)
    return frame.block.append(st.Assign(target, value, node.operator, node.at))


def _evaluate(frame: Frame, node: st.Evaluate) -> None:
    value = expressions.expression(frame, node.value)
    for each in parts.leaves(frame, value) if isinstance(value, ex.Parts) else [value]:
        if isinstance(each.type, ty.BindingArray):
            frame.drop(each)
        elif not isinstance(each, Const) and (each is value or not isinstance(each, ex.Local)):
            frame.block.append(st.Evaluate(each, node.at))


def _block(frame: Frame, node: st.Block) -> None:
    frame.block.append(st.Block(body(frame, node.body), node.filters))


def _if(frame: Frame, node: st.If) -> None:
    first = node.branches[0]
    branches = [st.Branch(expressions.expression(frame, first.condition), body(frame, first.body), first.at)]
    for position, branch in enumerate(node.branches[1:], 1):
        hoisted, condition = frame.apart(lambda: expressions.expression(frame, branch.condition))  # noqa: B023
        if hoisted:  # Its statements may run only if the conditions before it fail.
            rest = st.If(node.branches[position:], node.otherwise)
            return frame.block.append(st.If(tuple(branches), body(frame, (rest,))))
        branches.append(st.Branch(condition, body(frame, branch.body), branch.at))
    return frame.block.append(st.If(tuple(branches), body(frame, node.otherwise)))


def _choose(frame: Frame, node: st.Choose) -> None:
    frame.has_pruned = True
    for _ in frame.binding({}):  # The checker has left what it could not compute to the instance.
        taken = next((each.body for each in node.branches if _holds(frame, each.condition, each.at)), node.otherwise)
        if made := body(frame, taken):
            frame.block.append(st.Block(made))


def _holds(frame: Frame, condition: Expr, at: int) -> bool:
    frame.at = at
    return expressions.constant(frame, condition) == Const(ty.BOOL, (True,))


def _case_values(frame: Frame, switch: st.Switch, case: st.Case) -> tuple[Expr, ...]:
    frame.at = switch.at
    return tuple(expressions.operands(frame, case.values, expressions.constant))


def _switch(frame: Frame, node: st.Switch) -> None:
    selector = expressions.expression(frame, node.selector)
    listed = [_case_values(frame, node, each) for each in node.cases]
    cases = [
        st.Case(values, each.default, body(frame, each.body)) for values, each in zip(listed, node.cases, strict=True)
    ]
    values = [value for each in cases for value in each.values]
    if len(set(values)) < len(values):
        raise frame.error("control_flow", "this `switch` has the same case twice", node.at)
    frame.block.append(st.Switch(selector, tuple(cases), node.at))


def _loop(frame: Frame, node: st.Loop) -> None:
    main = body(frame, node.body, whole=bool(node.continuing or node.break_if))  # These see its declarations.
    continuing = body(frame, node.continuing)
    hoisted, break_if = frame.apart(lambda: node.break_if and expressions.expression(frame, node.break_if))
    if break_if is None:
        _need_exit(frame, main, node.at)
    frame.block.append(st.Loop(main, (*continuing, *hoisted), break_if, node.at, node.filters))


def _need_exit(frame: Frame, loop: st.Body, at: int) -> None:
    """WGSL refuses a loop that cannot end, and the only way out may be in code that this instance lacks."""
    if (
        frame.has_pruned
        and not opening.breaks_out(loop)
        and not any(type(each) is st.Return for each in walk.within(loop))
    ):
        raise frame.error("control_flow", "this loop never ends, as no `break` or `return` in it is instantiated", at)


def _for(frame: Frame, node: st.For) -> None:
    start: Any = body(frame, (node.start,) if node.start else ())
    hoisted, condition = frame.apart(lambda: node.condition and expressions.expression(frame, node.condition))
    update: Any = body(frame, (node.update,) if node.update else ())
    main = body(frame, node.body)
    if condition is None:
        _need_exit(frame, main, node.at)
    if (
        not hoisted
        and _fits_header(start, (st.Declare, st.Assign, st.Evaluate))
        and _fits_header(update, (st.Assign, st.Evaluate))
    ):
        made = st.For(start[0] if start else None, condition, update[0] if update else None, main, node.at)
        return frame.block.append(made)
    if condition:
        hoisted.append(st.If((st.Branch(folding.apply("!", (), (condition,), 0), (st.Break(),), node.at),)))
    return frame.block.append(st.Block((*start, st.Loop((*hoisted, st.Block(main)), update))))


def _fits_header(made: st.Body, kinds: tuple[type, ...]) -> bool:
    return len(made) <= 1 and all(isinstance(each, kinds) for each in made)


def _jump(frame: Frame, node: st.Break | st.Continue) -> None:
    frame.block.append(node)


def _discard(frame: Frame, node: st.Discard) -> None:
    frame.uses.restricted.setdefault("discard", node.at)
    frame.block.append(node)


def _return(frame: Frame, node: st.Return) -> None:
    value = node.value and expressions.expression(frame, node.value)
    if value and frame.result is None:
        frame.returned.add(parts.tightened(frame, value.type))
    elif value and frame.result:
        frame.at = node.at or frame.at
        value = existentials.widen(frame, value, frame.result)
        if results.is_split(frame, frame.result):
            return results.give(frame, value, frame.at)
        value = parts.whole(frame, value)
    return frame.block.append(st.Return(None if value is None or frame.is_empty(value.type) else value, node.at))


def _assert(frame: Frame, node: st.Assert) -> None:
    if not _holds(frame, node.condition, node.at):
        raise frame.error("const_assert", "this assertion is false", node.at)


def _settle(frame: Frame, node: st.Settle) -> None:
    frame.at = node.at
    expressions.constant(frame, node.value)


def _repeat(frame: Frame, node: st.Repeat) -> None:
    frame.at, frame.has_pruned = node.at, True
    for _ in frame.each_turn(node.packs, node.level):
        run(frame, node.body)


def _open(frame: Frame, node: st.Open) -> None:
    opening.open_existential(frame, node)


_SPECIALIZERS: dict[type, Callable[[Frame, Any], None]] = {
    st.Declare: _declare,
    st.Assign: _assign,
    st.Evaluate: _evaluate,
    st.Block: _block,
    st.If: _if,
    st.Switch: _switch,
    st.Loop: _loop,
    st.For: _for,
    st.Break: _jump,
    st.Continue: _jump,
    st.Discard: _discard,
    st.Return: _return,
    st.Assert: _assert,
    st.Settle: _settle,
    st.Choose: _choose,
    st.Repeat: _repeat,
    st.Open: _open,
}
