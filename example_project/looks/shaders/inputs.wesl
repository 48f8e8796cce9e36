struct Controls {
    // From 0 to 1, for every effect that has a strength.
    amount: f32,
    time: f32,
    velocity: vec2f,
    tint: vec3f,
}

@group(0) @binding(0) var<uniform> controls: Controls;
@group(0) @binding(1) var smooth_sampler: sampler;
@group(0) @binding(2) var scene: texture_2d<f32>;

fn read(image: texture_2d<f32>, uv: vec2f) -> vec3f {
    return textureSampleLevel(image, smooth_sampler, uv, 0).rgb;
}

fn luminance(color: vec3f) -> f32 {
    return dot(color, vec3f(0.2126, 0.7152, 0.0722));
}

fn noise(at: vec2f) -> f32 {
    return fract(52.9829 * fract(dot(at, vec2f(0.06711, 0.00584))));
}
