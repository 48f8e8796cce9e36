"""Makes expressions concrete. Where an existential's type is known, the result has that type, not the declared one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from shaderbuild.compiler.check.algebra import folding, structs, terms
from shaderbuild.compiler.check.declared import variables
from shaderbuild.compiler.intrinsics.overloads import stages_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.specialize import (
    amounts,
    blocks,
    calls,
    composites,
    existentials,
    parts,
    receivers,
    static_use,
)
from shaderbuild.compiler.specialize.frame import Frame


def expression(frame: Frame, node: Expr) -> Expr:
    return _specializers()[type(node)](frame, node)


def exact(frame: Frame, node: Expr) -> Expr:
    """With its declared type, and as one value."""
    value = expression(frame, node)
    if value.type is not node.type:
        value = existentials.widen(frame, value, frame.type(node.type))
    return parts.whole(frame, value) if type(value) is ex.Parts and type(value.type) is ty.Struct else value


def constant(frame: Frame, node: Expr) -> Expr:
    """Where a const-expression is needed, so that no call can be left to run time."""
    outer, frame.needs_constant = frame.needs_constant, True
    try:
        value = expression(frame, node)
    finally:
        frame.needs_constant = outer
    if folding.phase_of(value) is folding.Phase.OVERRIDE:
        raise frame.error("not_constant", amounts.DEPENDS_ON_OVERRIDE, frame.at)
    return value


def operands(frame: Frame, nodes: Sequence[Expr], evaluate: Callable[[Frame, Expr], Expr] = expression) -> list[Expr]:
    """Left to right, with packs flattened."""
    values: list[Expr] = []
    for node in nodes:
        if type(node) is ex.Expand:
            frame.at = node.at
            for _ in frame.each_turn(node.packs, node.level):
                _append(frame, values, node.base, evaluate)
        elif type(node) is ex.Local and node.id in frame.packs:
            values += frame.packs[node.id]
        elif type(node) is ex.Local and evaluate is expression:
            values.append(frame.locals[node.id])
        else:
            _append(frame, values, node, evaluate)
    return values


def _append(frame: Frame, values: list[Expr], node: Expr, evaluate: Callable[[Frame, Expr], Expr]) -> None:
    mark = len(frame.block)
    value = evaluate(frame, node)
    if values and len(frame.block) > mark:
        hoisted, frame.block[mark:] = frame.block[mark:], []
        values[:] = [frame.spill(each) for each in values]
        frame.block += hoisted
    values.append(value)


def _are_known(values: Sequence[Expr]) -> bool:
    return {Const}.issuperset(map(type, values))


def _symbolic(frame: Frame, node: ex.Symbolic) -> Expr:
    value = frame.type(ty.Value(node))
    assert isinstance(value, ty.Value) and terms.is_concrete(value)
    return expression(frame, value.expression)  # Of overrides, if it was inferred from an array that they size.


def _local(frame: Frame, node: ex.Local) -> Expr:
    return frame.locals[node.id]


def _global(frame: Frame, node: ex.Global) -> Expr:
    if node.instance.args:
        frame.at = node.at
        instance = ex.Instance(node.instance.decl, tuple([frame.type(arg) for arg in node.instance.args]))
        node = ex.Global(frame.type(node.type), instance, node.at)
    if _may_be_block(node.type) and variables.is_block(frame.db, node.instance.decl):
        return blocks.place(frame, node)
    frame.uses.items.setdefault(node.instance, node.at)
    if frame.is_empty(node.type):
        return Const(node.type)
    frame.mentioned[node.instance] = node
    return node


def _may_be_block(type: ty.Type) -> bool:
    return isinstance(type, ty.Reference) and type.space == "uniform"


def _load(frame: Frame, node: ex.Load) -> Expr:
    return composites.load(frame, expression(frame, node.base))


def _address_of(frame: Frame, node: ex.AddressOf) -> Expr:
    target = expression(frame, node.base)
    if type(target.type) is not ty.Reference:
        target = receivers.read_only_copy(frame, target, folding.stored(frame.type(node.base.type)))
    elif type(target) is ex.Parts:
        message = "this part of a block has no address, as it has resources or padding in it"
        raise frame.error("not_assignable", message, frame.at, "pass it by value, or copy it to a `var`")
    return composites.address_of(target)


def _borrow(frame: Frame, node: ex.Borrow) -> Expr:
    receiver = expression(frame, node.base)
    return composites.load(frame, receiver) if type(receiver) is ex.Parts else receiver


def _deref(frame: Frame, node: ex.Deref) -> Expr:
    return composites.dereference(expression(frame, node.base))


def _member(frame: Frame, node: ex.Member) -> Expr:
    found = composites.member(frame, expression(frame, node.base), node.index, folding.stored(frame.type(node.type)))
    # Its struct may have been taken apart, or have lost its other members. WGSL asks more of a const-expression.
    if type(found) is Const and frame.in_function and not (frame.generic or frame.needs_constant):
        return parts.named(frame, found, "part") if folding.phase_of(node) is folding.Phase.RUNTIME else found
    return found


def _field(frame: Frame, node: ex.Field) -> Expr:
    base = expression(frame, node.base)
    whole = folding.stored(base.type)
    if isinstance(whole, ty.Struct):
        found = structs.member(frame.env, whole, node.name)
        assert found
        return composites.member(frame, base, found[0])
    return folding.swizzle(base, folding.components_named(node.name) or ())


def _element(frame: Frame, node: ex.Element) -> Expr:
    position = len(terms.elements(frame.type(ty.Pack(node.before)))) + frame.turns.get(node.level, 0)
    if isinstance(node.base, ex.Local) and node.base.id in frame.packs:
        return frame.packs[node.base.id][position]
    return composites.member(frame, expression(frame, node.base), position)


def _index(frame: Frame, node: ex.Index) -> Expr:
    base, position = operands(frame, (node.base, node.index))
    frame.at = node.at
    if type(base) is Const and frame.is_empty(base.type):
        frame.drop(position)
        return Const(frame.type(node.type))
    return folding.index(base, position, node.at)


def _swizzle(frame: Frame, node: ex.Swizzle) -> Expr:
    base = expression(frame, node.base)
    if type(base) is Const:
        return folding.swizzle(base, node.components)
    return ex.Swizzle(folding.like(base, folding.stored(frame.type(node.type))), base, node.components)


def _short_circuit(frame: Frame, node: ex.Operation) -> Expr:
    left = expression(frame, node.args[0])
    if folding.decides(node.name, left):
        kept = static_use.unevaluated(frame, node.args[1])
        return ex.Operation(ty.BOOL, node.name, (left, kept), node.at) if kept else left
    hoisted, right = frame.apart(lambda: expression(frame, node.args[1]))
    if not hoisted:
        return folding.apply(node.name, (), (left, right), node.at)
    result = frame.declare("holds", ty.BOOL, left, mutable=True)
    value = ex.Load(ty.BOOL, result)
    undecided = value if node.name == "&&" else ex.Operation(ty.BOOL, "!", (value,))
    frame.block.append(st.If((st.Branch(undecided, (*hoisted, st.Assign(result, right, at=node.at)), node.at),)))
    return value


def _operation(frame: Frame, node: ex.Operation) -> Expr:
    name = node.name
    if name in ("&&", "||"):
        return _short_circuit(frame, node)
    args = operands(frame, node.args)
    frame.at = node.at
    if name == folding.CONVERT:
        return folding.convert(args[0], frame.type(node.type))
    if name[0].isalpha():
        _note_builtin(frame, name, args, node.at)
    if frame.generic or _are_known(args):
        return folding.apply(name, (frame.type(node.type),) if name == "bitcast" else (), args, node.at)
    return ex.Operation(node.type, name, tuple(args), node.at)


def _note_builtin(frame: Frame, name: str, args: Sequence[Expr], at: int) -> None:
    uses = frame.uses
    if stages_of(name):
        uses.restricted.setdefault(name, at)
    if name.startswith(("atomic", "workgroupUniformLoad")):
        frame.touch(args[0], uses.reads if name.endswith("Load") else uses.writes)
    elif name.startswith("texture"):
        roots = [frame.root_of(each) for each in args if isinstance(each.type, ty.Texture | ty.Sampler)]
        if len(roots) == 2 and roots[0] is not None and roots[1] is not None:
            uses.sampled[roots[0], roots[1]] = None


def _construct(frame: Frame, node: ex.Construct) -> Expr:
    frame.at = node.at
    type = frame.type(node.type)
    if frame.generic and not node.args:
        parts.need_no_resource(frame, type, "have a zero value", composites.ZERO_HINT)
        composites.need_copyable(frame, type, "be constructed")
    elif frame.generic and isinstance(type, ty.Array):
        parts.need_no_resource(frame, type.element, "be in an array")
        composites.need_copyable(frame, type, "be constructed")
    args = operands(frame, node.args, exact if isinstance(type, ty.Array) else expression)
    frame.at = node.at
    if isinstance(type, ty.Struct | ty.Array):
        if frame.generic and (reason := structs.why_too_large(frame.db, type)):
            raise frame.error("limit", f"`{spell(type)}` {reason}", node.at)
        made = composites.construct(frame, type, args, node.at)
        is_of_pack = isinstance(type, ty.Struct) and any(isinstance(each, ex.Expand) for each in node.args)
        return parts.loosened(frame, made) if is_of_pack else made
    if frame.generic or _are_known(args):
        return folding.construct(type, args, node.at)
    return ex.Construct(type, tuple(args), node.at)


@cache
def _specializers() -> dict[type, Callable[[Frame, Any], Expr]]:
    return {
        Const: composites.constant,
        ex.Symbolic: _symbolic,
        ex.Local: _local,
        ex.Global: _global,
        ex.Load: _load,
        ex.AddressOf: _address_of,
        ex.Deref: _deref,
        ex.Member: _member,
        ex.Field: _field,
        ex.Element: _element,
        ex.Index: _index,
        ex.Swizzle: _swizzle,
        ex.Operation: _operation,
        ex.Construct: _construct,
        ex.Call: calls.call,
        ex.Erase: existentials.erase,
        ex.Borrow: _borrow,
    }
