"""Compiles a small shader in memory, to load once what every forked worker would otherwise load for itself."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.compiler.syntax import outliner
from shaderbuild.compiler.syntax.outline import Outline
from shaderbuild.compiler.targets import EVERY_TARGET

_SHADER = """
struct In { @location(0) at: vec3f }
@group(0) @binding(0) var<uniform> scale: f32;
fn twice<T: Float>(x: T) -> T { return x + x; }
@fragment fn main(in: In) -> @location(0) vec4f {
    var x = in.at;
    if scale > 0.5 { x *= twice(scale); }
    return vec4(x, 1);
}
"""


class _OneModule:
    def outline(self, module: str) -> Outline | None:
        return outliner.outline(_SHADER) if module == "package::main" else None

    def why_missing(self, module: str) -> tuple[str, ...]:
        return ()

    def dependencies(self, package: str) -> Mapping[str, str]:
        return {}


@cache
def rehearse(targets: tuple[str, ...] = EVERY_TARGET) -> None:
    def run() -> None:
        compiled = Compiler(_OneModule(), MemoryStore(), b"").compile(Request("package::main"), targets)
        for output in compiled.outputs.values():
            output.link()

    if set(targets) - {"wgsl", "reflection"}:
        import_module("shaderbuild.compiler.emit.spirv.arrays")  # So small a shader is linked without it.
    with_deep_stack(run)
