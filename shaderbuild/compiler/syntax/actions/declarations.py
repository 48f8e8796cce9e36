"""Declarations and directives."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.actions.lists import GenericAttribute, Guarded, Written, split_attributes, under
from shaderbuild.compiler.syntax.actions.registry import action
from shaderbuild.compiler.syntax.problems import error, reserved_word
from shaderbuild.compiler.syntax.tree import Attribute, Attributes, Expr, Generics, Name, Node
from shaderbuild.compiler.syntax.words import RESERVED

Nodes: TypeAlias = tuple[Any, ...]
"""A list that may hold `Conditional`s."""


class Prefix(NamedTuple):
    """What stands before a declaration's keyword."""

    written: Written
    visibility: str
    end: int

    def attributes(self) -> Attributes:
        return split_attributes(self.written)[1]

    def head(self, name: Name, parameters: Nodes, constraints: Nodes) -> tuple[Attributes, Name, Generics]:
        """The fields that every generic declaration starts with."""
        lists = [each for each in self.written if isinstance(each, GenericAttribute)]
        if lists and parameters:
            message = "generic parameters are given both in `@generic(...)` and in `<...>`"
            raise error(message, lists[0].at, lists[0].end)
        _, attributes = split_attributes([each for each in self.written if not isinstance(each, GenericAttribute)])
        parameters += tuple(parameter for each in lists for parameter in each.parameters)
        return attributes, name, Generics(parameters, constraints)

    def refuse_visibility(self, what: str) -> None:
        if self.visibility:
            raise error(f"{what} cannot be `{self.visibility}`", self.end - 1)

    def refuse_all(self, what: str) -> None:
        self.refuse_visibility(what)
        if attributes := self.attributes():
            raise error(f"{what} cannot have `@{attributes[0].name}`", attributes[0].at, attributes[0].end)


@action
def prefix(at: int, end: int, written: Written, visibility: str = "") -> Prefix:
    return Prefix(written, visibility, end)


@action
def result(at: int, end: int, result_type: Expr | None = None) -> tuple[Attributes, Expr | None]:
    return (), result_type


@action
def annotated_result(at: int, end: int, attributes: list[Attribute], result_type: Expr) -> tuple[Attributes, Expr]:
    return tuple(attributes), result_type


@action
def parameter(at: int, end: int, written: Written, name: Name, annotation: Expr | None) -> Node | Guarded:
    if name.text == "self":
        if annotation is not None:
            note = "a method's receiver is written `self`, `mut self` or `ref self`, with no type"
            raise error("`self` is a reserved word in WGSL", name.at, name.end, note, code="reserved_word")
    elif name.text in RESERVED:
        raise reserved_word(name.text, name.at)
    elif annotation is None:
        raise error(f"expected `:` and a type after parameter `{name.text}`", name.at)
    branch, attributes = split_attributes(written)
    return under(branch, tree.Parameter(at, end, attributes, name, annotation))


@action
def mutable_parameter(at: int, end: int, written: Written, name: Name, annotation: Expr | None) -> Node | Guarded:
    if name.text != "self" or annotation is not None:
        note = "to change the caller's variable, take a `ptr<function, T>`"
        raise error("only `self` can be `mut`, and it is written with no type", at, end, note)
    branch, attributes = split_attributes(written)
    return under(branch, tree.Parameter(at, end, attributes, name, None, True))


@action
def reference_parameter(at: int, end: int, written: Written, name: Name, annotation: Expr | None) -> Node | Guarded:
    if name.text != "self" or annotation is not None:
        note = "to reach the caller's variable, take a `ptr<function, T>`"
        raise error("only `self` can be `ref`, and it is written with no type", at, end, note)
    branch, attributes = split_attributes(written)
    return under(branch, tree.Parameter(at, end, attributes, name, None, by_reference=True))


