"""The host's side of the extensions: buffers from Python and from C, the schema and the manual."""

import json
import re
import subprocess
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from shaderbuild.compiler.emit.hosts.c_header import c_header
from shaderbuild.runtime.host_data import HostTypes
from tests.support import new_driver
from tests.support.programs import compile_text

ROOT = Path(__file__).parents[2]
EXAMPLES = re.findall(r"```wgsl\n(.*?)```", (ROOT / "docs/dialects.md").read_text(encoding="utf-8"), flags=re.S)
WIDE = """
struct Wide { small: u32, big: u64, reals: vec3<f64>, turn: mat2x3<f64>, flat: mat2x2<f64>, signed: vec2<i64> }
@group(0) @binding(0) var<uniform> wide: Wide;
@group(0) @binding(1) var<storage, read_write> out: array<u64>;
@compute @workgroup_size(1) fn main() {
    out[0] = wide.big + u64(wide.small);
    out[1] = u64(wide.reals.z + wide.turn[1].x + wide.flat[1].y);
    out[2] = u64(wide.signed.y);
}
"""
WANTED = [2**63 + 6, 321, 2**64 - 2**40]


def read_back(built, data):
    results = [run(built, {"wide": data, "out": bytes(24)}) for run in (new_driver.run, new_driver.run_wgsl)]
    return [np.frombuffer(each["out"], "<u8").tolist() for each in results]


def test_python_packs_64_bit_numbers():
    built = new_driver.build(WIDE)
    host = HostTypes(built.reflection)
    value = {"small": 1, "big": 2**63 + 5, "reals": (0, 0, 1), "signed": (0, -(2**40))}
    value |= {"turn": [(0, 0, 0), (20, 0, 0)], "flat": [(0, 0), (0, 300)]}
    data = host.pack("Wide", value, "wide")
    assert read_back(built, data) == [WANTED, WANTED]
    assert np.frombuffer(data, host.dtype("Wide"))[0]["big"] == 2**63 + 5
    assert host.pack("vec2<u64>", [1, 2**63 + 1], "pair") == np.array([1, 2**63 + 1], "<u8").tobytes()
    for wrong in ([-1, 2**63], [0.5, 1], [0, 2**64], [-1, 0]):
        with pytest.raises(ValueError, match="pair"):
            host.pack("vec2<u64>", wrong, "pair")


def test_c_fills_64_bit_numbers(tmp_path):
    built = new_driver.build(WIDE)
    (tmp_path / "wide.h").write_text(c_header("wide", built.reflection, None))
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "wide.h"
        static const wide_Wide value = {
            .small = 1, .big = (1ull << 63) + 5, .reals[2] = 1, .turn[1][0] = 20, .flat[1][1] = 300,
            .signed_[1] = -(1ll << 40),
        };
        int main(void) { return fwrite(&value, sizeof value, 1, stdout) != 1; }
    """)
    subprocess.run(["cc", "-std=c11", "-Wall", "-Werror", "main.c", "-o", "main"], cwd=tmp_path, check=True)
    data = subprocess.run([tmp_path / "main"], capture_output=True, check=True).stdout
    assert read_back(built, data) == [WANTED, WANTED]


@pytest.mark.parametrize("text", EXAMPLES, ids=["atomics", "rays", "meshes"])
def test_the_manuals_examples_build_and_their_reflection_fits_the_schema(text):
    built = new_driver.build(text) if "@fragment" in text else compile_text(text)
    jsonschema.validate(built.reflection, json.loads((ROOT / "cache_schema/reflection.schema.json").read_text()))
    assert not built.findings
    assert not built.spirv or built.reflection["spirv_version"] == f"1.{built.spirv[5]}"


def test_a_header_has_the_bounds_of_a_mesh():
    header = c_header("draw", compile_text(EXAMPLES[-1]).reflection, None)
    assert "DRAW_TRIANGLE_MAX_VERTICES 3\n" in header and "DRAW_LAUNCH_PAYLOAD_SIZE 16\n" in header
