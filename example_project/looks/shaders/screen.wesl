import package::inputs::{controls, luminance, noise};

fn texture(smooth_color: vec3f, pixel: vec2f) -> vec3f {
    var color = smooth_color;
    @if(SCANLINES) color *= 0.85 + 0.15 * cos(pixel.y * 2.094);
    @if(GRILLE) color[u32(pixel.x) % 3] *= 1.25;
    @if(HALFTONE) color *= step(length(fract(pixel / 6) - 0.5), 0.75 * sqrt(max(luminance(color), 0)));
    @if(GRAIN) color += 0.1 * controls.amount * (noise(pixel + controls.time * 61) - 0.5);
    return color;
}

fn encode(finished: vec3f, uv: vec2f, pixel: vec2f) -> vec3f {
    var color = saturate(finished);
    @if(LETTERBOX) color *= step(abs(uv.y - 0.5), 0.38);
    @if(IRIS) color *= step(distance(uv, vec2f(0.5)), 0.75 * (1 - controls.amount));
    @if(FADE) color *= 1 - controls.amount;
    @if(GAMMA) color = pow(color, vec3f(1 / 2.2));
    @if(DITHER) color += (noise(pixel) - 0.5) / 255;
    return color;
}
