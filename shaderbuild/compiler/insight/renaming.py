"""Renames a symbol in every module and variant, or says why that would change what the program means."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.insight import navigation
from shaderbuild.compiler.insight.navigation import Use
from shaderbuild.compiler.insight.program import Program
from shaderbuild.compiler.insight.switches import Switches
from shaderbuild.compiler.insight.symbols import Occurrence, Symbol, if_possible
from shaderbuild.compiler.insight.texts import Edit, Span, Text
from shaderbuild.compiler.insight.walk import Walker
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.syntax.words import RESERVED, is_name


class Refusal(Exception):
    def __init__(self, why: str, span: Span | None = None) -> None:
        super().__init__(why)
        self.span = span


class Renaming(NamedTuple):
    old: str
    edits: list[Edit]
    symbols: frozenset[Symbol]


def renamable(program: Program, module: str, offset: int) -> Use | None:
    if not (meanings := program.meanings_at(module, offset)) or not (text := program.text(module)):
        return None
    use = Use(text, meanings[0])
    if use.occurrence.role == "module" and not _is_alias(use):
        raise Refusal("a module is named by its file")
    if use.occurrence.symbol.decl.module.startswith("@"):
        raise Refusal(f"`{use.spelling}` is named by the manifest, and by programs that select variants")
    if not use.occurrence.symbol.is_in_source or use.spelling == "self":
        raise Refusal(f"`{use.spelling}` is built in")
    return use


def _is_alias(use: Use) -> bool:
    return ("as", use.spelling) in pairwise(use.text.tokens)


def rename(program: Program, module: str, offset: int, new: str) -> Renaming:
    """On a name that an import gives with `as`, only that name."""
    if (chosen := renamable(program, module, offset)) is None:
        raise Refusal("there is no name here")
    if not is_name(new) or new.startswith("__") or (new in RESERVED and chosen.occurrence.role != "method"):
        raise Refusal(f"`{new}` cannot be a name")
    old, (found, doubts) = chosen.spelling, navigation.uses(program, module, offset)
    found = [each for each in found if each.spelling == old]
    aliases = [each for each in found if each.text is chosen.text and each.text.token(each.occurrence.at - 1) == "as"]
    if aliases and not any(each.occurrence.declares for each in found):
        site = program.site_of(module, aliases[0].occurrence.at)
        if not (site and site.entry.visibility == "public"):
            found, doubts = [each for each in found if each.text is chosen.text], [e for e in doubts if e[0] == module]
    is_member = chosen.occurrence.role == "field" or modules.owner_of(chosen.occurrence.symbol.decl)
    for span in doubts:
        text = program.text(span.module)
        if text and (is_member or text.token(text.count_before(span.start) - 1) != "."):
            raise Refusal(f"it is not known what this `{old}` means", span)
    symbols = frozenset([each.occurrence.symbol for each in found])
    return Renaming(old, [Edit(each.span, new) for each in found], symbols)


def uses_in_option(program: Program, request: Request, source: str, renaming: Renaming) -> list[Span]:
    """In text from the manifest, which is read in the request's module."""
    text, option = Text("", source), DeclId("@entries", source)
    if renaming.old not in text.tokens:
        return []
    walker = Walker(program.db, Switches(program.db, request), option, is_generic=False)
    with if_possible():
        walker.visit(tuple(modules.option_syntax(option, source)))
    found = [each.at for each in walker.found.values() if each.symbol in renaming.symbols]
    return [text.span(at) for at in sorted(set(found)) if text.token(at) == renaming.old]


def bindings(program: Program, homes: Iterable[str], words: set[str]) -> dict[tuple[str, int], object]:
    """Where each of these words leads. A renaming moves no token, so it must leave this as it is."""
    found: dict[tuple[str, int], object] = {}
    for text in navigation.texts_with(program, list(homes), words):
        for site in program.sites(text.module):
            if words.isdisjoint(text.tokens[site.entry.start : site.end]):
                continue
            for each in program.names(site).occurrences:
                if text.token(each.at) in words:
                    found.setdefault((text.module, each.at), _declaring_tokens(program, text, each))
    return found


def _declaring_tokens(program: Program, text: Text, found: Occurrence) -> list[tuple[str, int]]:
    spans = navigation.declarations(program, text, found._replace(target=None))
    return [(each.module, home.count_before(each.start)) for each in spans if (home := program.text(each.module))]
