"""For a large space, `Library.variants` is a sequence that lists nothing until it is asked."""

import itertools
import random

import pytest

from shaderbuild.compiler.diagrams import Diagrams
from shaderbuild.publish.pack_writer import PackWriter
from shaderbuild.runtime import Library
from tests.support.packs import read_all_in_c, written
from tests.support.seeds import SCALE, SEED


def test_it_is_like_a_list_whatever_order_the_diagram_tests_the_axes_in(tmp_path, monkeypatch):
    monkeypatch.setattr("shaderbuild.runtime.variants._MOST_LISTED", -1)
    chance = random.Random(SEED)
    for number in range(15 * SCALE):
        axes = {f"A{at}": tuple(range(chance.randint(1, 5))) for at in range(chance.randint(0, 4))}
        every = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
        share = chance.choice([0.1, 0.5, 1])
        kept = [select for select in every if chance.random() < share]
        order = chance.sample(range(len(axes)), len(axes))
        pack = written(tmp_path / f"{number}", axes, [(each, {"wgsl": repr(each).encode()}) for each in kept], order)
        with Library.open(pack) as library:
            variants = library.variants("p")
        assert variants == kept
        assert (len(variants), bool(variants)) == (len(kept), bool(kept))
        assert [variants[at] for at in range(-len(kept), len(kept))] == kept + kept
        assert (variants[1::3], list(reversed(variants))) == (kept[1::3], kept[::-1])
        assert [select in variants for select in every] == [select in kept for select in every]
        assert [variants.index(select) for select in kept] == list(range(len(kept)))
        assert [each["wgsl"].decode() for each in read_all_in_c(pack, "p")] == list(map(repr, kept))
        with pytest.raises(IndexError):
            variants[len(kept)]


@pytest.mark.parametrize("flags", [40, 213])
def test_a_huge_space_is_counted_and_indexed(tmp_path, flags):
    axes = {f"F{at}": (False, True) for at in range(flags)}
    diagrams, writer = Diagrams([2] * flags), PackWriter()
    pipeline = writer.pipeline("p", axes, diagrams, diagrams.value(0, 0) | diagrams.value(flags - 1, 1))
    (tmp_path / "p").write_bytes(writer.finish([pipeline.finish()]))
    library = Library.open(tmp_path / "p")
    variants = library.variants("p")
    assert variants.total == 3 << flags - 2
    assert (next(iter(variants)), variants[-1]) == (dict.fromkeys(axes, False), dict.fromkeys(axes, True))
    assert variants[1 << flags - 1] == dict.fromkeys(axes, False) | {"F0": True, f"F{flags - 1}": True}
    assert dict.fromkeys(axes, False) | {"F0": True} not in variants
    assert variants == library.variants("p")
    assert f"{variants.total} in all" in repr(variants)
