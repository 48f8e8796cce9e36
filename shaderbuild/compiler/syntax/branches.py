"""Reads `@if(...)`, `@elif(...)` and `@else` from tokens, for both the outliner and the parser."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from shaderbuild import limits
from shaderbuild.compiler.syntax.conditions import Condition, Logic
from shaderbuild.compiler.syntax.outline import ParseError
from shaderbuild.compiler.syntax.problems import error, over_limit, unexpected
from shaderbuild.compiler.syntax.words import is_name

BRANCH_WORDS = frozenset({"if", "elif", "else"})
_FORM = "a condition is made of feature names, `true`, `false`, `!`, `&&`, `||` and parentheses"


class Branch(NamedTuple):
    word: str
    condition: Condition
    at: int
    end: int


def read_branch(tokens: Sequence[str], at: int) -> Branch:
    """Read the attribute whose `@` is at `at`."""
    word = tokens[at + 1]
    if word == "else":
        return Branch(word, True, at, at + 2)
    reader = _Reader(tokens, at + 2)
    reader.expect("(")
    condition = reader.condition(0)
    reader.take(",")
    reader.expect(")")
    return Branch(word, condition, at, reader.position)


def features_in(condition: Condition) -> Iterator[str]:
    if isinstance(condition, str):
        yield condition
    elif isinstance(condition, Logic):
        for operand in condition.operands:
            yield from features_in(operand)


def without_if(branch: Branch) -> ParseError:
    message = f"`@{branch.word}` must directly follow an item that has `@if` or `@elif`"
    return error(message, branch.at, branch.end)


def second_branch(branch: Branch) -> ParseError:
    message = "an item can have only one of `@if`, `@elif` and `@else`"
    return error(message, branch.at, branch.end, "join the conditions with `&&`")


class _Reader:
    def __init__(self, tokens: Sequence[str], position: int) -> None:
        self.tokens = tokens
        self.position = position

    def peek(self) -> str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def take(self, token: str) -> bool:
        found = self.peek() == token
        self.position += found
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise unexpected(f"`{token}`", self.tokens, self.position, _FORM)

    def condition(self, depth: int) -> Condition:
        operands = [self.operand(depth)]
        operator = self.peek()
        if operator not in ("&&", "||"):
            return operands[0]
        while self.take(operator):
            operands.append(self.operand(depth))
        if self.peek() in ("&&", "||"):
            raise error("mixing `&&` and `||` needs parentheses", self.position)
        return Logic("&&" if operator == "&&" else "||", tuple(operands))

    def operand(self, depth: int) -> Condition:
        if depth > limits.BRACKET_NESTING:
            raise over_limit("this condition", limits.BRACKET_NESTING, "bracket nesting", self.position)
        if self.take("!"):
            return Logic("!", (self.operand(depth + 1),))
        if self.take("("):
            inner = self.condition(depth + 1)
            self.expect(")")
            return inner
        token = self.peek()
        if not is_name(token) and token not in ("true", "false"):
            raise unexpected("a feature's name", self.tokens, self.position, _FORM)
        self.position += 1
        return token if is_name(token) else token == "true"
