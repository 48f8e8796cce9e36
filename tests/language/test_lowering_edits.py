"""What an edit to a `@const` function, or to a function that returns resources, redoes."""

from tests.language.session import Session
from tests.language.test_edits import start

__all__ = ["start"]

SIZES = {
    "lib.wesl": """
        @const fn doubled(n: u32) -> u32 { return n * 2; }
        @const fn padded(n: u32) -> u32 { return doubled(n) + 1; }
    """,
    "main.wesl": """
        import package::lib::padded;
        const SIZE = padded(4);
        @group(0) @binding(0) var<storage, read_write> out: array<u32>;
        fn reads_the_constant() -> u32 { return SIZE; }
        fn calls_at_run_time() -> u32 { return padded(out[1]); }
        fn waits<N: u32>() -> u32 { return padded(N); }
        @compute @workgroup_size(1) fn main() { out[0] = reads_the_constant() + calls_at_run_time() + waits<3>(); }
    """,
}
WINDOWS = {
    "lib.wesl": """
        @group(0) @binding(1) var<storage> first: array<i32>;
        @group(0) @binding(2) var<storage> second: array<i32>;
        struct Window { data: ptr<storage, array<i32>>, start: u32 }
        fn window() -> Window { return Window(&first, 1); }
    """,
    "main.wesl": """
        @group(0) @binding(0) var<storage, read_write> out: array<i32>;
        @compute @workgroup_size(1) fn main() { let w = package::lib::window(); out[0] = w.data[w.start]; }
    """,
}


def short(names):
    return sorted(name.rpartition("::")[2] for name in names)


def test_a_new_value_redoes_what_read_it(start):
    session = start(SIZES)
    outputs, work = session.replace("lib.wesl", "n * 2", "n * 3")
    assert short(work.checked) == ["SIZE", "doubled", "reads_the_constant"]
    assert short(work.specialized) == ["SIZE", "doubled", "reads_the_constant", "waits<3>"]
    assert outputs == session.clean_outputs()


def test_an_equal_value_stops_the_edit(start):
    session = start(SIZES)
    outputs, work = session.replace("lib.wesl", "n * 2", "n + n")
    assert short(work.checked) == short(work.specialized) == ["doubled"]
    assert outputs == session.clean_outputs()


def test_callers_depend_on_which_resources_are_returned_and_on_no_more(start):
    session = start(WINDOWS)
    assert short(session.replace("lib.wesl", "&first, 1", "&first, 2").work.specialized) == ["window"]
    outputs, work = session.replace("lib.wesl", "&first", "&second")
    assert short(work.checked) == ["second", "window"]
    assert "main" in short(work.specialized)
    assert outputs == session.clean_outputs()


def test_signatures_say_const_and_ref_self():
    session = Session({"main.wesl": "struct S { n: atomic<i32> } impl S { @const fn take(ref self) {} }"})
    assert session.signature("package::main::S::take") == "@const fn package::main::S::take(ref self)"
