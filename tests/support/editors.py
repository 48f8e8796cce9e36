"""An editor's side of the language server. In a test's text, `‸` marks the cursor."""

import asyncio
import os
from contextlib import asynccontextmanager
from pathlib import Path

import pytest_lsp
from lsprotocol import types as lsp
from pygls.uris import to_fs_path

from tests.support.projects import COMMAND, PATIENCE

CURSOR = "‸"
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


@asynccontextmanager
async def running(client_name="visual-studio-code", *arguments):
    client = pytest_lsp.make_test_lsp_client()
    await client.start_io(*COMMAND, "lsp", *arguments, env={**os.environ, "SHADERBUILD_TRACEBACK": "1"})
    result = await client.initialize_session(lsp.InitializeParams(pytest_lsp.client_capabilities(client_name)))
    client.encoding = result.capabilities.position_encoding
    client.legend = result.capabilities.semantic_tokens_provider.legend
    try:
        yield client
    finally:
        await client.shutdown_session()
        await client.stop()


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder = client, Path(folder)
        self.texts, self._versions = {}, {}

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(text.encode())

    def uri(self, name):
        return name if name.startswith("untitled:") else (self.folder / name).as_uri()

    def name(self, uri):
        return uri if uri.startswith("untitled:") else Path(to_fs_path(uri)).relative_to(self.folder).as_posix()

    def text(self, name):
        return self.texts[name] if name in self.texts else (self.folder / name).read_bytes().decode()

    def document(self, name):
        return lsp.TextDocumentIdentifier(self.uri(name))

    def type(self, name, marked=None):
        """Gives the document and the cursor. Nothing is saved."""
        marked, uri = self.text(name) if marked is None else marked, self.uri(name)
        text, version = marked.replace(CURSOR, ""), self._versions.get(name, 0) + 1
        if name in self.texts:
            changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
            document = lsp.VersionedTextDocumentIdentifier(version, uri)
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, changes))
        else:
            item = lsp.TextDocumentItem(uri, "wesl", version, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        self.texts[name], self._versions[name] = text, version
        *above, line = marked.partition(CURSOR)[0].split("\n")
        codec, size = _CODECS[self.client.encoding]
        return self.document(name), lsp.Position(len(above), len(line.encode(codec, "surrogatepass")) // size)

    def point(self, name, marked):
        """At the first place that reads like this."""
        plain = marked.replace(CURSOR, "")
        assert plain in self.text(name)
        return self.type(name, self.text(name).replace(plain, marked, 1))

    def close(self, name):
        del self.texts[name]
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(self.document(name)))

    def offset(self, name, position):
        lines = self.text(name).split("\n")
        codec, size = _CODECS[self.client.encoding]
        before = lines[position.line].encode(codec)[: position.character * size].decode(codec)
        return sum(len(each) + 1 for each in lines[: position.line]) + len(before)

    def covered(self, name, range):
        return self.text(name)[self.offset(name, range.start) : self.offset(name, range.end)]

    def places(self, locations):
        """Each as `file:line:text`."""
        found = [(self.name(each.uri), each.range) for each in locations]
        return sorted(f"{name}:{at.start.line + 1}:{self.covered(name, at)}" for name, at in found)

    def apply(self, edit):
        for uri, changes in edit.changes.items():
            text = self.text(name := self.name(uri))
            spans = [(self.offset(name, e.range.start), self.offset(name, e.range.end), e.new_text) for e in changes]
            for start, end, new in sorted(spans, reverse=True):
                text = text[:start] + new + text[end:]
            self.type(name, text)

    async def diagnostics(self, name, wanted=bool):
        """Waits for a list that is wanted."""
        for _ in range(PATIENCE * 100):
            found = self.client.diagnostics.get(self.uri(name))
            if found is not None and wanted(found):
                return list(found)
            await asyncio.sleep(0.01)
        raise AssertionError(f"{name} still has {found}")

    async def cleared(self, name):
        await self.diagnostics(name, lambda found: not found)

    async def hover(self, name, marked):
        found = await self.client.text_document_hover_async(lsp.HoverParams(*self.point(name, marked)))
        return found and found.contents.value

    async def definitions(self, name, marked):
        params = lsp.DefinitionParams(*self.point(name, marked))
        return self.places(await self.client.text_document_definition_async(params))

    async def completions(self, name, marked):
        found = await self.client.text_document_completion_async(lsp.CompletionParams(*self.type(name, marked)))
        return {each.label: each for each in found.items} if found else {}

    async def rename(self, name, marked, new):
        self.apply(await self.client.text_document_rename_async(lsp.RenameParams(*self.point(name, marked), new)))

    async def fixes(self, name, diagnostic):
        params = lsp.CodeActionParams(self.document(name), diagnostic.range, lsp.CodeActionContext([diagnostic]))
        return {each.title: each.edit for each in await self.client.text_document_code_action_async(params)}
