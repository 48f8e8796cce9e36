"""Small packages of our own, installed by the real npm and Cargo where that is what is tested."""

import json
import os
import subprocess

import pytest

from shaderbuild import BuildError
from shaderbuild.project.bundles import BundleError, modules_in
from shaderbuild.runtime import Library
from tests.support.projects import Workbench, codes
from tests.support.reflected import dispatch

MANIFEST = '[project]\nout = "out"\n[pipelines.main]\nmodule = "package::main"\n'


def giving(expression):
    return f"fn value() -> f32 {{ return {expression}; }}\n"


def project(folder, expression, files):
    main = f"""\
@group(0) @binding(0) var<storage, read_write> out: array<f32>;
@compute @workgroup_size(1) fn main() {{ out[0] = {expression}; }}
"""
    return Workbench(folder / "app", {"shaderbuild.toml": MANIFEST, "shaders/main.wesl": main, **files})


def result(bench):
    assert bench.build().diagnostics == []
    with Library.open(bench.out) as library:
        return dispatch(library.get("main"), 1)[0]


def notes(bench):
    (error,) = bench.build().diagnostics
    return " ".join(error.notes)


def package_json(name, *dependencies, **more):
    return json.dumps({"name": name, "version": "1.0.0", "dependencies": dict.fromkeys(dependencies, "*"), **more})


def bundle(modules):
    return f"export const weslBundle = {{ name: 'any', modules: {json.dumps(modules)} }};\nexport default weslBundle;"


