"""Functions that nobody wrote, as checked IR: dispatch on an existential's tag, and narrowing."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import folding, terms
from shaderbuild.compiler.check.algebra.environment import Environment
from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedFunction, CheckedParameter
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.query.database import Database

_HELD = ty.Param(0)
_SELF, _VALUE, _COPY, _RESULT, _FIRST_ARGUMENT = range(1, 6)


def narrowing(instance: Instance) -> CheckedFunction:
    source, target = instance.args
    converted = st.Return(ex.Erase(target, ex.Local(_HELD, _VALUE)))
    opened = st.Open(ex.Local(source, _SELF), _HELD.index, _VALUE, "value", (converted,), -1)
    return CheckedFunction((CheckedParameter(_SELF, "wide", source),), target, (opened, st.Return(ex.Const(target))))


def dispatcher(db: Database, instance: Instance) -> CheckedFunction:
    """On an empty value or an unknown tag it does nothing, and gives the zero value."""
    signature, env, existential = headers.signature_of(db, instance.decl), Environment(db), instance.args[0]
    types = terms.elements(env.apply(ty.Pack(terms.flatten(signature.parameters[1:])), instance.args))
    result = env.apply(signature.result, instance.args)
    others = [
        CheckedParameter(id, f"arg{id - _FIRST_ARGUMENT}", each) for id, each in enumerate(types, _FIRST_ARGUMENT)
    ]
    passed = [ex.Local(each.type, each.id) for each in others]
    method, value = Instance(instance.decl, (_HELD, *instance.args[1:])), ex.Local(_HELD, _VALUE)
    arm: st.Body
    is_borrowed = signature.receiver == "ref self"
    if signature.receiver == "mut self" or (is_borrowed and isinstance(instance.known[0], ty.Pointer)):
        own: ty.Type = ty.Pointer("function", existential, "read_write")
        target = ex.Deref(ty.Reference("function", existential, "read_write"), ex.Local(own, _SELF))
        held, copy = ex.Load(existential, target), ex.Local(ty.Reference("function", _HELD, "read_write"), _COPY)
        call = ex.Call(result, method, (ex.Borrow(_HELD, copy) if is_borrowed else copy, *passed), -1)
        arm = (
            st.Declare(_COPY, "changed", _HELD, True, value),
            st.Evaluate(call) if result == ty.VOID else st.Declare(_RESULT, "result", result, False, call),
            st.Assign(target, ex.Erase(existential, ex.Load(_HELD, copy))),
            *([] if result == ty.VOID else [st.Return(ex.Local(result, _RESULT))]),
        )
        opened = st.Open(held, _HELD.index, _VALUE, "value", arm, -1)
    else:
        own, call = (
            existential,
            ex.Call(result, method, (ex.Borrow(_HELD, value) if is_borrowed else value, *passed), -1),
        )
        arm = (st.Evaluate(call) if result == ty.VOID else st.Return(call),)
        opened = st.Open(ex.Local(own, _SELF), _HELD.index, _VALUE, "value", arm, -1)
    otherwise = [] if result == ty.VOID else [st.Return(folding.construct(result, (), -1))]
    return CheckedFunction((CheckedParameter(_SELF, "held", own), *others), result, (opened, *otherwise))
