"""Generic parameters and `where` clauses."""

from __future__ import annotations

from typing import Any, NamedTuple

from shaderbuild.compiler.syntax.actions.lists import Guarded, conditional_list
from shaderbuild.compiler.syntax.actions.registry import action
from shaderbuild.compiler.syntax.branches import Branch
from shaderbuild.compiler.syntax.problems import error
from shaderbuild.compiler.syntax.tree import Binary, Constraint, Expr, GenericParameter, Name


class _ClauseHead(NamedTuple):
    branch: Branch | None


@action
def generic_parameter(at: int, end: int, name: Name, bound: Expr | None, default: Expr | None) -> GenericParameter:
    return GenericParameter(at, end, name, False, bound, default)


@action
def pack_parameter(at: int, end: int, name: Name, bound: Expr | None, default: Expr | None) -> GenericParameter:
    return GenericParameter(at, end, name, True, bound, default)


@action
def value_pack_parameter(at: int, end: int, name: Name, bound: Expr | None, default: Expr | None) -> GenericParameter:
    return GenericParameter(at, end, name, True, bound, default, constant=True)


@action
def clause_head(at: int, end: int, branch: Branch | None = None) -> _ClauseHead:
    return _ClauseHead(branch)


@action
def bound_constraint(at: int, end: int, subject: Expr, bound: Expr) -> Constraint:
    return Constraint(at, end, subject, False, bound)


@action
def where(at: int, end: int, elements: list[Any]) -> tuple[Any, ...]:
    clauses: list[tuple[Branch | None, list[Any]]] = []
    for element in elements:
        if isinstance(element, _ClauseHead):
            clauses.append((element.branch, []))
        else:
            clauses[-1][1].append(element)
    result: list[Any] = []
    for branch, written in clauses:
        constraints = conditional_list(at, end, _constraints(written))
        result += [Guarded(branch, constraints, constraints[-1].end)] if branch else constraints
    return conditional_list(at, end, result)


def _constraints(written: list[Any]) -> list[Constraint | Guarded]:
    """One clause's constraints, in which a bare bound continues the one before it."""
    constraints: list[Constraint | Guarded] = []
    subject = None
    for element in written:
        node = element.nodes[0] if isinstance(element, Guarded) else element
        if isinstance(node, Binary) and node.operator == "==":
            node = Constraint(node.at, node.end, node.left, True, node.right)
        elif not isinstance(node, Constraint):
            if subject is None:
                hint = ["state a condition as `(N > 0) == true`, or with `const_assert`"] * isinstance(node, Binary)
                raise error("expected a constraint: `T: Bound` or `T == Type`", node.at, node.end, *hint)
            node = Constraint(node.at, node.end, subject, False, node)
        subject = None if node.equal else node.subject
        constraints.append(element._replace(nodes=(node,)) if isinstance(element, Guarded) else node)
    return constraints