def run(bench, *command, cwd="."):
    done = subprocess.run(command, cwd=bench.folder / cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("how", ["--install-links", "--no-install-links"])
def test_what_npm_installs_needs_no_setting(tmp_path, how):
    files = {
        "package.json": package_json("app"),
        "../kit/package.json": package_json("@team/noise-kit"),
        "../kit/wesl.toml": 'edition = "unstable_2025"\ninclude = ["**/*.wesl"]\nroot = "."',
        "../kit/outer.wesl": giving("team__noise_kit::inner::value() + 4"),
        "../kit/inner.wesl": giving("3"),
        "../dice/package.json": package_json("dice", exports={".": {"import": "./dist/weslBundle.js"}}),
        "../dice/dist/weslBundle.js": "throw new Error('run');\n" + bundle({"lib.wgsl": giving("10")}),
    }
    bench = project(tmp_path, "team__noise_kit::outer::value() + dice::value()", files)
    run(bench, "npm", "install", "--offline", "--no-audit", how, "../kit", "../dice")
    assert result(bench) == 17


@pytest.mark.parametrize(
    "config",
    [
        "",
        'dependencies = "auto"',
        'dependencies = ["my-kit"]',
        'dependencies = ["my_kit/inner"]',
        "[dependencies]\nmy_kit = {}",
        "[dependencies]\nmy-kit = {}",
        '[package]\npackage_manager = "npm"\ndependencies = "auto"',
        '[package]\nedition = "2026_pre"\n[dependencies]\nmy_kit = { package = "my-kit" }',
    ],
)
def test_each_way_to_name_a_dependency(tmp_path, config):
    files = {
        "wesl.toml": config,
        "package.json": package_json("app", "my-kit"),
        "node_modules/my-kit/package.json": package_json("my-kit"),
        "node_modules/my-kit/wesl.toml": 'weslRoot = "src"',
        "node_modules/my-kit/src/inner.wesl": giving("3"),
    }
    assert result(project(tmp_path, "my_kit::inner::value()", files)) == 3


@pytest.mark.parametrize(
    "config",
    ['[package]\nroot = "gfx"\ninclude = ["gfx/*.{wesl,wgsl}"]', 'weslRoot = "gfx"\nweslFiles = ["./gfx/*.w[eg]sl"]'],
)
def test_each_way_to_give_the_root_and_its_files(tmp_path, config):
    bench = project(tmp_path, "1", {"wesl.toml": config, "shaders/a.wgsl": giving("a"), "shaders/b/b.wesl": "?"})
    with pytest.raises(BuildError, match=r"wesl.toml:\d:\d+: .*gfx"):
        bench.build()
    (bench.folder / "shaders").rename(bench.folder / "gfx")
    assert [each.file for each in bench.check().diagnostics] == ["gfx/a.wgsl"]


def test_each_package_gets_the_version_beside_it(tmp_path):
    files = {"package.json": package_json("app", "a", "b")}
    for folder, text, needs in (
        ("node_modules/a", "b::value() * 10", ["b"]),
        ("node_modules/b", "2", []),
        ("node_modules/a/node_modules/b", "b::inner::value()", []),
    ):
        files[f"{folder}/package.json"] = package_json(folder[-1], *needs)
        files[f"{folder}/dist/weslBundle.js"] = bundle({"./lib.wesl": giving(text), "inner": giving("1")})
    assert result(project(tmp_path, "a::value() + b::value()", files)) == 12


@pytest.mark.parametrize("how", ["{}", '{ path = "../b" }'])
def test_a_linked_package_finds_its_dependencies_beside_its_real_folder(tmp_path, how):
    store = "node_modules/.pnpm"
    files = {
        "package.json": package_json("app", "a"),
        f"{store}/a@1/node_modules/a/wesl.toml": f"[dependencies]\nb = {how}",
        f"{store}/a@1/node_modules/a/shaders/package.wesl": giving("b::value()"),
        f"{store}/b@1/node_modules/b/wesl.toml": "",
        f"{store}/b@1/node_modules/b/shaders/package.wesl": giving("5"),
    }
    bench = project(tmp_path, "a::value()", files)
    os.symlink(".pnpm/a@1/node_modules/a", bench.folder / "node_modules/a")
    os.symlink("../../b@1/node_modules/b", bench.folder / store / "a@1/node_modules/b")
    assert result(bench) == 5


def test_bundles_under_a_star_are_sources_like_any_other(tmp_path):
    files = {
        "package.json": package_json("app", "kit"),
        "node_modules/kit/package.json": package_json("kit", exports={"./*": {"import": "./dist/*/weslBundle.js"}}),
        "node_modules/kit/wesl.toml": "",
        "node_modules/kit/dist/a/b/weslBundle.js": bundle({"a/b.wesl": giving("kit::c::d::value()")}),
        "node_modules/kit/dist/c/weslBundle.js": bundle({"c/d.wesl": giving("0.625")}),
    }
    bench = project(tmp_path, "kit::a::b::value()", files)
    bench.run("build", "--depfile", "deps.d")
    assert "dist/c/weslBundle.js" in (bench.folder / "deps.d").read_text()
    assert "0.625" in bench.wgsl("main")
    bench.write({"node_modules/kit/dist/c/weslBundle.js": bundle({"c/d.wesl": "\n" + giving("oops")})})
    (error,) = bench.report("build", "--depfile", "deps.d", status=1)["diagnostics"]
    assert (error["file"], error["line"]) == ("node_modules/kit/dist/c/weslBundle.js/c/d.wesl", 2)


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({}, "npm install"),
        ({"package.json": "{}"}, "no wesl.toml"),
        ({"wesl.toml": "root = "}, "invalid TOML"),
        ({"wesl.toml": 'root = "src"'}, "no folder src"),
        ({"package.json": package_json("kit"), "weslBundle.js": "x = { modules: { lib: load() } }"}, "never run"),
        ({"package.json": package_json("kit", main="dist/weslBundle.js")}, "no such file"),
    ],
)
def test_a_skipped_package_says_why_and_only_when_it_is_used(tmp_path, files, reason):
    files = {f"node_modules/kit/{name}": text for name, text in files.items()}
    bench = project(tmp_path, "kit::value()", {"package.json": package_json("app", "kit"), **files})
    assert reason in notes(bench)
    bench.replace("shaders/main.wesl", "kit::value()", "1")
    assert result(bench) == 1


def test_a_broken_package_json_hides_no_package(tmp_path):
    files = {"package.json": "{,}", "node_modules/kit/wesl.toml": "", "node_modules/kit/shaders/lib.wesl": giving("2")}
    assert result(project(tmp_path, "kit::value()", files)) == 2


