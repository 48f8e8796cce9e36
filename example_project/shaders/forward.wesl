// Draws a mesh. The manifest picks the material, and with it the layout of the `material` buffer.

import package::frame::frame;
import package::lighting::shade;
import package::material::{Material, Point};

@group(1) @binding(0) var<uniform> model_to_world: mat4x4f;
@group(1) @binding(1) var<uniform> material<M>: M;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
}

@vertex
fn vs_main(@location(0) position: vec3f, @location(1) normal: vec3f) -> Varyings {
    let world = model_to_world * vec4f(position, 1.0);
    return Varyings(frame.world_to_clip * world, world.xyz, (model_to_world * vec4f(normal, 0.0)).xyz);
}

@fragment
fn fs_main<M: Material>(in: Varyings) -> @location(0) vec4f {
    let point = Point(in.position, normalize(in.normal), normalize(frame.eye - in.position));
    return vec4f(shade(material<M>, point), 1.0);
}
