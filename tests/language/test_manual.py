"""The examples in the manual. Those of one section are one program, to which each faulty one is added alone."""

import re
from pathlib import Path

import pytest

from tests.language.session import Session
from tests.support.cases import Case, check_case

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ("language.md", "resources.md", "build-time.md")
SECTIONS = {
    section.partition("\n")[0]: section
    for page in PAGES
    for section in re.split(r"^## ", (DOCS / page).read_text(encoding="utf-8"), flags=re.M)[1:]
}


def blocks(section, language):
    return re.findall(rf"^```{language}\n(.*?)^```", section, flags=re.M | re.S)


def program(examples):
    files = {}
    for example in examples:
        named = re.match(r"// (\w+\.wesl)\n", example)
        name = named[1] if named else "main.wesl"
        files[name] = files.get(name, "") + example.replace("// error:", "// ERROR").replace(
            "// warning:", "// WARNING"
        )
    return files


def cases():
    for title, section in SECTIONS.items():
        faulty = [each for each in blocks(section, "wgsl") if "// error:" in each]
        if sound := [each for each in blocks(section, "wgsl") if each not in faulty]:
            yield Case(title, program(sound))
        for number, example in enumerate(faulty, 1):
            yield Case(f"{title}, error {number}", program([*sound, example]))


@pytest.mark.parametrize("case", list(cases()), ids=lambda case: case.name)
def test_example(case):
    check_case(case)


@pytest.mark.parametrize("name", ["first", "second"])
def test_the_signature_that_the_manual_shows(name):
    section = SECTIONS["Canonical signatures"]
    (shown,) = blocks(section, "text")
    signature = Session(program(blocks(section, "wgsl"))).signature(f"package::main::{name}")
    assert signature == f"fn package::main::{name}{shown.strip()}"
