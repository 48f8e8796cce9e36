"""Each const operator, built-in and constructor has the same value at compile time as in our SPIR-V at run time."""

import random
import struct

import pytest

from shaderbuild.compiler.intrinsics.conversions import concretize
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.signatures import ENTRIES, signatures_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.spelling import spell
from tests.support import judges
from tests.support.calls import call_text, evaluate, random_call, random_value, value_text
from tests.support.programs import compile_text
from tests.support.seeds import SCALE, SEED

NAMES = sorted(name for name, entries in ENTRIES.items() if entries[0].const and not entries[0].vendor)
BATCH = 12
TOLERANCES = {ty.F32: 2e-3, ty.F16: 3e-2}
HEADER = """enable f16;
@group(0) @binding(0) var<storage, read_write> results: array<u32>;
@group(0) @binding(1) var<storage> inputs: array<u32>;
"""


def components(text, value):
    """The expression, type and number of each scalar in a value."""
    type = value.type
    if isinstance(type, ty.Struct):
        members = zip(ty.result_members(type), value.parts, strict=True)
        return [each for (member, _), part in members for each in components(f"{text}.{member}", part)]
    paths = [""]
    if isinstance(type, ty.Vector):
        paths = [f"[{index}]" for index in range(type.size)]
    elif isinstance(type, ty.Matrix):
        paths = [f"[{column}][{row}]" for column in range(type.columns) for row in range(type.rows)]
    return [(text + path, ty.scalar_of(type), number) for path, number in zip(paths, value.scalars, strict=True)]


def loaded(value, inputs):
    """The value as an expression that reads the input buffer, which hides it from every optimizer."""
    scalar, reads = ty.scalar_of(value.type), []
    for number in value.scalars:
        word = f"inputs[{len(inputs) // 4}]"
        reads.append(f"{scalar}(bitcast<f32>({word}))" if scalar in TOLERANCES else f"{scalar}({word})")
        inputs += struct.pack("<f", number) if scalar in TOLERANCES else struct.pack("<I", number % 2**32)
    return f"{spell(value.type)}({', '.join(reads)})"


def is_settled(name, arguments):
    """False where WGSL lets a device choose, or gives no bound on its error."""
    numbers = [number for argument in arguments for number in argument.scalars]
    if name == "%" and isinstance(numbers[0], float):  # A quotient just below a whole number changes the result.
        return all((8 * number) % 2 == 0 for number in arguments[0].scalars) and set(arguments[1].scalars) <= {0.5, 2.0}
    if name.startswith("pack") and name.endswith("norm"):  # A tie may round either way.
        return 0.5 not in map(abs, numbers)
    return name != "atan2" or 0 not in numbers


def defined_calls(rng, name):
    found = 0
    while found < 4:
        template, types = random_call(rng, rng.choice(signatures_of(name)))
        arguments = [
            random_value(rng, type, extreme=ty.scalar_of(type) not in TOLERANCES) for type in map(concretize, types)
        ]
        try:
            value = evaluate(name, template, arguments)
        except ConstError:
            continue
        if is_settled(name, arguments) and (arguments or template):
            found += 1
            yield template, arguments, value


@pytest.mark.parametrize("round", range(SCALE))
@pytest.mark.parametrize("names", [NAMES[start : start + BATCH] for start in range(0, len(NAMES), BATCH)], ids=" ".join)
def test_folding_agrees_with_the_device(names, round):
    rng, inputs, lines, expected = random.Random(f"{SEED} {round}"), bytearray(4), [], []
    for name in names:
        for template, arguments, value in defined_calls(rng, name):
            folded = call_text(name, template, list(map(value_text, arguments)))
            for call in (folded, call_text(name, template, [loaded(argument, inputs) for argument in arguments])):
                lines.append(f"{{ let r = {call};")
                for text, scalar, number in components("r", value):
                    word = f"bitcast<u32>(f32({text}))" if scalar in TOLERANCES else f"u32({text})"
                    lines.append(f"results[{len(expected)}] = {word};")
                    expected.append((f"{'folded' if call is folded else 'run'}: {folded}", Const(scalar, (number,))))
                lines.append("}")
    built = compile_text(HEADER + "@compute @workgroup_size(1) fn main() {\n" + "\n".join(lines) + "\n}")
    buffers = {(0, 0): ("storage", bytes(4 * len(expected))), (0, 1): ("read-only-storage", bytes(inputs))}
    results = judges.run_spirv(built.spirv, "main", buffers)[0, 0]
    for index, (call, value) in enumerate(expected):
        if tolerance := TOLERANCES.get(value.type):
            close = pytest.approx(value.scalars, rel=tolerance, abs=tolerance)
            assert struct.unpack_from("<f", results, 4 * index) == close, call
        else:
            assert struct.unpack_from("<I", results, 4 * index) == (value.scalars[0] % 2**32,), call
