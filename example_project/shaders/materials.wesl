// To add a material, write its impl here and list it under `M` in shaderbuild.toml.

import package::material::{Material, Point, fresnel, microfacets};
import package::math::PI;

struct Lambert {
    color: vec3f,
}

impl Material for Lambert {
    const GLOSSY: bool = false;

    fn albedo(self) -> vec3f {
        return self.color;
    }

    fn reflectance(self, facing: f32) -> vec3f {
        return vec3f();
    }
}

struct Ggx {
    color: vec3f,
    roughness: f32,
    metallic: f32,
}

impl Material for Ggx {
    const GLOSSY: bool = true;

    fn albedo(self) -> vec3f {
        return self.color * (1.0 - self.metallic);
    }

    fn reflectance(self, facing: f32) -> vec3f {
        return fresnel(mix(vec3f(0.05), self.color, self.metallic), facing);
    }

    fn scatter(self, point: Point, direction: vec3f) -> vec3f {
        return microfacets(self, self.roughness, point, direction);
    }
}

// A thin film, whose color turns with the angle of view.
struct Pearl {
    color: vec3f,
    thickness: f32,     // in wavelengths of red
}

impl Material for Pearl {
    const GLOSSY: bool = true;

    fn albedo(self) -> vec3f {
        return self.color;
    }

    fn reflectance(self, facing: f32) -> vec3f {
        let phase = 2.0 * PI * self.thickness * facing * vec3f(1.0, 1.2, 1.45);
        return fresnel(0.32 + 0.17 * cos(phase), facing);
    }

    fn scatter(self, point: Point, direction: vec3f) -> vec3f {
        return microfacets(self, 0.25, point, direction);
    }
}
