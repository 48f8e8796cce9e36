"""Makes statements concrete, adding them to the frame's block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.specialize import composites, existentials, expressions, layouts
from shaderbuild.compiler.specialize.frame import Frame, plain


def run(frame: Frame, nodes: st.Body) -> None:
    for node in nodes:
        _SPECIALIZERS[type(node)](frame, node)


def body(frame: Frame, nodes: st.Body) -> st.Body:
    outer, frame.block = frame.block, []
    run(frame, nodes)
    inner, frame.block = frame.block, outer
    return tuple(inner)


def _bind(frame: Frame, id: int, name: str, value: Expr) -> None:
    if frame.is_empty(value.type) or isinstance(value.type, ty.Texture | ty.Sampler):
        frame.locals[id] = frame.spill(value)
        return
    if isinstance(value.type, ty.Pointer):
        value = frame.spill(value)
    frame.locals[id] = local = frame.declare(name, value.type, value)
    if isinstance(value.type, ty.Pointer):
        frame.pointees[local.id] = value


def _declare(frame: Frame, node: st.Declare) -> None:
    frame.at = node.at
    if not node.mutable and node.value:
        bound = expressions.expression(frame, node.value)
        frame.at = node.at
        return _bind(frame, node.id, node.name, bound)
    type, value = frame.type(node.type), node.value and expressions.exact(frame, node.value)
    frame.at = node.at
    if frame.is_empty(type):
        frame.locals[node.id] = Const(ty.Reference("function", type, "read_write"))
    else:
        layouts.check_size(frame, type, "function", node.at)
        frame.locals[node.id] = frame.declare(node.name, type, value, mutable=True)
    return None


def _assign(frame: Frame, node: st.Assign) -> None:
    frame.at = node.at
    if not node.operator:
        target, value = expressions.operands(frame, (node.target, node.value), expressions.exact)
        frame.at = node.at
        return composites.store(frame, target, value)
    target = expressions.expression(frame, node.target)
    hoisted, value = frame.apart(lambda: expressions.expression(frame, node.value))
    frame.at = node.at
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
    if not isinstance(value := expressions.expression(frame, node.value), Const):
        frame.block.append(st.Evaluate(value, node.at))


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


def _switch(frame: Frame, node: st.Switch) -> None:
    selector = expressions.expression(frame, node.selector)
    cases = [
        st.Case(tuple(expressions.operands(frame, each.values)), each.default, body(frame, each.body))
        for each in node.cases
    ]
    values = [value for each in cases for value in each.values]
    if len(set(values)) < len(values):
        raise frame.error("control_flow", "this `switch` has the same case twice", node.at)
    frame.block.append(st.Switch(selector, tuple(cases), node.at))


def _loop(frame: Frame, node: st.Loop) -> None:
    main, continuing = body(frame, node.body), body(frame, node.continuing)
    hoisted, break_if = frame.apart(lambda: node.break_if and expressions.expression(frame, node.break_if))
    frame.block.append(st.Loop(main, (*continuing, *hoisted), break_if, node.at, node.filters))


def _for(frame: Frame, node: st.For) -> None:
    start: Any = body(frame, (node.start,) if node.start else ())
    hoisted, condition = frame.apart(lambda: node.condition and expressions.expression(frame, node.condition))
    update: Any = body(frame, (node.update,) if node.update else ())
    main = body(frame, node.body)
    if (
        not hoisted
        and len(start) <= 1
        and len(update) <= 1
        and all(not isinstance(each, st.Declare) for each in update)
    ):
        made = st.For(start[0] if start else None, condition, update[0] if update else None, main, node.at)
        return frame.block.append(made)
    if condition:
        hoisted.append(st.If((st.Branch(folding.apply("!", (), (condition,), 0), (st.Break(),), node.at),)))
    return frame.block.append(st.Block((*start, st.Loop((*hoisted, st.Block(main)), update))))


def _jump(frame: Frame, node: st.Break | st.Continue) -> None:
    frame.block.append(node)


def _discard(frame: Frame, node: st.Discard) -> None:
    frame.uses.restricted.setdefault("discard", node.at)
    frame.block.append(node)


def _return(frame: Frame, node: st.Return) -> None:
    value = node.value and expressions.expression(frame, node.value)
    if value and frame.result is None:
        frame.returned.add(value.type)
    elif value and frame.result:
        value = existentials.widen(frame, value, frame.result)
    frame.block.append(st.Return(None if value is None or frame.is_empty(value.type) else value, node.at))


def _assert(frame: Frame, node: st.Assert) -> None:
    frame.at = node.at
    if expressions.expression(frame, node.condition) != Const(ty.BOOL, (True,)):
        raise frame.error("const_assert", "this assertion is false", node.at)


def _repeat(frame: Frame, node: st.Repeat) -> None:
    frame.at = node.at
    for _ in frame.each_turn(node.packs, node.level):
        run(frame, node.body)


def _opened(frame: Frame, node: st.Open, value: Expr) -> st.Body:
    def make() -> None:
        for _ in frame.binding({ty.Param(node.param): plain(value.type)}):
            _bind(frame, node.id, node.name, value)
            run(frame, node.body)

    return tuple(frame.apart(make)[0])


def _open(frame: Frame, node: st.Open) -> None:
    frame.at = node.at
    value, declared = expressions.expression(frame, node.value), frame.type(node.value.type)
    assert isinstance(declared, ty.Struct)
    if not (terms.is_existential(value.type) and existentials.is_wider(frame.db, value.type, declared)):
        return frame.block.append(st.Block(_opened(frame, node, value)))
    held = value if isinstance(value, ex.Local) else frame.declare("opened", value.type, value)
    arms = [
        (Const(ty.U32, (tag,)), _opened(frame, node, existentials.unwrap(frame, held, type)))
        for tag, type in enumerate(layouts.conformers(frame.db, value.type), 1)
    ]
    tag = existentials.tag_of(held)
    if any(_breaks_out(arm) for _, arm in arms):  # In a `switch`, `break` would mean something else.
        tests = [st.Branch(ex.Operation(ty.BOOL, "==", (tag, number)), arm, node.at) for number, arm in arms]
        return frame.block.append(st.If(tuple(tests)))
    cases = [st.Case((number,), False, arm) for number, arm in arms]
    return frame.block.append(st.Switch(tag, (*cases, st.Case((), True, ())), node.at))


def _breaks_out(nodes: Sequence[st.Statement]) -> bool:
    for node in nodes:
        if isinstance(node, st.Break) or (isinstance(node, st.Block) and _breaks_out(node.body)):
            return True
        if isinstance(node, st.If) and any(map(_breaks_out, (node.otherwise, *[each.body for each in node.branches]))):
            return True
    return False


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
    st.Repeat: _repeat,
    st.Open: _open,
}
