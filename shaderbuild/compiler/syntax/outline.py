"""A file as a list of unparsed declarations. It holds tokens only, so a comment edit leaves it equal."""

from __future__ import annotations

from typing import Literal, TypeAlias

import msgspec

from shaderbuild.compiler.syntax.conditions import Condition

Kind: TypeAlias = Literal[
    "import", "directive", "const_assert",
    "fn", "struct", "alias", "const", "override", "var", "interface", "impl", "type",
    "overloads",
]  # fmt: skip
"""The outliner never gives `overloads`: that is the kind of a name that functions share."""
Visibility: TypeAlias = Literal["public", "package", "private"]


class SyntaxProblem(msgspec.Struct, frozen=True, array_like=True):
    code: str
    message: str
    at: int
    end: int
    notes: tuple[str, ...] = ()


class ParseError(Exception):
    def __init__(self, problem: SyntaxProblem) -> None:
        super().__init__(problem.message)
        self.problem = problem


class Entry(msgspec.Struct, frozen=True, array_like=True):
    """One declaration, import or directive."""

    kind: Kind
    name: str
    """Empty for an import, directive or `const_assert`. An impl's is `Type+Interface`, or `Type+` if inherent,
    from the last segment of each without arguments. Names can repeat."""
    visibility: Visibility
    condition: Condition
    """All that must hold: enclosing blocks, its own `@if`, and the failure of the branches before it."""
    header: str
    """Its tokens, attributes included, joined by spaces. Those of a function, interface or impl stop before the `{`."""
    body: str
    """A function's remaining tokens, if it has a body."""
    start: int
    """The index in the file of its first token."""
    name_at: int
    """The index of its name, or else its keyword, counted from `start`."""
    features: tuple[str, ...]
    """The features that an `@if` inside it mentions, its members aside."""
    entry_point: bool = False
    members: tuple[Entry, ...] = ()
    """Of an interface or impl."""
    overload: bool = False


class Outline(msgspec.Struct, frozen=True, array_like=True):
    entries: tuple[Entry, ...]
    problems: tuple[SyntaxProblem, ...]
    """What is wrong outside any one declaration, by token index in the file."""
    lost: tuple[tuple[str, SyntaxProblem], ...] = ()
    """Names that the file may be meant to declare, each with the problem that hides it."""
