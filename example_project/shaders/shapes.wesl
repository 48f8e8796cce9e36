// To add a shape, write its impl here and list it under `conformances` in shaderbuild.toml.

import package::shape::Shape;

struct Ball {
    radius: f32,
}

impl Shape for Ball {
    fn gap(self, p: vec3f) -> f32 {
        return length(p) - self.radius;
    }

    fn extent(self) -> f32 {
        return self.radius;
    }

    fn normal(self, p: vec3f) -> vec3f {
        return normalize(p);
    }
}

struct Box {
    half_size: vec3f,
    bevel: f32,
}

impl Shape for Box {
    fn gap(self, p: vec3f) -> f32 {
        let beyond = abs(p) - self.half_size + self.bevel;
        return length(max(beyond, vec3f())) + min(max(beyond.x, max(beyond.y, beyond.z)), 0.0) - self.bevel;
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
    fn gap(self, p: vec3f) -> f32 {
        return length(vec2f(length(p.xy) - self.radius, p.z)) - self.thickness;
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
    fn gap(self, p: vec3f) -> f32 {
        let face = normalize(1.0 / self.half_size);
        let folded = sqrt(p * p + 0.0001);  // `abs`, with the edges polished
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
    fn gap(self, p: vec3f) -> f32 {
        let q = p * self.frequency;
        let gyroid = dot(sin(q), cos(q.yzx)) / (1.5 * self.frequency);
        return length(vec2f(length(p) - self.radius, gyroid)) - self.thickness;
    }

    fn extent(self) -> f32 {
        return self.radius + self.thickness;
    }
}
