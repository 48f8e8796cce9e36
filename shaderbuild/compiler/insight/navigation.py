"""From a name to its declarations, its uses and its implementations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from shaderbuild.compiler.check.declared import headers
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.insight.program import Program, Site
from shaderbuild.compiler.insight.resolver import entries_of
from shaderbuild.compiler.insight.symbols import Occurrence, Symbol, if_possible
from shaderbuild.compiler.insight.texts import Span, Text
from shaderbuild.compiler.ir import types as ty


class Use(NamedTuple):
    text: Text
    occurrence: Occurrence

    @property
    def span(self) -> Span:
        return self.text.span(self.occurrence.at)

    @property
    def spelling(self) -> str:
        return self.text.token(self.occurrence.at)


class Uses(NamedTuple):
    found: list[Use]
    doubts: list[Span]
    """Words spelled like it whose meaning an error hides."""


def _sites_for(program: Program, text: Text, found: Occurrence) -> list[Site]:
    """Those that can declare a local, a generic parameter or a field."""
    if found.symbol.local is not None:
        return list(filter(None, [program.site_of(text.module, found.at)]))
    return [site for site in program.sites(found.symbol.decl.module) if site.decl == found.symbol.decl]


def declarations(program: Program, text: Text, found: Occurrence) -> list[Span]:
    symbol = found.symbol
    if (home := program.text(found.decl.module)) is None:
        return []
    if found.role == "module":
        return [Span(home.module, 0, 0)]
    if not symbol.part:
        return [home.span(entry.start + entry.name_at) for entry in entries_of(program.db, found.decl)]
    listed = [each for site in _sites_for(program, text, found) for each in program.names(site).occurrences]
    return [home.span(each.at) for each in listed if each.declares and each.symbol == symbol]


def definitions(program: Program, module: str, offset: int) -> list[Span]:
    """From a member of an impl, that is the interface's."""
    text, spans = program.text(module), list[Span]()
    for found in program.meanings_at(module, offset):
        assert text
        is_member = found.declares and modules.owner_of(found.decl)
        spans += declarations(program, text, found._replace(target=None) if is_member else found)
    return list(dict.fromkeys(spans))


def uses(program: Program, module: str, offset: int) -> Uses:
    """In every variant, and under every name that an import gives it."""
    if not (meanings := program.meanings_at(module, offset)) or not (text := program.text(module)):
        return Uses([], [])
    first = meanings[0]
    symbols = {each.symbol for each in meanings}
    own_name = first.symbol.part.strip("<>") or first.symbol.decl.name.rpartition(".")[2]
    spellings = {text.token(first.at), own_name or first.symbol.decl.module.rpartition("::")[2]}
    if first.symbol.local is not None:
        return _search(program, [(text, _sites_for(program, text, first))], symbols, spellings)
    own = [each.decl.module for each in meanings if each.symbol.is_in_source]
    homes = [module] if first.role == "generic" else list(dict.fromkeys([module, *own, *program.library.all_modules()]))
    while True:
        size = len(symbols) + len(spellings)
        places = [(each, list(program.sites(each.module))) for each in texts_with(program, homes, spellings)]
        found = _search(program, places, symbols, spellings)
        if len(symbols) + len(spellings) == size:
            return found


def texts_with(program: Program, homes: list[str], words: set[str]) -> Iterator[Text]:
    for module in homes:
        source = program.library.source(module) or ""
        if any(word in source for word in words) and (text := program.text(module)):
            yield text


def _search(program: Program, places: list[tuple[Text, list[Site]]], symbols: set[Symbol], spellings: set[str]) -> Uses:
    """Adds to the sets: the other things that a use can mean, and the names that imports give."""
    found, doubts = dict[Span, Use](), list[Span]()
    for text, sites in places:
        listed = list(program.features_in(text))
        for site in sites:
            if not spellings.isdisjoint(text.tokens[site.entry.start : site.end]):
                names = program.names(site)
                listed += names.occurrences
                doubts += [text.span(at) for at in names.doubts if text.token(at) in spellings]
        tokens = {each.at for each in listed if each.symbol in symbols}
        for use in [Use(text, each) for each in listed if each.at in tokens]:
            found.setdefault(use.span, use)
            symbols.add(use.occurrence.symbol)
            if text.token(use.occurrence.at - 1) == "as":
                spellings.add(use.spelling)
    return Uses(list(found.values()), doubts)


def implementations(program: Program, module: str, offset: int) -> list[Span]:
    """The impls of an interface or for a struct, or what they have for an interface's member."""
    if not (meanings := program.meanings_at(module, offset)):
        return []
    wanted, found = meanings[0].symbol.decl, uses(program, module, offset).found
    if modules.owner_of(wanted):
        return [each.span for each in found if each.occurrence.declares and each.occurrence.decl != wanted]
    spans = []
    for use in found:
        if (site := program.site_of(use.text.module, use.occurrence.at)) and site.entry.kind == "impl":
            program.switches(site.decl.module).assume(site.entry.condition)
            with if_possible():
                subject, interface = headers.impl_header(program.db, site.decl)
                sides = [each.decl for each in (subject, interface) if isinstance(each, ty.Struct | ty.Interface)]
                if wanted in map(modules.original, sides):
                    spans.append(use.text.span(site.entry.start + site.entry.name_at, site.end))
    return list(dict.fromkeys(spans))
