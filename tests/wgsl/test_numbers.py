import random

import numpy as np
import pytest

from shaderbuild.compiler.emit.wgsl.numbers import float_digits
from shaderbuild.compiler.ir.types import ABSTRACT_FLOAT, F16, F32
from tests.support.judges import naga, tint


@pytest.mark.parametrize(
    ("value", "type", "digits"),
    [
        (np.float32(0.1), F32, "0.1"),
        (np.float32(-1), F32, "-1.0"),
        (-0.0, F32, "-0.0"),
        (np.float32(1e-45), F32, "1e-45"),
        (np.finfo(np.float32).max, F32, "3.4028234e+38"),
        (np.float16(0.1), F16, "0.1"),
        (np.float16(0.3), F16, "0.3001"),
        (65504.0, F16, "65504.0"),
        (0.1 + 0.2, ABSTRACT_FLOAT, "0.30000000000000004"),
    ],
)
def test_digits(value, type, digits):
    assert float_digits(float(value), type) == digits


def test_an_f32_is_as_short_as_numpy_prints_it():
    rng = random.Random(1)
    for _ in range(2000):
        value = np.float32(rng.uniform(-1, 1) * 10 ** rng.randrange(-40, 6))
        assert float(float_digits(float(value), F32)) == float(str(value))


@pytest.mark.parametrize(("type", "dtype", "bits", "suffix"), [(F32, "f4", "u4", "f"), (F16, "f2", "u2", "h")])
def test_both_compilers_read_a_literal_back_exactly(type, dtype, bits, suffix):
    largest = int(np.finfo(dtype).max.view(bits))
    patterns = [1, largest, *random.Random(2).sample(range(largest), 500)]
    values = np.array(patterns, bits).view(dtype).tolist()
    text = "enable f16;" + "".join(
        f"const_assert f32({float_digits(value, type)}{suffix}) == f32({value!r});\n" for value in values
    )
    assert tint(text) is None
    assert naga(text) is None
