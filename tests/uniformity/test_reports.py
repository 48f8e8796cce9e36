"""What is reported and where, and what an edit costs."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from shaderbuild import limits
from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.intrinsics.overloads import stages_of
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.compiler.uniformity import summaries
from shaderbuild.compiler.uniformity.builtins import COLLECTIVES
from tests.support.cases import check_case, read_cases
from tests.support.programs import TextSources, compile_text, findings_of, request_of

ENTRY = "@compute @workgroup_size(4) fn main(@builtin(local_invocation_index) lane: u32)"


@pytest.mark.parametrize("case", read_cases(Path(__file__).with_name("reports.cases")), ids=lambda case: case.name)
def test_case(case):
    check_case(case)


def test_every_collective_builtin_is_restricted_to_some_stages():
    assert [name for name in COLLECTIVES if not stages_of(name)] == []


@pytest.mark.parametrize("dialect", ["native", "wgpu"])
@pytest.mark.parametrize(
    ("filter", "count"),
    [("", 1), ("error, derivative_uniformity", 1), ("off, derivative_uniformity", 0), ("off, uniformity", 0)],
)
def test_outside_a_browser_it_is_only_a_warning(dialect, filter, count):
    text = f"@diagnostic({filter})" * bool(filter) + "@fragment fn f(@location(0) x: f32) { if x > 0 { _ = dpdx(x); } }"
    found = compile_text(text, dialect=dialect).findings
    assert [(each.severity, each.code) for each in found] == [("warning", "uniformity")] * count


def checked_chain(length):
    """Both summaries of each link are needed."""
    text = "".join(f"fn f{index}(n: u32) -> u32 {{ return f{index + 1}(n); }}" for index in range(length))
    text += (
        f"fn f{length}(n: u32) -> u32 {{ if n > 0 {{ workgroupBarrier(); }} return n; }} {ENTRY} {{ f0(f0(lane)); }}"
    )
    compiler = Compiler(TextSources(text), MemoryStore(), b"")
    return [(each.severity, each.code) for each in with_deep_stack(lambda: compiler.check(request_of())).findings]


def test_the_longest_chain_of_calls_is_analysed_and_a_longer_one_still_builds():
    assert checked_chain(limits.DECLARATION_DEPTH - 2) == [("warning", "uniformity")]
    assert checked_chain(limits.DECLARATION_DEPTH - 1) == [("warning", "limit")]


def test_a_function_with_many_callees_that_vary_is_checked_in_its_whole_space(tmp_path):
    text = "fn source(lane: u32) -> u32 { @if(F3 && !F30) { return lane; } @else { return 1; } }"
    for index in range(40):
        text += f"fn f{index}(n: u32) {{ @if(F{index}) {{ if n > 0 {{ workgroupBarrier(); }} }} }}"
        text += f"fn g{index}(n: u32) {{ @if(F{index}) {{ _ = n; }} {f'g{index + 1}' if index < 39 else 'f39'}(n); }}"
    calls = "".join(f"f{index}(1);" for index in range(39))
    (tmp_path / "m.wesl").write_text(f"{text} {ENTRY} {{ {calls} g0(source(lane)); }}")
    axes = ", ".join(f"F{index} = [false, true]" for index in range(40))
    manifest = f'[project]\nroot = "."\ncache = "c.db"\n[pipelines.p]\nmodule = "package::m"\nfeatures = {{ {axes} }}\n'
    (tmp_path / "shaderbuild.toml").write_text(manifest)
    command = [sys.executable, "-m", "shaderbuild", "check"]
    told = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert re.findall(r"warning\[(\w+)", told) == ["uniformity"]
    assert "when F3 && !F30 && F39" in told


def test_a_long_story_keeps_both_ends():
    lets = "".join(f"let n{index + 1} = n{index};" for index in range(100))
    (finding,) = findings_of(f"{ENTRY} {{ let n0 = lane; {lets} if n100 > 0 {{ workgroupBarrier(); }} }}")
    told = [note.message for note in finding.notes]
    assert len(told) < 30
    assert "this condition" in told[0]
    assert any("`lane` is" in each for each in told)


MAIN = f"import package::lib::*; fn outer(n: u32) {{ inner(n); }} {ENTRY} {{ outer(4); _ = plain(lane); }}"
LIB = "fn plain(n: u32) -> u32 { return n * 2; } fn inner(n: u32) { if n > 1 { workgroupBarrier(); } }"


@pytest.mark.parametrize("is_warm", [True, False])
@pytest.mark.parametrize(
    ("old", "new", "analysed"),
    [
        ("n * 2", "n * n + 3", set()),
        ("if n > 1", "let m = n + 1; if m > 2", {"inner"}),
        ("if n > 1", "if true", {"inner", "outer", "main"}),
    ],
)
def test_an_edit_costs_only_those_whose_callees_changed_their_summary(is_warm, old, new, analysed, monkeypatch):
    sources, store, seen = TextSources({"main.wesl": MAIN, "lib.wesl": LIB}), MemoryStore(), set()
    flow_of = summaries.flow_of
    monkeypatch.setattr(summaries, "flow_of", lambda db, item: seen.add(item.decl.name) or flow_of(db, item))

    def build(compiler):
        seen.clear()
        compiler.begin()
        assert with_deep_stack(lambda: compiler.compile(request_of(dialect="webgpu"))).findings == ()
        return seen

    first = Compiler(sources, store, b"")
    assert build(first) == {"inner", "outer", "main"}
    sources.update({"lib.wesl": LIB.replace(old, new)})
    assert build(first if is_warm else Compiler(sources, store, b"")) == analysed


def test_a_warning_follows_edits_that_move_or_mend_its_cause():
    main = f"import package::lib::count; {ENTRY} {{ if count() > 0 {{ workgroupBarrier(); }} }}"
    sources, counts = TextSources({"main.wesl": main}), []
    warm = Compiler(sources, MemoryStore(), b"")
    for body in ("return n;", "let m = n; return m;", "_ = n; return 1;", "_ = 1; return n + 1;"):
        files = {"main.wesl": main, "lib.wesl": f"var<private> n: u32; fn count() -> u32 {{ {body} }}"}
        sources.update({"lib.wesl": files["lib.wesl"]})
        warm.begin()
        found = with_deep_stack(lambda: warm.compile(request_of())).findings
        assert found == findings_of(files)
        counts.append(len(found))
    assert counts == [1, 1, 0, 1]
