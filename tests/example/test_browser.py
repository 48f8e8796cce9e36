"""The example's page, in headless Chromium on its software WebGPU."""

import shutil

import numpy as np

from shaderbuild import Project
from tests.example.test_example import HEIGHT, WIDTH, render
from tests.support.browser import page_of
from tests.support.node import MODULES, ROOT, output_of

STATUS = "document.querySelector('output').value"


def picture(page, after):
    """The first that is drawn after so many others, and how many that makes."""
    status = page.wait(f"({STATUS}.startsWith('Error') || {STATUS}.match(/\\d+/) > {after}) && {STATUS}")
    assert status.startswith("Picture") and page.problems() == []
    pixels = np.reshape(page.pixels("canvas"), (HEIGHT, WIDTH, 4))[..., :3]
    return pixels, int(status.split()[1].rstrip("."))


def test_the_page_draws_the_scene_and_follows_its_controls_and_shaders(tmp_path):
    left_out = shutil.ignore_patterns("build", "dist", "shaders.generated", "node_modules")
    for folder in ("example_project", "integrations/vite"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=left_out)
    for file in ("shaderbuild.toml", "package.json"):
        shutil.copy(ROOT / file, tmp_path)
    (tmp_path / "node_modules").mkdir()
    for package in ("vite", "@types", "@webgpu"):
        (tmp_path / "node_modules" / package).symlink_to(MODULES / package, target_is_directory=True)
    with Project.load(tmp_path) as project:
        assert project.build(targets=["wgsl"]).ok
    through_wgpu = render(tmp_path)

    with page_of(tmp_path / "example_project/web") as page:
        page.open(f"?width={WIDTH}")
        page.evaluate(f"document.querySelector('canvas').style.width = '{WIDTH}px'")
        first, drawn = picture(page, 0)
        # Two software rasterizers differ in their sines, and so in the noise of water and clouds.
        assert np.abs(first - through_wgpu).mean() < 3
        page.evaluate("globalThis.mark = 'kept'")

        sky = tmp_path / "example_project/shaders/sky.wesl"
        sky.write_text(sky.read_text().replace("vec3f(0.008, 0.06, 0.18)", "vec3f(0.008, 0.6, 0.01)"))
        green, drawn = picture(page, drawn + 1)  # Two pipelines have the sky.
        assert first[1, 70, 2] > first[1, 70, 1] and green[1, 70, 1] > green[1, 70, 2] + 30

        page.evaluate("""document.forms[0].Steps.selectedIndex = 1;
            document.forms[0].dispatchEvent(new Event("change"))""")
        duotone, _ = picture(page, drawn)
        assert np.abs(duotone - green).mean() > 10
        assert page.evaluate("[mark, document.forms[0].length]") == ["kept", 5]
    output_of("node", MODULES / "typescript/bin/tsc", "-p", "example_project/web", cwd=tmp_path)
