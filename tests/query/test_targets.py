"""Only the targets that are asked for are emitted, and asking for fewer changes none of them."""

import pytest

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.emit.spirv import definitions as spirv
from shaderbuild.compiler.emit.wgsl import definitions as wgsl
from shaderbuild.compiler.ir.definitions import Function
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.compiler.targets import EVERY_TARGET
from tests.support.programs import TextSources, request_of

PLAIN = """
@group(0) @binding(0) var<storage, read_write> out: array<f32>;
fn twice(x: f32) -> f32 { return 2 * x; }
@compute @workgroup_size(1) fn main() { out[0] = twice(out[1]); }
"""
DEMANDING = """
import package::lib::sum;
enable f16;
enable subgroups;
@group(0) @binding(0) var<storage, read_write> max: array<f32>;
@group(0) @binding(1) var sky: texture_cube_array<f32>;
@compute @workgroup_size(1) fn main() { max[0] = sum(f32(textureNumLayers(sky))); }
"""
LIB = "enable f16, subgroups; fn sum(x: f32) -> f32 { return max(f32(subgroupAdd(f16(x))), 1); }"


def run(method, text, targets):
    def made():
        compiler = Compiler(TextSources({"main.wesl": text, "lib.wesl": LIB}), MemoryStore(), b"")
        compiled = getattr(compiler, method)(request_of(), targets)
        return [each.code for each in compiled.findings], {name: each.link() for name, each in compiled.outputs.items()}

    return with_deep_stack(made)


@pytest.mark.parametrize(
    ("method", "targets", "wanted"),
    [
        ("compile", ("wgsl", "reflection"), {"emit_wgsl"}),
        ("compile", ("spirv", "reflection"), {"emit_spirv"}),
        ("check", EVERY_TARGET, set()),
    ],
)
def test_functions_are_emitted_only_for_what_is_asked(method, targets, wanted, monkeypatch):
    emitted = set()
    for module, name in ((wgsl, "emit_wgsl"), (spirv, "emit_spirv")):
        emit = getattr(module, name)

        def spy(definition, *rest, name=name, real=emit):
            if isinstance(definition, Function) or method == "check":
                emitted.add(name)
            return real(definition, *rest)

        monkeypatch.setattr(module, name, spy)
    assert run(method, PLAIN, targets)[0] == []
    assert emitted == wanted


@pytest.mark.parametrize("target", EVERY_TARGET)
def test_a_target_alone_is_what_it_is_beside_the_others(target):
    assert run("compile", DEMANDING, (target,))[1] == {target: run("compile", DEMANDING, EVERY_TARGET)[1][target]}


def test_what_one_target_cannot_express_is_its_error_alone():
    cases = ", ".join(map(str, range(17000)))
    text = f"@fragment fn main(@builtin(sample_index) i: u32) {{ switch i {{ case {cases} {{}} default {{}} }} }}"
    assert run("check", text, EVERY_TARGET)[0] == run("compile", text, EVERY_TARGET)[0] == ["unsupported"]
    assert run("check", text, ("wgsl", "reflection"))[0] == run("compile", text, ("wgsl", "reflection"))[0] == []
