"""Whatever bytes go into a pack come out of both readers, and a look-up finds the right ones."""

import itertools
import random

import numpy as np
import pytest

from shaderbuild.project.names import variant_name
from shaderbuild.publish.pack_data import UnpackableError
from shaderbuild.runtime import Library, LibraryError, VariantNotFoundError
from tests.support.packs import read_all_in_c, read_in_c, run_c_reader, written
from tests.support.seeds import SCALE, SEED

AXES = {"FOG": (False, True), "K": (4, 1, True, 1.0, 0.0, -0.0, "a::B<2>", ""), "LICHTER_Ä": ("é", "ü")}


@pytest.fixture
def pack(tmp_path):
    selects = [{"FOG": fog, "K": k, "LICHTER_Ä": c} for fog in AXES["FOG"] for k in AXES["K"] for c in "éü"]
    kept = [select for select in selects if not (select["FOG"] and select["K"] == 4)]
    return written(tmp_path / "p.shaderpack", AXES, [(select, {"wgsl": repr(select).encode()}) for select in kept])


def test_axes_come_in_any_order_and_default_to_their_first_value(pack):
    library = Library.open(pack)
    assert len(library.variants("p")) == 30
    for select in library.variants("p"):
        backwards = dict(reversed(select.items()))
        sparse = {axis: value for axis, value in select.items() if repr(value) != repr(AXES[axis][0])}
        for spelling in (select, backwards, sparse):
            assert library.get("p", spelling).wgsl == repr(select)
            assert read_in_c(pack, "wgsl", "p", spelling) == repr(select).encode()
    assert library.get("p").wgsl == repr({"FOG": False, "K": 4, "LICHTER_Ä": "é"})


def test_both_readers_list_what_is_there(pack):
    library = Library.open(pack)
    assert library.pipelines == ("p",)
    assert repr(library.axes("p")) == repr(AXES)
    assert library.changed() == []
    assert run_c_reader(pack, "list").stdout.decode().splitlines() == [
        "p",
        "  FOG: [false] [true]",
        "  K: [4] [1] [true] [1.0] [0.0] [-0.0] [a::B<2>] []",
        "  LICHTER_Ä: [é] [ü]",
    ]


def test_numbers_of_other_types_match_by_value(pack):
    library = Library.open(pack)
    assert library.get("p", {"FOG": np.False_, "K": np.int32(1)}).name == library.get("p", {"K": 1}).name
    assert library.get("p", {"K": 4.0}).name == library.get("p").name


@pytest.mark.parametrize(
    ("pipeline", "select", "in_python", "in_c"),
    [
        ("q", {}, "there is no pipeline 'q': the pipelines are 'p'", "no such pipeline"),
        ("p", {"FOGG": True}, "no axis 'FOGG': its axes are 'FOG', 'K', 'LICHTER_Ä'", "no such axis"),
        ("p", {"FOG": 1}, "axis 'FOG' of pipeline 'p' has no value 1: its values are False, True", "no such value"),
        ("p", {"K": False}, "axis 'K' of pipeline 'p' has no value False: its values are 4, 1, True", "no such value"),
        ("p", {"K": [4]}, "axis 'K' of pipeline 'p' has no value [4]", "no such value"),
        ("p", {"FOG": True}, "excludes this combination from pipeline 'p': FOG=True, K=4 (left out", "excludes"),
    ],
)
def test_a_miss_says_what_there_is(pack, pipeline, select, in_python, in_c):
    with pytest.raises(VariantNotFoundError) as caught:
        Library.open(pack).get(pipeline, select)
    assert in_python in str(caught.value)
    assert in_c in read_in_c(pack, "wgsl", pipeline, select)


def test_a_missing_target_differs_from_an_empty_one(tmp_path):
    pack = written(tmp_path / "p", {}, [({}, {"wgsl": b""})])
    shader = Library.open(pack).get("p")
    assert (shader.wgsl, shader.spirv) == ("", None)
    assert read_in_c(pack, "wgsl", "p", {}) == b""
    assert "without this target" in read_in_c(pack, "spirv", "p", {})


def test_a_shader_outlives_its_library(pack):
    pack.chmod(0o444)
    with Library.open(pack) as library:
        shader = library.get("p")
    assert "'K': 4" in shader.wgsl
    with pytest.raises(LibraryError, match="closed"):
        library.get("p")


def test_a_value_that_c_could_not_name_is_refused(tmp_path):
    with pytest.raises(UnpackableError, match="NUL"):
        written(tmp_path / "p", {"K": ("a\0b",)}, [({}, {})])


def test_any_bytes_survive_under_any_name(tmp_path):
    chance = random.Random(SEED)
    lines = [
        b"",
        b"\n",
        b"\r",
        b"}\n",
        b"a line that is long enough to be shared\n",
        b"another one, just as long as it\n",
    ]
    variants = [
        (
            {"N": n},
            {
                "wgsl": b"".join(chance.choices(lines, k=chance.randrange(20))),
                chance.choice(["spirv", "hlsl:main", "hlsl:mainly", "hlsl"]): chance.randbytes(chance.randrange(40)),
            },
        )
        for n in range(60 * SCALE)
    ]
    pack = written(tmp_path / "p", {"N": tuple(range(len(variants)))}, variants)
    library = Library.open(pack)
    for select, parts in variants:
        shader = library.get("p", select)
        assert (shader.spirv, shader.wgsl.encode()) == (parts.get("spirv"), parts["wgsl"])
        for part in ("wgsl", "hlsl:main"):
            assert read_in_c(pack, part, "p", select) == parts.get(part, "the variant was packed without this target")


def test_both_readers_give_a_variant_the_name_of_its_files(tmp_path):
    chance = random.Random(SEED)
    values = [False, True, -1, 0.5, "package::Ggx", "é", "_", "a_" * 14, 'x"' * 40]
    for number in range(12):
        axes = {
            name: tuple(chance.sample(values, 3)) for name in chance.sample(["b", "A", "Ä", "LONG_" * 6], number % 4)
        }
        selects = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
        pack = written(tmp_path / f"{number}", axes, [(select, {}) for select in selects])
        names = list(map(variant_name, selects))
        assert [Library.open(pack).get("p", select).name for select in selects] == [f"p/{name}" for name in names]
        assert [each["name"].decode() for each in read_all_in_c(pack, "p")] == names
