"""Both readers find a number by its value, however it is spelled, and pick the same one."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from shaderbuild.runtime import Library, VariantNotFoundError
from tests.support.packs import VERSION_1, read_in_c, written
from tests.support.projects import Workbench
from tests.support.seeds import SCALE, SEED

VALUES = (
    0.1,
    1e-3,
    16,
    16.0,
    -3,
    0.0,
    -0.0,
    2**53 + 1,
    2.0**53,
    1e300,
    3.141592653589793,
    "8u",
    "8i",
    "2.5f",
    "x",
    True,
)
FOUND = {
    0: ["0.10", ".1", "1e-1", "+0.1", "0.10000000000000001", "0.1f", "0x1.999999999999ap-4", "0.1" + "0" * 200],
    1: ["1e-3", "1E-03", "0.001000", "0.00_1", "0." + "0" * 150 + "1e148"],
    2: ["0x10", "0X1_0", "0o20", "0b10000", "+16", "016", "16u"],
    3: ["16.", "16.000000", "1.6e1", "0x1p4", "0x10.0", "16" + "0" * 150 + "e-150"],
    4: ["-3.0", "-0x3", "-3i"],
    5: ["0", "0e0", "+0.00"],
    6: ["-0", "-0.00"],
    7: ["9_007_199_254_740_993", "0x20000000000001"],
    8: ["9007199254740992", "9007199254740993.0"],
    9: ["1e300", "1e+3_00"],
    10: ["3.14159265358979323846"],
    11: ["8", "8.0", "0x8u"],
    12: ["0x8i"],
    13: ["2.5", "25e-1h"],
}
MISSING = [
    "",
    "-",
    ".",
    "e1",
    "1e",
    "0x",
    "0b2",
    "0o1.0",
    "16uu",
    "16 ",
    " 16",
    "_16",
    "3",
    "1",
    "0.11",
    "1e999",
    "nan",
    "X",
]


@pytest.fixture
def pack(tmp_path):
    variants = [({"K": value}, {"wgsl": b"%d" % at}) for at, value in enumerate(VALUES)]
    return written(tmp_path / "p", {"K": VALUES}, variants)


def test_spellings(pack):
    library = Library.open(pack)
    for position, spellings in FOUND.items():
        for text in spellings:
            in_python, in_c = library.get("p", {"K": text}).wgsl, read_in_c(pack, "wgsl", "p", {"K": text})
            assert (text, in_python, in_c) == (text, str(position), b"%d" % position)
    for text in MISSING:
        assert (text, read_in_c(pack, "wgsl", "p", {"K": text})) == (text, "the axis has no such value")
        with pytest.raises(VariantNotFoundError):
            library.get("p", {"K": text})


def test_pythons_numbers(pack):
    found = [np.float32(0.1), Fraction(1, 1000), np.uint8(16), np.float64(16), -3.0, 0, Decimal("0.10"), 8, 2.5]
    assert [int(Library.open(pack).get("p", {"K": each}).wgsl) for each in found] == [0, 1, 2, 3, 4, 5, 0, 11, 13]


def test_any_float_is_found_as_printf_writes_it(tmp_path):
    chance = random.Random(SEED)
    values = tuple([chance.uniform(-1, 1) * 10.0 ** chance.randrange(-300, 300) for _ in range(15 * SCALE)])
    pack = written(tmp_path / "p", {"K": values}, [({"K": each}, {"wgsl": each.hex().encode()}) for each in values])
    for value in values:
        for text in (f"{value:.17g}", f"{value:.330f}", value.hex()):
            assert read_in_c(pack, "wgsl", "p", {"K": text}).decode() == value.hex()


def test_in_a_pack_of_version_1():
    wanted = Library.open(VERSION_1).get("scale", {"K": 3}).wgsl
    assert Library.open(VERSION_1).get("scale", {"K": "0x3"}).wgsl == wanted
    assert read_in_c(VERSION_1, "wgsl", "scale", {"K": "3.0"}).decode() == wanted


def test_in_an_output_folder(tmp_path):
    manifest = (
        '[project]\nout = "out"\n[pipelines.p]\nmodule = "package::main"\nconstants = { K = [0.5, 0.10, "4u"] }\n'
    )
    main = "@compute @workgroup_size(1) fn main() { let k = constants::K; }"
    bench = Workbench(tmp_path, {"shaderbuild.toml": manifest, "shaders/main.wesl": main})
    assert bench.build().ok
    library = Library.open(bench.out)
    assert "0.1f" in library.get("p", {"K": "0.10"}).wgsl
    assert "4u" in library.get("p", {"K": 4}).wgsl
