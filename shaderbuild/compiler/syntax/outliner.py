"""Splits a file into declarations without parsing them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.syntax.branches import (
    BRANCH_WORDS,
    Branch,
    features_in,
    read_branch,
    second_branch,
    without_if,
)
from shaderbuild.compiler.syntax.conditions import Condition, Logic
from shaderbuild.compiler.syntax.extents import DECLARATION_WORDS, MODULE_SCOPE_WORDS, VISIBILITIES, Extents
from shaderbuild.compiler.syntax.invisibles import past_invisibles
from shaderbuild.compiler.syntax.outline import Entry, Kind, Outline, ParseError, SyntaxProblem, Visibility
from shaderbuild.compiler.syntax.problems import (
    error,
    is_invisible,
    is_stray,
    over_limit,
    reserved_word,
    stray,
    unexpected,
)
from shaderbuild.compiler.syntax.tokens import OPEN_COMMENT, tokenize
from shaderbuild.compiler.syntax.words import RESERVED, is_name

_KINDS: Mapping[str, Kind] = {
    "import": "import", "enable": "directive", "requires": "directive", "diagnostic": "directive", "@": "directive",
    "const_assert": "const_assert", "fn": "fn", "struct": "struct", "alias": "alias", "const": "const",
    "override": "override", "var": "var", "interface": "interface", "impl": "impl", "type": "type",
}  # fmt: skip
_VISIBILITIES: Mapping[str, Visibility] = {"public": "public", "private": "private"}
_UNNAMED = ("import", "directive", "const_assert")
_MEMBER_KINDS = ("fn", "const", "type")
_ANGLES = {"<": 1, ">": -1, ">>": -2, ">=": -1, ">>=": -2}
_STAGES = frozenset({"vertex", "fragment", "compute", "task", "mesh"})

# A file's three sections, in order.
_IMPORTS, _DIRECTIVES, _DECLARATIONS = range(3)
_SECTIONS = {"import": _IMPORTS, "directive": _DIRECTIVES}
_OUT_OF_ORDER = {
    _IMPORTS: "imports must come before directives and declarations",
    _DIRECTIVES: "directives must come before declarations",
}
_HINTS = {
    "let": "at module scope, write `const`",
    "type": "at module scope, write `alias`",
    "use": "write `import`",
    "trait": "write `interface`",
    "pub": "write `public`",
    "export": "write `public`",
    "[": "attributes are written `@name(...)`",
}
_MOST_PROBLEMS = 100


def outline(text: str) -> Outline:
    tokens = tokenize(text)
    if text.isascii() or not any(map(is_invisible, set(tokens))):
        return _Outliner(tokens).outline()
    return past_invisibles(tokens, lambda visible: _Outliner(visible).outline())


class _Prefix(NamedTuple):
    """What stands before a declaration's keyword."""

    start: int
    keyword: int
    branch: Branch | None
    attributes: tuple[str, ...]
    visibility: Visibility


