// To add a shape, write its impl here and list it under `conformances` in shaderbuild.toml.

import package::lib::dual::{Dual, abs, cos, dot, hypot, length, max, min, sin, sqrt};
import package::shape::Shape;

struct Ball {
    radius: f32,
}

impl Shape for Ball {
    fn field(self, p: Dual<vec3f>) -> Dual<f32> {
        return length(p) - self.radius;
    }

    fn extent(self) -> f32 {
        return self.radius;
    }
}

struct Box {
    half_size: vec3f,
    bevel: f32,
}

impl Shape for Box {
    fn field(self, p: Dual<vec3f>) -> Dual<f32> {
        let beyond = abs(p) - (self.half_size - self.bevel);
        let largest = max(beyond.at(0), max(beyond.at(1), beyond.at(2)));
        return length(max(beyond, vec3f())) + min(largest, 0.0) - self.bevel;
    }

    fn extent(self) -> f32 {
        return length(self.half_size);
    }
}

struct Ring {
    radius: f32,
    thickness: f32,
}

impl Shape for Ring {
    fn field(self, p: Dual<vec3f>) -> Dual<f32> {
        return hypot(hypot(p.at(0), p.at(1)) - self.radius, p.at(2)) - self.thickness;
    }

    fn extent(self) -> f32 {
        return self.radius + self.thickness;
    }
}

// An octahedron.
struct Crystal {
    half_size: vec3f,
}

impl Shape for Crystal {
    fn field(self, p: Dual<vec3f>) -> Dual<f32> {
        let face = normalize(1.0 / self.half_size);
        let folded = sqrt(p * p + vec3f(0.0001));  // `abs`, with the edges polished
        return dot(folded, face) - self.half_size.x * face.x;
    }

    fn extent(self) -> f32 {
        return max(self.half_size.x, max(self.half_size.y, self.half_size.z));
    }
}

// Wire along the lines where a gyroid cuts a sphere.
struct Lattice {
    radius: f32,
    frequency: f32,
    thickness: f32,
}

impl Shape for Lattice {
    fn field(self, p: Dual<vec3f>) -> Dual<f32> {
        let q = p * vec3f(self.frequency);
        let gyroid = dot(sin(q), cos(q.yzx())) * (1.0 / (1.5 * self.frequency));
        return hypot(length(p) - self.radius, gyroid) - self.thickness;
    }

    fn extent(self) -> f32 {
        return self.radius + self.thickness;
    }
}
