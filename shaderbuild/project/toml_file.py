"""A TOML file read by type, with every complaint placed on its line."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Collection
from functools import cached_property
from typing import Any, TypeVar

from shaderbuild import limits
from shaderbuild.disk.decoding import decode
from shaderbuild.disk.facts import ABSENT, Reading
from shaderbuild.disk.places import joined, relative
from shaderbuild.project.locations import locate
from shaderbuild.project.report import BuildError, Diagnostic, Location, Remark
from shaderbuild.project.toml_positions import KeyPath, Positions

T = TypeVar("T")

_KINDS = {bool: "true or false", int: "an integer", float: "a number", str: "a string", list: "a list", dict: "a table"}
_BACKSLASH_NOTE = "a backslash in double quotes starts an escape: write paths with `/`, or in single quotes"
_ENCODING_NOTE = "save this file as UTF-8"


def kind_of(value: object) -> str:
    return "a boolean" if isinstance(value, bool) else _KINDS.get(type(value), "a date or time")


def spelled(value: object) -> str:
    """As TOML has it. Unlike Python's `==`, this tells 1 from 1.0 and from true."""
    return json.dumps(value, ensure_ascii=False, default=str)


def nearest(name: str, known: Collection[str]) -> str | None:
    folded = {other.lower(): other for other in sorted(known)}
    return next((folded[match] for match in difflib.get_close_matches(name.lower(), folded, 1)), None)


def suggestion(name: str, known: Collection[str]) -> str:
    """To end a message with."""
    match = nearest(name, known)
    return f"; did you mean `{match}`?" if match else ""


class TomlFile:
    def __init__(self, reading: Reading, base: str) -> None:
        self.path = reading.fact.path
        self.folder = os.path.dirname(self.path)
        self._base = base
        self._errors: list[Diagnostic] = []
        if reading.data is None:
            why = "there is no such file" if reading.fact.content == ABSENT else reading.fact.content
            why = f"it is over the limit of {limits.FILE_BYTES} bytes" if why.startswith("too large") else why
            message = f"cannot read {self.path}: {why}"
            raise BuildError.of("read_failed", message, Location(self.path, relative(self.path, base)))
        self._text = decode(reading.data)
        try:
            self.document = tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            raise self._syntax_error(error) from None

    def location(self, path: KeyPath, *, of_key: bool = False) -> Location:
        """Of a value or its key, or else of the nearest key around it that was written."""
        keys, values = self._positions.keys, self._positions.values
        span = None if of_key and path in keys else values.get(path)
        while span is None and path:
            span, path = keys.get(path), path[:-1]
        return locate(self.path, self._base, self._text, *(span or (0, 0)))

    def error(self, code: str, message: str, path: KeyPath, *notes: str, of_key: bool = False) -> None:
        location = self.location(path, of_key=of_key)
        self._errors.append(Diagnostic("error", code, message, location, tuple(map(Remark, notes))))

    def raise_errors(self) -> None:
        errors, self._errors = self._errors, []
        if errors:
            raise BuildError(*sorted(dict.fromkeys(errors), key=lambda error: (error.line, error.column)))

    def value(self, path: KeyPath) -> Any:
        """None if it is not there, since TOML has no null."""
        found: Any = self.document
        for step in path:
            if isinstance(found, dict):
                found = found.get(step)
            elif isinstance(found, list) and isinstance(step, int):
                found = found[step]
            else:
                return None
        return found

    def get(self, path: KeyPath, kind: type[T]) -> T | None:
        """None if it is not there, or has been reported as being of another kind."""
        value = self.value(path)
        if value is None or type(value) is kind:
            return value
        name = next(step for step in reversed(path) if isinstance(step, str))
        subject = f"`{name}`" if path[-1] == name else f"each item of `{name}`"
        message = f"{subject} must be {_KINDS[kind]}, not {kind_of(value)}"
        if kind is bool and isinstance(value, str) and value.lower() in ("true", "false"):
            message += f": write {value.lower()} without the quotes"
        self.error("wrong_value", message, path)
        return None

    def keys(self, path: KeyPath, known: Collection[str] | None = None) -> list[str]:
        """The keys of a table. With `known`, any other is reported and left out."""
        keys = list(self.get(path, dict) or ())
        if known is None:
            return keys
        for key in keys:
            if key not in known:
                note = "the keys here are " + ", ".join(f"`{name}`" for name in known)
                message = f"unknown key `{key}`{suggestion(key, known)}"
                self.error("unknown_key", message, (*path, key), note, of_key=True)
        return [key for key in keys if key in known]

    def strings(self, path: KeyPath) -> tuple[str, ...] | None:
        items = self.get(path, list)
        if items is None:
            return None
        return tuple(item for index in range(len(items)) if (item := self.get((*path, index), str)) is not None)

    def file_path(self, path: KeyPath) -> str | None:
        """Made absolute."""
        written = self.get(path, str)
        if written is None:
            return None
        if re.search(r"[\x00-\x1f]", written):
            self.error("wrong_value", f"the path {spelled(written)} has a control character", path, _BACKSLASH_NOTE)
            return None
        if "\ufffd" in written:
            self.error("wrong_value", f"the path {spelled(written)} is in a legacy code page", path, _ENCODING_NOTE)
            return None
        return joined(self.folder, written)

    @cached_property
    def _positions(self) -> Positions:
        return Positions(self._text)

    def _syntax_error(self, error: Exception) -> BuildError:
        message = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        offset = len(self._text.rstrip()) if message.endswith("(at end of document)") else 0
        if position := re.search(r"\(at line (\d+), column (\d+)\)$", message):
            lines_before = self._text.split("\n")[: int(position[1]) - 1]
            offset = sum(len(line) + 1 for line in lines_before) + int(position[2]) - 1
        location = locate(self.path, self._base, self._text, offset, offset)
        message = re.sub(r" \(at [^()]*\)$", "", message)
        causes = (
            (r"\\", _BACKSLASH_NOTE),
            ("[\u00a0\u202f]", "this line has a non-breaking space: replace it with an ordinary one"),
            ("[\u201c\u201d\u2018\u2019]", "this line has curly quotes: replace them with straight ones"),
            (r"""(?<![\w:"'])\w+(::\w+)+\s*([=,}\]]|$)""", "a path with `::` needs quotes, also as a key"),
            (r"\b(True|False|TRUE|FALSE)\b", "TOML spells `true` and `false` in lower case"),
        )
        notes = [note for pattern, note in causes if re.search(pattern, location.excerpt or "")]
        return BuildError.of("invalid_toml", f"invalid TOML: {message[:1].lower()}{message[1:]}", location, *notes)
