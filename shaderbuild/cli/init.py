"""`shaderbuild init`."""

from pathlib import Path

import click

from shaderbuild.cli import options, terminal
from shaderbuild.disk.atomic import write_all
from shaderbuild.disk.places import MANIFEST_NAME
from shaderbuild.project.report import BuildError, write_failed

_FILES = {
    MANIFEST_NAME: """\
[project]
root = "shaders"        # the folder of package::
out = "build/shaders"
targets = ["wgsl", "spirv"]
dialect = "webgpu"      # what builds is what a browser accepts

[pipelines.triangle]
module = "package::triangle"
features = { GRAYSCALE = [false, true] }    # a list is an axis: one variant for each value
""",
    "shaders/triangle.wesl": """\
import package::color::luminance;

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
}

@vertex
fn vs_main(@builtin(vertex_index) index: u32) -> Varyings {
    let corners = array(vec2f(0.0, 0.6), vec2f(-0.6, -0.6), vec2f(0.6, -0.6));
    var color = vec3f();
    color[index] = 1.0;
    return Varyings(vec4f(corners[index], 0.0, 1.0), color);
}

@fragment
fn fs_main(in: Varyings) -> @location(0) vec4f {
    var color = in.color;
    @if(GRAYSCALE)
    color = vec3f(luminance(color));
    return vec4f(color, 1.0);
}
""",
    "shaders/color.wesl": """\
fn luminance(color: vec3f) -> f32 {
    return dot(color, vec3f(0.2126, 0.7152, 0.0722));
}
""",
    ".gitignore": "/.shaderbuild/\n/build/\n",
}


@click.command()
@click.argument("folder", type=options.PATH, default=".")
def init(folder: Path) -> None:
    """Start a project in FOLDER, or here. No file is overwritten."""
    if (folder / MANIFEST_NAME).exists():
        raise BuildError.of("project_exists", f"{folder / MANIFEST_NAME} exists already")
    files = {str(folder / name): text.encode() for name, text in _FILES.items() if not (folder / name).exists()}
    try:
        written = write_all(files)
    except OSError as error:
        raise write_failed(error.filename, error) from None
    terminal.out("\n".join(f"created {path}" for path in written))
    terminal.out("`shaderbuild build` builds it, and `shaderbuild watch` keeps it built")
