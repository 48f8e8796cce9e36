"""Statements."""

from __future__ import annotations

from typing import Any

from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.actions.lists import Guarded, Written, conditional_list, split_attributes, under
from shaderbuild.compiler.syntax.actions.registry import ACTIONS, action
from shaderbuild.compiler.syntax.problems import error
from shaderbuild.compiler.syntax.tree import Attribute, Block, Expr, Local, Name, Statement

ACTIONS.update(
    repeat=tree.Repeat,
    return_value=tree.Return,
    jump=tree.Jump,
    break_if=tree.BreakIf,
    local_assert=tree.Assert,
    loop=tree.Loop,
    continuing=tree.Continuing,
    for_loop=tree.For,
)


@action
def block(at: int, end: int, statements: list[Any]) -> Block:
    return Block(at, end, conditional_list(at, end, statements))


@action
def annotated_block(at: int, end: int, attributes: list[Attribute], body: Block) -> Block:
    return Block(at, end, body.statements, tuple(attributes))


@action
def append_attributed(at: int, end: int, statements: list[Any], written: Written, statement: Statement) -> list[Any]:
    branch, attributes = split_attributes(written)
    if attributes and isinstance(statement, Block):
        statement = Block(attributes[0].at, end, statement.statements, attributes)
    elif attributes:
        statement = tree.Attributed(attributes[0].at, end, attributes, statement)
    if branch and not attributes and isinstance(statement, Block):
        statements.append(Guarded(branch, statement.statements, end))  # These braces open no scope.
    else:
        statements.append(under(branch, statement))
    return statements


@action
def local_var(
    at: int, end: int, template: tuple[Expr, ...], name: Name, annotation: Expr | None, value: Expr | None
) -> Local:
    return Local(at, end, "var", name, annotation, value, template)


@action
def local_let(at: int, end: int, name: Name, annotation: Expr | None, value: Expr) -> Local:
    return Local(at, end, "let", name, annotation, value)


@action
def local_const(at: int, end: int, name: Name, annotation: Expr | None, value: Expr) -> Local:
    return Local(at, end, "const", name, annotation, value)


@action
def assign(at: int, end: int, target: Expr, value: Expr) -> tree.Assign:
    return tree.Assign(at, end, _assignable(target), "", value)


@action
def compound_assign(at: int, end: int, target: Expr, operator: str, value: Expr) -> tree.Assign:
    return tree.Assign(at, end, _assignable(target), operator[:-1], value)


@action
def phony_assign(at: int, end: int, value: Expr) -> tree.Assign:
    return tree.Assign(at, end, None, "", value)


@action
def increment(at: int, end: int, target: Expr, step: str) -> tree.Increment:
    return tree.Increment(at, end, _assignable(target), "+" if step == "++" else "-")


def _assignable(target: Expr) -> Expr:
    core = target
    while not isinstance(core, tree.Path | tree.Call | tree.MethodCall):
        if isinstance(core, tree.Member | tree.Index):
            core = core.base
        elif isinstance(core, tree.Parenthesized):
            core = core.inner
        elif isinstance(core, tree.Each) or (isinstance(core, tree.Unary) and core.operator in "*&"):
            core = core.operand
        else:
            raise error("cannot assign to this expression", target.at, target.end)
    return target


@action
def evaluate(at: int, end: int, value: Expr) -> tree.Evaluate:
    if not isinstance(value, tree.Call | tree.MethodCall):
        note = "only a call can stand alone; to discard a value, write `_ = value;`"
        raise error("expected a statement, found an expression", at, end, note)
    return tree.Evaluate(at, end, value)


@action
def return_nothing(at: int, end: int) -> tree.Return:
    return tree.Return(at, end, None)


@action
def break_out(at: int, end: int) -> tree.Jump:
    return tree.Jump(at, end, "break")


@action
def first_branch(at: int, end: int, condition: Expr, body: Block) -> list[tuple[Expr, Block]]:
    return [(condition, body)]


@action
def next_branch(
    at: int, end: int, branches: list[tuple[Expr, Block]], condition: Expr, body: Block
) -> list[tuple[Expr, Block]]:
    branches.append((condition, body))
    return branches


@action
def if_chain(at: int, end: int, branches: list[tuple[Expr, Block]], otherwise: Block | None = None) -> tree.If:
    return tree.If(at, end, tuple(branches), otherwise)


@action
def const_if_chain(at: int, end: int, branches: list[tuple[Expr, Block]], otherwise: Block | None = None) -> tree.If:
    return tree.If(at, end, tuple(branches), otherwise, constant=True)


@action
def open_existential(
    at: int,
    end: int,
    value: Expr,
    name: Name,
    type_name: Name,
    constraints: tuple[Any, ...],
    body: Block,
    otherwise: Block | tree.Open | None = None,
) -> tree.Open:
    if isinstance(otherwise, tree.Open):
        otherwise = Block(otherwise.at, otherwise.end, (otherwise,))
    return tree.Open(at, end, value, name, type_name, body, constraints, otherwise)


@action
def switch(at: int, end: int, selector: Expr, clauses: list[Any]) -> tree.Switch:
    return annotated_switch(at, end, selector, [], clauses)


@action
def annotated_switch(at: int, end: int, selector: Expr, attributes: list[Attribute], clauses: list[Any]) -> tree.Switch:
    return tree.Switch(at, end, selector, conditional_list(at, end, clauses), tuple(attributes))


@action
def case_clause(at: int, end: int, selectors: list[Expr | None], body: Block) -> tree.Clause:
    return tree.Clause(at, end, tuple(selectors), body)


@action
def default_clause(at: int, end: int, body: Block) -> tree.Clause:
    return tree.Clause(at, end, (None,), body)


@action
def while_loop(at: int, end: int, condition: Expr, body: Block) -> tree.For:
    return tree.For(at, end, None, condition, None, body)