@action
def function(
    at: int,
    end: int,
    before: Prefix,
    name: Name,
    generics: Nodes,
    parameters: Nodes,
    returns: tuple[Attributes, Expr | None],
    where: Nodes,
    body: tree.Block | None,
) -> tree.Function:
    result_attributes, result_type = returns
    return tree.Function(at, end, *before.head(name, generics, where), parameters, result_type, result_attributes, body)


@action
def struct_member(at: int, end: int, written: Written, name: Name, member_type: Expr) -> Node | Guarded:
    branch, attributes = split_attributes(written)
    return under(branch, tree.StructMember(at, end, attributes, name, member_type))


@action
def struct(at: int, end: int, before: Prefix, name: Name, generics: Nodes, where: Nodes, members: Nodes) -> tree.Struct:
    return tree.Struct(at, end, *before.head(name, generics, where), members)


@action
def alias(
    at: int, end: int, before: Prefix, name: Name, generics: Nodes, where: Nodes, target: Expr, trailing: Nodes
) -> tree.Alias:
    return tree.Alias(at, end, *before.head(name, generics, where + trailing), target)


@action
def global_var(
    at: int,
    end: int,
    before: Prefix,
    template: tuple[Expr, ...],
    name: Name,
    generics: Nodes,
    annotation: Expr | None,
    where: Nodes,
    value: Expr | None = None,
    trailing: Nodes = (),
) -> tree.Global:
    return tree.Global(at, end, *before.head(name, generics, where + trailing), "var", template, annotation, value)


@action
def global_const(
    at: int,
    end: int,
    before: Prefix,
    name: Name,
    generics: Nodes,
    annotation: Expr | None,
    where: Nodes,
    value: Expr | None = None,
    trailing: Nodes = (),
) -> tree.Global:
    return tree.Global(at, end, *before.head(name, generics, where + trailing), "const", (), annotation, value)


@action
def override(at: int, end: int, before: Prefix, name: Name, annotation: Expr | None, value: Expr | None) -> tree.Global:
    return tree.Global(at, end, before.attributes(), name, Generics(), "override", (), annotation, value)


@action
def interface(
    at: int, end: int, before: Prefix, name: Name, generics: Nodes, bases: tuple[Expr, ...], where: Nodes
) -> tree.Interface:
    return tree.Interface(at, end, *before.head(name, generics, where), bases)


@action
def impl_keyword(at: int, end: int) -> Name:
    return Name(at, end, "impl")


@action
def impl(
    at: int, end: int, before: Prefix, keyword: Name, generics: Nodes, named: Expr, subject: Expr | None, where: Nodes
) -> tree.Impl:
    before.refuse_visibility("an `impl`")
    head = before.head(keyword, generics, where)
    return tree.Impl(at, end, *head, None, named) if subject is None else tree.Impl(at, end, *head, named, subject)


@action
def associated_type(
    at: int,
    end: int,
    before: Prefix,
    name: Name,
    bound: Expr | None,
    where: Nodes,
    target: Expr | None = None,
    trailing: Nodes = (),
) -> tree.AssociatedType:
    return tree.AssociatedType(at, end, before.attributes(), name, Generics((), where + trailing), bound, target)


@action
def global_assert(at: int, end: int, before: Prefix, condition: Expr) -> tree.Assert:
    before.refuse_all("a `const_assert`")
    return tree.Assert(at, end, condition)


@action
def list_directive(at: int, end: int, before: Prefix, kind: str, names: list[Name]) -> tree.Directive:
    before.refuse_all("a directive")
    return tree.Directive(at, end, kind, tuple(names))


@action
def diagnostic_directive(at: int, end: int, before: Prefix, severity: Name, rule: Name) -> tree.Directive:
    return list_directive(at, end, before, "diagnostic", [severity, rule])


@action
def module_attribute(at: int, end: int, before: Prefix, kind: str, args: tuple[Expr, ...] = ()) -> tree.Directive:
    if args:
        raise error(f"`@!{kind}` takes no arguments", args[0].at, args[-1].end)
    return list_directive(at, end, before, kind, [])


@action
def dotted_name(at: int, end: int, category: str, name: str) -> Name:
    return Name(at, end, f"{category}.{name}")
