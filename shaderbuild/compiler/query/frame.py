"""A query that is running, and what it has read so far."""

from __future__ import annotations

from shaderbuild.compiler.query.problems import Problem
from shaderbuild.compiler.query.records import NO_PROBLEMS, Direct, Result


class Frame:
    __slots__ = ("marks", "problems", "reads", "result", "settings", "sources")

    def __init__(self, result: Result) -> None:
        self.result = result
        self.reads: dict[Result, None] = {}
        self.problems: list[Problem] = []
        self.settings = self.sources = self.marks = 0

    def close(self) -> Result:
        result = self.result
        settings, sources, marks, problems, height = self.settings, self.sources, 0, NO_PROBLEMS, 0
        if settings or sources or self.marks or self.problems:
            result.direct = Direct(settings, sources, self.marks, tuple(self.problems))
        for read in self.reads:
            settings |= read.settings
            sources |= read.sources
            marks |= read.marks
            if read.problems and not read.problems <= problems:
                problems = problems | read.problems if problems else read.problems
            if read.height > height:
                height = read.height
        result.reads, result.settings, result.sources, result.height = tuple(self.reads), settings, sources, height + 1
        if not result.query.quiet:
            result.marks = marks | self.marks
            result.problems = problems.union(self.problems) if self.problems else problems
        return result
