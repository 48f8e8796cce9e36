import os

import pytest

from shaderbuild import BuildError, Project, limits
from shaderbuild.disk import files
from tests.support.projects import MANIFEST, SAMPLE, Workbench, codes

FOG = "shaders/fx/fog.wesl"


@pytest.fixture
def bench(tmp_path):
    return Workbench(tmp_path / "my pr\u00f6ject")


def using(path):
    return {"shaders/clear.wesl": f"import {path};\n" + SAMPLE["shaders/clear.wesl"].replace("0.5", "value()")}


def returning(value, imports=""):
    return f"{imports}\nfn value() -> f32 {{ return {value}; }}\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "shift_jis"])
def test_files_as_people_save_them(bench, encoding):
    def save(text):
        comment = "\u8868" if encoding == "shift_jis" else "\u00e9"
        bench.write({FOG: f"// \u2026 \n/* {comment} */ {text}".replace("\n", "\r\n").rstrip().encode(encoding)})

    clean = bench.clean_outputs()
    save(SAMPLE[FOG])
    bench.build()
    assert bench.outputs() == clean
    save(SAMPLE[FOG].replace("0.25", "oops"))
    (error,) = bench.build().diagnostics
    assert (error.file, error.line, error.column) == (FOG, 3, 20)


def test_a_new_wesl_file_displaces_a_wgsl_file_until_it_goes(bench):
    with Project.load(bench.folder) as project:
        project.build()
        bench.write({"shaders/util.wesl": "fn brighten(x: f32) -> f32 { return x + 0.875; }"})
        project.build()
        assert "0.875" in bench.wgsl("forward", FOG=False)
        bench.remove("shaders/util.wesl")
        project.build()
        assert "0.125" in bench.wgsl("forward", FOG=False)


def test_an_edit_of_the_same_size_and_mtime_is_seen(bench, monkeypatch):
    monkeypatch.setattr("shaderbuild.disk.facts._RECENT_NS", 0)
    with Project.load(bench.folder) as project:
        project.build()
        times = (bench.folder / FOG).stat()
        bench.replace(FOG, "0.25", "0.75")
        os.utime(bench.folder / FOG, ns=(times.st_atime_ns, times.st_mtime_ns))
        project.build()
    assert "0.75" in bench.wgsl("forward", FOG=True)


def test_each_file_is_read_once_even_for_its_diagnostics(bench, monkeypatch):
    bench.replace(FOG, "0.25", "oops")
    reads, read = [], files.read_source
    with Project.load(bench.folder) as project:
        monkeypatch.setattr(files, "read_source", lambda path: reads.append(path) or read(path))
        project.build()
    assert len(reads) == len(set(reads)) > 4


@pytest.mark.parametrize(("old", "new"), [(FOG, "shaders/fx/Fog.wesl"), ("shaders/fx", "shaders/FX")])
def test_the_wrong_case_is_named_as_the_cause(bench, old, new):
    (bench.folder / old).rename(bench.folder / new)
    (error,) = bench.build().diagnostics
    assert f"`{os.path.basename(new)}` differs from `{os.path.basename(old)}` in case" in " ".join(error.notes)


def test_the_hint_for_a_missing_module_follows_the_folder(bench):
    bench.remove(FOG)
    with Project.load(bench.folder) as project:
        assert "did you mean" not in " ".join(project.build().diagnostics[0].notes)
        bench.write({"shaders/fx/fogg.wesl": ""})
        assert "did you mean `fogg`?" in project.build().diagnostics[0].notes


def test_the_output_folder_and_hidden_folders_are_not_source(tmp_path):
    bench = Workbench(tmp_path, {name.removeprefix("shaders/"): text for name, text in SAMPLE.items()})
    bench.replace("shaderbuild.toml", "[project]", '[project]\nroot = "."')
    bench.write({"out/lib.wesl": returning("oops"), ".backup/lib.wesl": returning("oops")})
    assert bench.check().ok
    bench.write({"clear.wesl": using("package::out::lib::value")["shaders/clear.wesl"]})
    assert "never read as source" in " ".join(bench.build().diagnostics[0].notes)


def test_a_file_over_the_limit_is_refused_by_name(bench):
    os.truncate(bench.folder / "shaders/clear.wesl", limits.FILE_BYTES + 1)
    (error,) = bench.build().diagnostics
    assert (error.code, error.file) == ("file_too_large", "shaders/clear.wesl")
    assert "16 MiB" in error.message


def test_a_file_that_cannot_be_read_is_a_failed_read(bench):
    bench.remove("shaders/clear.wesl")
    (bench.folder / "shaders/clear.wesl").symlink_to("clear.wesl")
    report = bench.build()
    assert (codes(report), report.status) == (["read_failed"], 2)


def test_a_plain_dependency_sees_the_projects_dependencies(bench):
    bench.write(
        {
            "shaderbuild.toml": MANIFEST + "[dependencies]\na = { path = '..\\lib a' }\nb = { path = '../b' }",
            "../lib a/package.wesl": returning("inner() + 1.0", "import b::deep::value as inner;"),
            "../b/deep.wesl": returning("0.625"),
            **using("a::value"),
        }
    )
    assert codes(bench.build()) == []
    assert "0.625" in bench.wgsl("clear")


def test_nested_dependencies_have_their_own_names_and_one_folder_is_one_package(bench):
    counter = "var<private> count: f32;\nfn value() -> f32 { count += 0.625; return count; }"
    bench.write(
        {
            "shaderbuild.toml": MANIFEST + "[dependencies]\na = { path = '../a' }\nutil = { path = '../state' }",
            "../a/wesl.toml": 'root = "src"\n[dependencies]\nkept = { path = "../state" }\nutil = { path = "../u" }',
            "../a/src/m.wesl": returning("kept::m::value() + util::m::value()"),
            "../state/wesl.toml": 'edition = "2026_pre"\n[dependencies]\ncycle = { path = "../a" }',
            "../state/shaders/m.wesl": counter,
            "../u/m.wesl": returning("0.875"),
            "shaders/clear.wesl": SAMPLE["shaders/clear.wesl"].replace("0.5", "a::m::value() + util::m::value()"),
        }
    )
    assert codes(bench.build()) == []
    assert [bench.wgsl("clear").count(text) for text in ("var<private>", "0.625", "0.875")] == [1, 1, 1]


def test_a_wesl_toml_beside_the_manifest_gives_the_root_and_npm_packages(bench):
    bench.write(
        {
            "wesl.toml": 'root = "src"\nexclude = ["**/drafts"]\n[dependencies]\nfun = { package = "@lorem/fun" }',
            "node_modules/@lorem/fun/wesl.toml": "",
            "node_modules/@lorem/fun/shaders/package.wesl": returning("0.625"),
            "shaders/fx/drafts/bad.wesl": returning("oops"),
            **using("fun::value"),
        }
    )
    (bench.folder / "shaders").rename(bench.folder / "src")
    assert codes(bench.build()) == codes(bench.check()) == []
    assert "0.625" in bench.wgsl("clear")


def test_a_missing_dependency_is_placed_in_the_manifest(bench):
    bench.write({"shaderbuild.toml": "[dependencies]\nnoise = { path = '../noise' }\n" + MANIFEST})
    with pytest.raises(BuildError, match=r"shaderbuild.toml:2:18: .*`noise`"):
        bench.build()
