import package::math::{PI, square};

// A point on a surface, as seen from somewhere.
struct Point {
    position: vec3f,
    normal: vec3f,
    view: vec3f,    // towards the viewer
}

interface Material {
    // False saves the reflection ray.
    const GLOSSY: bool;

    fn albedo(self) -> vec3f;

    // The share of light that is mirrored, given the cosine of its angle to the normal.
    fn reflectance(self, facing: f32) -> vec3f;

    // The share of light from a direction that goes to the viewer.
    fn scatter(self, point: Point, direction: vec3f) -> vec3f {
        return self.albedo() / PI;
    }
}

fn fresnel(head_on: vec3f, facing: f32) -> vec3f {
    let grazing = 1.0 - saturate(facing);
    return mix(head_on, vec3f(1), grazing * square(square(grazing)));
}

// A diffuse base under a GGX highlight, for any material that has both.
fn microfacets<M: Material>(material: M, roughness: f32, point: Point, direction: vec3f) -> vec3f {
    let halfway = normalize(direction + point.view);
    let facing = dot(halfway, point.view);
    let alpha2 = square(square(roughness));
    let density = alpha2 / (PI * square(square(saturate(dot(point.normal, halfway))) * (alpha2 - 1.0) + 1.0));
    return material.albedo() / PI + material.reflectance(facing) * density * 0.25 / max(square(facing), 0.1);
}
