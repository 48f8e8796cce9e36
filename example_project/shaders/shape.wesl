import package::lib::dual::{Dual, gradient, position};

// A solid around the origin, as a signed distance field.
interface Shape {
    // Negative inside. It may be too small, but never too large.
    fn field(self, p: Dual<vec3f>) -> Dual<f32>;

    // The radius of a sphere that holds it.
    fn extent(self) -> f32;

    fn gap(self, p: vec3f) -> f32 {
        return self.field(position(p)).value;
    }

    fn normal(self, p: vec3f) -> vec3f {
        return normalize(gradient(self.field(position(p))));
    }
}
