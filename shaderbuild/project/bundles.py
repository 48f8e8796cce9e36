"""Reads the modules out of a weslBundle.js. The file is data here, and is never run."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from shaderbuild.disk.decoding import decode
from shaderbuild.disk.facts import ABSENT, SOURCE_ENDINGS
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import relative
from shaderbuild.project.installed import Installed
from shaderbuild.project.toml_file import nearest

_TOKEN = re.compile(
    r"""\s+|//[^\n]*|/\*.*?(?:\*/|\Z)
    |("(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'|`(?:[^`\\]|\\.)*+`|[\w$]+|["'`].*|.)""",
    re.DOTALL | re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(?:u\{0*([0-9a-fA-F]{1,5})\}|u([0-9a-fA-F]{4})|x([0-9a-fA-F]{2})|(.))|(\$\{)", re.DOTALL)
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f", "v": "\v", "0": "\0", "\n": ""}
_QUOTES = "\"'`"
_NOT_DATA = "its `modules` are not plain strings, and a bundle is never run"


class BundleError(Exception):
    pass


class Bundled(NamedTuple):
    bundle: str
    name: str
    text: str


def find_bundled(view: FileView, package: Installed, spellings: Sequence[Sequence[str]]) -> Bundled | None:
    """Each spelling is the segments of a path that the module might have."""
    for segments in spellings:
        for bundle in _candidates(package, segments):
            with suppress(BundleError):
                modules = _modules_at(view, bundle)
                for name in ("/".join(segments) + ending for ending in (*SOURCE_ENDINGS, "")):
                    if name in modules:
                        return Bundled(bundle, name, modules[name])
    return None


def why_not_bundled(view: FileView, package: Installed, module: str, base: str) -> tuple[str, ...]:
    segments = module.split("::")[1:] or ["lib"]
    notes, known = [], set[str]()
    for bundle in _candidates(package, segments):
        try:
            known.update(os.path.splitext(name)[0].replace("/", "::") for name in _modules_at(view, bundle))
        except BundleError as error:
            notes.append(f"{relative(bundle, base)} is skipped: {error}")
    if known:
        notes = [f"no bundle in {relative(package.folder, base)} holds {'/'.join(segments)}.wesl"]
    match = nearest("::".join(segments), known)
    return (*notes[:1], *([f"did you mean `{match}`?"] if match else []))


def _candidates(package: Installed, segments: Sequence[str]) -> Iterator[str]:
    """Under a `*`, a module is in the bundle of its own path or of a folder around it."""
    for subpath, file in package.bundles:
        before, star, after = subpath.partition("*")
        if not star:
            yield file
        for count in range(len(segments), 0, -1) if star else ():
            wanted = "./" + "/".join(segments[:count])
            if wanted.startswith(before) and wanted.endswith(after):
                matched = wanted[len(before) :].removesuffix(after)
                yield os.path.normpath(package.folder + file[len(package.folder) :].replace("*", matched))


def _modules_at(view: FileView, bundle: str) -> Mapping[str, str]:
    fact, data = view.read(bundle)
    if data is None:
        raise BundleError("there is no such file" if fact.content == ABSENT else f"it cannot be read: {fact.content}")
    return modules_in(data)


@lru_cache(maxsize=64)
def modules_in(data: bytes) -> Mapping[str, str]:
    """Each module's text by its file's path, such as `noise/perlin.wesl`."""
    tokens = (token for match in _TOKEN.finditer(decode(data).replace("\r\n", "\n")) if (token := match[1]))
    last = ("", "")
    for token in tokens:
        if token == "{" and last[1] == ":" and last[0].strip(_QUOTES) == "modules":
            return dict(_members(tokens))
        last = (last[1], token)
    raise BundleError("it has no table of `modules`")


def _members(tokens: Iterator[str]) -> Iterator[tuple[str, str]]:
    while (key := next(tokens, "")) != "}":
        if next(tokens, "") != ":":
            raise BundleError(_NOT_DATA)
        parts = [_string(next(tokens, ""))]
        while (following := next(tokens, "")) == "+":
            parts.append(_string(next(tokens, "")))
        if following not in (",", "}"):
            raise BundleError(_NOT_DATA)
        yield (_string(key) if key[0] in _QUOTES else key).removeprefix("./"), "".join(parts)
        if following == "}":
            return


def _string(token: str) -> str:
    if len(token) < 2 or token[0] not in _QUOTES or token[-1] != token[0]:
        raise BundleError(_NOT_DATA)

    def meaning(escape: re.Match[str]) -> str:
        if escape[5] and token[0] == "`":
            raise BundleError(_NOT_DATA)
        number = escape[1] or escape[2] or escape[3]
        return chr(int(number, 16)) if number else escape[5] or _ESCAPED.get(escape[4], escape[4])

    # JavaScript spells a character beyond 16 bits as two escapes.
    return _ESCAPE.sub(meaning, token[1:-1]).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
