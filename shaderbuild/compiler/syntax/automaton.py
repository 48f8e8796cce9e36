"""Runs the LALR table of grammar.lark."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from shaderbuild import limits
from shaderbuild.compiler.syntax.actions import ACTIONS
from shaderbuild.compiler.syntax.depth import DepthGuard
from shaderbuild.compiler.syntax.operators import LENIENT_OPERATORS
from shaderbuild.compiler.syntax.terminals import END, Terminal


class Table(msgspec.Struct, frozen=True):
    starts: list[tuple[str, int, int]]
    """A start rule, its first state and its last."""
    children: frozenset[str]
    """The terminals whose values actions receive."""
    rules: list[tuple[str, int, int, str]]
    """A rule's name, how many symbols and how many children it has, and its action if any."""
    states: list[dict[str, int]]
    """By symbol, the next state, or the complement of the rule to reduce by."""


class Stuck(Exception):
    """The token at `index` cannot continue the input."""

    def __init__(self, index: int, expected: frozenset[str]) -> None:
        super().__init__(index)
        self.index = index
        self.expected = expected


_TABLE = msgspec.json.decode(Path(__file__).with_name("table.json").read_bytes(), type=Table)
_STARTS = {name: (first, last) for name, first, last in _TABLE.starts}
_RULES = [(name, size, count, ACTIONS[action] if action else None) for name, size, count, action in _TABLE.rules]
_LENIENT_ACTIONS = {ACTIONS["binary"]: partial(ACTIONS["binary"], operators=LENIENT_OPERATORS)}


def run(start: str, terminals: Iterable[Terminal], lenient: bool = False) -> Any:
    """The value of the rule `start`. This loop is most of the time that parsing takes."""
    rows, rules, children, widest = _TABLE.states, _RULES, _TABLE.children, limits.EXPRESSION_DEPTH
    if lenient:
        rules = [(name, size, count, each and _LENIENT_ACTIONS.get(each, each)) for name, size, count, each in rules]
    state, last = _STARTS[start]
    row = rows[state]
    stack = [row]
    starts = [0]
    values: list[Any] = []
    guard = DepthGuard()
    end = 0
    for index, kind, text in terminals:
        move = row.get(kind)
        while move is not None and move < 0:
            name, size, count, action = rules[~move]
            if size == 1:
                if action is None:  # Two fifths of all reductions only rename what is on top.
                    row = stack[-1] = rows[stack[-2][name]]
                    move = row.get(kind)
                    continue
                if count:
                    values[-1] = action(starts[-1], end, values[-1])
                else:
                    values.append(action(starts[-1], end))
                row = stack[-1] = rows[stack[-2][name]]
            elif size == 0:
                assert action is not None
                values.append(action(index, index))
                row = rows[row[name]]
                stack.append(row)
                starts.append(index)
            else:
                del stack[1 - size :], starts[1 - size :]
                if action is not None:
                    first = len(values) - count
                    values[first:] = (action(starts[-1], end, *values[first:]),)
                row = stack[-1] = rows[stack[-2][name]]
            if end - starts[-1] > widest:
                guard.check(values[-1])
            move = row.get(kind)
        if move is None:
            if kind == END and row is rows[last]:
                break
            raise Stuck(index, _acceptable(stack, rows[last]))
        row = rows[move]
        stack.append(row)
        starts.append(index)
        if kind in children:
            values.append(text)
        end = index + 1
    return values[-1]


def _acceptable(stack: list[dict[str, int]], final: dict[str, int]) -> frozenset[str]:
    """The terminals that could come next. A state's own row lists too many, as LALR merges look-aheads."""

    def accepts(kind: str) -> bool:
        trial = list(stack)
        while (move := trial[-1].get(kind)) is not None and move < 0:
            name, size, _, _ = _RULES[~move]
            del trial[len(trial) - size :]
            trial.append(_TABLE.states[trial[-1][name]])
        return move is not None or (kind == END and trial[-1] is final)

    return frozenset(kind for kind in (*stack[-1], END) if not kind.startswith("<") and accepts(kind))
