// A lake at y = 0.

import package::material::{Material, Point, fresnel, microfacets};
import package::math::noise;
import package::scene::Ray;

const HORIZON = 10000.0;

struct Water {}

impl Material for Water {
    const GLOSSY: bool = true;

    fn albedo(self) -> vec3f {
        return vec3f(0.004, 0.025, 0.035);
    }

    fn reflectance(self, facing: f32) -> vec3f {
        return fresnel(vec3f(0.14, 0.21, 0.27), facing);
    }

    fn scatter(self, point: Point, direction: vec3f) -> vec3f {
        return microfacets(self, 0.14, point, direction);
    }
}

// How far a ray goes before it meets the water, or HORIZON.
fn distance_to_water(ray: Ray) -> f32 {
    return select(HORIZON, min(-ray.origin.y / ray.direction.y, HORIZON), ray.direction.y < 0.0);
}

// The normal of a gentle swell, with rings that spread from the origin. It calms with distance, where it would alias.
fn ripples(p: vec2f, distance_to_eye: f32) -> vec3f {
    let radius = length(p) + 0.001;
    let rings = 0.012 * p / radius * sin(9.0 * radius) * exp(-0.3 * radius);
    let swell = vec2f(noise(p * vec2f(1.2, 3.5)), noise(p * vec2f(0.9, 3.0) + 31.0)) - 0.5;
    let slope = rings + 0.022 * swell / (1.0 + 0.04 * distance_to_eye);
    return normalize(vec3f(slope.x, 1.0, slope.y));
}
