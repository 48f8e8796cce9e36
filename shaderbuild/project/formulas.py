"""The conditions of `require`: those of `@if`, with `AXIS == value` and `AXIS != value`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

from shaderbuild import limits
from shaderbuild.project.settings import Setting
from shaderbuild.project.toml_file import spelled, suggestion

_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
_WORD = r"(?:[\w.:+-]|<[^&|!=\"']*>)+"
_TOKEN = re.compile(rf"&&|\|\||[!=]=|{_QUOTED}|{_WORD}|\S")
_OPERAND = re.compile(rf"{_QUOTED}|{_WORD}")


class Among(NamedTuple):
    """That an axis has the value at one of these positions."""

    axis: str
    positions: frozenset[int]


class Operation(NamedTuple):
    operator: Literal["!", "&&", "||"]
    operands: tuple[Formula, ...]


Formula: TypeAlias = bool | Among | Operation


class FormulaError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def among(setting: Setting, positions: frozenset[int]) -> Formula:
    return Among(setting.name, positions) if setting.is_axis else 0 in positions


def axes_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Among):
        yield formula.axis
    elif isinstance(formula, Operation):
        for operand in formula.operands:
            yield from axes_in(operand)


def parse(text: str, settings: Mapping[str, Setting]) -> tuple[Formula, set[str]]:
    """Also gives the settings that it names."""
    parser = _Parser(text, settings)
    formula = parser.either(0)
    parser.expect("", "`&&`, `||` or the end")
    return formula, parser.named


class _Parser:
    def __init__(self, text: str, settings: Mapping[str, Setting]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        self._settings = settings
        self.named: set[str] = set()

    def either(self, depth: int) -> Formula:
        alternatives = [[self._operand(depth)]]
        while self._tokens[-1] in ("&&", "||"):
            if self._tokens.pop() == "||":
                alternatives.append([])
            alternatives[-1].append(self._operand(depth))
        return Operation("||", tuple([Operation("&&", tuple(each)) for each in alternatives]))

    def expect(self, token: str, wanted: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected(wanted)
        self._tokens.pop()

    def _unexpected(self, wanted: str) -> FormulaError:
        found = f"`{self._tokens[-1][:40]}`" if self._tokens[-1] else "the end"
        return FormulaError("wrong_value", f"expected {wanted} in this condition, but found {found}")

    def _word(self, wanted: str) -> str:
        if not _OPERAND.fullmatch(self._tokens[-1]):
            raise self._unexpected(wanted)
        return self._tokens.pop()

    def _operand(self, depth: int) -> Formula:
        if depth > limits.BRACKET_NESTING:
            raise FormulaError("limit", f"this condition nests beyond the limit of {limits.BRACKET_NESTING}")
        if self._tokens[-1] in ("!", "("):
            if self._tokens.pop() == "!":
                return Operation("!", (self._operand(depth + 1),))
            inner = self.either(depth + 1)
            self.expect(")", "`)`")
            return inner
        word = self._word("the name of an axis")
        if word in ("true", "false"):
            return word == "true"
        if (setting := self._settings.get(name := _unquoted(word))) is None:
            message = f"this pipeline has no axis `{name}`{suggestion(name, self._settings)}"
            raise FormulaError("unknown_axis", message)
        self.named.add(name)
        if self._tokens[-1] in ("==", "!="):
            is_equal, test = self._tokens.pop() == "==", self._comparison(setting)
            return test if is_equal else Operation("!", (test,))
        if not setting.is_flag:
            message = f"`{name}` is not true or false: compare it, as in `{word} == {spelled(setting.values[0])}`"
            raise FormulaError("wrong_value", message)
        return among(setting, frozenset([at for at, value in enumerate(setting.values) if value]))

    def _comparison(self, setting: Setting) -> Formula:
        word = self._word("a value")
        text = _unquoted(word)
        position = setting.position_of(word if word == text else spelled(text))
        if position is None and (position := setting.position_of(text)) is None:
            if setting.is_axis and not (setting.is_flag and word in ("true", "false")):
                raise FormulaError("wrong_value", f"`{setting.name}` is never {word}: it is {setting.listing()}")
            return False
        return among(setting, frozenset([position]))


def _unquoted(word: str) -> str:
    if word[0] != '"':
        return word[1:-1] if word[0] == "'" else word
    try:
        text: str = json.loads(word, strict=False)
    except ValueError:
        raise FormulaError("wrong_value", f"{word} has an escape that means nothing") from None
    return text


def spell(formula: Formula, settings: Mapping[str, Setting], outer: str = "") -> str:
    """`outer` is the operator around it. As in `@if`, `&&` and `||` are never mixed without parentheses."""
    if isinstance(formula, bool):
        return spelled(formula)
    if isinstance(formula, Among):
        operator, parts = _comparisons(settings[formula.axis], formula.positions)
    elif formula.operator == "!":
        return f"!({spell(formula.operands[0], settings)})"
    elif len(formula.operands) == 1:
        return spell(formula.operands[0], settings, outer)
    else:
        operator, parts = formula.operator, [spell(each, settings, formula.operator) for each in formula.operands]
    text = f" {operator} ".join(parts) or spelled(operator == "&&")
    return f"({text})" if len(parts) > 1 and outer not in ("", operator) else text


def _comparisons(setting: Setting, positions: frozenset[int]) -> tuple[str, list[str]]:
    is_plain = re.fullmatch(r"[\w:]+", setting.name) and setting.name not in ("true", "false")
    name = setting.name if is_plain else spelled(setting.name)
    chosen = [value for at, value in enumerate(setting.values) if at in positions]
    others = [value for at, value in enumerate(setting.values) if at not in positions]
    if setting.is_flag and len(chosen) == 1:
        return "||", ["!" * (not chosen[0]) + name]
    if len(others) < len(chosen):
        return "&&", [f"{name} != {spelled(value)}" for value in others]
    return "||", [f"{name} == {spelled(value)}" for value in chosen]
