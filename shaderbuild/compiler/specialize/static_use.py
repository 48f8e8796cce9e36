"""What the source uses statically, the output uses too, since `layout: "auto"` follows from that."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.check.algebra import folding
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import NoOverload, stages_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir import walk
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.specialize import composites, expressions
from shaderbuild.compiler.specialize.frame import Frame

_NEVER = Const(ty.BOOL, (False,))


def phony_uses(frame: Frame, code: Sequence[Expr | st.Statement]) -> list[st.Statement]:
    """For each variable and override that was lost on the way to this code."""
    if not (frame.offered or (frame.may_lose_uses and frame.mentioned)):
        return []
    kept = frame.handed_on | {each.instance for each in walk.within(tuple(code)) if type(each) is ex.Global}
    frame.uses.items |= {instance: at for instance, at in frame.offered.items() if instance in kept}
    return [st.Evaluate(_least_use(each)) for instance, each in frame.mentioned.items() if instance not in kept]


def _least_use(named: Expr) -> Expr:
    if isinstance(folding.stored(named.type), ty.BindingArray):
        named = folding.index(named, Const(ty.I32, (0,)), 0)
    if not isinstance(named.type, ty.Reference):
        return named
    return ex.Load(named.type.store, named) if named.type.space == "handle" else composites.address_of(named)


def unevaluated(frame: Frame, node: Expr) -> Expr | None:
    """The side of a `&&` or `||` that never runs. If it cannot stay there, what it uses is kept some other way."""
    if folding.all_const([node]):
        return None
    made = _attempt(frame, node)
    if made and not made[0]:
        return made[1]
    if frame.in_function:
        _salvage(frame, node, made)
    return None


def _salvage(frame: Frame, node: Expr, made: tuple[list[st.Statement], Expr] | None) -> None:
    frame.may_lose_uses = True
    if made:
        statements, value = made
        if not isinstance(value, Const | ex.Parts) and not isinstance(value.type, ty.Reference):
            statements.append(st.Evaluate(value))
        frame.block += [st.If((st.Branch(_NEVER, tuple(statements)),))] * bool(statements)
    elif not isinstance(node, ex.Expand):
        if isinstance(node, ex.Call) and (harmless := _attempt(frame, _with_zeros(node))):
            _salvage(frame, node, harmless)
        for each in walk.children(node):
            if not (folding.all_const([each]) or isinstance(each, ex.Local)):
                _salvage(frame, each, _attempt(frame, each))


def _with_zeros(call: ex.Call) -> ex.Call:
    """For a call whose arguments have no value, as `1 / 0` has none."""
    numeric = ty.Scalar | ty.Vector | ty.Matrix
    args = [ex.Construct(each.type, ()) if isinstance(each.type, numeric) else each for each in call.args]
    return ex.Call(call.type, call.function, tuple(args), call.at)


def _depends_on_running(frame: Frame, node: object) -> bool:
    """A condition on a parameter may well be there to rule out an instance, or a stage."""
    if isinstance(node, ex.Call):
        return bool(node.function.args)
    return isinstance(node, ex.Erase) or (
        frame.generic and isinstance(node, ex.Operation) and bool(stages_of(node.name))
    )


def _attempt(frame: Frame, node: Expr) -> tuple[list[st.Statement], Expr] | None:
    if any(_depends_on_running(frame, each) for each in walk.within(node)):
        return None
    before = frame.block, frame.substitute, frame.generic
    uses, mentioned, handed_on = frame.uses.copy(), dict(frame.mentioned), set(frame.handed_on)
    frame.generic = True  # The checker has left the operations here as they were written.
    try:
        return frame.apart(lambda: expressions.expression(frame, node))
    except (ConstError, NoOverload, Failure):
        frame.uses, frame.mentioned, frame.handed_on = uses, mentioned, handed_on
        return None
    finally:
        frame.block, frame.substitute, frame.generic = before
