"""Has lark turn grammar.lark into table.json, so that parsing needs neither lark nor the time to analyse a grammar.

Run `python -m shaderbuild.compiler.syntax.generate` after editing the grammar.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lark import Lark
from lark.lexer import Lexer
from lark.parsers.lalr_analysis import Shift

_FOLDER = Path(__file__).parent
_STARTS = ["arguments", "declaration"]


class _NoLexer(Lexer):
    """lark only analyses the rules. tokens.py and terminals.py do a lexer's work."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, lexer_state: Any, parser_state: Any) -> Iterator[Any]:
        return iter(())


def table_text() -> str:
    """The table in the form of `automaton.Table`, one rule or state to a line."""
    text = (_FOLDER / "grammar.lark").read_text(encoding="utf-8")
    lark = Lark(text, parser="lalr", lexer=_NoLexer, start=_STARTS, strict=True)
    terminals, rules = lark.terminals, lark.rules
    frontend: Any = lark.parser
    table = frontend.parser._parse_table
    spelling = {terminal.name: terminal.pattern.value for terminal in terminals if terminal.pattern}
    # A rule and a keyword can have one name, so rules are marked.
    spelling |= {rule.origin.name: f"<{rule.origin.name}>" for rule in rules}

    # lark numbers states in hash order. Number them as they are reached, so that the file is reproducible.
    order = [table.start_states[start] for start in _STARTS]
    numbers = {state: number for number, state in enumerate(order)}
    states = []
    for state in order:
        row = {}
        for symbol, (verb, target) in sorted(table.states[state].items()):
            if verb is Shift and target not in numbers:
                numbers[target] = len(order)
                order.append(target)
            row[spelling.get(symbol, symbol)] = numbers[target] if verb is Shift else ~rules.index(target)
        states.append(row)

    def is_child(symbol: Any) -> bool:
        return not symbol.is_term or not (symbol.filter_out or symbol.name.startswith("_"))

    sections: dict[str, Sequence[object]] = {
        "starts": [[start, numbers[table.start_states[start]], numbers[table.end_states[start]]] for start in _STARTS],
        "children": sorted({s.name for rule in rules for s in rule.expansion if s.is_term and is_child(s)}),
        "rules": [
            [spelling[rule.origin.name], len(rule.expansion), sum(map(is_child, rule.expansion)), rule.alias or ""]
            for rule in rules
        ],
        "states": states,
    }
    parts = (
        f'"{name}": [\n' + ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows) + "\n]"
        for name, rows in sections.items()
    )
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    (_FOLDER / "table.json").write_text(table_text(), encoding="utf-8", newline="\n")
