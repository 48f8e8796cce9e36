"""The wording of problems that both the outliner and the parser meet."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from shaderbuild.compiler.syntax.outline import ParseError, SyntaxProblem
from shaderbuild.compiler.syntax.tokens import OPEN_COMMENT
from shaderbuild.compiler.syntax.words import KEYWORDS, RESERVED

_PUNCTUATION = frozenset("!%&()*+,-./:;<=>@[]^{|}~")
_LONGEST_QUOTE = 40
_DIRECTIVE = re.compile(r"#\s*(\w+)\s*(.*)", re.DOTALL)
_INCLUDED_FILE = re.compile(r"""["<](?:\./)?([^">]*?)(?:\.\w+)?[">]""")

_CHARACTER_NAMES = {"\0": "null character", "\xa0": "non-breaking space", "\ufeff": "byte-order mark"}
_CHARACTER_NOTES = {
    "?": "there is no `?:` operator; write `select(if_false, if_true, condition)`",
    '"': "WGSL has no strings",
    "'": "WGSL has no strings",
    "\\": "a statement can span lines without a backslash",
    "\ufffd": "the file has bytes that are not UTF-8 here",
    "\u2212": "write `-`",
    "\u2013": "write `-`",
    "\u2014": "write `-`",
    "\xd7": "write `*`",
    "\u037e": "write `;`",
}
_WESL_FORMS = {
    "ifdef": "write `@if({rest})` before a declaration, a statement or a `{{ ... }}` block",
    "ifndef": "write `@if(!{rest})` before a declaration, a statement or a `{{ ... }}` block",
    "if": "write `@if(FEATURE)` before a declaration, a statement or a `{{ ... }}` block",
    "elif": "write `@elif(FEATURE)`",
    "else": "write `@else`",
    "endif": "`@if(FEATURE) {{ ... }}` ends at its closing brace",
    "define": "write `const {first} = ...;`, or set a feature in the manifest and test it with `@if({first})`",
    "undef": "features are set in the manifest or on the command line, and tested with `@if({first})`",
    "define_import_path": "remove it: a module's path is its file's path under the package's root",
    "extension": "write `enable name;`",
}


def error(message: str, at: int, end: int | None = None, *notes: str, code: str = "syntax") -> ParseError:
    return ParseError(SyntaxProblem(code, message, at, at + 1 if end is None else end, notes))


def over_limit(what: str, limit: int, name: str, at: int) -> ParseError:
    return error(f"{what} exceeds the {name} limit of {limit}", at, code="limit")


def reserved_word(word: str, at: int) -> ParseError:
    kind = "keyword" if word in KEYWORDS else "reserved word"
    return error(
        f"`{word}` is a {kind} in WGSL", at, None, f"use another name, such as `{word}_`", code="reserved_word"
    )


def quoted(token: str) -> str:
    return f"`{token}`" if len(token) <= _LONGEST_QUOTE else f"`{token[:_LONGEST_QUOTE]}...`"


def unexpected(wanted: str, tokens: Sequence[str], at: int, *notes: str, whole: str = "file") -> ParseError:
    """Say that the token at `at`, which may be past the last of the `whole`, is not what was wanted."""
    if at >= len(tokens):
        return error(f"expected {wanted}, found the end of the {whole}", max(len(tokens) - 1, 0), None, *notes)
    token = tokens[at]
    if is_stray(token):
        return stray(token, at)
    if wanted == "a name" and (token in KEYWORDS or token in RESERVED):
        return reserved_word(token, at)
    return error(f"expected {wanted}, found {quoted(token)}", at, None, *notes)


def is_stray(token: str) -> bool:
    """Whether a token can stand nowhere in a program."""
    first = token[0]
    return token == OPEN_COMMENT or not (first in _PUNCTUATION or first.isidentifier() or "0" <= first <= "9")


def is_invisible(token: str) -> bool:
    return len(token) == 1 and unicodedata.category(token)[0] in "CZ"


def stray(token: str, at: int) -> ParseError:
    if token == OPEN_COMMENT:
        return error("unterminated block comment", at, None, "block comments nest: each `/*` needs its own `*/`")
    if token.startswith("#{"):
        note = f"write `constants::{token[2:-1]}`, and give its value in the manifest or with `--const`"
        return error(f"{quoted(token)} is preprocessor syntax, which WESL lacks", at, None, note, code="preprocessor")
    if directive := _DIRECTIVE.match(token):
        note = _wesl_form(directive[1], " ".join(directive[2].split()))
        message = f"`#{directive[1]}` is a preprocessor directive, which WESL lacks"
        return error(message, at, None, note, code="preprocessor")
    return _stray_character(token, at)


def _wesl_form(directive: str, rest: str) -> str:
    if directive not in ("import", "include"):
        first = re.split(r"\W", rest)[0]
        return _WESL_FORMS.get(directive, "remove it").format(rest=rest or "FEATURE", first=first or "NAME")
    if file := _INCLUDED_FILE.match(rest):
        segments = ["super" if segment == ".." else segment for segment in re.split(r"[/\\]+", file[1])]
        path = "::".join(["super" if segments[0] == "super" else "package", *segments])
        return f"write `import {path}::*;`, or name the items to import"
    return f"write `import {rest.rstrip(';') or 'package::module::item'};`"


def _stray_character(character: str, at: int) -> ParseError:
    category = unicodedata.category(character)
    invisible = is_invisible(character)
    name = _CHARACTER_NAMES.get(character) or unicodedata.name(character, "").lower()
    name = name or ("control character" if category == "Cc" else "character")
    if character.isascii() and not invisible:
        message = f"unexpected character `{character}`"
    else:
        message = f"unexpected {name} (U+{ord(character):04X})"
    lookalike = unicodedata.normalize("NFKC", character)
    if character in _CHARACTER_NOTES:
        notes = [_CHARACTER_NOTES[character]]
    elif category == "Zs":
        notes = ["it looks like a space, but WGSL does not take it for one; replace it with an ordinary space"]
    elif invisible:
        notes = ["it is invisible in most editors; delete it"]
    else:
        notes = [f"write `{lookalike}`"] if lookalike != character and lookalike in _PUNCTUATION else []
    return error(message, at, None, *notes, code="stray_character")
