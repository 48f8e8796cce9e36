"""Compiled programs as a host sees them."""

import json
from pathlib import Path

import jsonschema

from shaderbuild.runtime.shader import Shader
from tests.support.judges import wgpu_device
from tests.support.programs import compile_text

SCHEMA = json.loads((Path(__file__).parents[2] / "cache_schema/reflection.schema.json").read_text())

SHAPES = """
interface Shape { fn area(self) -> f32; }
struct Square { side: f32 }
struct Slab { corner: u32, size: vec3f }
struct Dot {}
impl Shape for Square { fn area(self) -> f32 { return self.side * self.side; } }
impl Shape for Slab { fn area(self) -> f32 { return self.size.x * self.size.z + f32(self.corner); } }
impl Shape for Dot { fn area(self) -> f32 { return 0.5; } }
impl Shape for vec2f { fn area(self) -> f32 { return self.x - self.y; } }
"""
AREAS = """
import package::shapes::Shape;
struct Item { weight: f32, shape: Shape }
@group(0) @binding(0) var<storage, read_write> out: array<f32>;
@group(0) @binding(1) var<storage> items: array<Item>;
@compute @workgroup_size(1) fn main() {
    for (var i = 0u; i < arrayLength(&items); i++) { out[i] = items[i].weight * items[i].shape.area(); }
}
"""


def shader_of(sources, **request):
    """The `Shader` of a program, whose reflection has been checked against the schema."""
    built = compile_text(sources, **request)
    jsonschema.Draft202012Validator(SCHEMA).validate(built.reflection)
    outputs = {"wgsl": built.wgsl.encode(), "spirv": built.spirv, "reflection": json.dumps(built.reflection).encode()}
    return Shader("test", outputs.get)


def areas_shader():
    """Reads a buffer of existentials, whose tags are Slab 1, Square 2, Dot 3 and vec2f 4."""
    listed = ("package::shapes::Slab", "package::shapes::Square", "package::shapes::Dot", "vec2f")
    return shader_of({"main.wesl": AREAS, "shapes.wesl": SHAPES}, conformances=(("package::shapes::Shape", listed),))


def dispatch(shader, floats, entry=None, inputs=(), **options):
    """Run one workgroup through the shader's own pipeline, and return the first floats of `out`."""
    device = wgpu_device()
    buffers = {
        name: device.create_buffer_with_data(data=data, usage="UNIFORM|STORAGE|COPY_SRC")
        for name, data in {"out": bytes(4 * floats), **dict(inputs)}.items()
    }
    pipeline = shader.compute_pipeline(device, entry, **options)
    encoder = device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    compute.set_pipeline(pipeline)
    for index, group in enumerate(shader.bind_groups(device, pipeline, buffers, *filter(None, [entry]))):
        compute.set_bind_group(index, group)
    compute.dispatch_workgroups(1)
    compute.end()
    device.queue.submit([encoder.finish()])
    return device.queue.read_buffer(buffers["out"]).cast("f").tolist()
