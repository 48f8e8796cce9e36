"""The modules of a project, with the meaning of every name in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

from shaderbuild.compiler import findings
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.insight import recovery
from shaderbuild.compiler.insight.switches import Switches
from shaderbuild.compiler.insight.symbols import FEATURES, Occurrence, Symbol, if_possible
from shaderbuild.compiler.insight.texts import Text
from shaderbuild.compiler.insight.walk import Walker
from shaderbuild.compiler.interface import Finding, Request
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.link import whole
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.syntax.outline import Entry, Outline

T = TypeVar("T")

_NOT_GENERIC = ("import", "directive", "const_assert", "override")


class Library(Protocol):
    """What is needed beyond the compiler's `Sources`."""

    def outline(self, module: str) -> Outline | None: ...

    def source(self, module: str) -> str | None: ...

    def all_modules(self) -> Sequence[str]:
        """Those of the project and of its dependencies."""

    def request_for(self, module: str) -> Request:
        """The variant in which a module is read, where its own `@if`s leave the choice."""

    def features(self) -> Sequence[str]:
        """Those that the manifest names."""


class Site(NamedTuple):
    """One declaration as it is written. Branches of `@if` may have several with one `DeclId`."""

    decl: DeclId
    entry: Entry
    owner: Entry | None = None

    @property
    def end(self) -> int:
        """Past its own tokens, which those of its members follow."""
        return self.entry.start + self.entry.header.count(" ") + 1 + self.entry.body.count(" ") + bool(self.entry.body)

    @property
    def header_end(self) -> int:
        return self.entry.start + self.entry.header.count(" ") + 1


class Names(NamedTuple):
    occurrences: Sequence[Occurrence]
    doubts: Sequence[int]
    """Tokens whose meaning an error hides."""


def _surface(entries: Sequence[Entry]) -> list[object]:
    """All that names in other declarations can depend on."""
    return [
        (each.header, each.condition, each.body * ("@ const" in each.header), _surface(each.members))
        for each in entries
    ]


class Program:
    """Call it within `with_deep_stack`, and `begin` after each of the compiler's own."""

    def __init__(self, db: Database, library: Library) -> None:
        self.db = db
        self.library = library
        self._texts: dict[str, Text] = {}
        self._walks: dict[object, tuple[object, Names]] = {}
        self._outlines: dict[str, Outline | None] = {}
        self._sources = 0

    def begin(self) -> None:
        """An edit in a body leaves the names of all other declarations as they were."""
        for module, old in self._outlines.items():
            if (new := self.library.outline(module)) is not old:
                self._outlines[module] = new
                if not (old and new and _surface(old.entries) == _surface(new.entries)):
                    self._walks.clear()

    def text(self, module: str) -> Text | None:
        if not module or module.startswith("@") or (source := self.library.source(module)) is None:
            return None
        if module not in self._texts or self._texts[module].source != source:
            self._texts[module] = Text(module, source)
        return self._texts[module]

    def switches(self, module: str) -> Switches:
        return Switches(self.db, self.library.request_for(module))

    def sites(self, module: str) -> Iterator[Site]:
        """In the order of the file."""
        for name, entry in (modules.index_of(self.db, module) or modules.Index()).top_level:
            yield Site(DeclId(module, name), entry)
            yield from [Site(DeclId(module, f"{name}.{each.name}"), each, entry) for each in entry.members]

    def site_of(self, module: str, token: int) -> Site | None:
        return next((each for each in self.sites(module) if each.entry.start <= token < each.end), None)

    def names(self, site: Site) -> Names:
        """By token in the file."""
        entry, owner = site.entry, site.owner
        request = self.library.request_for(site.decl.module)
        key, made_from = (site.decl, entry.condition), (entry.header, entry.body, request)
        if key not in self._walks or self._walks[key][0] != made_from:
            walker = self._walker(site)
            with if_possible():
                walker.declaration(entry, owner, entry.body)
            found = sorted(walker.found.values(), key=lambda each: each.at)
            doubts = walker.doubts.difference([each.at for each in found if each.symbol.is_in_source])
            self._walks[key] = made_from, Names(found, sorted(doubts))
            self._note_outlines()
        known = self._walks[key][1]
        start = entry.start
        return Names(
            [each._replace(at=each.at + start) for each in known.occurrences], [at + start for at in known.doubts]
        )

    def features_in(self, text: Text) -> Iterator[Occurrence]:
        for at in [at for at, token in enumerate(text.tokens) if token in ("if", "elif") and text.token(at - 1) == "@"]:
            while (token := text.token(at := at + 1)) in ("(", ")", "!", "&&", "||") or token.isidentifier():
                if token.isidentifier() and text.token(at - 1) == ")":
                    break
                if token.isidentifier() and token not in ("true", "false"):
                    yield Occurrence(at, Symbol(DeclId(FEATURES, token)), "feature")

    def meanings_at(self, module: str, offset: int) -> list[Occurrence]:
        """That of the usual variant comes first."""
        if (text := self.text(module)) is None or (token := text.word_at(offset)) is None:
            return []
        site = self.site_of(module, token)
        found = [each for each in self.names(site).occurrences if each.at == token] if site else []
        return found or [each for each in self.features_in(text) if each.at == token]

    def at_cursor(self, text: Text, token: int, ask: Callable[[Walker], T]) -> T:
        """Ask with the scopes as they are before a token. The statement there need not parse."""
        module, answers = text.module, list[T]()
        if (site := self.site_of(module, token - 1)) and (token < site.end or text.token(token - 1) not in (";", "}")):
            walker = self._walker(site)
            walker.at_cursor = lambda: answers.append(ask(walker))
            body = text.tokens[site.header_end : token] if site.entry.body.startswith("{") else ()
            with if_possible():
                walker.declaration(site.entry, site.owner, recovery.up_to_cursor(body) if body else "")
        else:
            walker = Walker(self.db, self.switches(module), DeclId(module, modules.WHOLE_FILE), is_generic=False)
        return answers[0] if answers else ask(walker)

    def check(self, module: str, request: Request) -> tuple[Finding, ...]:
        """Every declaration in it, without the link: quick enough to follow each keystroke."""
        Switches(self.db, request)
        with if_possible():
            whole.check_everything_in(self.db, module)
            listed = modules.declarations_in(self.db, module, "fn")
            whole.check_functions(self.db, [decl for decl, _ in listed])
        return findings.findings(self.db, self.db.gathered().problems, None, ())

    def _walker(self, site: Site) -> Walker:
        switches = self.switches(site.decl.module)
        switches.assume(site.entry.condition)
        is_generic = site.entry.kind not in _NOT_GENERIC and recovery.recover(site.entry.header).node is not None
        return Walker(self.db, switches, site.decl, is_generic=is_generic)

    def _note_outlines(self) -> None:
        fresh, self._sources = self.db.all_sources() & ~self._sources, self.db.all_sources()
        for probe in self.db.probes_in(fresh):
            if probe.ask is modules.ask_outline:
                self._outlines[probe.subject] = self.library.outline(probe.subject)
