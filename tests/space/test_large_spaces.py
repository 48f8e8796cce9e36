"""Spaces that nobody could list."""

import itertools
import json
import random

import pytest

from shaderbuild import BuildError, Project, limits
from shaderbuild.runtime import Library, VariantNotFoundError
from tests.support.projects import Workbench, codes

FLAGS = [f"F{number}" for number in range(40)]
ENTRY = "@fragment fn main(@location(0) v: f32) -> @location(0) vec4f {{ var x = v; {} return vec4f(x); }}\n"


def project(folder, text, more="", flags=FLAGS, **files):
    """Every flag is tested, each in a function of its own."""
    axes = "".join(f"features.{flag} = [false, true]\n" for flag in flags)
    steps = "".join(f"fn step{flag}(x: f32) -> f32 {{ @if({flag}) return x * 2; @else return x; }}\n" for flag in flags)
    manifest = f'[project]\nout = "out"\n[pipelines.p]\nmodule = "package::main"\n{more}\n{axes}'
    shaders = {f"shaders/{name}.wesl": content for name, content in {"main": text + steps, **files}.items()}
    return Workbench(folder, {"shaderbuild.toml": manifest, **shaders})


def told(report):
    return [(each.code, each.when) for each in report.diagnostics]


COLLISION = """\
@group(0) @binding(0) var<uniform> a: f32;
@group(0) @binding(0) var<uniform> b: f32;
fn left() -> f32 { @if(F1 && !F7) return a; @else return 0; }
fn right() -> f32 { @if(F30 && F39) return b; @else return 0; }
""" + ENTRY.format("x += left() + right();")


def test_a_collision_comes_with_its_condition_which_require_can_rule_out(tmp_path):
    bench = project(tmp_path, COLLISION)
    report = bench.report("check", status=1)
    (error,) = report["diagnostics"]
    assert (report["variants"], error["when"]) == (2**40, "F1 && !F7 && F30 && F39")
    assert error["shares"] == [{"pipeline": "p", "when": error["when"], "count": 2**36, "total": 2**40, "exact": True}]
    assert len(error["variants"]) == 3
    assert "in 1/16 of p's variants, when F1 && !F7 && F30 && F39" in bench.run("check", status=1).stderr
    report = project(tmp_path, COLLISION, f'require = ["!({error["when"]})"]').check()
    assert (report.diagnostics, report.variants) == ([], 2**40 - 2**36)


TOO_MANY_CASES = ",".join(map(str, range(16384)))
RULES = {
    "recursion": "fn a() { @if(F3) b(); }\nfn b() { @if(!F20) a(); }\n" + ENTRY.format("a();"),
    "stage": "var<workgroup> w: f32;\nfn a() { @if(!F20) w = 1; }\n" + ENTRY.format("@if(F3) a();"),
    "uniformity": "fn a(x: f32) { @if(!F20) _ = dpdx(x); }\n" + ENTRY.format("@if(F3) if v > 0 { a(v); }"),
    "aliasing": "var<private> g: f32;\nfn a(p: ptr<private, f32>) { @if(!F20) *p += g; }\n"
    + ENTRY.format("@if(F3) a(&g);"),
    "type_mismatch": "@if(F20) alias T = f32; @else alias T = u32;\n" + ENTRY.format("@if(F3) { let y: T = v; }"),
    "unsupported": f"fn a(i: i32) {{ @if(!F20) switch i {{ case {TOO_MANY_CASES} {{}} default {{}} }} }}\n"
    + ENTRY.format("@if(F3) a(i32(v));"),
}


@pytest.mark.parametrize("code", RULES)
def test_each_rule_has_its_condition(tmp_path, code):
    assert told(project(tmp_path, RULES[code]).check()) == [(code, "F3 && !F20")]


def test_a_recursive_function_with_forty_callers_is_one_error(tmp_path):
    callers = "".join(f"fn c{flag}() {{ @if({flag}) package::lib::spin(); }}\n" for flag in FLAGS)
    report = project(tmp_path, callers + ENTRY.format(""), lib="fn spin() { spin(); }").check()
    assert told(report) == [("recursion", " || ".join(FLAGS))]


