"""Spaces that nobody could list: a pack's size follows their code, or it is refused by name."""

import json
import random

from shaderbuild.runtime import Library
from tests.support.packs import packed, read_in_c
from tests.support.projects import Workbench

FLAGS = 24
EFFECT = """struct Params { tint: vec4f, @if(F$) more: array<vec4f, # + 1> }
@group(1) @binding(#) var<uniform> params: Params;
@group(2) @binding(#) var image: texture_2d<f32>;
@group(3) @binding(#) var<storage, read_write> log: array<u32>;
override gain = #.5;
fn apply() -> vec4f { log[0] = #;
    return params.tint * gain * textureSampleLevel(image, package::main::linear, vec2f(), 0); }
"""


def wide(folder, effect, stage):
    """Each flag brings in a module of its own, and they all use the same names."""
    main = "@group(0) @binding(0) var linear: sampler;\n" + stage.replace(
        "SUM", " + ".join(f"use{n}()" for n in range(FLAGS))
    )
    files = {"shaderbuild.toml": '[pipelines.p]\nmodule = "package::main"\n[pipelines.p.features]\n'}
    for n in range(FLAGS):
        files["shaderbuild.toml"] += f"F{n} = [false, true]\n"
        files[f"shaders/e{n}.wesl"] = effect.replace("#", str(n)).replace("$", str((n + 1) % FLAGS))
        main += f"\nfn use{n}() -> vec4f {{ @if(F{n}) return package::e{n}::apply(); @else return vec4f(); }}"
    return Workbench(folder, files | {"shaders/main.wesl": main})


def test_every_flag_adds_bindings_an_override_and_names_that_clash(tmp_path):
    stage = "override a = 1.0; override b = a * 3; @fragment fn main() -> @location(0) vec4f { return b * (SUM); }"
    bench, chance = wide(tmp_path, EFFECT, stage), random.Random(1)
    pack, report = packed(bench)
    assert (report.diagnostics, report.variants) == ([], 1 << FLAGS)
    assert pack.stat().st_size < 1e6
    library = Library.open(pack)
    for share in (0.1, 0.6):
        select = {f"F{n}": chance.random() < share for n in range(FLAGS)}
        features = [f"--feature={name}" for name, on in select.items() if on]
        bench.run("compile", "shaders/main.wesl", "-o", "a.wgsl", "-o", "a.spv", "-o", "a.json", *features)
        wgsl, spirv, reflection = [(tmp_path / f"a.{ending}").read_bytes() for ending in ("wgsl", "spv", "json")]
        shader = library.get("p", select)
        assert (shader.wgsl, shader.spirv, shader.reflection) == (wgsl.decode(), spirv, json.loads(reflection))
        assert [read_in_c(pack, part, "p", select) for part in ("wgsl", "spirv", "reflection")] == [
            wgsl,
            spirv,
            reflection,
        ]


def test_separators_need_no_condition_on_all_that_comes_before(tmp_path):
    """That any of these is present takes a diagram of 2^24 nodes."""
    main = [f"@if(F{n} && F{n + FLAGS}) @group(0) @binding({n}) var<uniform> v{n}: f32;" for n in range(FLAGS)]
    axes = "".join(f"F{n} = [false, true]\n" for n in range(2 * FLAGS))
    manifest = f'[pipelines.p]\nmodule = "package::main"\n[pipelines.p.features]\n{axes}'
    pack, _ = packed(Workbench(tmp_path, {"shaderbuild.toml": manifest, "shaders/main.wesl": "\n".join(main)}))
    shader = Library.open(pack).get("p", {f"F{n}": True for n in (1, 2, 5, 2 + FLAGS, 5 + FLAGS)})
    assert [each["name"] for each in shader.reflection["bindings"]] == ["v2", "v5"]


def test_a_wrapper_with_a_form_for_each_variant_is_refused_by_name(tmp_path):
    effect = "var<workgroup> tile: vec4f; fn apply() -> vec4f { return tile; }"
    pack, report = packed(wide(tmp_path, effect, "@compute @workgroup_size(1) fn main() { _ = SUM; }"))
    (refusal,) = report.diagnostics
    assert "workgroup variables" in refusal.message
    assert "`main`" in refusal.message
    assert not pack.exists()
