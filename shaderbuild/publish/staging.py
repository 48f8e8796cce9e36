"""Decides, file by file, whether an output must be written, and writes it aside."""

import errno
import itertools
import os
from collections.abc import Mapping
from typing import NamedTuple

from shaderbuild.compiler.interface import Output
from shaderbuild.digest import digest
from shaderbuild.disk.atomic import write_new
from shaderbuild.disk.facts import ABSENT, read_output, signature
from shaderbuild.project.report import write_failed

STAGING_NAME = ".shaderbuild-staging"

_serial = itertools.count()


class Entry(NamedTuple):
    """What is known of a file in the output folder."""

    recipe: bytes
    content: str
    signature: str


class Placed(NamedTuple):
    entry: Entry
    staged: str | None = None
    """Where its new bytes wait, if it has any."""
    why: str = ""
    displaced: str = ""
    """The digest of the file that is in its place now, if there is one."""
    name: str = ""


class Stager:
    """Workers have a copy each, so it holds nothing but what it was given."""

    def __init__(self, out: str, ledger: Mapping[str, Entry]) -> None:
        self.out = out
        self.ledger = ledger
        self._prefix = os.path.join(out, "")

    def current(self, name: str) -> Entry | None:
        """The file as it is now. Its recipe is empty unless it is as we left it."""
        path, known = self._prefix + name, self.ledger.get(name)
        try:
            if known and signature(os.stat(path)) == known.signature:
                return known
        except OSError:
            return None
        fact = read_output(path)
        if fact.content == ABSENT:
            return None
        return Entry(known.recipe if known and known.content == fact.content else b"", fact.content, fact.signature)

    def place(self, name: str, output: Output) -> Placed:
        current = self.current(name)
        if current and current.recipe == output.recipe:
            return Placed(current, name=name)
        data = output.link()
        content = digest(data).hex()
        if current and current.content == content:
            return Placed(current._replace(recipe=output.recipe), name=name)
        staged, why = self._stage(name, data, current), self._why(name, current)
        return Placed(Entry(output.recipe, content, ""), staged, why, current.content if current else "", name)

    def _why(self, name: str, current: Entry | None) -> str:
        if current is None:
            return "it was deleted" if name in self.ledger else "it is new"
        if current.recipe:
            return "what it is made from changed"
        return "it was altered" if name in self.ledger else "it held other bytes"

    def _stage(self, name: str, data: bytes, current: Entry | None) -> str:
        path = self._prefix + name
        staged = f"{self._prefix}{STAGING_NAME}{os.sep}{os.getpid()}-{next(_serial)}"
        try:
            if current and not current.signature and os.path.isdir(path):
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
            try:
                write_new(staged, data)
            except FileNotFoundError:
                os.makedirs(os.path.dirname(staged), exist_ok=True)
                write_new(staged, data)
        except OSError as error:
            raise write_failed(path, error) from None
        return staged