def test_the_flags_of_a_modules_declarations_do_not_multiply(tmp_path):
    each = "@if({0}) import package::lib::v{0};\n"
    own = "@if({0}) const c{0} = v{0}; @if({0}) const_assert c{0} == 1;\n"
    text = "import package::api::*;\n" + "".join(line.format(flag) for line in (each, own) for flag in FLAGS)
    lib = "".join(f"@if({flag}) const v{flag} = 1;\n" for flag in FLAGS)
    api = lib.replace("const v", "const w") + "interface I { fn f(self) -> f32; }\nstruct S {}\n"
    api += "impl I for S { fn f(self) -> f32 { return 1; } }\n"
    report = project(tmp_path, text + ENTRY.format("x = S().f(); @if(F9) x = nothing;"), lib=lib, api=api).check()
    assert told(report) == [("unknown_name", "F9")]


def wide(count, more=""):
    return "".join(f"@if({flag}) x += {number}; " for number, flag in enumerate(FLAGS[:count])) + more


def test_a_wide_function_is_sampled_and_what_it_calls_is_not(tmp_path):
    lib = "fn deep(x: f32) -> f32 { @if(F30 && F31 && F32 && F33 && !F34 && F35) return true; @else return x; }"
    body = wide(24, "@if(F2 && !F11 && F17) x += true; @if(F5) x += package::lib::deep(x);")
    report = project(tmp_path, ENTRY.format(body), lib=lib).check()
    assert told(report) == [
        ("type_mismatch", "F5 && F30 && F31 && F32 && F33 && !F34 && F35"),
        ("not_exhaustive", "true"),
        ("no_overload", "F2 && !F11 && F17"),
    ]
    assert "`main` has more than 4096 forms" in report.diagnostics[1].message
    assert "24 axes: F0, F1" in report.diagnostics[1].notes[0]
    assert not any(share.exact for each in report.diagnostics for share in each.shares)


def test_the_rules_see_through_a_sampled_function(tmp_path):
    bindings = "@group(0) @binding(0) var<uniform> a: f32;\n@group(0) @binding(0) var<uniform> b: f32;\n"
    report = project(tmp_path, bindings + ENTRY.format(wide(20, "@if(F3) x += a; @if(F8 && F9) x += b;"))).check()
    assert told(report) == [("binding_collision", "F3 && F8 && F9"), ("not_exhaustive", "true")]


@pytest.mark.parametrize(("count", "wanted"), [(7, []), (8, ["not_exhaustive"])])
def test_forms_are_sampled_only_beyond_the_limit(tmp_path, monkeypatch, count, wanted):
    monkeypatch.setattr(limits, "FORMS_CHECKED", 2**7)
    assert codes(project(tmp_path, ENTRY.format(wide(count))).check()) == wanted


def test_a_space_that_could_be_listed_is_never_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FORMS_CHECKED", 2**5)
    assert codes(project(tmp_path, ENTRY.format(wide(7)), flags=FLAGS[:7]).check()) == []


def test_pack_refuses_a_wide_function_by_name(tmp_path):
    (error,) = project(tmp_path, ENTRY.format(wide(17))).report("pack", "-o", "x.pack", status=1)["diagnostics"]
    assert (error["code"], error["message"]) == ("limit", "`main` is over the limit of 65536 forms")
    assert f"17 axes: {', '.join(FLAGS[:17])}" in error["notes"][0]


ENDLESS = "fn grow<N: u32>() { grow<N + 1>(); }\n" + ENTRY.format("@if(F1) grow<0>();")


def test_a_small_space_that_cannot_be_factored_is_visited(tmp_path):
    assert told(project(tmp_path, ENDLESS, flags=FLAGS[:2]).check()) == [("limit", "F1")]


def test_a_large_one_is_refused_with_its_cause(tmp_path):
    refusal, error = project(tmp_path, ENDLESS).check().diagnostics
    assert (refusal.code, error.code) == ("too_many_variants", "limit")
    assert "`grow<" in refusal.message


def test_flags_that_belong_together_need_not_be_listed_together(tmp_path):
    flags = [f"{kind}{number}" for kind in "AB" for number in range(30)]
    lib = "".join(f"fn effect{n}() {{ @if(B{n}) basis(); }}\n" for n in range(30)) + "fn basis() { _ = nothing; }"
    text = "".join(f"fn f{n}() {{ @if(A{n}) package::lib::effect{n}(); }}\n" for n in range(30))
    bench = project(tmp_path, text + ENTRY.format(""), flags=flags, lib=lib)
    (error,) = bench.check().diagnostics
    assert (error.when, error.shares[0].count) == (" || ".join(f"(A{n} && B{n})" for n in range(30)), 4**30 - 3**30)
    bench.replace("shaders/lib.wesl", "nothing", "1")
    bench.run("pack", "-o", "x.pack")
    with Library.open(tmp_path / "x.pack") as library:
        assert "basis" in library.get("p", {"A17": True, "B17": True}).wgsl
        assert "basis" not in library.get("p", {"A17": True, "B18": True}).wgsl


