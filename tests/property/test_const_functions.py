"""A generated `@const` function gives the same words at build time as on the GPU.

For a long run: SHADERBUILD_TEST_SEED=2 SHADERBUILD_TEST_SCALE=100 pytest tests/property
"""

import random
import re
import struct

import pytest

from shaderbuild.compiler.ir.types import I32, U32, scalar_of
from tests.property.random_expressions import Variable
from tests.property.random_programs import WORDS, Generator, Scope
from tests.property.reference import source_text
from tests.support import judges
from tests.support.programs import compile_text
from tests.support.seeds import SCALE, SEED

NOTES = 64
PRELUDE = f"""enable f16;
struct State {{ words: array<u32, 16>, ticks: u32, count: u32, log: array<u32, {NOTES}> }}
impl State {{
    @const fn note(ref self, x: u32) {{ let p = &self.log[self.count % {NOTES}]; *p = *p * 31 + x; self.count++; }}
    @const fn tick(mut self) -> u32 {{ self.ticks = self.ticks * 5 + 3; return self.ticks >> 2; }}
}}
@group(0) @binding(0) var<storage, read_write> out: array<array<u32, {NOTES}>, 2>;
@group(0) @binding(1) var<storage> given: array<u32, 16>;
"""
MAY_FAIL = re.compile(r"[/%] [<(]|^clamp|% 40")
"""A GPU has a value for these with any operands, but a const-expression has none."""
GUARDED = [
    "(<a> / (abs(<a> % 9) + 1))",
    "(<a> % (abs(<a> % 9) + 1))",
    "extractBits(<a>, <u32> % 16, <u32> % 17)",
    "insertBits(<a>, <a>, <u32> % 16, <u32> % 17)",
]


class ConstGenerator(Generator):
    INTEGER_UPDATES = "+-*&|^"

    def forms(self, type):
        forms = super().forms(type)
        return (
            [each for each in forms if not MAY_FAIL.search(each)] + GUARDED if scalar_of(type) in (I32, U32) else forms
        )

    def source(self, words):
        first, second = self.types.struct(2), self.types.nested(1)
        start = [f"var first = {self.expression(first, 1)};", f"var second = {self.expression(second, 1)};", "note(1);"]
        self.variables = [Variable("first", first, "function"), Variable("second", second, "function")]
        body = self.block(Scope(2), 7) + [line for each in self.variables for line in self.observe(each)]
        code = re.sub(r"\b(?=tick\(|note\(|words\[)", "state.", "\n".join(start + body))
        template = "\n".join(
            [
                PRELUDE,
                *self.types.declarations,
                *[f"@const {each}" for each in self.helpers.values()],
                f"@const fn run(words: array<u32, 16>) -> array<u32, {NOTES}> {{",
                "var state: State; state.words = words;",
                code,
                "return state.log; }",
                f"const AT_BUILD_TIME = run(array<u32, 16>({', '.join(map(str, words))}));",
                "@compute @workgroup_size(1) fn main() { out[0] = AT_BUILD_TIME; out[1] = run(given); }",
            ]
        )
        return source_text(template)


@pytest.mark.parametrize("seed", [f"{SEED}.{number}" for number in range(5 * SCALE)])
def test_build_time_agrees_with_the_gpu(seed):
    rng = random.Random(seed)
    words = rng.sample(WORDS, 16)
    source = ConstGenerator(rng).source(words)
    print(source)
    buffers = {(0, 0): ("storage", bytes(8 * NOTES)), (0, 1): ("read-only-storage", struct.pack("<16I", *words))}
    found = struct.unpack(f"{2 * NOTES}I", judges.run_spirv(compile_text(source).spirv, "main", buffers)[0, 0])
    assert any(found)
    assert found[:NOTES] == found[NOTES:]