def test_a_package_that_is_installed_later_is_noticed(tmp_path):
    bench = project(tmp_path, "kit::value()", {"package.json": package_json("app", "kit")})
    bench.run("build", status=1)
    bench.write({"node_modules/kit/wesl.toml": "", "node_modules/kit/shaders/lib.wesl": giving("2")})
    assert codes(bench.report("build")) == []


def test_a_bundle_holds_the_strings_that_node_sees(tmp_path):
    text = r"""// modules: { "no": "no" }
    const decoy = "modules: {";
    export default { /* a */ name: 'k', 'modules': {
      a: 'it\'s \x41\u00e9\u{1F600}\ud83d\ude00\\n\
 joined' + "\t${x}", "b/c.wesl":
      `line
    \` \${kept} "q"`, }, dependencies: [] };"""
    bench = Workbench(tmp_path, {"b.mjs": text})
    seen = run(bench, "node", "-e", "import('./b.mjs').then(b => console.log(JSON.stringify(b.default.modules)))")
    assert modules_in(text.encode()) == json.loads(seen)


@pytest.mark.parametrize(
    "table", ["{ a: `${x}` }", "{ ...more }", "{ a: 'open", "{ a: 'x'.repeat(2) }", "{ a", "other"]
)
def test_a_bundle_that_is_not_data_is_refused(table):
    with pytest.raises(BundleError):
        modules_in(f"export default {{ modules: {table} }}".encode())


def crate(name, dependencies="", **files):
    files = {"Cargo.toml": f'[package]\nname = "{name}"\nversion = "1.0.0"\n[dependencies]\n{dependencies}', **files}
    return {f"../{name}/{path}": text for path, text in {"src/lib.rs": "", **files}.items()}


@pytest.fixture
def crates(tmp_path, monkeypatch):
    monkeypatch.setenv("CARGO_HOME", str(tmp_path / "cargo-home"))
    scanned = {
        "build.rs": 'fn main() { /* wesl::PkgBuilder::new("deep") */\n//.scan_root("old")\n.scan_root("src/main") }'
    }
    far = f'far = {{ git = "{(tmp_path / "far").as_uri()}" }}'
    files = {
        "wesl.toml": 'dependencies = "auto"',
        **crate("app", f'near = {{ package = "near-kit", path = "../near-kit" }}\n{far}'),
        **crate("near-kit", 'deep = { path = "../deep" }', **{"src/shaders/a.wesl": giving("deep::value() * 10")}),
        **crate("deep", **scanned, **{"src/main.wesl": giving("package::b::value()"), "src/main/b.wesl": giving("2")}),
        **crate(
            "far", **{"wesl.toml": 'root = "gfx"', "gfx/c.wesl": giving("far::d::value()"), "gfx/d.wesl": giving("3")}
        ),
    }
    bench = project(tmp_path, "near::a::value() + far::c::value()", files)
    for words in ("init -q", "add .", "-c user.name=Test -c user.email=test@example.com commit -qm First"):
        run(bench, "git", *words.split(), cwd="../far")
    return bench


def test_cargo_finds_path_git_and_vendored_crates(crates):
    assert result(crates) == 23
    crates.write({".cargo/config.toml": run(crates, "cargo", "vendor")})
    crates.replace("vendor/far/gfx/d.wesl", "3;", "4;")
    assert result(crates) == 24


def test_without_cargo_a_crate_is_skipped_until_it_is_there(crates):
    report = crates.report("build", status=1, env={"CARGO": "no-such-cargo"})
    assert "`cargo` is not on PATH" in report["diagnostics"][0]["notes"][0]
    assert codes(crates.report("build")) == []


def test_a_manifest_can_name_a_file_with_dots(tmp_path):
    bench = project(tmp_path, "value() + package::other::value()", {"shaders/other.wesl": giving("2")})
    bench.write({"shaders/sky.frag.wgsl": (bench.folder / "shaders/main.wesl").read_text() + giving("1")})
    bench.remove("shaders/main.wesl")
    bench.replace("shaderbuild.toml", "package::main", "package::sky.frag")
    assert result(bench) == 3
    assert codes(bench.check()) == []
    bench.run("compile", "shaders/sky.frag.wgsl", "-o", "alone.wgsl")
    assert (bench.folder / "alone.wgsl").read_text() == bench.wgsl("main")
