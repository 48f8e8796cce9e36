"""Cuts an `if` chain that is too long for Tint."""

from collections.abc import Sequence
from functools import cached_property

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty

LONGEST_CHAIN = 48
"""Of `if` and `else if`. Tint allows 127 for a chain's length and the nesting in and around it together."""
_ROOM = 124
"""What is left of that, after a function's own block and its innermost statement."""


class Chains:
    """Those of one function. Cutting one hides from Tint which variables are uniform, so it is done only at need."""

    def __init__(self, body: st.Body = ()) -> None:
        self._body = body

    def is_cut(self, branches: Sequence[st.Branch]) -> bool:
        return len(branches) > LONGEST_CHAIN and self._is_too_deep

    @cached_property
    def _is_too_deep(self) -> bool:
        return _depth(self._body) > _ROOM


def _depth(body: st.Body) -> int:
    """At least as much as Tint counts."""
    depths = [0]
    for statement in body:
        match statement:
            case st.If(branches, otherwise):
                bodies = [*[each.body for each in branches], otherwise]
                depths += [2 + position + _depth(each) for position, each in enumerate(bodies)]
            case st.Switch(_, cases):
                depths += [3 + _depth(each.body) for each in cases]
            case st.Loop():
                depths.append(3 + _depth((*statement.body, *statement.continuing)))
            case st.For() | st.Block():
                depths.append(2 + _depth(statement.body))
    return max(depths)


def split_chain(branches: Sequence[st.Branch], otherwise: st.Body, flag: int) -> st.Body:
    """Short chains one after another, each entered only if the one before it matched nothing."""
    unmatched = ex.Local(ty.Reference("function", ty.BOOL, "read_write"), flag)
    true, false = ex.Const(ty.BOOL, (True,)), ex.Const(ty.BOOL, (False,))
    statements: list[st.Statement] = [st.Declare(flag, "unmatched", ty.BOOL, True, false)]
    for start in range(0, len(branches), LONGEST_CHAIN):
        end = start + LONGEST_CHAIN
        chain = st.If(tuple(branches[start:end]), (st.Assign(unmatched, true),) if end < len(branches) else otherwise)
        resumed = st.Branch(ex.Load(ty.BOOL, unmatched), (st.Assign(unmatched, false), chain))
        statements.append(st.If((resumed,)) if start else chain)
    return tuple(statements)
