"""A function for each request about a document, from the protocol's terms to the compiler's and back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lsprotocol import types as lsp

from shaderbuild.compiler.insight import calls, completion, contents, fixes, hover, navigation, renaming
from shaderbuild.compiler.insight.program import Program
from shaderbuild.compiler.insight.texts import Edit, Span
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.editor import kinds
from shaderbuild.editor.desk import Desk
from shaderbuild.editor.places import Places
from shaderbuild.editor.positions import Lines, width
from shaderbuild.editor.project import Project
from shaderbuild.editor.renaming import rename as plan_renaming

_MOST_SYMBOLS = 500


@dataclass(frozen=True, slots=True)
class Document:
    desk: Desk
    places: Places
    project: Project
    module: str
    uri: str

    @property
    def program(self) -> Program:
        return self.project.program

    @property
    def lines(self) -> Lines:
        return self.places.lines(self.project.source(self.module) or "")

    def cursor(self, params: Any) -> tuple[Program, str, int]:
        return self.program, self.module, self.lines.offset(params.position)

    def range(self, span: Span) -> lsp.Range:
        return self.places.range(self.project, span)

    def locations(self, spans: Iterable[Span]) -> list[lsp.Location]:
        return [self.places.location(self.project, each) for each in spans]

    def edit(self, made: Edit) -> lsp.WorkspaceEdit:
        return lsp.WorkspaceEdit({self.uri: [lsp.TextEdit(self.range(made.span), made.text)]})


def _markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)


def _is_abbreviation(typed: str, name: str) -> bool:
    """Looser than any editor's own matching, which then has the last word."""
    letters = iter(name.lower())
    return all(each in letters for each in typed.lower())


def describe(document: Document, params: lsp.HoverParams) -> lsp.Hover | None:
    if (found := hover.hover(*document.cursor(params))) is None:
        return None
    fence = "```"
    while fence in found.code:  # In a comment.
        fence += "`"
    parts = [f"{fence}wesl\n{found.code}\n{fence}", found.documentation, *found.facts]
    return lsp.Hover(_markdown("\n\n".join(filter(None, parts))), document.range(found.span))


def definitions(document: Document, params: lsp.DefinitionParams) -> list[lsp.Location]:
    return document.locations(navigation.definitions(*document.cursor(params)))


def implementations(document: Document, params: lsp.ImplementationParams) -> list[lsp.Location]:
    return document.locations(navigation.implementations(*document.cursor(params)))


def references(document: Document, params: lsp.ReferenceParams) -> list[lsp.Location]:
    found = navigation.uses(*document.cursor(params)).found
    return document.locations(
        [e.span for e in found if params.context.include_declaration or not e.occurrence.declares]
    )


def prepare_rename(document: Document, params: lsp.PrepareRenameParams) -> lsp.Range | None:
    found = renaming.renamable(*document.cursor(params))
    return document.range(found.span) if found else None


def rename(document: Document, params: lsp.RenameParams) -> lsp.WorkspaceEdit:
    project, places = document.project, document.places
    planned = plan_renaming(document.desk, project, *document.cursor(params)[1:], params.new_name)
    changes = {}
    for path, spans in planned.items():
        lines = places.lines(project.text_at(path))
        changes[places.uri(path)] = [lsp.TextEdit(lines.range(*each), params.new_name) for each in spans]
    return lsp.WorkspaceEdit(changes)


def symbols(document: Document, _: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol]:
    def translated(item: contents.Item) -> lsp.DocumentSymbol:
        whole, name = document.range(item.whole), document.range(item.name_span)
        return lsp.DocumentSymbol(
            item.name, kinds.OF_ROLES[item.role].symbol, whole, name, children=list(map(translated, item.children))
        )

    return list(map(translated, contents.items(document.program, document.module)))


def search(desk: Desk, places: Places, query: str) -> list[lsp.WorkspaceSymbol]:
    """Those that start with the query come first."""
    found = [
        (project, each, module if each is item else item.name)
        for project in desk.projects()
        for module in project.all_modules()
        for item in contents.items(project.program, module)
        for each in (item, *item.children)
        if each.role not in ("impl", "field") and _is_abbreviation(query, each.name)
    ]
    found.sort(key=lambda row: (not row[1].name.lower().startswith(query.lower()), len(row[1].name)))
    return [
        lsp.WorkspaceSymbol(
            location=places.location(project, item.name_span),
            name=item.name,
            kind=kinds.OF_ROLES[item.role].symbol,
            container_name=container,
        )
        for project, item, container in found[:_MOST_SYMBOLS]
    ]


def signatures(document: Document, params: lsp.SignatureHelpParams) -> lsp.SignatureHelp | None:
    def translated(form: calls.Form) -> lsp.SignatureInformation:
        label, parameters = form.before, []
        for index, each in enumerate(form.parameters):
            label += ", " * bool(index)
            start = width(label, document.places.encoding)
            label += each
            parameters.append(lsp.ParameterInformation((start, width(label, document.places.encoding))))
        return lsp.SignatureInformation(label + form.after, form.documentation or None, parameters)

    found = calls.signature_help(*document.cursor(params))
    return lsp.SignatureHelp(list(map(translated, found.forms)), found.likeliest, found.position) if found else None


def colours(document: Document, _: lsp.SemanticTokensParams) -> lsp.SemanticTokens:
    lines, data, last = document.lines, list[int](), (0, 0)
    for span, role, declares, is_built_in in contents.words(document.program, document.module):
        line, column = lines.line_and_column(span.start)
        length = width(lines.text[span.start : span.end], document.places.encoding)
        step = (line - last[0], column - last[1] * (line == last[0]))
        data += (*step, length, *kinds.colour(role, declares=declares, is_built_in=is_built_in))
        last = (line, column)
    return lsp.SemanticTokens(data)


def complete(document: Document, params: lsp.CompletionParams) -> lsp.CompletionList | None:
    program, module, offset = document.cursor(params)
    source, trigger = document.lines.text, params.context and params.context.trigger_character
    if trigger == ":" and not source.endswith("::", 0, offset):
        return None
    if (found := completion.complete(program, module, offset)) is None:
        return None
    typed = source[found.span.start : offset]
    items = [
        lsp.CompletionItem(
            name,
            kind=kinds.OF_ROLES[role].completion if role else lsp.CompletionItemKind.Keyword,
            detail=detail or None,
            sort_text=f"{index:04}",
            data=[document.uri, decl.module, decl.name] if decl else None,
        )
        for index, (name, role, detail, decl) in enumerate(found.candidates)
        if _is_abbreviation(typed, name)
    ]
    return lsp.CompletionList(bool(typed), items)


def document_item(document: Document, item: lsp.CompletionItem) -> lsp.CompletionItem:
    assert item.data
    if comment := hover.documentation_of(document.program, DeclId(*item.data[1:])):
        item.documentation = _markdown(comment)
    return item


def quick_fixes(document: Document, params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
    lines, actions = document.lines, []
    for each in [each for each in params.context.diagnostics if each.source == "shaderbuild"]:
        span = Span(document.module, lines.offset(each.range.start), lines.offset(each.range.end))
        actions += [
            lsp.CodeAction(title, lsp.CodeActionKind.QuickFix, [each], edit=document.edit(edit))
            for title, edit in fixes.fixes(document.program, span, str(each.code), each.message)
        ]
    return actions
