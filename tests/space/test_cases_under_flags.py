"""The language's cases, with parts of them put under flags: the whole space says what each variant says."""

import random
import re
from pathlib import Path

import pytest

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.diagrams import ALWAYS, Diagrams
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.space.axes import Axis, Space
from shaderbuild.compiler.stack import with_deep_stack
from tests.support.cases import read_cases
from tests.support.programs import TextSources, request_of
from tests.support.seeds import SCALE, SEED

CASES = [case for path in sorted(Path(__file__).parents[1].glob("language/*.cases")) for case in read_cases(path)]
FLAGS = ("P", "Q", "R")
DECLARATION = re.compile(r"^(?!@if|@el)[a-z@].*[;}] *(?=//|$)", re.M)
STATEMENT = re.compile(r"(?<=[;{] )(?=out\[|_ = |\w+ [-+*]?= |\w+\(|if |for |return )")


def under_flags(text, rng):
    def condition():
        return rng.choice(["", "", "!"]) + rng.choice(FLAGS)

    def either(found):
        if rng.random() < 0.7:
            return found[0]
        other = re.sub(r"\b([1-9]|i32)\b", lambda word: "u32" if word[0] == "i32" else "4", found[0], count=1)
        return f"@if({condition()}) {found[0]}" + f" @else {other}" * (rng.random() < 0.7)

    return DECLARATION.sub(either, STATEMENT.sub(lambda _: f"@if({condition()}) " * (rng.random() < 0.25), text))


@pytest.mark.parametrize("seed", range(SEED, SEED + 60 * SCALE))
def test_a_case_under_flags(seed):
    rng = random.Random(seed)
    case = rng.choice(CASES)
    files = {name: under_flags(text, rng) for name, text in case.files.items()}
    axes = tuple(Axis("features", flag, (False, True)) for flag in FLAGS)
    space = Space(request_of(**case.request), axes, Diagrams([2] * len(axes)), ALWAYS)

    def compare():
        whole, alone = (Compiler(TextSources(files), MemoryStore(), b"test") for _ in range(2))
        survey = whole.survey(space)
        found = {point: alone.check(space.request(point)).findings for point in space.diagrams.points(ALWAYS)}
        if survey.obstacle:
            assert any(each.code == "limit" for findings in found.values() for each in findings), survey.obstacle
            return
        for point, findings in found.items():
            told = {each[:4] for each, when in survey.findings if when.holds(point)}
            assert told == {each[:4] for each in findings}, (case.name, point, files)

    with_deep_stack(compare)
