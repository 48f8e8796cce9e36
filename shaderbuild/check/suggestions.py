"""Help for misspelt names."""

from collections.abc import Iterable

from shaderbuild.query.problems import Remark


def nearest(name: str, known: Iterable[str]) -> tuple[Remark, ...]:
    from difflib import get_close_matches

    choices = sorted(set(known) - {name})
    close = [each for each in choices if each.lower() == name.lower()] or get_close_matches(name, choices, 1)
    return (Remark(f"did you mean `{close[0]}`?"),) if close else ()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
