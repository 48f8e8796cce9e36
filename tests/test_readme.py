"""The README's project builds as it says, and every link in the manual leads somewhere."""

import json
import re
from pathlib import Path

from shaderbuild import Project

ROOT = Path(__file__).parent.parent


def test_the_first_project_builds_four_variants(tmp_path):
    files = re.findall(r"```(?:toml|wgsl)\n(?:#|//) (\S+)\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    for name, text in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    report = Project.load(tmp_path / "shaderbuild.toml").build()
    assert report.ok and not report.diagnostics
    index = json.loads((tmp_path / "build/shaders/index.json").read_text())
    assert len(index["pipelines"]["forward"]["variants"]) == 4


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_their_headings():
    pages = [ROOT / "README.md", ROOT / "example_project/README.md", *(ROOT / "docs").glob("*.md")]
    prose = {page: re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.S) for page in pages}
    links = [(page, link) for page, text in prose.items() for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text)]
    assert links and [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
    parts = [(page, *link) for page, text in prose.items() for link in re.findall(r"\]\(([^)#:]*)#([^)]*)\)", text)]
    lost = [(page.name, name, part) for page, name, part in parts if part not in anchors(page.parent / (name or page))]
    assert parts and lost == []
