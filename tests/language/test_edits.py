"""What an edit to generic code redoes, and that the result is a clean build's."""

import json
import re
import struct

import pytest

from tests.language.session import Session
from tests.support import judges

SHAPES = {
    "api.wesl": """
        interface Shape { const SIDES: i32; fn area(self) -> i32; fn twice(self) -> i32 { return 2 * self.area(); } }
        fn measure<T: Shape>(shape: T) -> i32 { return shape.twice(); }
        fn sides<T: Shape>() -> i32 { return T::SIDES; }
    """,
    "square.wesl": """
        struct Square { side: i32 }
        impl package::api::Shape for Square {
            const SIDES: i32 = 4;
            fn area(self) -> i32 { return self.side * self.side; }
        }
    """,
    "line.wesl": """
        struct Line { size: i32 }
        impl package::api::Shape for Line { const SIDES: i32 = 1; fn area(self) -> i32 { return 0; } }
    """,
    "main.wesl": """
        import package::{api::{measure, sides}, square::Square, line::Line};
        @group(0) @binding(0) var<storage, read_write> out: array<i32>;
        @compute @workgroup_size(1) fn main() {
            out[0] = measure(Square(3)) + measure(Line(3)) + sides<Square>() + sides<Line>();
        }
    """,
}


@pytest.fixture(params=["in one process", "in a new process"])
def start(request):
    def started(files, **options):
        session = Session(files)
        session.build(**options)
        if request.param == "in a new process":
            session.restart()
        return session

    return started


def names(listed):
    return sorted(re.sub(r"package::\w+::", "", each) for each in listed)


def test_editing_a_method_specializes_only_that_method(start):
    session = start(SHAPES)
    built = session.replace("square.wesl", "self.side * self.side", "self.side + 1")
    assert names(built.work.checked) == names(built.work.specialized) == ["Square::area"]
    assert built.outputs == session.clean_outputs()


def test_editing_an_associated_constant_specializes_only_what_reads_it(start):
    session = start(SHAPES)
    built = session.replace("square.wesl", "= 4", "= 5")
    assert (names(built.work.checked), names(built.work.specialized)) == ([], ["sides<Square>"])
    assert built.outputs == session.clean_outputs()


def test_replacing_a_default_specializes_only_its_callers(start):
    session = start(SHAPES)
    built = session.replace("line.wesl", "fn area", "fn twice(self) -> i32 { return 7; } fn area")
    assert names(built.work.checked) == ["Line::twice"]
    assert names(built.work.specialized) == ["Line::twice", "measure<Line>"]
    assert built.outputs == session.clean_outputs()


def test_editing_a_generic_body_checks_it_once_and_no_caller(start):
    session = start(SHAPES)
    built = session.replace("api.wesl", "shape.twice()", "shape.twice() + 1")
    assert names(built.work.checked) == ["measure"]
    assert names(built.work.specialized) == ["measure<Line>", "measure<Square>"]
    assert built.outputs == session.clean_outputs()


def test_renaming_parameters_checks_no_caller(start):
    session = start(SHAPES)
    built = session.replace(
        "api.wesl", "<T: Shape>(shape: T) -> i32 { return shape.", "<S>(s: S) -> i32 where S: Shape { return s."
    )
    assert names(built.work.checked) == ["measure"]
    assert "main" not in names(built.work.specialized)


BUFFER = {
    "api.wesl": "interface Shape { fn area(self) -> i32; }",
    "small.wesl": """
        struct Small { side: i32 }
        impl package::api::Shape for Small { fn area(self) -> i32 { return self.side; } }
    """,
    "more.wesl": "fn extra() -> i32 { return 0; }",
    "main.wesl": """
        import package::api::Shape;
        struct Scene { shapes: array<Shape, 2>, after: i32 }
        @group(0) @binding(0) var<storage, read_write> out: array<i32>;
        @group(0) @binding(1) var<storage> scene: Scene;
        @compute @workgroup_size(1) fn main() {
            out[0] = scene.shapes[1].area(); out[1] = scene.after; out[2] = package::more::extra();
        }
    """,
}
LARGE = """
    struct Large { m: mat3x3f, last: i32 }
    impl package::api::Shape for Large { fn area(self) -> i32 { return self.last; } }
    fn extra() -> i32 { var shape: package::api::Shape = Large(mat3x3f(), 6); return shape.area(); }
"""
LISTED = {"package::api::Shape": ["package::small::Small"]}


