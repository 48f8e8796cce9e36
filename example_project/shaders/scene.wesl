// Rays against a buffer of shapes whose types only the host knows.

import package::materials::Ggx;
import package::shape::Shape;

struct Object {
    shape: Shape,   // a tag, and room for the largest shape
    rotation: mat3x3f,
    center: vec3f,
    meshed: u32,    // 1 if a mesh is drawn in its place, and it only casts shadows and reflections
    material: Ggx,
    glow: vec3f,
}

@group(0) @binding(1) var<storage> objects: array<Object>;

struct Ray {
    origin: vec3f,
    direction: vec3f,
}

impl Ray {
    fn at(self, t: f32) -> vec3f {
        return self.origin + t * self.direction;
    }

    fn seen_by(self, index: u32) -> Ray {
        let rotation = objects[index].rotation;
        return Ray((self.origin - objects[index].center) * rotation, self.direction * rotation);
    }

    // Where it enters and leaves a sphere around the origin. The two are equal if it misses.
    fn through(self, radius: f32) -> vec2f {
        let middle = -dot(self.origin, self.direction);
        let half_chord = sqrt(max(middle * middle - dot(self.origin, self.origin) + radius * radius, 0.0));
        return max(middle + vec2f(-half_chord, half_chord), vec2f());
    }
}

struct Hit {
    found: bool,
    t: f32,
    index: u32,
    normal: vec3f,
}

private fn march<S: Shape>(shape: S, ray: Ray, limit: f32) -> f32 {
    let span = ray.through(shape.extent() + 0.01);
    var t = span.x;
    for (var steps = 0; steps < 96 && t < min(span.y, limit); steps++) {
        let gap = shape.gap(ray.at(t));
        if gap < 0.0005 {
            return t;
        }
        t += gap;
    }
    return limit;
}

// The nearest object that is closer than `limit`.
fn trace(ray: Ray, limit: f32, with_meshed: bool) -> Hit {
    var hit = Hit(false, limit, 0, vec3f());
    for (var index = 0u; index < arrayLength(&objects); index++) {
        if objects[index].meshed != 0 && !with_meshed {
            continue;
        }
        let local = ray.seen_by(index);
        // One dispatch for each object: inside, the type is known, and every step of the march is a direct call.
        open objects[index].shape as shape: S {
            let t = march<S>(shape, local, hit.t);
            if t < hit.t {
                hit = Hit(true, t, index, objects[index].rotation * shape.normal(local.at(t)));
            }
        }
    }
    return hit;
}

// 0 in full shadow and 1 in full light. Near misses make the penumbra.
fn visibility(ray: Ray, reach: f32) -> f32 {
    var clearance = 1.0;
    for (var index = 0u; index < arrayLength(&objects); index++) {
        let local = ray.seen_by(index);
        open objects[index].shape as shape: S {
            let span = local.through(shape.extent() + 0.3);
            var t = max(span.x, 0.02);
            for (var steps = 0; steps < 32 && t < min(span.y, reach) && clearance > 0.0; steps++) {
                let gap = shape.gap(local.at(t));
                clearance = min(clearance, 24.0 * gap / t);
                t += max(gap, 0.02);
            }
        }
    }
    return smoothstep(0.0, 1.0, clearance);
}

// How much of the sky a point sees.
fn openness(position: vec3f, normal: vec3f) -> f32 {
    const RANGE = 0.2;
    var share = 1.0;
    for (var index = 0u; index < arrayLength(&objects); index++) {
        let probe = Ray(position, normal).seen_by(index).at(RANGE);
        share *= mix(0.25, 1.0, saturate(objects[index].shape.gap(probe) / RANGE));
    }
    return share;
}
