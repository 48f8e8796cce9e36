import package::inputs::{controls, luminance, smooth_sampler};

@group(1) @binding(0) var table: texture_3d<f32>;

fn correct(mapped: vec3f) -> vec3f {
    var color = mapped;
    @if(WHITE_BALANCE) color *= luminance(controls.tint) / max(controls.tint, vec3f(0.01));
    @if(LIFT) color = mix(0.05 * controls.tint, vec3f(1), color);
    @if(CONTRAST) color = mix(vec3f(0.5), color, 1 + controls.amount);
    @if(SATURATION) color = mix(vec3f(luminance(color)), color, 1 + controls.amount);
    @if(HUE_SHIFT) color = mix(color, color.gbr, controls.amount);
    @if(SPLIT_TONE) color *= mix(vec3f(0.9, 1, 1.1), vec3f(1.1, 1, 0.9), luminance(color));
    @if(LOOK_UP) color = textureSampleLevel(table, smooth_sampler, color, 0).rgb;
    return saturate(color);
}
