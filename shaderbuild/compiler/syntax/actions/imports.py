"""Imports, flattened to one item for each name."""

from __future__ import annotations

from typing import Any

from shaderbuild import limits
from shaderbuild.compiler.syntax.actions.declarations import Prefix
from shaderbuild.compiler.syntax.actions.expressions import check_anchor
from shaderbuild.compiler.syntax.actions.registry import ACTIONS, action
from shaderbuild.compiler.syntax.problems import error, over_limit, reserved_word
from shaderbuild.compiler.syntax.tree import Import, ImportItem, Name, Replacement

ACTIONS.update(replacement=Replacement)

_WESL_KEYWORDS = frozenset({"as", "import", "package", "public", "self", "super"})


@action
def import_item(at: int, end: int, segment: Name, renamed: Name | None) -> list[ImportItem]:
    if renamed is None and segment.text in _WESL_KEYWORDS:
        raise error(f"`{segment.text}` cannot end an import", at, end)
    return [ImportItem(at, end, (segment.text,), _bound(renamed or segment))]


@action
def import_wildcard(at: int, end: int, star: str) -> list[ImportItem]:
    return [ImportItem(at, end, (), star)]


@action
def import_under(at: int, end: int, segment: Name, items: list[ImportItem]) -> list[ImportItem]:
    for item in items:
        if len(item.path) >= limits.EXPRESSION_DEPTH:
            raise over_limit("this path", limits.EXPRESSION_DEPTH, "expression depth", at)
        if item.path:
            check_anchor(segment.text, item.path[0], segment.end + 1)
    return [ImportItem(item.at, item.end, (segment.text, *item.path), item.name) for item in items]


@action
def plain_import(at: int, end: int, before: Prefix, items: list[ImportItem]) -> Import:
    if before.visibility != "public":
        before.refuse_visibility("an import")
    for item in items:
        if not item.path:
            raise error("a wildcard must follow a module's path", item.at, None, "write `import package::module::*;`")
    return Import(at, end, before.attributes(), tuple(items), None)


@action
def specialized_import(
    at: int, end: int, before: Prefix, items: list[ImportItem], replacements: tuple[Any, ...], renamed: Name | None
) -> Import:
    item = items[-1]
    if len(items) > 1 or item.name == "*":
        note = "write `import package::module with (NAME = value) as name;`"
        raise error("`with` must follow the path of one module", item.at, item.end, note)
    item = ImportItem(item.at, item.end, item.path, _bound(renamed) if renamed else item.name)
    return Import(at, end, plain_import(at, end, before, items).attributes, (item,), replacements)


def _bound(name: Name) -> str:
    if name.text in _WESL_KEYWORDS:
        raise reserved_word(name.text, name.at)
    return name.text
