"""The example with a trillion variants does what the manual says."""

import re
import shutil
from pathlib import Path

from shaderbuild.runtime import Library
from shaderbuild.runtime.validate import validate
from tests.support.projects import Workbench

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/variants.md").read_text(encoding="utf-8")


def test_it_packs_and_without_its_first_rule_collides(tmp_path):
    shutil.copytree(ROOT / "example_project/looks", tmp_path / "looks", ignore=shutil.ignore_patterns(".*"))
    bench = Workbench(tmp_path / "looks", {})
    report = bench.report("pack", "-o", "looks.shaderpack")
    assert not report["diagnostics"]
    assert f"packed {report['variants']:,} variants" in MANUAL
    with Library.open(bench.folder / "looks.shaderpack") as library:
        for select in (library.variants("look")[0], library.variants("look")[-1]):
            shader = library.get("look", select)
            assert validate(shader.wgsl, shader.spirv, shader.reflection) is None
    bench.replace("shaderbuild.toml", '"!(LENS_DIRT && LOOK_UP)",', "")
    assert re.search(r"```text\n(.*?)```", MANUAL, re.S)[1] in bench.run("check", status=1).stderr
