"""Help for misspelt names."""

import unicodedata
from bisect import bisect
from collections.abc import Iterable

from shaderbuild.compiler.query.problems import Remark

_MOST_COMPARED, _NEIGHBOURS = 800, 40


def nearest(name: str, known: Iterable[str]) -> tuple[Remark, ...]:
    from difflib import get_close_matches

    choices = sorted(set(known) - {name})
    close = [each for each in choices if each.lower() == name.lower()] or get_close_matches(
        name, _likely(name, choices), 1
    )
    if not close:
        return ()
    return Remark(f"did you mean `{close[0]}`?"), *_odd_one_out(name, close[0]), *_odd_one_out(close[0], name)


def _odd_one_out(name: str, other: str) -> list[Remark]:
    """Two names can look alike, since a name may hold characters that are invisible or from another script."""
    odd = [each for each in name if not each.isascii() and each not in other] if other.isascii() else []
    return [Remark(f"`{name}` has U+{ord(each):04X}, {unicodedata.name(each, 'unnamed').lower()}") for each in odd[:1]]


def _likely(name: str, choices: list[str]) -> list[str]:
    """Comparing is slow, so among very many sorted names only those that begin or end much like this one are tried."""
    if len(choices) <= _MOST_COMPARED:
        return choices
    at, ending = bisect(choices, name), name[len(name) // 2 :]
    return (
        choices[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
        + [each for each in choices if each.endswith(ending)][:_NEIGHBOURS]
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
