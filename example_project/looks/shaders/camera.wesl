import package::inputs::{controls, read};

@group(0) @binding(3) var bloom: texture_2d<f32>;
@group(0) @binding(4) var distances: texture_2d<f32>;
@group(0) @binding(5) var<storage> average_luminance: f32;
@group(1) @binding(0) var dirt: texture_2d<f32>;

fn expose(incoming: vec3f, uv: vec2f) -> vec3f {
    var light = incoming;
    @if(FOG) light = mix(controls.tint, light, exp(-0.05 * read(distances, uv).x));
    @if(BLOOM) {
        var glow = read(bloom, uv);
        @if(LENS_DIRT) glow *= 1 + 4 * read(dirt, uv);
        light += 0.1 * glow;
    }
    @if(AUTO_EXPOSURE) light *= 0.18 / max(average_luminance, 0.001);
    @if(VIGNETTE) light *= 1 - smoothstep(0.3, 0.9, distance(uv, vec2f(0.5)));
    @if(FLASH) light += controls.tint * exp(-8 * fract(controls.time));
    return light;
}