def test_a_condition_that_grows_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CONDITION_NODES", 3000)
    pairs = random.Random(1).sample(list(itertools.combinations(range(40), 2)), 100)
    text = "".join(f"fn f{a}_{b}() {{ @if(F{a} && F{b}) package::lib::basis(); }}\n" for a, b in pairs)
    (error,) = project(tmp_path, text + ENTRY.format(""), lib="fn basis() {}").check().diagnostics
    assert error.code == "too_many_variants"
    assert "3000 nodes" in error.message


def test_existentials_that_a_few_flags_fill_are_factored(tmp_path):
    text = "interface I { fn f(self) -> f32; }\n@group(0) @binding(0) var<storage> stored: I;\nvar<private> held: I;\n"
    for name, member in {"A": "f32", "B": "vec4f", "C": "bool"}.items():
        text += f"struct {name} {{ m: {member} }} impl I for {name} {{ fn f(self) -> f32 {{ return 1; }} }}\n"
    body = "held = A(); @if(F4) held = B(); @if(F21 && !F22) held = C(); x = held.f() + stored.f();"
    assert told(project(tmp_path, text + ENTRY.format(body)).check()) == [("address_space", "F21 && !F22")]


def test_a_library_is_vouched_for_by_the_variants_that_use_it(tmp_path):
    lib = "@if(F6) const K = 1.0;\nfn used() -> f32 { return K; }\nfn idle() -> f32 { return true; }\n"
    lib += "fn nearly() { @if(!(F1 && F2 && !F3 && F4 && !F5 && F7 && F8 && !F9)) _ = nothing; }\n"
    (error,) = project(tmp_path, ENTRY.format("@if(F6) x = package::lib::used();"), lib=lib).check().diagnostics
    assert (error.line, error.when) == (3, None)


def test_a_slice_of_a_large_space_can_be_built(tmp_path):
    bench = project(tmp_path, COLLISION)
    assert codes(bench.report("build", status=2)) == ["too_many_variants"]
    chosen = [f"--select={flag}=false" for flag in FLAGS[2:]]
    assert bench.report("build", *chosen)["variants"] == 4
    assert len(bench.index()["pipelines"]["p"]["variants"]) == 4
    assert bench.report("check", "--select", "F7=true")["variants"] == 2**39
    assert bench.report("check", "--select", "F1=true", status=1)["diagnostics"][0]["when"] == "!F7 && F30 && F39"


def test_a_slice_of_one_pipeline_leaves_the_others_as_they_are(tmp_path):
    bench = project(tmp_path, ENTRY.format(""), flags=FLAGS[:2])
    manifest = (tmp_path / "shaderbuild.toml").read_text()
    bench.write({"shaderbuild.toml": manifest + "[pipelines.q]" + manifest.partition("[pipelines.p]")[2]})
    bench.build()
    assert {name[0] for name in bench.report("build", "p", "--select", "F0=true")["removed"]} == {"p"}
    assert [len(each["variants"]) for each in bench.index()["pipelines"].values()] == [2, 4]


def test_get_compiles_one_variant_as_compile_does(tmp_path):
    bench = project(tmp_path, COLLISION, 'require = ["!F5 || F6"]')
    bench.run("compile", "shaders/main.wesl", "--feature=F1", "--feature=F12", "-oa.wgsl", "-oa.spv", "-oa.json")
    with Project.load(bench.folder) as warm:
        shader = warm.get("p", {"F1": True, "F12": True})
        assert shader.wgsl == (bench.folder / "a.wgsl").read_text()
        assert shader.spirv == (bench.folder / "a.spv").read_bytes()
        assert shader.reflection == json.loads((bench.folder / "a.json").read_text())
        assert warm.get("p", targets=["wgsl"]).spirv is None
        for name, select, words in [
            ("q", {}, "no pipeline"),
            ("p", {"G": 1}, "no axis"),
            ("p", {"F5": True}, "excludes"),
        ]:
            with pytest.raises(VariantNotFoundError, match=words):
                warm.get(name, select)
        with pytest.raises(BuildError, match="uses both `a` and `b`"):
            warm.get("p", {"F1": True, "F30": True, "F39": True})
        bench.replace("shaders/main.wesl", "return a;", "return a * 7.5;")
        assert "7.5" in warm.get("p", {"F1": True, "F12": True}).wgsl
    assert not bench.out.exists()
