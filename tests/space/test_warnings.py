"""A slip in the manifest gets its warning also where only a part of the space is looked at."""

import pytest

from tests.support.projects import Workbench

SHADERS = {
    "shaders/lit.wesl": """
        @fragment fn main() { @if(SHADOWS) discard; @if(FAR) package::far::fade(); }
    """,
    "shaders/far.wesl": "fn fade() { @if(FOG) discard; }",
}
LIT = '[pipelines.lit]\nmodule = "package::lit"\n'
OTHER = '[pipelines.other]\nmodule = "package::lit"\n'
SLICE = ("--select", "FAR=false")


def warnings(folder, manifest, *command):
    report = Workbench(folder, {"shaderbuild.toml": manifest, **SHADERS}).report(*command)
    assert report["ok"]
    return [(each["code"], each["message"]) for each in report["diagnostics"]]


@pytest.mark.parametrize(
    ("manifest", "command"),
    [
        (LIT + "features = { SHADOW = true, FOG = true, FAR = [false, true] }", ("build", *SLICE)),
        ("[features]\nSHADOW = true\nFOG = true\nFAR = [false, true]\n" + LIT, ("check", *SLICE)),
        (f"[features]\nSHADOW = true\nFOG = true\n{LIT}{OTHER}features = {{ FAR = true }}", ("build", "lit")),
        (LIT + 'features = { SHADOW = [false, true], HIGH = [false, true] }\nrequire = ["HIGH || SHADOW"]', ("check",)),
    ],
    ids=["a slice", "a default in a slice", "one pipeline", "require"],
)
def test_only_the_misspelt_feature_is_reported(tmp_path, manifest, command):
    ((code, message),) = warnings(tmp_path, manifest, *command)
    assert code == "unused_feature"
    assert message.endswith("the feature `SHADOW`; did you mean `SHADOWS`?")


@pytest.mark.parametrize(
    ("rule", "options", "cause"),
    [('require = ["FAR"]', SLICE, "`--select`"), ("exclude = [{ FAR = [false, true] }]", (), "the manifest")],
)
def test_a_pipeline_does_not_vanish_in_silence(tmp_path, rule, options, cause):
    manifest = f"[features]\nFAR = [false, true]\n{OTHER}{LIT}{rule}"
    assert warnings(tmp_path, manifest, "build", *options) == [("no_variants", f"{cause} leaves `lit` no variant")]


def test_a_sample_is_put_down_to_the_function_whose_uniformity_needed_it(tmp_path):
    flags = [f"F{number}" for number in range(17)]
    steps = "".join(f"@if({flag}) x += {number};" for number, flag in enumerate(flags))
    files = {
        "shaderbuild.toml": LIT + "".join(f"features.{flag} = [false, true]\n" for flag in flags),
        "shaders/lit.wesl": f"@compute @workgroup_size(2) fn main() {{ var x = 0; {steps} workgroupBarrier(); }}",
    }
    (found,) = Workbench(tmp_path, files).check().diagnostics
    assert (found.code, found.file) == ("not_exhaustive", "shaders/lit.wesl")
