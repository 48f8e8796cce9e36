"""How WGSL's binary operators bind, and which may be mixed."""

from typing import NamedTuple


class Operator(NamedTuple):
    precedence: int
    takes: frozenset[str]
    """The operators that may stand, without parentheses, at the top of an operand."""


def _operators() -> dict[str, Operator]:
    multiplicative = frozenset({"*", "/", "%"})
    arithmetic = multiplicative | {"+", "-"}
    shifts = frozenset({"<<", ">>"})
    comparisons = frozenset({"<", ">", "<=", ">=", "==", "!="})
    return {
        **dict.fromkeys(arithmetic, Operator(4, arithmetic)),
        **dict.fromkeys(multiplicative, Operator(5, multiplicative)),
        **dict.fromkeys(shifts, Operator(3, frozenset())),
        **dict.fromkeys(comparisons, Operator(2, arithmetic | shifts)),
        **{operator: Operator(1, frozenset({operator})) for operator in "&|^"},
        **{operator: Operator(0, arithmetic | shifts | comparisons | {operator}) for operator in ("&&", "||")},
    }


OPERATORS = _operators()
