"""`open`: its block once for each type that the existential may hold and that meets the constraints."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.specialize import existentials, expressions, layouts, statements
from shaderbuild.compiler.specialize.frame import Frame, plain


def _admits(frame: Frame, node: st.Open, type: ty.Type) -> bool:
    """In order, as one constraint may name an associated type that only the one before it promises."""
    admitted = True
    for _ in frame.binding({ty.Param(node.param): plain(type)}):
        admitted = all(
            frame.env.holds(each) for stated in node.constraints for each in frame.substitute.constraint(stated)
        )
    return admitted


def _opened(frame: Frame, node: st.Open, value: Expr) -> st.Body:
    def make() -> None:
        for _ in frame.binding({ty.Param(node.param): plain(value.type)}):
            statements.bind(frame, node.id, node.name, value)
            statements.run(frame, node.body)

    return tuple(frame.apart(make)[0])


def open_existential(frame: Frame, node: st.Open) -> None:
    frame.at = node.at
    value, declared = expressions.expression(frame, node.value), frame.type(node.value.type)
    assert isinstance(declared, ty.Struct)
    frame.has_pruned = True
    if not (terms.is_existential(value.type) and existentials.is_wider(frame.db, value.type, declared)):
        if _admits(frame, node, value.type):
            return frame.block.append(st.Block(_opened(frame, node, value)))
        frame.drop(value)
        return frame.block.append(st.Block(statements.body(frame, node.otherwise)))
    held = value if isinstance(value, ex.Local) else frame.declare("opened", value.type, value)
    arms = [
        (Const(ty.U32, (tag,)), _opened(frame, node, existentials.unwrap(frame, held, type)))
        for tag, type in enumerate(layouts.conformers(frame.db, value.type), 1)
        if _admits(frame, node, type)
    ]
    tag, otherwise = existentials.tag_of(held), statements.body(frame, node.otherwise)
    if breaks_out(otherwise) or any(breaks_out(arm) for _, arm in arms):  # In a `switch`, `break` would leave that.
        tests = [st.Branch(ex.Operation(ty.BOOL, "==", (tag, number)), arm, node.at) for number, arm in arms]
        return frame.block.append(st.If(tuple(tests), otherwise) if tests else st.Block(otherwise))
    cases = [st.Case((number,), False, arm) for number, arm in arms]
    return frame.block.append(st.Switch(tag, (*cases, st.Case((), True, otherwise)), node.at))


def breaks_out(nodes: Sequence[st.Statement]) -> bool:
    """Whether they have a `break` that belongs to a statement around them."""
    for node in nodes:
        if isinstance(node, st.Break) or (isinstance(node, st.Block) and breaks_out(node.body)):
            return True
        if isinstance(node, st.If) and any(map(breaks_out, (node.otherwise, *[each.body for each in node.branches]))):
            return True
    return False
