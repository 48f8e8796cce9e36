// Draws the sky, the water and the shapes, with a depth that meshes can be tested against.

import package::frame::frame;
import package::lighting::shade;
import package::material::Point;
import package::scene::{Ray, objects, trace};
import package::screen::{Pixel, corner};
import package::sky::sky;
import package::water::{HORIZON, Water, distance_to_water, ripples};

struct Fragment {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vs_main(@builtin(vertex_index) index: u32) -> Pixel {
    return corner(index);
}

@fragment
fn fs_main(pixel: Pixel) -> Fragment {
    let ray = Ray(frame.eye, normalize(frame.screen_to_ray * vec3f(pixel.screen, 1.0)));
    let hit = trace(ray, distance_to_water(ray), false);
    let position = ray.at(hit.t);
    var color: vec3f;
    if hit.found {
        color = objects[hit.index].glow + shade(objects[hit.index].material, Point(position, hit.normal, -ray.direction));
    } else if hit.t < HORIZON {
        color = shade(Water(), Point(position, ripples(position.xz, hit.t), -ray.direction));
    } else {
        color = sky(ray.direction);
    }
    let clip = frame.world_to_clip * vec4f(position, 1.0);
    return Fragment(vec4f(color, 1.0), clip.z / clip.w);
}
