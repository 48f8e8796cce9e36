import msgspec

from shaderbuild.compiler.emit.wgsl.definitions import emit_wgsl
from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.emit.wgsl.linker import link_wgsl, name_symbols
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir.definitions import Function, Header
from shaderbuild.compiler.ir.statements import Filter
from shaderbuild.compiler.ir.types import F32, DeclId
from tests.support.judges import tint


def instance(path):
    module, _, name = f"package::{path}".rpartition("::")
    return ex.Instance(DeclId(module, name))


def function(path, calls=None, local="x"):
    """`fn path() -> f32 { let local = 1.0; return max(local, calls()); }`"""
    one = ex.Const(F32, (1.0,))
    other = ex.Call(F32, instance(calls), ()) if calls else one
    body = (st.Declare(0, local, F32, False, one), st.Return(ex.Operation(F32, "max", (ex.Local(F32, 0), other))))
    return emit_wgsl(Function(Header(instance(path), (), F32), body), {}.__getitem__)


def renamed_in(fragments, kept):
    used = [name for each in fragments for name in each.predeclared]
    return name_symbols({each.key: each.name for each in fragments}, used, kept)


def names(fragments, kept=()):
    """The names that differ from those wished for, after seeing that they link to valid WGSL."""
    renamed = renamed_in(fragments, kept)
    assert renamed_in(fragments[::-1], kept) == renamed
    assert tint(link_wgsl(fragments, renamed, (), ()).decode()) is None
    return {key.removeprefix("package::"): name for key, name in renamed.items()}


def test_without_collisions_a_link_is_a_join():
    fragments = [function("a::f"), function("b::größe", "a::f")]
    assert names(fragments) == {}
    assert link_wgsl(fragments, {}, (), ()) == b"\n".join(each.text for each in fragments)


def test_a_kept_symbol_wins():
    fragments = [function("a::é"), function("b::é", "a::é")]
    assert names(fragments) == {"b::é": "é__b"}
    assert names(fragments, [("package::b::é", "é")]) == {"a::é": "é__a"}
    assert names(fragments, [("package::b::é", "é"), ("package::a::é", "é")]) == {"a::é": "é__a"}


def test_reserved_and_predeclared_names_are_avoided():
    fragments = [function("a::max"), function("a::min"), function("a::filter")]
    assert names(fragments, [("package::a::max", "max")]) == {"a::max": "max__a", "a::filter": "filter__a"}


def test_a_fallback_that_is_taken():
    renamed = names([function("a::f"), function("a_b::f"), function("b::f"), function("a::b::f"), function("c::f__b")])
    assert renamed.keys() == {"a_b::f", "a::f", "b::f"}
    assert renamed["b::f"].startswith("f__b_")


def test_a_local_gives_way_to_a_re_exported_name():
    fragments = [function("a::f"), function("b::g", "a::f", local="exported")]
    assert names(fragments, [("package::a::f", "exported")]) == {"a::f": "exported"}


def test_directives():
    filters = [
        Filter("error", "derivative_uniformity"),
        Filter("off", "redundant_constraint"),
        Filter("info", "derivative_uniformity"),
    ]
    assert link_wgsl([], {}, ["f16"], filters) == b"enable f16;\ndiagnostic(info, derivative_uniformity);\n"


def test_a_fragment_can_be_stored():
    fragment = function("b::g", "a::f")
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(fragment), type=WgslFragment) == fragment
