"""What must build, and what must be refused with its limit named."""

import json
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from shaderbuild import limits
from tests.limits import programs
from tests.support import judges
from tests.support.programs import compile_text, findings_of

MEMORY_CAP = 3 << 30
CPU_SECONDS = 20
"""Far above what a refusal takes. It only turns a hang into a failure."""


def name_of(value):
    return getattr(value, "__name__", None)


@pytest.mark.parametrize(
    ("program", "size", "given", "expected"),
    [
        (programs.long_sum, 300, 2, 600),
        (programs.else_ifs, 300, 290, 580),
        (programs.imports, 500, 2, 502),
        (programs.re_exports, 500, 0, 7),
        (programs.parentheses, limits.BRACKET_NESTING, 3, 3),
        (programs.constants, limits.DECLARATION_DEPTH, 0, limits.DECLARATION_DEPTH),
        (programs.conditional_branches, limits.CONDITIONAL_BRANCHES, 0, 7),
        (programs.nested_structs, limits.TYPE_NESTING, 3, 3),
        (programs.parameters, limits.PARAMETERS, 3, 3),
        (programs.nested_instances, limits.INSTANTIATION_DEPTH, 3, 3),
        (programs.members, 1023, 3, 3),
        (programs.doubling_generic_constants, 8, 0, 7),
    ],
    ids=name_of,
)
def test_a_large_program_builds_and_runs(program, size, given, expected):
    built = compile_text(program(size), entries=["main"])
    assert judges.tint(built.wgsl) is None
    assert judges.spirv_val(built.spirv) is None
    buffers = {(0, 0): ("storage", bytes(4)), (0, 1): ("read-only-storage", struct.pack("i", given))}
    assert struct.unpack("i", judges.run_spirv(built.spirv, "main", buffers)[0, 0]) == (expected,)


@pytest.mark.parametrize(
    ("program", "size"),
    [
        (programs.cases, 1023),
        (programs.listed_array, 2047),
        (programs.zero_array, limits.CONSTANT_ELEMENTS),
        (programs.private_array, limits.ARRAY_ELEMENTS),
        (programs.storage_array, 10**9),
        (programs.doubling_calls, 60),
        (programs.doubling_overrides, 60),
    ],
    ids=name_of,
)
def test_a_program_too_large_for_the_software_device_builds(program, size):
    built = compile_text(program(size))
    assert judges.tint(built.wgsl) is None
    assert judges.spirv_val(built.spirv) is None


@pytest.mark.parametrize(
    ("program", "size", "limit"),
    [
        (programs.long_sum, 50_000, limits.EXPRESSION_DEPTH),
        (programs.negations, 50_000, limits.EXPRESSION_DEPTH),
        (programs.swizzles, 50_000, limits.EXPRESSION_DEPTH),
        (programs.parentheses, limits.BRACKET_NESTING + 1, limits.BRACKET_NESTING),
        (programs.blocks, limits.BRACE_NESTING + 1, limits.BRACE_NESTING),
        (programs.conditional_branches, limits.CONDITIONAL_BRANCHES + 1, limits.CONDITIONAL_BRANCHES),
        (programs.nested_structs, limits.TYPE_NESTING + 1, limits.TYPE_NESTING),
        (programs.nested_arrays, limits.TYPE_NESTING + 1, limits.TYPE_NESTING),
        (programs.members, limits.STRUCT_MEMBERS + 1, limits.STRUCT_MEMBERS),
        (programs.parameters, limits.PARAMETERS + 1, limits.PARAMETERS),
        (programs.zero_array, limits.CONSTANT_ELEMENTS + 1, limits.CONSTANT_ELEMENTS),
        (programs.private_array, limits.ARRAY_ELEMENTS + 1, limits.ARRAY_ELEMENTS),
        (programs.storage_array, 2**30, limits.TYPE_BYTES),
        (programs.nested_instances, limits.INSTANTIATION_DEPTH + 2, limits.INSTANTIATION_DEPTH),
    ],
    ids=name_of,
)
def test_a_program_over_a_limit_is_refused(program, size, limit):
    first, *_ = findings_of(program(size), entries=["main"])
    assert first.code == "limit"
    assert f"limit of {limit}" in first.message


def test_blocks_nest_as_deep_as_wgsl_demands():
    """Tint stops a little short of that."""
    assert judges.spirv_val(compile_text(programs.blocks(127)).spirv) is None


def run_capped(folder, *arguments):
    def cap():
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))

    command = [sys.executable, "-m", "shaderbuild", *arguments, "--cache", "cache.db"]
    capped = cap if sys.platform == "linux" else None
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, preexec_fn=capped)


@pytest.mark.parametrize(
    ("program", "size", "limit"),
    [
        (programs.parentheses, 50_000, limits.BRACKET_NESTING),
        (programs.zero_array, 10**9, limits.CONSTANT_ELEMENTS),
        (programs.constants, 10_000, limits.DECLARATION_DEPTH),
        (programs.doubling_structs, 60, limits.TYPE_BYTES),
        (programs.doubling_constants, 60, limits.CONSTANT_SIZE),
        (programs.doubling_generic_constants, 60, limits.TYPE_SIZE),
        (programs.doubling_aliases, 60, limits.TYPE_SIZE),
        (programs.doubling_tuples, 60, limits.TYPE_SIZE),
        (programs.doubling_arguments, 60, limits.TYPE_SIZE),
        (programs.doubling_packs, 60, limits.TYPE_SIZE),
        (programs.doubling_instances, 30, limits.INSTANCES),
    ],
    ids=name_of,
)
def test_an_absurd_program_is_refused_under_a_cap(tmp_path, program, size, limit):
    (tmp_path / "main.wesl").write_text(program(size))
    done = run_capped(tmp_path, "compile", "main.wesl", "-o", "main.spv", "--json")
    assert done.returncode == 1, done.stderr
    diagnostics = json.loads(done.stdout)["diagnostics"]
    assert {each["code"] for each in diagnostics} == {"limit"}
    assert f"limit of {limit}" in diagnostics[0]["message"]


def test_forty_boolean_axes_are_refused_under_a_cap(tmp_path):
    (tmp_path / "main.wesl").write_text(programs.long_sum(2))
    axes = programs.each(40, "F{n} = [false, true]")
    manifest = f'[project]\nroot = "."\n[pipelines.p]\nmodule = "package::main"\n[pipelines.p.features]\n{axes}'
    (tmp_path / "shaderbuild.toml").write_text(manifest)
    done = run_capped(tmp_path, "build")
    assert done.returncode == 2
    assert f"the limit is {limits.VARIANTS}" in done.stderr


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert len(values) > 10
    assert [name for name, value in values.items() if f"| {value:,} |" not in manual] == []
