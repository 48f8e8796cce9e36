"""Times the language server after a keystroke in a function's body, from an editor's side of the pipe.

By default on the engine workload. With --file, in any project: the keystrokes go on a new line before the one that has
--before, and complete the members of --value. The exit status is 1 if a median misses its goal.
"""

import argparse
import asyncio
import statistics
import sys
import time
from pathlib import Path

import psutil
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

from benchmarks import workload
from benchmarks.measuring import COMMAND, scratch

GOALS = {"diagnostics of the first variant": 0.100, "completion of a member": 0.050, "completion of a name": 0.050}
IDLE_SECONDS = 0.4
"""The server is done when it uses no processor for this long."""


class Typist:
    def __init__(self, file: Path, before: str) -> None:
        self.client = LanguageClient("benchmark", "1")
        self.document = lsp.TextDocumentIdentifier(file.resolve().as_uri())
        text = file.read_text()
        cut = text.rindex("\n", 0, text.index(before)) + 1
        self._above, self._below, self._version = text[:cut], text[cut:], 0
        self._published: asyncio.Queue[lsp.PublishDiagnosticsParams] = asyncio.Queue()
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self._published.put_nowait(params))

    async def open(self) -> None:
        await self.client.start_io(*COMMAND, "lsp")
        await self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        self.process = psutil.Process().children()[0]
        item = lsp.TextDocumentItem(self.document.uri, "wesl", 0, self._above + self._below)
        self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        await self.diagnostics()

    def type(self, line: str) -> lsp.Position:
        self._version += 1
        change = lsp.TextDocumentContentChangeWholeDocument(f"{self._above}{line}\n{self._below}")
        document = lsp.VersionedTextDocumentIdentifier(self._version, self.document.uri)
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [change]))
        return lsp.Position(self._above.count("\n"), len(line))

    async def diagnostics(self) -> list[lsp.Diagnostic]:
        while True:
            found = await self._published.get()
            if (found.uri, found.version) == (self.document.uri, self._version):
                return list(found.diagnostics)

    async def check(self, line: str, *, is_wrong: bool) -> None:
        at = self.type(line)
        if any(each.range.start.line == at.line for each in await self.diagnostics()) != is_wrong:
            sys.exit(f"wrong diagnostics for `{line}`")

    async def complete(self, line: str) -> None:
        found = await self.client.text_document_completion_async(lsp.CompletionParams(self.document, self.type(line)))
        if not (isinstance(found, lsp.CompletionList) and found.items):
            sys.exit(f"no completions for `{line}`")

    def processor_seconds(self) -> float:
        return sum(self.process.cpu_times()[:2])

    async def rest(self) -> None:
        used = -1.0
        while self.processor_seconds() - used > 0.02:
            used = self.processor_seconds()
            await asyncio.sleep(IDLE_SECONDS)


async def measure(file: Path, before: str, value: str, runs: int) -> bool:
    typist, rows = Typist(file, before), dict[str, list[tuple[float, float]]]()

    async def timed(name: str, step, less: float = 0.0) -> None:
        start, used = time.perf_counter(), typist.processor_seconds()
        await step
        rows.setdefault(name, []).append((time.perf_counter() - start - less, typist.processor_seconds() - used))

    await typist.open()
    await timed("all variants, cold", typist.rest(), IDLE_SECONDS)
    for run in range(runs):  # No text comes twice, and all is as far from the cache as a real keystroke is.
        await timed("diagnostics of the first variant", typist.check(f"let typed = {run}.5;", is_wrong=False))
        await timed("diagnostics, with an error", typist.check(f"let typed = {run} + true;", is_wrong=True))
    for run in range(runs):
        await timed("completion of a member", typist.complete(f"let typed = {run} + {value}."))
        await typist.diagnostics()
        await timed("completion of a name", typist.complete(f"let typed = {run} + {value[0]}"))
        await typist.diagnostics()
    await typist.check("let typed = 0.25;", is_wrong=False)
    await timed("all variants, after an edit", typist.rest(), IDLE_SECONDS)
    megabytes = typist.process.memory_info().rss // 10**6
    await typist.client.shutdown_async(None)
    typist.client.exit(None)
    await typist.client.stop()

    print(f"{'ms':34} {'median':>8} {'slowest':>8} {'mean CPU':>9} {'goal':>6}")
    medians = {name: statistics.median(seconds for seconds, _ in row) for name, row in rows.items()}
    for name, row in rows.items():
        figures = (medians[name], max(row)[0], statistics.mean(used for _, used in row))
        goal = f"{1000 * GOALS[name]:.0f}" if name in GOALS else ""
        print("{:34} {:8.0f} {:8.0f} {:9.0f} {:>6}".format(name, *[1000 * each for each in figures], goal))
    print(f"{megabytes} MB")
    return all(medians[name] <= goal for name, goal in GOALS.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--file", type=Path)
    parser.add_argument("--before", default="return total;", help="text on the line below the keystrokes")
    parser.add_argument("--value", default="total", help="a vector or struct that is in scope there")
    parser.add_argument("--runs", type=int, default=20)
    args = parser.parse_args()
    with scratch() as folder:
        file = args.file or folder / workload.write("engine", folder)["everywhere"]
        sys.exit(not asyncio.run(measure(file, args.before, args.value, args.runs)))


if __name__ == "__main__":
    main()
