"""Visits the expressions and statements in checked or concrete IR."""

from collections.abc import Iterator
from typing import Any, get_args

from msgspec.structs import astuple

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st

_CODE = frozenset({*get_args(ex.Expr), *get_args(st.Statement), st.Branch, st.Case})


def children(node: Any) -> list[Any]:
    """Operands, and the statements directly inside. The expressions within types are not among them."""
    if type(node) is ex.Const:
        return []
    fields = node if type(node) is tuple else astuple(node)
    return [each for field in fields for each in (field if type(field) is tuple else (field,)) if type(each) in _CODE]


def within(root: ex.Expr | tuple[ex.Expr | st.Statement, ...]) -> Iterator[Any]:
    """Each before its children, and otherwise as written."""
    pending = list(reversed(root)) if isinstance(root, tuple) else [root]
    while pending:
        yield (node := pending.pop())
        pending += reversed(children(node))
