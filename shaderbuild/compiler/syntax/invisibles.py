"""A character that nobody can see must not cut a declaration in two, which would give false errors elsewhere."""

from __future__ import annotations

from collections.abc import Callable

from msgspec.structs import replace

from shaderbuild.compiler.syntax.outline import Entry, Outline, SyntaxProblem
from shaderbuild.compiler.syntax.problems import is_invisible, stray

_MOST_PROBLEMS = 100


def past_invisibles(tokens: list[str], outline: Callable[[list[str]], Outline]) -> Outline:
    """Outline the file as it looks. Each declaration keeps the characters in it, for the parser to report."""
    places = [index for index, token in enumerate(tokens) if not is_invisible(token)]
    seen = outline([tokens[index] for index in places])
    outside = set(range(len(tokens))).difference(places)
    lost = list[tuple[str, SyntaxProblem]]()
    for at in sorted(outside)[:_MOST_PROBLEMS]:
        lost.append(("".join(tokens[max(at - 1, 0) : at] + tokens[at + 1 : at + 2]), stray(tokens[at], at).problem))

    def moved(problem: SyntaxProblem) -> SyntaxProblem:
        at, last = [places[min(index, len(places) - 1)] if places else 0 for index in (problem.at, problem.end - 1)]
        return replace(problem, at=at, end=last + 1)

    def restored(entry: Entry) -> Entry:
        header_size, body_size = len(entry.header.split(" ")), len(entry.body.split(" ")) * bool(entry.body)
        start, middle = places[entry.start], places[entry.start + header_size - 1] + 1
        end = places[entry.start + header_size + body_size - 1] + 1
        if entry.kind == "directive" and (inside := outside.intersection(range(start, end))):
            lost.extend([(word, stray(tokens[min(inside)], min(inside)).problem) for word in entry.header.split(" ")])
        header, body, members = " ".join(tokens[start:middle]), " ".join(tokens[middle:end]), entry.members
        name_at = places[entry.start + entry.name_at] - start
        outside.difference_update(range(start + name_at, end))
        return replace(
            entry, header=header, body=body, start=start, name_at=name_at, members=tuple(map(restored, members))
        )

    entries = tuple(map(restored, seen.entries))
    problems = [*map(moved, seen.problems), *[stray(tokens[at], at).problem for at in sorted(outside)[:_MOST_PROBLEMS]]]
    lost += [(name, moved(problem)) for name, problem in seen.lost]
    return Outline(entries, tuple(sorted(problems, key=lambda problem: problem.at)), tuple(lost))
