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

_C_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
LENIENT_OPERATORS = {
    operator: Operator(level, frozenset(OPERATORS))
    for level, listed in enumerate(_C_LEVELS)
    for operator in listed.split()
}
"""As naga has them: any may be mixed, and they bind as in C. What WGSL allows means the same."""
LEVELS = len(_C_LEVELS)
