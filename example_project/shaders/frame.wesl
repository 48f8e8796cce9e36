// What every draw of one frame shares.

import package::light::{Lamp, Sun};

struct Frame {
    world_to_clip: mat4x4f,
    screen_to_ray: mat3x3f,
    eye: vec3f,
    sun: Sun,
    lamp: Lamp,
}

@group(0) @binding(0) var<uniform> frame: Frame;
