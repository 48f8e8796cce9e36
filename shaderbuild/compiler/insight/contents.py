"""A module at a glance: the tree of its declarations, and a colour for each word."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from shaderbuild.compiler.insight.completion import OUR_KEYWORDS
from shaderbuild.compiler.insight.program import Program, Site
from shaderbuild.compiler.insight.recovery import recover
from shaderbuild.compiler.insight.switches import in_any_variant
from shaderbuild.compiler.insight.symbols import Occurrence, Role
from shaderbuild.compiler.insight.texts import Span, Text
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.words import KEYWORDS


class Item(NamedTuple):
    name: str
    role: Role
    whole: Span
    name_span: Span
    children: tuple[Item, ...] = ()


class Word(NamedTuple):
    span: Span
    role: Role | Literal["keyword", "number", "attribute", "comment"]
    declares: bool = False
    is_built_in: bool = False


def items(program: Program, module: str) -> list[Item]:
    if (text := program.text(module)) is None:
        return []
    return [_item(text, site) for site in program.sites(module) if site.entry.name and not site.owner]


def _item(text: Text, site: Site) -> Item:
    entry, end = site.entry, site.end
    name_at = entry.start + entry.name_at
    inner = [Site(site.decl, each, entry) for each in entry.members if each.name]
    children = [_item(text, each) for each in inner]
    if entry.kind in ("interface", "impl"):
        end = (inner[-1].end if inner else end + 1) + 1
    if entry.kind == "struct" and isinstance(node := recover(entry.header).node, tree.Struct):
        for each, _ in in_any_variant(node.members):
            whole = text.span(entry.start + each.at, entry.start + each.end)
            children.append(Item(each.name.text, "field", whole, text.span(entry.start + each.name.at)))
    name = text.on_one_line(name_at, site.end).partition(" where ")[0] if entry.kind == "impl" else entry.name
    role: Role = "method" if site.owner and entry.kind == "fn" else entry.kind
    return Item(name, role, text.span(entry.start, end), text.span(name_at), tuple(children))


def words(program: Program, module: str) -> list[Word]:
    """In order. None spans two lines."""
    if (text := program.text(module)) is None:
        return []
    named = {each.at: each for each in program.features_in(text)}
    for site in program.sites(module):
        named |= {each.at: each for each in reversed(program.names(site).occurrences)}
    return sorted([*_tokens(text, named), *[Word(each, "comment") for each in text.comments()]])


def _tokens(text: Text, named: dict[int, Occurrence]) -> Iterator[Word]:
    for at, token in enumerate(text.tokens):
        if text.token(at - 1) == "@" and token.isidentifier():
            yield Word(text.span(at if text.gap(at) else at - 1, at + 1), "attribute")
        elif (found := named.get(at)) and token not in ("self", "Self"):
            yield Word(text.span(at), found.role, found.declares, not (found.symbol.decl.module or found.symbol.part))
        elif token in KEYWORDS or token in OUR_KEYWORDS:
            yield Word(text.span(at), "keyword")
        elif token.lstrip(".")[:1].isdigit():
            yield Word(text.span(at), "number")
