// Draws a mesh. The manifest picks the material, and with it the buffer and the textures of the `material` block.

import package::frame::frame;
import package::lib::layers::{Spot, Surface};
import package::lighting::shade;
import package::material::{Material, Point};

@group(1) @binding(0) var<uniform> model_to_world: mat4x4f;
@group(1) @binding(1) var<block> material<M>: M;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) own_position: vec3f,
    @location(3) own_normal: vec3f,
}

@vertex
fn vs_main(@location(0) position: vec3f, @location(1) normal: vec3f) -> Varyings {
    let world = model_to_world * vec4f(position, 1.0);
    let turned = (model_to_world * vec4f(normal, 0.0)).xyz;
    return Varyings(frame.world_to_clip * world, world.xyz, turned, position, normal);
}

@fragment
fn fs_main<M: Surface>(in: Varyings) -> @location(0) vec4f where M::Finish: Material {
    let finish = material<M>.at(Spot(in.own_position, in.own_normal));
    let point = Point(in.position, normalize(in.normal), normalize(frame.eye - in.position));
    return vec4f(shade(finish, point), 1.0);
}
