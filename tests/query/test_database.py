"""The query engine, on a toy program: words that refer to other words."""

from collections import Counter

import pytest

from shaderbuild.compiler import compiler
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Spot, failure
from shaderbuild.compiler.query.records import QUERIES
from shaderbuild.compiler.query.store import MemoryStore

RUNS = Counter()


def ask_text(sources, name):
    return sources.get(name, "")


@query("the text of {}")
def toy_text(db: Database, name: str) -> str:
    RUNS["text", name] += 1
    return db.observe(ask_text, name)


@query("the feature {}")
def toy_feature(db: Database, name: str) -> bool:
    return db.feature(name)


@query("the number {}")
def toy_number(db: Database, name: str) -> float:
    return float(toy_text(db, name))


def toy_anchor(db, name):
    toy_text(db, name)


@query("the sum {}", anchor=toy_anchor, verb="added")
def toy_sum(db: Database, name: str) -> float:
    """`1`, `other`, `#other` for a bare number, or `FLAG?other`."""
    RUNS["sum", name] += 1
    total = -0.0
    for word in toy_text(db, name).split():
        flag, _, word = word.rpartition("?")
        if flag and not toy_feature(db, flag):
            continue
        try:
            total += toy_number(db, word[1:]) if word[0] == "#" else toy_sum(db, word) if word.isalpha() else int(word)
        except ValueError:
            raise failure("toy", f"{word} is no number", Spot(DeclId("", name))) from None
    return total


def explain(steps):
    return Problem("cycle", " ".join(sorted({step.key for step in steps})), Spot(DeclId("", "")))


class Toy:
    def __init__(self, store=None, **texts):
        self.texts, self.store = texts, store or MemoryStore()
        self.db = Database(self.texts, self.store, b"toy", explain)

    def sum(self, name, *features, **edits):
        self.texts.update(edits)
        self.db.refresh()
        self.db.select(frozenset(features), {})
        RUNS.clear()
        try:
            return toy_sum(self.db, name)
        except Failure:
            return sorted(problem.message for problem in self.db.gathered().problems)


def sums_run():
    return sorted(name for kind, name in RUNS if kind == "sum")


def test_variants_share_what_does_not_read_their_features():
    toy = Toy(top="a FOG?b", a="1", b="2")
    assert (toy.sum("top"), sums_run()) == (1, ["a", "top"])
    assert (toy.sum("top", "FOG"), sums_run()) == (3, ["b", "top"])
    assert (toy.sum("top", "FOG", "UNREAD"), sums_run()) == (3, [])


def test_an_equal_result_stops_an_edit():
    toy = Toy(top="a", a="b", b="1 2")
    toy.sum("top")
    assert (toy.sum("top", b="3"), sums_run()) == (3, ["b"])
    assert (toy.sum("top", b="4"), sums_run()) == (4, ["a", "b", "top"])
    assert (toy.sum("top", b="1 2"), sums_run()) == (3, [])


def test_two_edits_between_builds_are_both_seen():
    toy = Toy(top="a b", a="1", b="2")
    toy.sum("top")
    assert toy.sum("a", a="10") == 10
    assert toy.sum("top", b="20") == 30


def test_another_run_builds_on_the_store():
    first = Toy(top="a b", a="1", b="2")
    first.sum("top")
    second = Toy(first.store, top="a b", a="1", b="5")
    assert (second.sum("top"), sums_run()) == (6, ["b", "top"])
    assert [(each.step.key, each.cause.key) for each in second.db.redone] == [("b", "b"), ("top", "b")]


def test_zero_and_minus_zero_are_different_results():
    toy = Toy(top="#a", a="0.0")
    assert repr(toy.sum("top")) == "0.0"
    assert repr(toy.sum("top", a="-0.0")) == "-0.0"


@pytest.mark.parametrize("fresh", [False, True])
def test_a_read_that_now_raises_is_reported_by_its_caller(fresh):
    toy = Toy(top="#a", a="1")
    toy.sum("top")
    toy = Toy(toy.store, **toy.texts) if fresh else toy
    assert toy.sum("top", a="one") == ["#a is no number"]
    assert toy.sum("top", a="2") == 2


def test_a_cycle_reads_the_same_from_every_side_and_heals():
    toy = Toy(a="b", b="c", c="a")
    assert toy.sum("a") == toy.sum("b") == toy.sum("c") == ["a b c"]
    assert toy.sum("b", c="7") == 7


def test_every_key_and_every_stored_value_can_be_read_back():
    """Their annotations are their schema, and a wrong one would show only on a warm cache."""
    assert compiler.Compiler and len(QUERIES) > 50
    for each in QUERIES.values():
        assert each.decode_key and (not each.anchor or each.decode_value)
