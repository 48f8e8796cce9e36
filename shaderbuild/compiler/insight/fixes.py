"""Edits that answer a diagnostic."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from shaderbuild.compiler.check.declared import conformance, headers
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.insight import navigation
from shaderbuild.compiler.insight.program import Program, Site
from shaderbuild.compiler.insight.recovery import recover
from shaderbuild.compiler.insight.symbols import if_possible
from shaderbuild.compiler.insight.texts import Edit, Span, Text
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.syntax import tree

_SUGGESTION = re.compile(r"did you mean `(\w+)`")
_MOST_IMPORTS = 8
_INDENT = "    "


class Fix(NamedTuple):
    title: str
    edit: Edit


def fixes(program: Program, span: Span, code: str, message: str) -> list[Fix]:
    """`message` includes the notes."""
    if (text := program.text(span.module)) is None or (at := text.word_at(span.start)) is None:
        return []
    found: list[Fix] = []
    with if_possible():
        program.switches(span.module)
        if code in ("unknown_name", "unknown_module"):
            found += list(_imports(program, text, at))[:_MOST_IMPORTS]
        if code == "impl" and " lacks " in message and (site := program.site_of(span.module, at)):
            found += _missing_members(program, text, site)
    tokens = {text.token(each): each for each in range(at, max(text.count_before(span.end), at + 1))}
    for name in _SUGGESTION.findall(message):
        for wrong in get_close_matches(name, [each for each in tokens if each.isidentifier() and each != name], 1, 0):
            found.append(Fix(f"Change `{wrong}` to `{name}`", Edit(text.span(tokens[wrong]), name)))
    return found


def _path_to(program: Program, origin: str, module: str) -> str | None:
    """As `origin` would write it."""
    package, separator, rest = module.partition("::")
    for first in ("package", *names.packages_seen_from(program.db, origin)):
        if names.module_at(program.db, origin, (first,)) == package:
            path = first + separator + rest
            return path if all(map(str.isidentifier, path.split("::"))) else None
    return None


def _imports(program: Program, text: Text, at: int) -> Iterator[Fix]:
    """Of a declaration with the name, of an interface with a method of the name, or of a module."""
    name, origin, is_member = text.token(at), text.module, text.token(at - 1) in (".", "::")
    others = [each for each in program.library.all_modules() if each != origin]
    paths = []
    for home in navigation.texts_with(program, others, {name}):
        for site in program.sites(home.module):
            owner = site.owner or site.entry
            if site.entry.name == name and (owner.kind == "interface" and site.owner if is_member else not site.owner):
                program.switches(origin).assume(owner.condition)
                is_visible = isinstance(names.visible(program.db, origin, home.module, owner.name), names.Found)
                if is_visible and (path := _path_to(program, origin, home.module)):
                    paths.append(f"{path}::{owner.name}")
    if text.token(at + 1) == "::":
        paths += filter(None, [_path_to(program, origin, each) for each in others if each.endswith(f"::{name}")])
    for path in dict.fromkeys(paths):
        yield Fix(f"Import `{path}`", _import(program, text, path))


def _import(program: Program, text: Text, path: str) -> Edit:
    """After the last import that no `@if` encloses, or else below the comment that opens the file."""
    plain = [
        each for each in program.sites(text.module) if each.entry.kind == "import" and each.entry.condition is True
    ]
    if plain:
        end = text.span(plain[-1].end - 1).end + len(re.split(r"\n|/\*", text.gap(plain[-1].end))[0])
        return Edit(Span(text.module, end, end), f"\nimport {path};")
    paragraph = re.match(r"(?s).*\n[ \t]*\n", text.gap(0))
    start = paragraph.end() if paragraph and "/*" not in text.gap(0).rpartition("*/")[2] else 0
    start = 0 if "*/" in text.gap(0)[start:] and "/*" in text.gap(0)[:start] else start
    return Edit(Span(text.module, start, start), f"import {path};\n\n")


def _missing_members(program: Program, text: Text, impl: Site) -> list[Fix]:
    db = program.db
    program.switches(text.module).assume(impl.entry.condition)
    if impl.entry.kind != "impl" or not (interface := headers.impl_header(db, impl.decl).interface):
        return []
    required = modules.original(interface.decl)
    given = {name for name, _ in modules.members_of(db, impl.decl)}
    lacking = [
        member
        for name, _ in modules.members_of(db, required)
        if name not in given and not conformance.has_default(db, member := modules.member_id(required, name))
    ]
    speller = Speller(headers.params_of(db, impl.decl).names)
    arguments = dict(zip(headers.params_of(db, required).names[1:], map(speller.type, interface.args), strict=True))
    outer = text.indentation(text.span(impl.entry.start).start)
    sites = [next(each for each in program.sites(required.module) if each.decl == decl) for decl in lacking]
    stubs = [_stub(program, text.module, each, arguments).replace("\n", f"\n{outer}{_INDENT}") for each in sites]
    last = Site(impl.decl, impl.entry.members[-1]).end if impl.entry.members else impl.end + 1
    closing = text.span(min(last, len(text.spans) - 1)).start
    start = len(text.source[:closing].rstrip())
    added = "\n" * bool(impl.entry.members) + "\n".join([f"\n{outer}{_INDENT}{each}" for each in stubs]) + f"\n{outer}"
    listed = ", ".join([f"`{each.entry.name}`" for each in sites])
    return [Fix(f"Add {listed}", Edit(Span(text.module, start, closing), added))] if stubs else []


def _stub(program: Program, origin: str, member: Site, arguments: dict[str, str]) -> str:
    """The interface's own words, with its arguments filled in, and paths for the names that mean nothing here."""
    entry, home = member.entry, program.text(member.decl.module)
    if entry.kind == "type":
        return f"type {entry.name} = f32;"
    tokens = entry.header.removesuffix(" ;").split(" ")
    gaps = [" " * bool(home.gap(entry.start + at) if home else _is_spaced(tokens, at)) for at in range(len(tokens))]
    written = [
        arguments.get(each, each) if before != "::" else each
        for before, each in zip(["", *tokens], tokens, strict=False)
    ]
    for found in program.names(member).occurrences:
        at = found.at - entry.start
        if found.symbol.is_in_source and not (found.symbol.part or found.declares or tokens[at - 1] == "::"):
            written[at] = _name_for(program, origin, found.symbol.decl, tokens[at])
    header = "".join([gap + each for gap, each in zip(gaps, written, strict=True)]).strip()
    node = recover(entry.header).node
    if isinstance(node, tree.Global) and node.type:
        return f"{header} = {''.join(written[node.type.at : node.type.end])}();"
    return f"{header} {{\n}}"


def _is_spaced(tokens: list[str], at: int) -> bool:
    return tokens[at] == "->" or tokens[at - 1] in ("fn", ",", ":", "->")


def _name_for(program: Program, origin: str, decl: DeclId, written: str) -> str:
    here = names.find(program.db, names.Lookup(origin, (written,)))
    if isinstance(here, names.Found) and here.decl == decl:
        return written
    path = _path_to(program, origin, decl.module)
    return "::".join(filter(None, [path, decl.name])) if path else written
