"""Builds 100 small shaders through CMake and Ninja from nothing, beside glslang on as many.

Each run has no cache, no outputs and no server. Configuring is not timed. The exit status is 1 if we are slower.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.measuring import COMMAND, scratch, shaderbuild, timed

WESL = """\
import package::color::tone_map;
struct Material {{ tint: vec4f, roughness: f32 }}
@group(0) @binding(0) var<uniform> material: Material;
@group(0) @binding(1) var albedo: texture_2d<f32>;
@group(0) @binding(2) var linear: sampler;
@fragment fn main(@location(0) uv: vec2f, @location(1) normal: vec3f) -> @location(0) vec4f {{
    var color = textureSample(albedo, linear, uv).rgb * material.tint.rgb;
    for (var i = 0; i < {lights}; i++) {{
        let light = normalize(vec3f(f32(i), {n}.5, 1.0));
        color += pow(max(dot(normal, light), 0.0), material.roughness) * 0.1;
    }}
    return vec4f(tone_map(color), 1.0);
}}
"""
GLSL = """\
#version 450
#extension GL_GOOGLE_include_directive : require
#include "color.glsl"
layout(binding = 0) uniform Material {{ vec4 tint; float roughness; }} material;
layout(binding = 1) uniform texture2D albedo;
layout(binding = 2) uniform sampler linear;
layout(location = 0) in vec2 uv;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 result;
void main() {{
    vec3 color = texture(sampler2D(albedo, linear), uv).rgb * material.tint.rgb;
    for (int i = 0; i < {lights}; i++) {{
        vec3 light = normalize(vec3(float(i), {n}.5, 1.0));
        color += pow(max(dot(normal, light), 0.0), material.roughness) * 0.1;
    }}
    result = vec4(tone_map(color), 1.0);
}}
"""
SHARED = {
    "color.wesl": "fn tone_map(c: vec3f) -> vec3f { return c / (c + 1.0); }\n",
    "color.glsl": "vec3 tone_map(vec3 c) { return c / (c + 1.0); }\n",
}
PROJECT = """\
cmake_minimum_required(VERSION 3.20)
project(many NONE)
find_package(shaderbuild CONFIG REQUIRED)
foreach(n RANGE 1 ${COUNT})
  if(GLSLANG)
    add_custom_command(OUTPUT s${n}.spv DEPFILE s${n}.d VERBATIM
      COMMAND ${GLSLANG} -V --quiet ${CMAKE_SOURCE_DIR}/s${n}.frag -o s${n}.spv --depfile s${n}.d)
    add_custom_target(s${n} ALL DEPENDS s${n}.spv)
  else()
    shaderbuild_add_shader(s${n} SOURCE s${n}.wesl OUTPUTS s${n}.spv)
  endif()
endforeach()
"""


def write(folder: Path, count: int) -> None:
    folder.mkdir()
    files = {**SHARED, "CMakeLists.txt": PROJECT}
    for n in range(1, count + 1):
        files |= {f"s{n}.wesl": WESL.format(n=n, lights=2 + n % 7), f"s{n}.frag": GLSL.format(n=n, lights=2 + n % 7)}
    for name, text in files.items():
        (folder / name).write_text(text)


def cold_seconds(folder: Path, count: int, *flags: str) -> float:
    def run(*command: str | Path) -> str:
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()

    shutil.rmtree(folder / "build", ignore_errors=True)
    package = f"-Dshaderbuild_DIR={run(*COMMAND, 'cmake-dir')}"
    run("cmake", "-S", "source", "-B", "build", "-G", "Ninja", package, f"-DCOUNT={count}", *flags)
    try:
        seconds = timed(lambda: run("ninja", "-C", "build"))
    finally:
        shaderbuild(folder, "server", "stop", "--cache", "build/.shaderbuild/cache.db")
    if len({path.read_bytes() for path in folder.glob("build/*.spv")}) != count:
        sys.exit("not every shader was built")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shaders", type=int, default=100)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--without-server", action="store_true", help="also time that")
    args = parser.parse_args()
    glslang = shutil.which("glslang") or shutil.which("glslangValidator") or sys.exit("glslang is not on PATH")
    contenders = {"shaderbuild": (), "glslang": (f"-DGLSLANG={glslang}",)}
    if args.without_server:
        contenders["no server"] = ("-DSHADERBUILD_SERVER=OFF",)
    seconds = {}
    with scratch() as folder:
        write(folder / "source", args.shaders)
        for name, flags in contenders.items():
            seconds[name] = statistics.median(cold_seconds(folder, args.shaders, *flags) for _ in range(args.runs))
            print(f"{name:12} {seconds[name]:6.2f} s")
    print(f"{seconds['glslang'] / seconds['shaderbuild']:.2f} times as fast as glslang")
    sys.exit(seconds["shaderbuild"] > seconds["glslang"])


if __name__ == "__main__":
    main()
