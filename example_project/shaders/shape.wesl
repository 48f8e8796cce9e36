// A solid around the origin, as a signed distance field.
interface Shape {
    // Negative inside. It may be too small, but never too large.
    fn gap(self, p: vec3f) -> f32;

    // The radius of a sphere that holds it.
    fn extent(self) -> f32;

    fn normal(self, p: vec3f) -> vec3f {
        var slope = vec3f();
        for (var i = 0u; i < 4; i++) {
            let corner = 2.0 * vec3f(vec3(i, i >> 1, i ^ (i >> 1)) & vec3(1u)) - 1.0;   // of a tetrahedron
            slope += corner * self.gap(p + 0.001 * corner);
        }
        return normalize(slope);
    }
}
