"""Lists, and the attributes and conditions on their elements."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from shaderbuild.compiler.syntax.actions.registry import action
from shaderbuild.compiler.syntax.branches import Branch, second_branch, without_if
from shaderbuild.compiler.syntax.problems import error
from shaderbuild.compiler.syntax.tree import Attribute, Attributes, Conditional, Expr, Node


class GenericAttribute(Node, frozen=True):
    parameters: tuple[Any, ...]


class Guarded(NamedTuple):
    """List elements under one branch, before it is joined to the rest of its chain."""

    branch: Branch
    nodes: tuple[Any, ...]
    end: int


Written: TypeAlias = Sequence[Attribute | Branch | GenericAttribute]
"""Attributes as the grammar gives them."""


@action
def nothing(at: int, end: int, *ignored: object) -> None:
    return None


@action
def empty(at: int, end: int) -> tuple[()]:
    return ()


@action
def first(at: int, end: int, *elements: object) -> list[object]:
    return [*elements]


@action
def append(at: int, end: int, elements: list[object], element: object) -> list[object]:
    elements.append(element)
    return elements


@action
def append_two(at: int, end: int, elements: list[object], one: object, other: object) -> list[object]:
    elements += (one, other)
    return elements


@action
def extend(at: int, end: int, elements: list[object], more: list[object]) -> list[object]:
    elements += more
    return elements


@action
def frozen(at: int, end: int, elements: list[object]) -> tuple[object, ...]:
    return tuple(elements)


@action
def attribute(at: int, end: int, name: str, args: tuple[Expr, ...] | None = None) -> Attribute:
    return Attribute(at, end, name, args)


@action
def generic_attribute(at: int, end: int, parameters: tuple[Any, ...]) -> GenericAttribute:
    return GenericAttribute(at, end, parameters)


@action
def guarded(at: int, end: int, branch: Branch, node: object) -> Guarded:
    return Guarded(branch, (node,), end)


@action
def conditional_list(at: int, end: int, elements: Sequence[Any]) -> tuple[Any, ...]:
    """Join each run of guarded elements into a `Conditional`."""
    if Guarded not in map(type, elements):
        return tuple(elements)
    groups: list[Any] = []
    for element in elements:
        if not isinstance(element, Guarded):
            groups.append(element)
        elif element.branch.word == "if":
            groups.append([element])
        elif groups and isinstance(groups[-1], list) and groups[-1][-1].branch.word != "else":
            groups[-1].append(element)
        else:
            raise without_if(element.branch)
    return tuple(_conditional(group) if isinstance(group, list) else group for group in groups)


def _conditional(chain: list[Guarded]) -> Conditional[Any]:
    branches = tuple((link.branch.condition, link.nodes) for link in chain)
    return Conditional(chain[0].branch.at, chain[-1].end, branches)


def split_attributes(written: Written) -> tuple[Branch | None, Attributes]:
    """The condition and the other attributes of something that cannot be generic."""
    branch = None
    attributes = []
    for each in written:
        if isinstance(each, Attribute):
            attributes.append(each)
        elif isinstance(each, GenericAttribute):
            places = "a `fn`, `struct`, `alias`, `interface`, `impl`, or module-scope `var` or `const`"
            raise error(f"`@generic` belongs on {places}", each.at, each.end)
        elif branch:
            raise second_branch(each)
        else:
            branch = each
    return branch, tuple(attributes)


def under(branch: Branch | None, node: Node) -> Node | Guarded:
    return Guarded(branch, (node,), node.end) if branch else node
