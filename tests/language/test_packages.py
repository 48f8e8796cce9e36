"""Visibility between packages, and what the host is told of names and existentials."""

import pytest

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.compiler.syntax.outliner import outline
from tests.support.programs import compile_text, request_of


class Packages:
    """The root package and its one dependency, `noise`."""

    def __init__(self, main, simplex):
        self._outlines = {"package::main": outline(main), "noise::simplex": outline(simplex)}

    def outline(self, module):
        return self._outlines.get(module)

    def why_missing(self, module):
        return ()

    def dependencies(self, package):
        return {"noise": "noise"} if package == "package" else {}


@pytest.mark.parametrize(
    ("library", "codes"),
    [
        ("fn at<T>() {}", []),
        ("public fn at<T>() {} fn other() {}", []),
        ("fn at<T>() {} public fn other() {}", ["visibility"]),
        ("private fn at<T>() {}", ["visibility"]),
    ],
)
def test_another_package_needs_public_only_if_its_module_marks_something(library, codes):
    sources = Packages("fn f() { noise::simplex::at<f32>(); }", library)
    compiled = with_deep_stack(lambda: Compiler(sources, MemoryStore(), b"test").compile(request_of()))
    assert [each.code for each in compiled.findings] == codes


def test_a_type_of_the_root_conforms_to_an_interface_of_a_dependency():
    library = "public interface Seed { fn seed(self) -> u32; } public fn at<T: Seed>(x: T) -> u32 { return x.seed(); }"
    main = """
        import noise::simplex::{Seed, at};
        struct Pixel { x: u32 }
        impl Seed for Pixel { fn seed(self) -> u32 { return self.x * 77u; } }
        fn f() -> u32 { return at(Pixel(1)); }
    """

    def run():
        return Compiler(Packages(main, library), MemoryStore(), b"test").compile(request_of()).outputs["wgsl"].link()

    assert b"* 77u" in with_deep_stack(run)


def test_colliding_bindings_have_a_written_and_an_emitted_name():
    built = compile_text({
        "main.wesl": """
            @group(0) @binding(B) var<storage, read_write> data<B: u32>: i32;
            @compute @workgroup_size(1) fn main() { data<0> = data<1> + package::lib::data; }
        """,
        "lib.wesl": "@group(0) @binding(2) var<uniform> data: i32;",
    })  # fmt: skip
    bindings = built.reflection["bindings"]
    emitted = [each["name"] for each in bindings]
    assert [each["written_name"] for each in bindings] == ["data"] * 3
    assert len(set(emitted)) == 3
    assert all(f" {name}: i32;" in built.wgsl for name in emitted)


def test_reflection_has_the_tags_and_layout_of_an_existential():
    reflection = compile_text(
        """
        interface Shape {}
        struct Zebra { size: vec3f, stripes: array<u32, 2> } struct Bat {} struct Ant { legs: u32 }
        impl Shape for Zebra {} impl Shape for Bat {} impl Shape for Ant {}
        struct Scene { count: u32, first: Shape }
        @group(0) @binding(0) var<storage, read_write> scene: Scene;
        @compute @workgroup_size(1) fn main() { scene.first = Bat(); scene.first = Ant(); }
        """,
        conformances={"Shape": ["Zebra"]},
    ).reflection
    shape = reflection["interfaces"]["package::main::Shape"]
    assert shape["tags"] == {"package::main::Zebra": 1, "package::main::Ant": 2, "package::main::Bat": 3}
    assert (shape["size"], shape["payload_offset"]) == (48, 16)
    assert [(each["offset"], each["size"]) for each in reflection["types"]["Scene"]["members"]] == [(0, 4), (16, 48)]


def test_an_existential_whose_type_is_always_known_is_not_in_reflection():
    source = "interface Shape {} impl Shape for f32 {} @compute @workgroup_size(1) fn main() { let s: Shape = 1f; }"
    assert compile_text(source).reflection["interfaces"] == {}