def test_a_larger_conformer_in_another_file_changes_the_stride_everywhere(start):
    session = start(BUFFER, conformances=LISTED)
    built = session.build({"more.wesl": LARGE}, conformances=LISTED)
    assert built.outputs == session.clean_outputs(conformances=LISTED)
    assert "main" not in names(built.work.checked)

    reflection = json.loads(built.outputs["reflection"])
    shape = reflection["interfaces"]["package::api::Shape"]
    assert (shape["size"], shape["payload_offset"]) == (80, 16)
    assert shape["tags"] == {"package::small::Small": 1, "package::more::Large": 2}
    assert reflection["types"]["Scene"]["members"][1]["offset"] == 160

    scene = bytearray(176)
    for offset, word in ((80, 2), (80 + 16 + 48, 41), (160, 42)):
        struct.pack_into("i", scene, offset, word)
    buffers = {(0, 0): ("storage", bytes(12)), (0, 1): ("read-only-storage", bytes(scene))}
    for run, code in ((judges.run_wgsl, built.outputs["wgsl"].decode()), (judges.run_spirv, built.outputs["spirv"])):
        assert struct.unpack("3i", run(code, "main", buffers)[0, 0]) == (41, 42, 6)

    undone = session.build({"more.wesl": BUFFER["more.wesl"]}, conformances=LISTED)
    assert undone.work.checked == undone.work.specialized == ()
    assert json.loads(undone.outputs["reflection"])["interfaces"]["package::api::Shape"]["size"] == 32


def test_a_result_that_stops_being_known_reaches_the_callers(start):
    maker = "fn make(i: i32) -> package::api::Shape { return package::small::Small(i); }"
    main = """
        @group(0) @binding(0) var<storage, read_write> out: array<i32>;
        @compute @workgroup_size(1) fn main() { out[0] = package::more::make(out[0]).area(); }
    """
    session = start({**BUFFER, "more.wesl": maker, "main.wesl": main})
    built = session.replace("more.wesl", "{ return", "{ if i == 0 { return package::api::Shape(); } return")
    assert b"switch" in built.outputs["wgsl"]
    assert names(built.work.checked) == ["make"]
    assert built.outputs == session.clean_outputs()


CHAIN = {
    "main.wesl": """
        interface Step { fn apply(x: i32) -> i32; }
        struct Add {} impl Step for Add { fn apply(x: i32) -> i32 { return x + package::config::BY; } }
        struct Twice {} impl Step for Twice { fn apply(x: i32) -> i32 { return 2 * x; } }
        @group(0) @binding(0) var<storage, read_write> out: i32;
        @compute @workgroup_size(1) fn main<each Steps: Step>() { expand out = each Steps::apply(out); }
    """,
    "config.wesl": "const BY = 1;",
}


def result_of(built):
    return struct.unpack("i", judges.run_spirv(built.outputs["spirv"], "main", {(0, 0): ("storage", bytes(4))})[0, 0])[
        0
    ]


def test_another_pack_for_an_entry_point_specializes_only_the_entry_point(start):
    session = start(CHAIN, generics={"Steps": "Add, Twice"})
    built = session.build(generics={"Steps": "Add, Twice, Add, Twice"})
    assert (built.work.checked, names(built.work.specialized)) == ((), ["main<Add, Twice, Add, Twice>"])
    assert result_of(built) == 6


def test_set_checks_only_what_depends_on_the_name(start):
    session = start(CHAIN, generics={"Steps": "Add, Twice"})
    built = session.build(generics={"Steps": "Add, Twice"}, replacements={"package::config::BY": "5"})
    assert names(built.work.checked) == ["Add::apply", "BY"]
    assert names(built.work.specialized) == ["Add::apply"]
    assert result_of(built) == 10


def test_a_function_that_comes_to_use_a_replaced_name_is_copied(start):
    files = {
        "lib.wesl": "const N = 1; fn f() -> i32 { return g(); } fn g() -> i32 { return 0; }",
        "main.wesl": """
            import package::lib with (N = 40) as large;
            @group(0) @binding(0) var<storage, read_write> out: i32;
            @compute @workgroup_size(1) fn main() { out = large::f() + package::lib::f(); }
        """,
    }
    session = start(files)
    built = session.replace("lib.wesl", "return 0", "return N")
    assert result_of(built) == 41
    assert built.outputs == session.clean_outputs()
