// Post-processing effects. Each is a struct of its settings, and brings along the resources that it needs.

import package::math::{hash, luminance};

interface Effect {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f;
}

@group(1) @binding(0) var blurred: texture_2d<f32>;
@group(1) @binding(1) var bilinear: sampler;
@group(1) @binding(2) var<storage> middle_gray: f32;

struct Bloom {
    amount: f32,
}

impl Effect for Bloom {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f {
        return mix(color, textureSampleLevel(blurred, bilinear, uv, 0.0).rgb, self.amount);
    }
}

struct Expose {
    stops: f32,
}

impl Effect for Expose {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f {
        return color * exp2(self.stops) * 0.18 / middle_gray;
    }
}

struct Vignette {
    amount: f32,
}

impl Effect for Vignette {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f {
        return color * (1.0 - self.amount * 2.0 * dot(uv - 0.5, uv - 0.5));
    }
}

// An S-curve from any brightness to the range of a display.
struct Filmic {
    contrast: f32,
    gray: f32,      // what middle gray becomes
}

impl Effect for Filmic {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f {
        let steep = pow(max(color / 0.18, vec3f(0.00001)), vec3f(self.contrast));
        return steep / (steep + 1.0 / self.gray - 1.0);
    }
}

struct Duotone {
    shadows: vec3f,
    highlights: vec3f,
}

impl Effect for Duotone {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f {
        return mix(self.shadows, self.highlights, luminance(color));
    }
}

struct Grain {
    amount: f32,
}

impl Effect for Grain {
    fn apply(self, color: vec3f, uv: vec2f) -> vec3f {
        return color * (1.0 + self.amount * (hash(uv * 8192.0) - 0.5));
    }
}
