// One step down or up a pyramid of ever blurrier pictures.

struct Blur {
    tint: vec3f,
    radius: f32,    // in texels of the source
    detail: f32,    // how much of `sharper` is mixed in
}

@group(0) @binding(0) var<uniform> blur: Blur;
@group(0) @binding(1) var bilinear: sampler;
@group(0) @binding(2) var source: texture_2d<f32>;
@group(0) @binding(3) var sharper: texture_2d<f32>;
@group(0) @binding(4) var destination: texture_storage_2d<rgba16float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(destination);
    if any(id.xy >= size) {
        return;
    }
    let uv = (vec2f(id.xy) + 0.5) / vec2f(size);
    let spacing = blur.radius / vec2f(textureDimensions(source));
    var tent = vec3f();
    for (var y = -1; y <= 1; y++) {
        for (var x = -1; x <= 1; x++) {
            let weight = f32((2 - abs(x)) * (2 - abs(y))) / 16.0;
            tent += weight * textureSampleLevel(source, bilinear, uv + spacing * vec2f(vec2(x, y)), 0.0).rgb;
        }
    }
    let color = mix(blur.tint * tent, textureSampleLevel(sharper, bilinear, uv, 0.0).rgb, blur.detail);
    textureStore(destination, id.xy, vec4f(color, 1.0));
}