class _Outliner:
    def __init__(self, tokens: list[str]) -> None:
        self._problems: list[SyntaxProblem] = []
        self._lost: dict[str, SyntaxProblem] = {}
        if tokens and tokens[-1] == OPEN_COMMENT:
            self._report(stray(tokens.pop(), len(tokens)))
        self._tokens = tokens
        self._extents = Extents(tokens)
        self._token = self._extents.token
        self._position = 0
        self._section = _IMPORTS
        self._depth = 0

    def outline(self) -> Outline:
        entries = self._entries((), False)
        while self._position < len(self._tokens):
            self._report(error("this `}` closes nothing", self._position))
            self._position += 1
            entries += self._entries((), False)
        problems = sorted(self._problems, key=lambda problem: problem.at)
        return Outline(tuple(entries), tuple(problems), tuple(self._lost.items()))

    def _note_lost(self, start: int, problem: SyntaxProblem) -> None:
        """The names in the skipped text, up to where parameters, a value or a body would begin."""
        skipped = self._tokens[start : self._position]
        if skipped and skipped[0].startswith("#"):
            skipped = re.findall(r"\w+", skipped[0])
        for token in takewhile(lambda token: token not in ("(", "=", "{"), skipped):
            if is_name(token) and len(self._problems) < _MOST_PROBLEMS:
                self._lost.setdefault(token, problem)

    def _report(self, failure: ParseError) -> None:
        if len(self._problems) < _MOST_PROBLEMS and failure.problem not in self._problems[-1:]:
            self._problems.append(failure.problem)

    def _entries(self, enclosing: tuple[Condition, ...], members: bool) -> list[Entry]:
        """Read up to a `}` or the end of the file."""
        entries: list[Entry] = []
        failed: list[Condition] = []
        while (token := self._token(self._position)) not in ("", "}"):
            if token == ";":
                self._section = _DECLARATIONS
                self._position += 1
                continue
            start = self._position
            prefix = self._prefix()
            keyword = self._token(prefix.keyword)
            if members and keyword in ("struct", "interface", "impl") and not self._extents.balanced:
                self._position = start
                break
            conditions = enclosing + self._chained(prefix.branch, failed)
            try:
                if keyword == "{" and prefix.branch and (prefix.branch.at, prefix.branch.end) == prefix[:2]:
                    entries += self._braced(prefix.keyword, conditions, members)
                else:
                    entries.append(self._entry(prefix, conditions, members))
            except ParseError as failure:
                self._report(failure)
                if self._position <= prefix.keyword and keyword != "}":
                    self._position = self._extents.next_declaration(prefix.keyword + (keyword not in ("{", "")))
                self._note_lost(prefix.keyword, failure.problem)
        return entries

    def _chained(self, branch: Branch | None, failed: list[Condition]) -> tuple[Condition, ...]:
        """What must hold for a branch to be taken. `failed` has the negations of its chain so far, and is updated."""
        if branch is None or branch.word == "if":
            failed.clear()
        elif not failed:
            self._report(without_if(branch))
        elif failed[0] is False:  # Over the limit, and reported.
            del failed[1:]
        elif len(failed) >= limits.CONDITIONAL_BRANCHES:
            self._report(over_limit("this chain", limits.CONDITIONAL_BRANCHES, "conditional branch", branch.at))
            failed[:] = [False]
        if branch is None:
            return ()
        conditions = (*failed, branch.condition)
        if branch.word == "else":
            failed.clear()
        else:
            failed.append(Logic("!", (branch.condition,)))
        return conditions

    def _prefix(self) -> _Prefix:
        token = self._token
        start = index = self._position
        branch = None
        attributes = []
        while token(index) == "@" and token(index + 1).isidentifier():
            word = token(index + 1)
            attributes.append(word)
            end = self._extents.arguments_end(index + 2) if token(index + 2) == "(" else index + 2
            if word in BRANCH_WORDS:
                found = self._branch(index, end)
                if branch:
                    self._report(second_branch(found))
                branch, end = found, found.end
            index = end
        visibility = _VISIBILITIES.get(token(index), "package")
        self._position = index = index + (token(index) in VISIBILITIES)
        return _Prefix(start, index, branch, tuple(attributes), visibility)

    def _branch(self, at: int, end: int) -> Branch:
        try:
            return read_branch(self._tokens, at)
        except ParseError as failure:
            self._report(failure)
            return Branch(self._tokens[at + 1], False, at, end)

    def _braced(self, opening: int, conditions: tuple[Condition, ...], members: bool) -> list[Entry]:
        if self._depth >= limits.BRACE_NESTING:
            raise over_limit("this block", limits.BRACE_NESTING, "brace nesting", opening)
        self._position = opening + 1
        self._depth += 1
        entries = self._entries(conditions, members)
        self._depth -= 1
        if self._token(self._position) == "}":
            self._position += 1
        else:
            self._report(error("this `{` is never closed", opening))
        return entries

    def _entry(self, prefix: _Prefix, conditions: tuple[Condition, ...], member: bool) -> Entry:
        start, keyword = prefix.start, prefix.keyword
        kind = self._kind(keyword, member)
        self._check_order(kind, keyword)
        name_at = keyword if kind in _UNNAMED or kind == "impl" else self._name_at(keyword)
        header_end, end = self._extent(kind, name_at)
        self._position = end
        name = "" if kind in _UNNAMED else self._tokens[name_at]
        header = " ".join(self._tokens[start:header_end])
        body = " ".join(self._tokens[header_end:end])
        members: list[Entry] = []
        if kind == "impl":
            name = _impl_name(self._tokens[keyword + 1 : header_end])
        if kind in ("interface", "impl"):
            if self._token(end) != "{":
                raise unexpected("`{`", self._tokens, end)
            members = self._braced(end, conditions, True)
        elif not member:
            self._check_module_scope(kind, name_at, header_end, end)
        return Entry(
            kind,
            name,
            prefix.visibility,
            _all_of(conditions),
            header,
            body,
            start,
            name_at - start,
            self._features(prefix, end) if any(mark in header or mark in body for mark in ("@ if", "@ elif")) else (),
            kind == "fn" and not _STAGES.isdisjoint(prefix.attributes),
            tuple(members),
            kind == "fn" and not member and "overload" in prefix.attributes,
        )

    def _kind(self, keyword: int, member: bool) -> Kind:
        word = self._token(keyword)
        kind = _KINDS.get(word)
        if word and is_stray(word):
            self._position = keyword + 1
            raise stray(word, keyword)
        if member and kind not in _MEMBER_KINDS:
            raise unexpected("`fn`, `const` or `type`", self._tokens, keyword)
        if kind is None or (kind == "type" and not member) or (word == "@" and self._token(keyword + 1) != "!"):
            raise unexpected("a declaration", self._tokens, keyword, *([_HINTS[word]] if word in _HINTS else []))
        return kind

    def _check_order(self, kind: Kind, keyword: int) -> None:
        section = _SECTIONS.get(kind, _DECLARATIONS)
        if section < self._section:
            self._report(error(_OUT_OF_ORDER[section], keyword))
        self._section = max(section, self._section)

    def _name_at(self, keyword: int) -> int:
        index = keyword + 1
        if self._tokens[keyword] == "var" and self._token(index) == "<":
            depth = 1
            while depth > 0:
                index += 1
                token = self._token(index)
                if token in ("", ":", ";", "=", "{", "}", "@") or token in DECLARATION_WORDS:
                    raise unexpected("`>`", self._tokens, index)
                depth += _ANGLES.get(token, 0)
            index += 1
        if not is_name(self._token(index)):
            raise unexpected("a name", self._tokens, index)
        return index

    def _extent(self, kind: Kind, name_at: int) -> tuple[int, int]:
        """The end of the header, and of the body if there is one."""
        extents = self._extents
        if kind not in ("fn", "struct", "interface", "impl"):
            end = extents.statement_end(name_at + 1)
            return end, end
        stop = extents.header_end(name_at + 1)
        if kind in ("interface", "impl"):
            return stop, stop
        if self._token(stop) != "{":
            end = stop + (self._token(stop) == ";")
            return end, end
        if kind == "fn":
            return stop, extents.braces_end(stop, MODULE_SCOPE_WORDS)
        end = extents.braces_end(stop, DECLARATION_WORDS)
        return end, end

    def _check_module_scope(self, kind: Kind, name_at: int, header_end: int, end: int) -> None:
        """Refuse what only a member may do. The parser sees one declaration, and cannot tell where it stands."""
        name = self._tokens[name_at]
        if kind == "fn" and name in RESERVED:
            self._report(reserved_word(name, name_at))
        if kind == "fn" and header_end == end:
            self._report(error(f"function `{name}` has no body", name_at))
        if kind == "const" and not any(token in ("=", ">=", ">>=") for token in self._tokens[name_at:end]):
            self._report(error(f"constant `{name}` has no value", name_at))

    def _features(self, prefix: _Prefix, end: int) -> tuple[str, ...]:
        tokens = self._tokens
        own = prefix.branch.at if prefix.branch else None
        features: set[str] = set()
        for index in range(prefix.start, end - 1):
            if tokens[index] == "@" and tokens[index + 1] in BRANCH_WORDS and index != own:
                with suppress(ParseError):  # The parser reports it.
                    features.update(features_in(read_branch(tokens, index).condition))
        return tuple(sorted(features))


def _all_of(conditions: tuple[Condition, ...]) -> Condition:
    needed = tuple(condition for condition in conditions if condition is not True)
    if len(needed) > 1:
        return Logic("&&", needed)
    return needed[0] if needed else True


def _impl_name(header: list[str]) -> str:
    """`Type+Interface`, from the tokens after `impl`."""
    names = [""]
    angles = brackets = 0
    for previous, token in zip(["", *header], header, strict=False):
        brackets += (token in ("(", "[")) - (token in (")", "]"))
        if brackets:
            continue
        angles = max(angles + _ANGLES.get(token, 0), 0)
        if angles:
            continue
        if token == "for":
            names.append("")
        elif token == "@" or (token == "where" and previous != "::"):
            break
        elif is_name(token):
            names[-1] = token
    return f"{names[-1]}+{names[0] if len(names) > 1 else ''}"
