"""Words a syntax error from the terminals that could have come next."""

from __future__ import annotations

from collections.abc import Sequence

from shaderbuild.compiler.syntax.outline import ParseError
from shaderbuild.compiler.syntax.problems import error, is_stray, quoted, reserved_word, unexpected
from shaderbuild.compiler.syntax.terminals import END
from shaderbuild.compiler.syntax.words import KEYWORDS, RESERVED, is_name

_CLOSERS = frozenset({")", "]", "}", ";", "_TEMPLATE_END"})
_ASIDES = frozenset({
    "OPERATOR", "MINUS", "STAR", "AMPERSAND", "PIPE", "COMPOUND_ASSIGN", "STEP", "CONDITION", "_TEMPLATE_START",
    "@", ".", "[", "::", "where", "with", "mut", "ref", "each", END,
})  # fmt: skip
"""What may nearly always follow, and so says nothing about what is missing."""
_SPELLINGS = {"NAME": "a name", "_TEMPLATE_END": "`>`", "STAR": "`*`", END: "nothing more"}
_FOREIGN_WORDS = {
    "as": "convert with a constructor, as in `f32(x)`",
    "elif": "write `else if`",
    "elseif": "write `else if`",
    "mut": "`var` declares a variable, and `let` a value",
}


def explain(tokens: Sequence[str], at: int, expected: frozenset[str], whole: str) -> ParseError:
    """The error for the token at `at`, or for the end of the `whole` input."""
    found = tokens[at] if at < len(tokens) else ""
    previous = tokens[at - 1] if at else ""
    if found.startswith("__"):
        return error(f"a name cannot start with two underscores: {quoted(found)}", at, code="reserved_word")
    if "NAME" in expected and (found in KEYWORDS or found in RESERVED) and tokens[at + 1 : at + 2] == [":"]:
        return reserved_word(found, at)
    wanted = _describe(expected)
    failure = unexpected(wanted, tokens, at, *_notes(previous, found, expected), whole=whole)
    ends_early = found in ("}", "@") or found in KEYWORDS or (is_name(found) and found not in _FOREIGN_WORDS)
    if "`;`" in wanted and ends_early and not is_stray(found):
        # The next token is often on a later line, and the `;` belongs on this one.
        return error(failure.problem.message, at - 1, None, *failure.problem.notes)
    return failure


def _describe(expected: frozenset[str]) -> str:
    if "VISIBILITY" in expected or "struct" in expected:
        return "a declaration"
    if "ATTRIBUTE" in expected:
        return "an attribute that can stand here"
    if "return" in expected:
        return "a statement or `}`" if "}" in expected else "a statement"
    if "LITERAL" in expected:
        parts = ["an expression", *_spelled(expected & _CLOSERS)]
    elif {"NAME", "("} <= expected:
        parts = ["a type"]
    else:
        telling = expected - _ASIDES - ({"("} if "." in expected else set())
        if END in expected and "{" in expected:
            telling -= {";"}
        parts = _spelled(telling or expected & {END} or expected - {"CONDITION"})
    return f"{', '.join(parts[:-1])} or {parts[-1]}" if len(parts) > 1 else parts[0]


def _spelled(terminals: frozenset[str]) -> list[str]:
    ordered = sorted(terminals, key=lambda kind: (kind != "NAME", kind in _CLOSERS, kind))
    return [_SPELLINGS.get(kind, f"`{kind}`") for kind in ordered]


def _notes(previous: str, found: str, expected: frozenset[str]) -> list[str]:
    if note := _FOREIGN_WORDS.get(found) or _FOREIGN_WORDS.get(previous):
        return [note]
    if found in ("++", "--") or previous in ("++", "--"):
        return ["`++` and `--` follow their operand, and are statements, not expressions"]
    if found == "<" and is_name(previous):
        return ["no `>` closes this `<`"]
    if found == "=" and "{" in expected:
        return ["to compare, write `==`"]
    if found == "@" and "{" in expected and "CONDITION" not in expected:
        return ["`@if` cannot stand before a body; put it before the whole statement"]
    if found == ";" and {",", "}"} <= expected:
        return ["members are separated by commas"]
    return []
