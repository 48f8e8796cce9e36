"""Connects the protocol to the worker. Nothing here compiles, so the server answers while that is busy."""

from __future__ import annotations

import asyncio
import logging
import signal
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from shaderbuild.compiler.insight.renaming import Refusal
from shaderbuild.editor import answers, kinds
from shaderbuild.editor.answers import Document
from shaderbuild.editor.desk import Desk
from shaderbuild.editor.places import Places
from shaderbuild.editor.publishing import Publisher
from shaderbuild.editor.worker import Worker
from shaderbuild.project.report import internal_error

Answer = Callable[[Document, Any], Any]

_SWITCH_SECONDS = 0.0005
"""Each step of reading a message waits this long for a busy worker to let go of the interpreter."""
_REQUESTS: dict[str, tuple[Answer, object]] = {
    lsp.TEXT_DOCUMENT_HOVER: (answers.describe, None),
    lsp.TEXT_DOCUMENT_DEFINITION: (answers.definitions, None),
    lsp.TEXT_DOCUMENT_IMPLEMENTATION: (answers.implementations, None),
    lsp.TEXT_DOCUMENT_REFERENCES: (answers.references, None),
    lsp.TEXT_DOCUMENT_PREPARE_RENAME: (answers.prepare_rename, None),
    lsp.TEXT_DOCUMENT_RENAME: (answers.rename, None),
    lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL: (answers.symbols, None),
    lsp.TEXT_DOCUMENT_SIGNATURE_HELP: (answers.signatures, lsp.SignatureHelpOptions(["(", ","])),
    lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL: (answers.colours, kinds.LEGEND),
    lsp.TEXT_DOCUMENT_COMPLETION: (answers.complete, lsp.CompletionOptions([".", ":", "@"], resolve_provider=True)),
    lsp.TEXT_DOCUMENT_CODE_ACTION: (answers.quick_fixes, lsp.CodeActionOptions([lsp.CodeActionKind.QuickFix])),
}


class Server:
    def __init__(self, dialect: str) -> None:
        # Whole texts, since pygls counts Unicode's line breaks when it applies a change, and editors do not.
        self.protocol = LanguageServer("shaderbuild", version("shaderbuild"), lsp.TextDocumentSyncKind.Full)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._places = Places()
        self._publisher = Publisher(self._places, partial(self._send, self.protocol.text_document_publish_diagnostics))
        self._desk = Desk(dialect, self._publisher.show)
        self._worker = Worker(self._desk.work)
        self._on(lsp.INITIALIZE, self._initialize)
        self._on(lsp.TEXT_DOCUMENT_DID_OPEN, self._edited)
        self._on(lsp.TEXT_DOCUMENT_DID_CHANGE, self._edited)
        self._on(lsp.TEXT_DOCUMENT_DID_CLOSE, self._closed)
        self._on(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES, lambda _: self._worker.submit(lambda: None))
        self._on_request(lsp.WORKSPACE_SYMBOL, lambda params: answers.search(self._desk, self._places, params.query))
        self._on_request(lsp.COMPLETION_ITEM_RESOLVE, self._resolve)
        for method, (answer, options) in _REQUESTS.items():
            self._on_request(method, partial(self._about_document, answer), options)

    def _on(self, method: str, handle: Callable[[Any], object]) -> None:
        self.protocol.feature(method)(lambda params: handle(params))  # pygls sets attributes, which a method refuses.

    def _on_request(self, method: str, answer: Callable[[Any], object], options: object = None) -> None:
        async def handle(params: Any) -> Any:
            try:
                return await asyncio.wrap_future(self._worker.submit(partial(answer, params)))
            except JsonRpcException:
                raise
            except Exception as error:  # A fault of ours costs this answer alone.
                self.protocol.window_log_message(
                    lsp.LogMessageParams(lsp.MessageType.Error, str(internal_error(error)))
                )
                return None

        self.protocol.feature(method, options)(handle)

    def _send(self, notify: Callable[[Any], object], params: object) -> None:
        """From the worker."""
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(notify, params)

    def _initialize(self, _: lsp.InitializeParams) -> None:
        self._loop = asyncio.get_running_loop()
        encoding = self.protocol.workspace.position_encoding or lsp.PositionEncodingKind.Utf16
        self._places.encoding = lsp.PositionEncodingKind(encoding).value

    def _edited(self, params: lsp.DidOpenTextDocumentParams | lsp.DidChangeTextDocumentParams) -> None:
        uri, number = params.text_document.uri, params.text_document.version
        text = self.protocol.workspace.get_text_document(uri).source

        def edit() -> None:
            self._publisher.versions[uri] = number
            self._desk.edit(self._places.path(uri), text)

        self._worker.submit(edit)

    def _closed(self, params: lsp.DidCloseTextDocumentParams) -> None:
        def close() -> None:
            self._publisher.versions.pop(params.text_document.uri, None)
            self._desk.close(self._places.path(params.text_document.uri))

        self._worker.submit(close)

    def _document(self, uri: str) -> Document | None:
        project = self._desk.project_of(path := self._places.path(uri))
        return Document(self._desk, self._places, project, project.module_at(path), uri) if project else None

    def _about_document(self, answer: Answer, params: Any) -> object:
        if (document := self._document(params.text_document.uri)) is None:
            return None
        try:
            return answer(document, params)
        except Refusal as refusal:
            message = f"cannot rename: {refusal}"
            if refusal.span:
                at = self._places.location(document.project, refusal.span)
                message += f" ({at.uri.rpartition('/')[2]}:{at.range.start.line + 1})"
            raise JsonRpcException(message, lsp.LSPErrorCodes.RequestFailed) from None

    def _resolve(self, item: lsp.CompletionItem) -> lsp.CompletionItem:
        document = self._document(item.data[0]) if item.data else None
        return answers.document_item(document, item) if document else item


def _is_no_refusal(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], JsonRpcException))


def serve(dialect: str) -> None:
    """Until the editor says so, or closes our input."""
    logging.getLogger("pygls.protocol.json_rpc").addFilter(_is_no_refusal)
    for number in (signal.SIGINT, signal.SIGTERM):  # There is nothing to save, and pygls would wait for more input.
        signal.signal(number, signal.SIG_DFL)
    sys.setswitchinterval(_SWITCH_SECONDS)
    Server(dialect).protocol.start_io()
