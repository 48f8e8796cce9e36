"""The example's libraries, each copied alone into another program."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.reflected import dispatch, shader_of

LIBRARIES = Path(__file__).parents[2] / "example_project/shaders/lib"
OUT = "@group(0) @binding(0) var<storage, read_write> out: array<f32>;\n"


def program(library, main):
    copied = {f"{library}.wesl": (LIBRARIES / f"{library}.wesl").read_text(encoding="utf-8")}
    return shader_of({"main.wesl": main + OUT, **copied})


@pytest.mark.parametrize("lanes", [1, 7, 64])
def test_a_reduction_takes_any_element_operator_and_number_of_lanes(lanes):
    main = f"""
        import package::reduce::{{plus, reduce, reduce_all}};
        struct Span {{ low: f32, high: f32 }}
        impl Add for Span {{
            fn add(self, b: Span) -> Span {{ return Span(min(self.low, b.low), max(self.high, b.high)); }}
        }}
        @compute @workgroup_size({lanes}) fn main(@builtin(local_invocation_index) lane: u32) {{
            let span = reduce<{lanes}>(lane, Span(f32(lane), f32(lane)), plus);
            let sum = reduce_all<{lanes}>(lane, 100, fn(i: u32) -> u32 {{ return i; }}, plus, 0u);
            let largest = reduce<{lanes}>(lane, lane, max);
            if lane == {lanes - 1} {{
                out[0] = span.low; out[1] = span.high; out[2] = f32(sum); out[3] = f32(largest);
            }}
        }}
    """
    assert dispatch(program("reduce", main), 4) == [0, lanes - 1, 4950, lanes - 1]


def test_dual_numbers_give_the_gradient():
    main = """
        import package::dual::{abs, cos, dot, gradient, hypot, length, max, min, position, sin};
        @compute @workgroup_size(1) fn main() {
            let p = position(vec3f(0.3, -0.7, 1.1));
            let f = dot(sin(p), cos(p.yzx())) / length(abs(p) - vec3f(0.1))
                - max(p.at(0), p.at(1)) * hypot(p.at(2), min(p.at(1), 0.0));
            out[0] = f.value;
            for (var i = 0; i < 3; i++) { out[i + 1] = gradient(f)[i]; }
        }
    """

    def f(p):
        return np.sin(p) @ np.cos(np.roll(p, -1)) / np.linalg.norm(abs(p) - 0.1) - max(p[:2]) * np.hypot(
            p[2], min(p[1], 0)
        )

    p = np.array([0.3, -0.7, 1.1])
    slopes = [(f(p + step) - f(p - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert dispatch(program("dual", main), 4) == pytest.approx([f(p), *slopes], abs=1e-4)
