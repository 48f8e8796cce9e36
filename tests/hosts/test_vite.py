"""The plugin as `npm pack` makes it, in the real Vite and Chromium."""

import os
import subprocess

import psutil
import pytest

from tests.support.browser import environment, page_of
from tests.support.node import MODULES, ROOT, output_of, tsc
from tests.support.projects import SAMPLE, Workbench, wait_until

FOG = "shaders/fx/fog.wesl"
APP = {
    "package.json": '{"type": "module"}',
    "vite.config.js": 'import shaderbuild from "vite-plugin-shaderbuild"; export default { plugins: [shaderbuild()] };',
    "index.html": '<link rel="icon" href="data:,"><script type="module" src="./main.ts"></script>',
    "main.ts": """\
import forward from "shaderbuild:forward";

const state = { changes: [] as unknown[], wgsl: "" };
Object.assign(globalThis, { state, forward });
const load = async () => { state.wgsl = (await forward.get({ FOG: true })).wgsl; };
forward.onChange((changed) => { state.changes.push(changed); load(); });
load();
// @ts-expect-error
export const wrong = () => forward.get({ FOG: 1 });
""",
}
OVERLAY = "document.querySelector('vite-error-overlay')"


@pytest.fixture(scope="module")
def tarball(tmp_path_factory):
    folder = tmp_path_factory.mktemp("npm")
    output_of("npm", "pack", f"--pack-destination={folder}", cwd=ROOT / "integrations/vite")
    return next(folder.glob("*.tgz"))


@pytest.fixture
def bench(tmp_path, tarball):
    bench = Workbench(tmp_path / "my app", {**SAMPLE, **APP})
    output_of("npm", "install", "--offline", "--no-audit", "--legacy-peer-deps", tarball, cwd=bench.folder)
    os.symlink(MODULES / "vite", bench.folder / "node_modules/vite", target_is_directory=True)
    return bench


def vite_build(bench):
    command = ["node", MODULES / "vite/bin/vite.js", "build"]
    return subprocess.run(command, cwd=bench.folder, env=environment(), capture_output=True, encoding="utf-8")


def daemons(bench):
    lines = ((each, each.info["cmdline"] or []) for each in psutil.process_iter(["cmdline"]))
    return [each for each, words in lines if f"--manifest={bench.folder / 'shaderbuild.toml'}" in words]


def test_edits_and_errors_reach_a_page_that_keeps_its_state(bench):
    with page_of(bench.folder) as page:
        page.open()
        page.wait("globalThis.state?.wgsl.includes('0.25')")
        page.evaluate("state.mark = 'kept'")

        bench.replace(FOG, "0.25", "oops")
        shown = page.wait(f"{OVERLAY}?.shadowRoot.querySelector('.window').textContent")
        assert "fx/fog.wesl:2:20" in shown and "return depth * oops;" in shown
        assert page.evaluate("forward.get({ FOG: false }).then(it => it.reflection.entry_points[0].name)") == "main"

        bench.replace(FOG, "oops", "0.75")
        page.wait(f"state.wgsl.includes('0.75') && !{OVERLAY}")
        assert page.evaluate("state.changes") == [[{"FOG": True}]]

        for daemon in daemons(bench):
            daemon.kill()
        bench.replace("shaderbuild.toml", "[false, true]", "[true]")
        page.wait("forward.variants.length === 1")
        assert page.evaluate("state.mark") == "kept"

        bench.replace(FOG, "0.75", "oops")
        page.wait(f"!!{OVERLAY}")
        page.open()
        page.wait(f"globalThis.state?.wgsl.includes('0.75') && !!{OVERLAY} && forward.variants.length === 1")
        assert page.problems() == []
    wait_until(lambda: not daemons(bench))


def test_a_production_build_holds_what_is_imported_and_loads_it_lazily(bench):
    bench.write({"shaderbuild.toml": SAMPLE["shaderbuild.toml"] + '[pipelines.broken]\nmodule = "package::none"'})
    assert vite_build(bench).returncode == 0
    texts = [path.read_text() for path in (bench.folder / "dist/assets").iterdir()]
    assert [sum(part in text for text in texts) for part in ("@fragment", "0.25", "0.5")] == [2, 1, 0]
    tsc(bench.folder, "main.ts", "shaders.generated/pipelines.d.ts", noEmit=True)
    with page_of(bench.folder, "preview") as page:
        page.open()
        page.wait("globalThis.state?.wgsl.includes('0.25')")
        assert page.evaluate("performance.getEntriesByType('resource').length") == 2

    bench.replace(FOG, "0.25", "oops")
    failed = vite_build(bench)
    assert failed.returncode != 0 and "fog.wesl:2:20" in failed.stderr


def test_a_missing_command_is_named(bench):
    bench.replace("vite.config.js", "shaderbuild()", 'shaderbuild({ command: ["no-such-program"] })')
    assert "cannot run no-such-program" in vite_build(bench).stderr
