"""Turns problems, which know only their declaration, into findings with a place in a file or in the request."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from shaderbuild.compiler.check.declared.replacements import Replaced, set_notes
from shaderbuild.compiler.interface import Finding, Note, Option, Tokens
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.link.graph import Graph, describe
from shaderbuild.compiler.link.places import place
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Problem, Remark, Spot

MOOT_AFTER_AN_ERROR = ("no_entry_point",)
"""The error may be what hides it."""


@query("the place of {}")
def place_of(db: Database, spot: Spot) -> Tokens | Option:
    return place(db, spot) or Option("module")


def order(finding: Finding) -> tuple[Any, ...]:
    return type(finding.place).__name__, finding.place, finding.code, finding.message


def _context(db: Database, problem: Problem, graph: Graph | None, marks: Sequence[object]) -> list[Remark]:
    notes: list[Remark] = []
    if problem.within:
        notes += graph.chain(problem.within) if graph else [Remark(f"in {describe(problem.within)}")]
    for each in problem.spot.decl.replaced:
        spots = [mark.spot for mark in marks if isinstance(mark, Replaced) and mark.replacement == each]
        first = min(spots, key=lambda spot: (spot.decl.module, spot.decl.name, spot.at), default=None)
        notes.append(Remark(f"with `{each.target.name}` replaced by `{spell(each.by)}` here", first))
    return notes + set_notes(db, problem.spot.decl) if problem.severity == "error" else notes


def findings(
    db: Database, problems: Collection[Problem], graph: Graph | None, marks: Sequence[object]
) -> tuple[Finding, ...]:
    if any(each.severity == "error" for each in problems):
        problems = [each for each in problems if each.code not in MOOT_AFTER_AN_ERROR]
    made = [
        Finding(
            problem.severity,
            problem.code,
            problem.message,
            place(db, problem.spot) or Option("module"),
            tuple(
                [
                    Note(note.message, place(db, note.spot))
                    for note in (*problem.notes, *_context(db, problem, graph, marks))
                ]
            ),
        )
        for problem in problems
    ]
    # Problems come as a set. Of several instances with the same fault, the one with the shortest story is told.
    ordered = sorted(made, key=lambda each: (len(each.notes), repr(each)))
    distinct = {each[:4]: each for each in reversed(ordered)}
    return tuple(sorted(distinct.values(), key=order))
