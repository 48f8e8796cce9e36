// To add a material, write its impls here and list it under `M` in shaderbuild.toml.

import package::lib::layers::{Layered, Paint, Spot, Surface, Textured};
import package::material::{Material, Point, fresnel, microfacets};
import package::math::PI;

// Stone, with its cracks filled with metal.
alias Mended = Layered<Textured<Ggx>, Ggx>;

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

impl Surface for Lambert {
    type Finish = Self;

    fn at(self, spot: Spot) -> Self {
        return self;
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

impl Surface for Ggx {
    type Finish = Self;

    fn at(self, spot: Spot) -> Self {
        return self;
    }
}

impl Paint for Ggx {
    fn tinted(self, color: vec3f) -> Self {
        return Ggx(self.color * color, self.roughness, self.metallic);
    }

    fn blend(self, other: Self, amount: f32) -> Self {
        return Ggx(
            mix(self.color, other.color, amount),
            mix(self.roughness, other.roughness, amount),
            mix(self.metallic, other.metallic, amount),
        );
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

impl Surface for Pearl {
    type Finish = Self;

    fn at(self, spot: Spot) -> Self {
        return self;
    }
}
